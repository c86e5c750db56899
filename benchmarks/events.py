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
from tests.oracles.unseen_patients import about_a_year, often_cut_short, question, simulate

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
# Whether recruitment goes on, whether later centres are listed, and what else the request adds.
REQUESTS = {
    "Minimal": (False, False, {}),
    "Minimal, with `target`": (True, False, {}),
    "With `target` and later centres": (True, True, {}),
    "Exponential": (False, False, {"time_to_event": {"distribution": "exponential"}}),
    "Nobody's follow-up taken as ended": (False, False, {"lost_after_unseen_days": 36500}),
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


def month_end(day):
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def read_trial(path):
    """The file's rows as they stand, less their empty cells; none if it has no events."""
    with path.open() as file:
        rows = [{name: cell for name, cell in row.items() if cell} for row in csv.DictReader(file)]
    return rows if any("event_on" in row for row in rows) else []


def event_dates(rows):
    return sorted(date.fromisoformat(row["event_on"]) for row in rows if "event_on" in row)


def later_centres(rows, cut):
    """Every centre, where one that had yet to enrol opens on the day of its first patient."""
    firsts = {}
    for row in sorted(rows, key=lambda row: row["enrolled_on"]):
        firsts.setdefault(row["centre"], row["enrolled_on"])
    return [{"id": name, "opened_on": day if day > str(cut) else None} for name, day in firsts.items()]


def back_tests(rows, recruiting, planned, more):
    """Cuts at the month ends after 20% to 70% of the events, each forecast half and 90% of the way on.

    Without `recruiting`, only patients enrolled by the cut count. With it, `target` is the final size,
    and `planned` lists the centres still to open. Each result is whether the true date fell before
    (−1), in (0) or after (1) the 90% interval, and the relative error of the median wait.
    """
    everyone = event_dates(rows)
    for cut in sorted(
        {month_end(everyone[int(len(everyone) * share)]) for share in np.arange(0.2, 0.75, 0.1)}
    ):
        kept = [row for row in rows if recruiting or row["enrolled_on"] <= str(cut)]
        events, centres = event_dates(kept), {"centres": later_centres(kept, cut)} if planned else {}
        so_far = sum(day <= cut for day in events)
        if so_far < 10 or len(events) - so_far < 10:
            continue
        for share in (0.5, 0.9):
            target = so_far + round(share * (len(events) - so_far))
            reached = events[target - 1]
            request = {
                "trial": {"as_of": str(cut), "patients": kept, **centres},
                "target": len(kept) if recruiting else None,
                "target_events": target,
                "quantiles": [0.05, 0.5, 0.95],
                "simulations": 500,
            }
            result = ask("/events-forecast", request | more)
            first, median, last = np.subtract(completion_days(result), day_of(str(cut)))
            true = (reached - cut) / timedelta(1)
            yield int(true > last) - int(true < first), median / true - 1


def back_test(folder):
    trials = {path.stem: rows for path in sorted(folder.glob("*.csv")) if (rows := read_trial(path))}
    table = []
    for name, request in REQUESTS.items():
        for source in ("ist", "cgd", "rtog"):
            files = [rows for stem, rows in trials.items() if stem.startswith(source)]
            found = [test for rows in files for test in back_tests(rows, *request)]
            side, error = np.array(found).T
            shares = (f"{(side == where).mean():.0%}" for where in (0, -1, 1))
            table.append((name, source, len(found), *shares, f"{np.median(np.abs(error)):.0%}"))
    columns = ("Request", "Trial", "Forecasts", "Covered", "Came sooner", "Came later")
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
    parser.add_argument("parts", nargs="*", default=["coverage", "unseen", "back-test", "timing"])
    parser.add_argument("--trials", type=int, default=300)
    parser.add_argument("--real", type=Path, default=Path("../shared/trials"), help="a folder of real trials")
    options = parser.parse_args()
    if "coverage" in options.parts:
        coverage(options.trials)
    if "unseen" in options.parts:
        unseen(options.trials)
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
