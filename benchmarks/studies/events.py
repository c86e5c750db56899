"""/events-forecast: how often its 90% intervals hold on simulated trials, and its time."""

import argparse

import numpy as np

from benchmarks.studies.event_drift import LEVELS, marks
from benchmarks.timing import median_seconds, print_table
from benchmarks.trials import forecast_request
from tests.oracles.event_times import cured, log_normal, piecewise, weibull
from tests.oracles.followed_trials import (
    Truth,
    ask,
    completion_days,
    day_of,
    event_days,
    event_trial,
    on,
    values,
)
from tests.oracles.unseen_patients import about_a_year, often_cut_short, question, simulate

ENDS = [0.05, 0.95]
STEPS = piecewise([90], [1 / 250, 1 / 700])


# The truth, the days since the trial began, and what the request adds.
CASES = {
    "Exponential": (Truth(), 270, {}),
    "Weibull 1.4": (Truth(weibull(400, 1.4)), 270, {}),
    "Weibull 0.7": (Truth(weibull(400, 0.7)), 270, {}),
    "Log-normal": (Truth(log_normal(400, 1)), 270, {}),
    "30% cured": (Truth(cured(0.3, weibull(250))), 270, {}),
    "Piecewise": (Truth(STEPS), 270, {}),
    "Exponential, day 500": (Truth(), 500, {}),
    "Weibull 1.4, day 500": (Truth(weibull(400, 1.4)), 500, {}),
    "Log-normal, day 500": (Truth(log_normal(400, 1)), 500, {}),
    "30% cured, day 500": (Truth(cured(0.3, weibull(250))), 500, {}),
    "Weibull 1.4, fitted as such": (
        Truth(weibull(400, 1.4)),
        270,
        {"time_to_event": {"distribution": "weibull"}},
    ),
}
UNSEEN = {
    "Visits every 30 days": {},
    "Visits every 180 days": {"gap": 180, "span": 600},
    "Visits every 365 days": {"gap": 365},
    "Visits every 180 days, events known at once": {"gap": 180, "span": 600, "at_once": True},
    "The same, with 100 patients": {"gap": 180, "span": 600, "at_once": True, "patients": 100},
    "Follow-up of about a year": {"stays": about_a_year},
    "The same, seen only at its end": {"stays": about_a_year, "final_only": True, "at_once": True},
    "Many losses, none recorded": {"stays": often_cut_short},
}
READINGS = ("follow_up_length_assumed", "unseen_taken_as_lost", "events_taken_as_up_to_date")


def covered(truth, elapsed, more, trials, seed=1):
    """How often the 90% intervals hold the 250th event and the count a year on; the loss; events so far."""
    rng, hits = np.random.default_rng(seed), []
    request = {"target": 500, "target_events": 250, "dates": [on(365)], "simulations": 500}
    request |= {"quantiles": LEVELS.tolist(), "model": {"rates": "constant"}}
    while len(hits) < trials:
        trial, lives = event_trial(rng, truth, elapsed)
        days = event_days(lives)
        if not len(days) or days[0] > -truth.visit_gap:
            continue
        result = ask("/events-forecast", {"trial": trial, **request, **more})
        inside, _, loss, _ = marks(
            np.array(completion_days(result)), days[249] if len(days) >= 250 else np.inf
        )
        fewest, *_, most = values(result["curve"][0])
        hits.append([inside, fewest <= (days <= 365).sum() <= most, loss, result["events"]])
    return np.mean(hits, axis=0)


def coverage(trials):
    rows = (
        (name, f"{events:.0f}", f"{dates:.1%}", f"{counts:.1%}", f"{loss:.3f}")
        for name, case in CASES.items()
        for dates, counts, loss, events in [covered(*case, trials)]
    )
    print_table(("Truth", "Events so far", "Date of the 250th event", "Events a year on", "Loss"), rows)


def unseen(trials):
    """What the minimal request makes of patients not seen lately, and how often its interval then holds."""

    def outcome(seed, design):
        request, truth = question(*simulate(seed, **design))
        result = ask("/events-forecast", request | {"quantiles": ENDS})
        (first, last), codes = completion_days(result), {warning["code"] for warning in result["warnings"]}
        return [*(code in codes for code in READINGS), first <= truth <= last]

    rows = (
        (
            name,
            *(f"{share:.0%}" for share in np.mean([outcome(seed, design) for seed in range(trials)], axis=0)),
        )
        for name, design in UNSEEN.items()
    )
    print_table(("Truth", "Set length", "Taken as lost", "At once", "Covered"), rows)


def followed_request(centres=150, patients=750):
    """The standard benchmark request, with events and losses in its rows."""
    request, rng, truth = (
        forecast_request(centres, patients),
        np.random.default_rng(1),
        Truth(weibull(400, 1.2)),
    )
    for row in request["trial"]["patients"]:
        row |= truth.row(day_of(row["enrolled_on"]), *truth.fate(rng))
    return request


def timing(path, requests):
    """Each request's time without HTTP, also as a multiple of /forecast's on the same trial."""
    plain = followed_request()
    baseline = median_seconds(lambda: ask("/forecast", plain), 5)
    times = {name: median_seconds(lambda r=request: ask(path, r), 5) for name, request in requests.items()}
    rows = ((name, f"{seconds:.2f}", f"{seconds / baseline:.0f}") for name, seconds in times.items())
    print_table((path, "Seconds", "Times /forecast"), rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["coverage", "unseen", "timing"])
    parser.add_argument("--trials", type=int, default=100)
    options = parser.parse_args()
    if "coverage" in options.parts:
        coverage(options.trials)
    if "unseen" in options.parts:
        unseen(options.trials)
    if "timing" in options.parts:
        requests = {
            "150 centres, 750 of 1,500 patients": followed_request() | {"target_events": 700},
            "150 centres, 1,500 of 3,000 patients": followed_request(patients=1500) | {"target_events": 1400},
        }
        timing("/events-forecast", requests)


if __name__ == "__main__":
    main()
