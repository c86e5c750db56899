"""/follow-up-forecast against plain sums, the matrix exponential and a patient-by-patient simulator."""

from itertools import islice

import numpy as np
import pytest

from benchmarks.studies.follow_up import covered, with_six_states
from enrolcast_service.recruitment.convert import to_fitted
from enrolcast_service.recruitment.requests import FitRequest
from tests.oracles.day_by_day import future_patients
from tests.oracles.event_times import generator, journey, state_chances, weibull
from tests.oracles.followed_trials import (
    MONTH,
    SIX_RATES,
    Truth,
    ask,
    completion_days,
    day_of,
    on,
    on_study,
    states_of,
    states_on,
    visit_dates,
)
from tests.support import warning_codes

PATH = "/follow-up-forecast"
KNOWN = {"parameters": {"shape": 2, "rate_per_month": 1.5}}
CYCLE = {("well", "ill"): 0.02, ("ill", "well"): 0.03, ("ill", "dead"): 0.008}


def trial_of(*rows):
    patients = [
        {"centre": str(i % 4)} | {name: on(day) for name, day in row.items()} for i, row in enumerate(rows)
    ]
    return {
        "as_of": on(0),
        "centres": [{"id": str(i), "opened_on": on(-150)} for i in range(4)],
        "patients": patients,
    }


def transitions(rates):
    return [
        {"from_state": a, "to_state": b, "rate_per_month": rate * MONTH} for (a, b), rate in rates.items()
    ]


def means(curve):
    return [point["mean"] for point in curve]


def test_a_closed_cohort_is_counted_exactly():
    trial = trial_of({"enrolled_on": -100}, {"enrolled_on": -29}, {"enrolled_on": 0})
    dates = [on(day) for day in (-30, 0, 60, 61, 90)]
    result = ask(PATH, {"trial": trial, "visit_days": [0, 30, 60, 90], "dates": dates})
    assert means(result["curve"]) == [1, 2, 2, 1, 0]
    assert completion_days(result) == [90] * 5
    assert [(month["date"], month["mean"]) for month in result["visits"]["by_month"]] == [
        ("2025-07-31", 3),
        ("2025-08-31", 2),
        ("2025-09-30", 1),
    ]
    assert (result["visits"]["total"]["mean"], result["peak"]["mean"]) == (6, 2)


def test_a_common_end_cuts_the_repeating_visits():
    trial = trial_of({"enrolled_on": -100}, {"enrolled_on": -5})
    result = ask(PATH, {"trial": trial, "visit_days": [10], "visit_every_days": 40, "study_ends_on": on(80)})
    assert result["visits"]["visit_days"] == [10, 50, 90, 130, 170]
    assert (result["visits"]["total"]["mean"], completion_days(result)[0]) == (4, 70)


def test_follow_up_that_is_over_gives_its_last_day():
    result = ask(PATH, {"trial": trial_of({"enrolled_on": -100}), "follow_up_days": 60, "visit_days": [50]})
    assert (completion_days(result)[0], result["on_study"]["mean"]) == (-50, 0)


def test_an_event_need_not_end_follow_up():
    trial = trial_of({"enrolled_on": -100, "event_on": -50, "last_seen_on": -50})
    stays, leaves = (
        ask(PATH, {"trial": trial, "follow_up_days": 200, "event_ends_follow_up": ends})
        for ends in (False, True)
    )
    assert (completion_days(stays)[0], completion_days(leaves)[0]) == (100, -50)


def test_the_steady_number_on_study_is_the_rate_times_the_mean_stay():
    """Minois's (2016) example: 80 centres, four months of follow-up, and a daily loss of 0.001."""
    request = {
        "trial": {"as_of": on(0), "centres": [{"id": str(i), "opened_on": on(1)} for i in range(80)]},
        "model": {"parameters": {"shape": 2, "rate_per_month": 400 / 80 / 365 * MONTH}},
        "recruitment_ends_on": on(365),
        "follow_up_days": 122,
        "time_to_loss": {"rate_per_month": 0.001 * MONTH},
        "dates": [on(300)],
    }
    assert means(ask(PATH, request)["curve"]) == pytest.approx(
        [400 / 365 * -np.expm1(-0.122) / 0.001], abs=0.8
    )


def test_counts_are_spread_over_each_centres_open_days():
    trial = {"as_of": on(0), "centres": [{"id": "A", "opened_on": on(-199), "enrolled": 100}]}
    result = ask(PATH, {"trial": trial, "follow_up_days": 100, "time_to_loss": {"median_days": 100}})
    assert result["on_study"]["mean"] == pytest.approx(25 / np.log(2), abs=0.5)
    assert "no_patient_rows" in warning_codes(result)


def test_periods_say_when_the_patients_enrolled():
    periods = [
        {"start": on(-199), "end": on(-150), "enrolled": 70},
        {"start": on(-119), "end": on(-80), "enrolled": 40},
    ]
    result = ask(PATH, {"trial": {"as_of": on(0), "periods": periods}, "follow_up_days": 100})
    assert (result["enrolled"], result["on_study"]["mean"], completion_days(result)[2]) == (110, 20, 20)
    assert "no_patient_rows" in warning_codes(result)


def test_the_shares_beyond_the_data_are_those_of_the_days_to_come():
    trial = trial_of({"enrolled_on": -100}, *[{"enrolled_on": -40}] * 19)
    request = {"trial": trial, "follow_up_days": 400}
    assert ask(PATH, request)["extrapolation"] is None
    found = ask(PATH, request | {"time_to_loss": {"rate_per_month": 0}})["extrapolation"]
    assert list(found.values()) == pytest.approx([100, 20 * 300 / (300 + 19 * 360), 40, 1])


def test_state_means_follow_the_matrix_exponential_from_when_each_was_last_seen():
    trial = trial_of(*[{"enrolled_on": -100, "last_seen_on": -20}] * 40, *[{"enrolled_on": -100}] * 20)
    moves = [{"patient": index, "state": "relapsed", "entered_on": on(-50)} for index in range(40, 60)]
    chain = {"transitions": transitions(SIX_RATES), "moves": moves}
    result = ask(
        PATH, {"trial": trial, "follow_up_days": 400, "multi_state": chain, "dates": [on(150), on(999)]}
    )
    matrix = generator(states_of(SIX_RATES), SIX_RATES)
    expected = [40 * state_chances(matrix, 0, t + 20) + 20 * state_chances(matrix, 1, t) for t in (150, 300)]
    found = np.array([means(state["curve"]) for state in result["multi_state"]["states"]])
    np.testing.assert_allclose(found.T, expected, atol=0.2)
    assert means(result["curve"]) == pytest.approx([found[:2, 0].sum(), 0])


@pytest.mark.parametrize("chain", [False, True])
def test_it_agrees_with_a_patient_by_patient_simulator(chain):
    rng, runs, visit_days, end = np.random.default_rng(1), 1000, [0, 14, 60, 120, 180], 300
    enrolled = list(range(-140, 0, 7))
    trial, dates = trial_of(*({"enrolled_on": day} for day in enrolled)), np.array([0, 45, 120, 250])
    request = {"target": 50, "follow_up_days": 200, "study_ends_on": on(end), "visit_days": visit_days}
    leaving = {"time_to_event": {"median_days": 250, "shape": 2}, "time_to_loss": {"median_days": 500}}
    if chain:
        leaving = {"multi_state": {"transitions": transitions(CYCLE)}}
    result = ask(
        PATH, {"trial": trial, "model": KNOWN, "dates": [on(day) for day in dates], **request, **leaving}
    )

    process = to_fitted(FitRequest(trial=trial, model=KNOWN)).predictive
    truth, states = Truth(weibull(250, 2), weibull(500), follow_up=200), states_of(CYCLE)
    matrix, months = generator(states, CYCLE), [0, *(day_of(m["date"]) for m in result["visits"]["by_month"])]
    found = []
    for _ in range(runs):
        stays, lives = [], []
        for day in enrolled + [day for day, _ in islice(future_patients(process, end, rng), 30)]:
            limit = min(200, end - day)
            if chain:
                moves = journey(matrix, 0, max(0.5 - day, 0), limit + 0.5, rng)
                lives.append((day, [(round(time), states[to]) for time, to in moves]))
                stays.append((day, next((days for days, state in lives[-1][1] if state == "dead"), limit)))
            else:
                stays.append((day, min(truth.fate(rng, max(1 - day, 0))[1], limit)))
        daily, visits = on_study(np.arange(end + 1), stays), visit_dates(stays, visit_days)
        by_month = np.diff((visits[:, None] <= months).sum(axis=0))
        by_state = [states_on(day, lives, "well").count(state) for state in states if chain for day in dates]
        found.append(
            [*daily[dates], daily.max(), (visits > 0).sum(), visits.max() - 0.5, *by_month, *by_state]
        )

    ours = [
        *means([*result["curve"], result["peak"], result["visits"]["total"]]),
        result["completion"]["mean_days"],
        *means(result["visits"]["by_month"]),
        *(
            mean
            for state in (result["multi_state"]["states"] if chain else ())
            for mean in means(state["curve"])
        ),
    ]
    np.testing.assert_array_less(
        np.abs(ours - np.mean(found, axis=0)), 4 * np.std(found, axis=0) / runs**0.5 + 1e-9
    )


@pytest.mark.slow
def test_intervals_hold_on_trials_simulated_from_the_model():
    shares = list(covered(with_six_states, 30).values())
    assert 0.86 <= np.mean(shares) <= 0.95
