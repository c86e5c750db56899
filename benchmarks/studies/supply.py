"""/supply-forecast: how often its intervals and bounds hold on simulated trials, and its time."""

import numpy as np

from benchmarks.studies.cost import run
from benchmarks.studies.events import ENDS
from benchmarks.timing import print_table
from tests.oracles.followed_trials import ask, values
from tests.oracles.permuted_blocks import randomise
from tests.oracles.whole_trials import whole_trial

TARGET = 600
# The ratio, the block's size, and what the request adds.
CASES = {
    "1:1, blocks of 4, by centre": ((1, 1), 4, {"stratified_by": "centre"}),
    "1:1, blocks of 4, unstratified": ((1, 1), 4, {"stratified_by": "none"}),
    "1:2:2, blocks of 10, by centre": ((1, 2, 2), 10, {"stratified_by": "centre"}),
    "1:1, by centre, forecast as `adaptive`": ((1, 1), 4, {"stratified_by": "centre", "model": {}}),
}


def _inside(real, summaries):
    """The share inside their intervals: with the ends, and with a count on an end taken as half inside."""
    low, high = np.array([values(each) for each in summaries]).T
    within = (low <= real) & (real <= high)
    return within.mean(), (within - (real == low) / 2 - (real == high) / 2).mean()


def _short(real, places):
    return (real > [[arm["upper_bound"] for arm in place["arms"]] for place in places]).any(axis=1).mean()


def covered(ratio, block, more, trials, seed=1):
    """Coverage by country, by centre and of the imbalance, each both ways; then the two shares left short."""
    rng, found = np.random.default_rng(seed), []
    request = {
        "target": TARGET,
        "model": {"rates": "constant"},
        "arms": [{"id": str(arm), "ratio": part} for arm, part in enumerate(ratio)],
        "block_size": block,
        "quantiles": ENDS,
        "simulations": 400,
    } | more
    for index in range(trials):
        trial, _, screenings = whole_trial(rng)
        result = ask("/supply-forecast", request | {"trial": trial, "seed": index})
        past = [int(row["centre"][1:]) for row in trial["patients"] if "enrolled_on" in row]
        future = [centre for _, centre, passed in screenings if passed][: TARGET - len(past)]
        by_centre, final = randomise(request | {"trial": trial}, past, future, rng)
        places = {"countries": by_centre.reshape(-1, 4, len(ratio)).sum(axis=0), "centres": by_centre}
        shares = [
            _inside(real.ravel(), [arm for place in result[kind] for arm in place["arms"]])
            for kind, real in places.items()
        ]
        shares.append(_inside(final[1:] - final[0] * np.array(ratio[1:]) / ratio[0], result["imbalance"]))
        found.append([*shares, [_short(real, result[kind]) for kind, real in places.items()]])
    return np.mean(found, axis=0)


def coverage(trials):
    def cells(ratio, block, more):
        *intervals, short = covered(ratio, block, more, trials)
        shown = [f"{ends:.1%} ({halved:.1%})" for ends, halved in intervals]
        if more["stratified_by"] == "none":
            shown[-1] = "none arises"
        return *shown, *(f"{share:.1%}" for share in short)

    columns = ("Design", "Country and arm", "Centre and arm", "Imbalance", "Countries short", "Centres short")
    print_table(columns, ((name, *cells(*case)) for name, case in CASES.items()))


def main():
    run(
        __doc__,
        coverage,
        "/supply-forecast",
        {", by centre": {}, ", unstratified": {"stratified_by": "none"}},
    )


if __name__ == "__main__":
    main()
