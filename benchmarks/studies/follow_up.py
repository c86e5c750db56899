"""/follow-up-forecast: how often its 90% intervals hold on simulated trials, and its time."""

import argparse

import numpy as np

from benchmarks.studies.events import ENDS, followed_request, timing
from benchmarks.timing import print_table
from tests.oracles.followed_trials import (
    SIX_RATES,
    Truth,
    ask,
    chain_trial,
    completion_days,
    day_of,
    event_trial,
    on,
    on_study,
    states_on,
    values,
    visit_dates,
)

FOLLOW_UP, VISITS, AHEAD = 504, list(range(0, 505, 56)), 270
REQUEST = {
    "target": 500,
    "model": {"rates": "constant"},
    "visit_days": VISITS,
    "quantiles": ENDS,
    "dates": [on(AHEAD)],
    "simulations": 500,
}


def within(count, true):
    fewest, most = values(count)
    return fewest <= true <= most


def hits(result, stays):
    """Whether each interval holds what the patients, as (enrolment day, days on study), went on to do."""
    daily, visits = on_study(np.arange(1500), stays), visit_dates(stays, VISITS)
    before, month = result["visits"]["by_month"][4:6]
    first, last = completion_days(result)
    earliest, latest = (day_of(each["date"]) for each in result["peak"]["reached_on"])
    in_month = (visits > day_of(before["date"])) & (visits <= day_of(month["date"]))
    return {
        f"On study {AHEAD} days on": within(result["curve"][0], daily[AHEAD]),
        "Peak": within(result["peak"], daily.max()),
        "Date of the peak": earliest <= daily.argmax() <= latest,
        "Visits in the sixth month": within(month, in_month.sum()),
        "All visits to come": within(result["visits"]["total"], (visits > 0).sum()),
        "Last patient's last visit": first <= visits.max() <= last,
    }


def with_two_times(rng):
    trial, lives = event_trial(rng, Truth(follow_up=FOLLOW_UP), 270)
    result = ask("/follow-up-forecast", {"trial": trial, **REQUEST})
    return hits(result, [(enrolled, days) for enrolled, _, days in lives])


def with_six_states(rng):
    trial, moves, lives = chain_trial(rng, SIX_RATES, 270, FOLLOW_UP)
    result = ask("/follow-up-forecast", {"trial": trial, "multi_state": {"moves": moves}, **REQUEST})
    stays = [
        (enrolled, next((days for days, state in own if state != "relapsed"), FOLLOW_UP))
        for enrolled, own in lives
    ]
    states = states_on(AHEAD, lives, "at_risk")
    return hits(result, stays) | {
        f"In `{each['state']}` {AHEAD} days on": within(each["curve"][0], states.count(each["state"]))
        for each in result["multi_state"]["states"]
    }


def covered(experiment, trials):
    rng = np.random.default_rng(1)
    found = [experiment(rng) for _ in range(trials)]
    return {name: np.mean([each[name] for each in found]) for name in found[0]}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["coverage", "timing"])
    parser.add_argument("--trials", type=int, default=300)
    options = parser.parse_args()
    if "coverage" in options.parts:
        two, six = (covered(experiment, options.trials) for experiment in (with_two_times, with_six_states))
        rows = ((name, f"{two[name]:.1%}" if name in two else "", f"{six[name]:.1%}") for name in six)
        print_table(("Quantity", "Events and losses", "Six states"), rows)
    if "timing" in options.parts:
        request = followed_request() | {"follow_up_days": 728, "visit_every_days": 56}
        requests = {
            "150 centres, 750 of 1,500 patients, 13 visits": request,
            "The same, in six states": request | {"multi_state": {}},
        }
        timing("/follow-up-forecast", requests)


if __name__ == "__main__":
    main()
