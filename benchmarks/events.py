"""/events-forecast: how often its 90% intervals hold on simulated and real trials, and its time."""

import argparse
import calendar
import csv
import math
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.timing import median_seconds, print_table
from benchmarks.trials import forecast_request
from tests.oracles.event_times import piecewise, weibull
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

ENDS = [0.05, 0.95]
STEPS = piecewise([90], [1 / 250, 1 / 700])


def log_normal(time):
    return math.erfc(math.log(time / 400) / math.sqrt(2)) / 2


# The truth, the days since the trial began, and what the request adds.
CASES = {
    "Exponential, fitted as such": (Truth(), 270, {"time_to_event": {"distribution": "exponential"}}),
    "Weibull 1.4, fitted as such": (
        Truth(weibull(400, 1.4)),
        270,
        {"time_to_event": {"distribution": "weibull"}},
    ),
    "Piecewise, fitted with its break": (Truth(STEPS), 270, {"time_to_event": {"break_days": [90]}}),
    "Exponential": (Truth(), 270, {}),
    "Weibull 1.4": (Truth(weibull(400, 1.4)), 270, {}),
    "Weibull 0.7": (Truth(weibull(400, 0.7)), 270, {}),
    "Piecewise": (Truth(STEPS), 270, {}),
    "Log-normal, which is no family of ours": (Truth(log_normal), 270, {}),
    "Log-normal, late (day 500)": (Truth(log_normal), 500, {}),
    "Exponential, early (day 150)": (Truth(), 150, {}),
    "Weibull 1.4, early (day 150)": (Truth(weibull(400, 1.4)), 150, {}),
    "Weibull 1.4, late (day 500)": (Truth(weibull(400, 1.4)), 500, {}),
    "Exponential, seen every 84 days": (Truth(visit_gap=84), 270, {}),
    "Exponential, followed for 540 days": (Truth(follow_up=540), 270, {"follow_up_days": 540}),
    "Exponential, adaptive recruitment": (Truth(), 270, {"model": {}}),
}
# The stroke trial followed each patient for six months.
STROKE_FOLLOW_UP = 180


def covered(truth, elapsed, more, trials, seed=1):
    """The shares of trials whose 250th event, and whose count a year on, lie in the 90% interval."""
    rng, hits = np.random.default_rng(seed), []
    request = {"target": 500, "target_events": 250, "quantiles": ENDS, "dates": [on(365)], "simulations": 500}
    while len(hits) < trials:
        trial, lives = event_trial(rng, truth, elapsed)
        days = event_days(lives)
        if not len(days) or days[0] > -truth.visit_gap:
            continue
        result = ask("/events-forecast", {"trial": trial, "model": {"rates": "constant"}, **request, **more})
        (first, last), (fewest, most) = completion_days(result), values(result["curve"][0])
        finish = days[249] if len(days) >= 250 else np.inf
        hits.append([first <= finish <= last, fewest <= (days <= 365).sum() <= most, result["events"]])
    return np.mean(hits, axis=0)


def coverage(trials):
    rows = (
        (name, f"{events:.0f}", f"{dates:.1%}", f"{counts:.1%}")
        for name, case in CASES.items()
        for dates, counts, events in [covered(*case, trials)]
    )
    print_table(("Truth", "Events so far", "Date of the 250th event", "Events a year on"), rows)


def month_end(day):
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def read_trial(path):
    """The file's rows, in which a patient who was last seen without the event left follow-up that day."""
    with path.open() as file:
        rows = [row for row in csv.DictReader(file) if row.get("last_seen_on")]
    return [
        {"centre": row["centre"], "enrolled_on": row["enrolled_on"]}
        | ({"event_on": row["event_on"]} if row["event_on"] else {"lost_on": row["last_seen_on"]})
        for row in rows
    ]


def counted_events(rows, follow_up):
    dates = [
        map(date.fromisoformat, (row["enrolled_on"], row["event_on"])) for row in rows if "event_on" in row
    ]
    return sorted(event for enrolled, event in dates if (event - enrolled).days <= (follow_up or np.inf))


def back_tests(rows, follow_up, recruiting, more):
    """Cuts at the month ends after 20% to 70% of the events, each forecast half and 90% of the way on.

    Without `recruiting`, only patients enrolled by the cut count. With it, a centre that had yet to enrol
    is listed as opening on the day of its first patient. Each result is whether the true date fell before
    (−1), in (0) or after (1) the 90% interval, and the relative error of the median wait.
    """
    everyone = counted_events(rows, follow_up)
    for cut in sorted(
        {month_end(everyone[int(len(everyone) * share)]) for share in np.arange(0.2, 0.75, 0.1)}
    ):
        kept = [row for row in rows if recruiting or row["enrolled_on"] <= str(cut)]
        events, firsts = counted_events(kept, follow_up), {}
        for row in sorted(kept, key=lambda row: row["enrolled_on"]):
            firsts.setdefault(row["centre"], row["enrolled_on"])
        centres = [{"id": name, "opened_on": day if day > str(cut) else None} for name, day in firsts.items()]
        so_far = sum(day <= cut for day in events)
        if so_far < 10 or len(events) - so_far < 10:
            continue
        for share in (0.5, 0.9):
            target = so_far + round(share * (len(events) - so_far))
            reached = events[target - 1]
            request = {
                "trial": {"as_of": str(cut), "centres": centres, "patients": kept},
                "target": len(kept),
                "target_events": target,
                "follow_up_days": follow_up,
                "quantiles": [0.05, 0.5, 0.95],
                "simulations": 500,
            }
            result = ask("/events-forecast", request | more)
            first, median, last = np.subtract(completion_days(result), day_of(str(cut)))
            true = (reached - cut) / timedelta(1)
            yield int(true > last) - int(true < first), median / true - 1


def back_test(folder):
    trials = {path.stem: rows for path in sorted(folder.glob("*.csv")) if (rows := read_trial(path))}
    choices = {"auto": {}, "exponential": {"time_to_event": {"distribution": "exponential"}}}
    table = []
    for recruiting in (False, True):
        for source in ("ist", "cgd", "rtog"):
            follow_up = STROKE_FOLLOW_UP if source == "ist" else None
            for name, more in choices.items():
                files = [rows for stem, rows in trials.items() if stem.startswith(source)]
                found = [test for rows in files for test in back_tests(rows, follow_up, recruiting, more)]
                side, error = np.array(found).T
                shares = (f"{(side == where).mean():.0%}" for where in (0, -1, 1))
                who = "all" if recruiting else "enrolled by the cut"
                table.append((who, source, name, len(found), *shares, f"{np.median(np.abs(error)):.0%}"))
    columns = ("Patients", "Trial", "Time to event", "Forecasts", "Covered", "Came sooner", "Came later")
    print_table((*columns, "Median error"), table)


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
    parser.add_argument("parts", nargs="*", default=["coverage", "back-test", "timing"])
    parser.add_argument("--trials", type=int, default=300)
    parser.add_argument("--real", type=Path, default=Path("../shared/trials"), help="a folder of real trials")
    options = parser.parse_args()
    if "coverage" in options.parts:
        coverage(options.trials)
    if "back-test" in options.parts and options.real.is_dir():
        back_test(options.real)
    if "timing" in options.parts:
        requests = {
            "150 centres, 750 of 1,500 patients": followed_request() | {"target_events": 700},
            "150 centres, 1,500 of 3,000 patients": followed_request(patients=1500) | {"target_events": 1400},
        }
        timing("/events-forecast", requests)


if __name__ == "__main__":
    main()
