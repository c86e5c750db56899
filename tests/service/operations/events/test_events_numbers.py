"""/events-forecast against closed forms and a patient-by-patient simulator."""

import csv
import math
from itertools import islice

import numpy as np
import pytest
from scipy import stats

from benchmarks.studies.events import CASES, covered
from enrolcast_service.recruitment.convert import to_fitted
from enrolcast_service.recruitment.requests import FitRequest
from tests.oracles.day_by_day import future_patients
from tests.oracles.event_times import piecewise, weibull
from tests.oracles.followed_trials import (
    MONTH,
    Truth,
    ask,
    completion_days,
    day_of,
    event_trial,
    on,
    values,
)
from tests.support import warning_codes

PATH = "/events-forecast"
KNOWN = {"parameters": {"shape": 2, "rate_per_month": 1.2}}
NO_LOSS = {"distribution": "none"}


def rows_trial(*groups):
    """From (how many, {field: day}) pairs."""
    rows = [
        {"centre": "A"} | {name: on(day) for name, day in days.items()}
        for n, days in groups
        for _ in range(n)
    ]
    return {"as_of": on(0), "patients": rows}


def test_the_mean_and_variance_are_the_thesis_theorem_7():
    """Y(t) = events + Bin(at risk, p(t)) + Z(t), with E[Z] = qA and Var[Z] = qA + q²B."""
    hazard, stop, t = 0.001482, 365, 700
    centres = [{"id": str(i), "opened_on": on(-199), "enrolled": 11 + (i < 7)} for i in range(20)]
    result = ask(
        PATH,
        {
            "trial": {"as_of": on(0), "centres": centres},
            "model": KNOWN,
            "events_so_far": 52,
            "target_events": 337,
            "recruitment_ends_on": on(stop),
            "time_to_event": {"rate_per_month": hazard * MONTH},
            "dates": [on(t)],
            "quantiles": [0.1587, 0.8413],
        },
    )
    size, exposure = 20 * 2 + 227, 2 / (1.2 / MONTH) + 200
    p = 1 - math.exp(-hazard * t)
    q = stop - (math.exp(-hazard * (t - stop)) - math.exp(-hazard * t)) / hazard
    (point,) = result["curve"]
    assert point["mean_among_at_risk"] == pytest.approx(175 * p, abs=0.3)
    assert point["mean_among_future"] == pytest.approx(q * size / exposure, abs=0.7)
    assert point["mean"] == pytest.approx(52 + point["mean_among_at_risk"] + point["mean_among_future"])
    variance = 175 * p * (1 - p) + q * size / exposure + q**2 * size / exposure**2
    assert np.ptp(values(point)) / 2 == pytest.approx(math.sqrt(variance), abs=1)


def test_dates_and_the_chance_of_never_are_binomial_once_recruitment_is_over():
    request = {
        "trial": rows_trial((60, {"enrolled_on": -50}), (8, {"enrolled_on": -50, "event_on": -9})),
        "target_events": 48,
        "time_to_event": {"rate_per_month": 0.003 * MONTH},
        "time_to_loss": {"rate_per_month": 0.001 * MONTH},
        "deadline": on(600),
        "simulations": 20_000,
    }
    result = ask(PATH, request)
    by_day = stats.binom.sf(39, 60, 0.75 * -np.expm1(-0.004 * np.arange(5000)))
    assert result["probability_never_reached"] == pytest.approx(1 - by_day[-1], abs=0.005)
    assert result["completion"]["probability_by_deadline"] == pytest.approx(by_day[600], abs=0.01)
    *reached, last = completion_days(result)
    assert by_day[reached] == pytest.approx([0.05, 0.25, 0.5, 0.75], abs=0.01)
    assert (last, result["completion"]["mean_days"]) == (np.inf, None)
    assert result["eventual_events"]["mean"] == pytest.approx(53, abs=0.1)
    assert {"may_never_finish", "recruitment_over"} <= warning_codes(result)


@pytest.mark.parametrize(
    ("survival", "given"),
    [
        (weibull(200, 1.6), {"median_days": 200, "shape": 1.6}),
        (
            piecewise([60], [0.008, 0.002]),
            {"break_days": [60], "rates_per_month": [0.008 * MONTH, 0.002 * MONTH]},
        ),
    ],
)
def test_it_agrees_with_a_patient_by_patient_simulator(survival, given):
    rng, truth = np.random.default_rng(1), Truth(survival, weibull(900, 0.8), follow_up=400, visit_gap=56)
    trial, _ = event_trial(rng, truth, 200, centres=6, target=60)
    trial["centres"][0]["closed_on"] = on(60)
    trial["centres"].append({"id": "new", "opening_window": {"earliest": on(10), "latest": on(90)}, "cap": 4})
    dates, runs = np.array([1, 60, 200, 600]), 1000
    request = {
        "target": 60,
        "recruitment_ends_on": on(150),
        "target_events": 28,
        "follow_up_days": 400,
        "time_to_event": given,
        "time_to_loss": {"median_days": 900, "shape": 0.8},
        "dates": [on(day) for day in dates],
    }
    result = ask(PATH, {"trial": trial, "model": KNOWN, **request})

    process = to_fitted(FitRequest(trial=trial, model=KNOWN)).predictive
    rows = [{name: day_of(day) for name, day in row.items() if name != "centre"} for row in trial["patients"]]
    past = [row["event_on"] for row in rows if "event_on" in row]
    at_risk = [
        (r["enrolled_on"], r["last_seen_on"] - r["enrolled_on"] + 1) for r in rows if "last_seen_on" in r
    ]
    counts, finish = [], []
    for _ in range(runs):
        new = [(day, 0) for day, _ in islice(future_patients(process, 150, rng), 60 - len(rows))]
        fates = [(enrolled, *truth.fate(rng, first)) for enrolled, first in at_risk + new]
        days = np.sort(past + [enrolled + wait for enrolled, kind, wait in fates if kind == "event"])
        counts.append(np.searchsorted(days, dates, side="right"))
        finish.append(days[27] if len(days) >= 28 else np.inf)

    error = np.abs([point["mean"] for point in result["curve"]] - np.mean(counts, axis=0))
    assert (error < 4 * np.std(counts, axis=0) / runs**0.5).all()
    theirs = np.quantile(counts, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0, method="inverted_cdf").T
    assert np.abs([values(point) for point in result["curve"]] - theirs).max() <= 1
    for point in result["completion"]["by_date"]:
        assert point["probability"] == pytest.approx(
            np.mean(np.array(finish) <= day_of(point["date"])), abs=0.05
        )
    assert result["probability_never_reached"] == pytest.approx(np.isinf(finish).mean(), abs=0.04)


def test_the_error_of_the_fit_is_carried():
    """Twelve events give a gamma posterior, under which one patient's survival is a Lomax curve."""
    trial = rows_trial((12, {"enrolled_on": -300, "event_on": -200}), (1, {"enrolled_on": 0}))
    request = {"trial": trial, "target_events": 13, "deadline": on(300), "simulations": 50_000}
    result = ask(PATH, request | {"time_to_event": {"distribution": "exponential"}})
    assert 1 - result["completion"]["probability_by_deadline"] == pytest.approx(1.25**-12, abs=0.005)


def test_events_since_the_last_visit_count_from_tomorrow_unless_all_are_known():
    request = {
        "trial": rows_trial((100, {"enrolled_on": -400, "last_seen_on": -100})),
        "target_events": 20,
        "time_to_event": {"median_days": 100},
        "dates": [on(0), on(100)],
    }
    lagging, current = ask(PATH, request), ask(PATH, request | {"events_reported": "at-once"})
    assert lagging["unreported_events"] == pytest.approx(50, abs=0.3)
    assert completion_days(lagging) == [1] * 5
    assert [point["mean"] for point in lagging["curve"]] == pytest.approx([0, 75], abs=0.3)
    assert [point["mean"] for point in current["curve"]] == pytest.approx([0, 50], abs=0.3)
    assert "unreported_events" in warning_codes(lagging) - warning_codes(current)


def test_follow_up_limits_which_events_count():
    trial = rows_trial(
        (3, {"enrolled_on": -200, "event_on": -100}),
        (2, {"enrolled_on": -200, "event_on": -99}),
        (4, {"enrolled_on": -100}),
        (1, {"enrolled_on": -200, "lost_on": -150}),
        (50, {"enrolled_on": -60}),
    )
    request = {"target_events": 40, "follow_up_days": 100, "time_to_event": {"median_days": 40}}
    result = ask(PATH, {"trial": trial, "time_to_loss": NO_LOSS, **request})
    assert [result[name] for name in ("events", "completed", "lost", "at_risk")] == [3, 6, 1, 50]
    assert result["eventual_events"]["mean"] == pytest.approx(28, abs=0.2)
    assert "event_after_follow_up" in warning_codes(result)


def test_the_shares_beyond_the_data_are_those_of_the_events_needed():
    """With a half-life of 100 days, all 200 at risk have the event: so many of them past days 300 and 100."""
    trial = rows_trial((1, {"enrolled_on": -300}), (39, {"enrolled_on": -100}), (160, {"enrolled_on": 0}))
    result = ask(PATH, {"trial": trial, "target_events": 200, "time_to_event": {"median_days": 100}})
    assert result["extrapolation"] == pytest.approx(
        {
            "longest_follow_up_days": 300,
            "share_beyond_longest": (1 + 39 / 4 + 160 / 8) / 200,
            "well_observed_days": 100,
            "share_beyond_well_observed": (40 + 160 / 2) / 200,
        },
        abs=0.003,
    )


def test_a_target_already_reached_gives_its_date():
    trial = rows_trial(*((1, {"enrolled_on": -90, "event_on": day}) for day in (-10, -40, -25)))
    result = ask(PATH, {"trial": trial, "target_events": 2, "deadline": on(-26), "dates": [on(-25), on(-50)]})
    assert completion_days(result) == [-25] * 5
    assert (result["remaining"], result["completion"]["probability_by_deadline"]) == (0, 0)
    assert [point["mean"] for point in result["curve"]] == [2, 0]


@pytest.mark.slow
def test_intervals_hold_on_trials_simulated_from_the_model():
    dates, counts, *_ = covered(*CASES["Weibull 1.4, fitted as such"], trials=60)
    assert 0.82 <= dates <= 0.97
    assert 0.82 <= counts <= 0.97


def test_auto_follows_a_real_falling_hazard_where_the_exponential_fails(shared):
    with (shared / "trials" / "ist-poland.csv").open() as file:
        everyone = [{name: cell for name, cell in row.items() if cell} for row in csv.DictReader(file)]

    def holds(family, as_of, share):
        rows = [row for row in everyone if row["enrolled_on"] <= as_of]
        events = sorted(row["event_on"] for row in rows if "event_on" in row)
        so_far = sum(day <= as_of for day in events)
        target = so_far + round(share * (len(events) - so_far))
        request = {"trial": {"as_of": as_of, "patients": rows}, "target_events": target, "simulations": 500}
        first, *_, last = completion_days(ask(PATH, request | {"time_to_event": {"distribution": family}}))
        return first <= day_of(events[target - 1]) <= last

    cuts = [(as_of, share) for as_of in ("1995-06-30", "1995-09-30", "1995-12-31") for share in (0.5, 0.9)]
    auto, exponential = (np.mean([holds(family, *cut) for cut in cuts]) for family in ("auto", "exponential"))
    assert auto >= 0.75 > 0.5 >= exponential
