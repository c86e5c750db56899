"""The protocol's assumptions by arm: against closed forms before a trial starts, and as a prior after."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.oracles.event_times import cured, log_normal, treated, weibull
from tests.oracles.followed_trials import MONTH, ask, completion_days, on

PATH = "/events-forecast"
ARMS = [{}, {"allocation": 2, "hazard_ratio": 0.6}]
# Patients a day between the times 0, 100, 250 and 400.
ACCRUAL, STEPS = (0.5, 1, 2), (0, 100, 250, 400)
DESIGN = {
    "trial": {
        "as_of": on(0),
        "centres": [{"id": "all", "opened_on": on(1)}],
        "rate_changes": [{"start": on(1), "end": on(100), "factor": 0.5}, {"start": on(251), "factor": 2}],
    },
    "model": {"rates": "constant", "parameters": {"shape": 1e6, "rate_per_month": MONTH}},
    "recruitment_ends_on": on(400),
    "target_events": 200,
    "simulations": 2000,
}
DAYS = (150, 400, 900)


def events_by(day, hazard, loss):
    """Accrual a from time u to v gives aλ/k · (v − u − (e^(−k(t − v)) − e^(−k(t − u)))/k); k = λ + η."""
    both, spans = hazard + loss, pairwise(np.minimum(STEPS, day))
    waiting = (v - u - (np.exp(-both * (day - v)) - np.exp(-both * (day - u))) / both for u, v in spans)
    return hazard / both * np.dot(ACCRUAL, list(waiting))


def test_expected_events_are_the_closed_form_for_piecewise_accrual():
    times = {
        "time_to_event": {"median_days": 300, "arms": ARMS},
        "time_to_loss": {"rate_per_month": 0.0003 * MONTH},
    }
    result = ask(PATH, DESIGN | times | {"dates": [on(day) for day in DAYS]})

    def expected(day):
        return (
            events_by(day, np.log(2) / 300, 0.0003) + 2 * events_by(day, 0.6 * np.log(2) / 300, 0.0003)
        ) / 3

    for point, day in zip(result["curve"], DAYS, strict=True):
        # Poisson arrivals make a Poisson count. Whole days put events half a day later than continuous time.
        count = stats.poisson(expected(day - 0.5) / 2 + expected(day) / 2)
        assert point["mean"] == pytest.approx(count.mean(), abs=4 * count.std() / 2000**0.5)
    assert completion_days(result)[2] == pytest.approx(
        optimize.brentq(lambda d: expected(d) - 199.7, 1, 5000), abs=5
    )
    control, drug = result["time_to_event"]["families"][0]["arms"]
    assert [control["share"], drug["share"]] == pytest.approx([1 / 3, 2 / 3])
    assert [arm["median_days"]["estimate"] for arm in (control, drug)] == pytest.approx([300, 500])
    blinded = result["time_to_event"]["median_days"]["estimate"]
    assert weibull(300)(blinded) / 3 + 2 * weibull(500)(blinded) / 3 == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("control", "given"),
    [
        (weibull(200), {"median_days": 200}),
        (weibull(200, 1.5), {"median_days": 200, "shape": 1.5}),
        (
            cured(0.2, log_normal(150, 0.8)),
            {"distribution": "log-normal", "median_days": 150, "shape": 0.8, "cured_share": 0.2},
        ),
    ],
)
def test_a_delayed_effect_agrees_with_the_integral_over_accrual(control, given):
    arms = [{}, {"hazard_ratio": 0.4, "delay_days": 120}, {"hazard_ratio": 1.5}]
    result = ask(PATH, DESIGN | {"time_to_event": given | {"arms": arms}, "dates": [on(day) for day in DAYS]})
    curves = control, treated(control, 0.4, 120), treated(control, 1.5)
    for point, day in zip(result["curve"], DAYS, strict=True):
        expected = sum(
            rate * integrate.quad(lambda time, free=free: 1 - free(time), day - last, day - first)[0] / 3
            for free in curves
            for rate, (first, last) in zip(ACCRUAL, pairwise(np.minimum(STEPS, day)), strict=True)
            if first < last
        )
        assert point["mean"] == pytest.approx(expected, abs=4 * (expected / 2000) ** 0.5)


def rows(*groups):
    patients = [
        {"centre": "A"} | {name: on(day) for name, day in days.items()}
        for n, days in groups
        for _ in range(n)
    ]
    return {"as_of": on(0), "patients": patients}


def test_long_survivors_are_likelier_to_be_in_the_better_arm():
    time = {"median_days": 100, "arms": [{}, {"hazard_ratio": 0.25}]}
    request = {"trial": rows((300, {"enrolled_on": -400})), "target_events": 100, "dates": [on(200)]}
    (point,) = ask(PATH, request | {"time_to_event": time, "simulations": 1000})["curve"]
    free = [weibull(100)(day) + weibull(400)(day) for day in (400.5, 600.5)]
    assert point["mean"] == pytest.approx(300 * (1 - free[1] / free[0]), abs=1)


def test_blinded_rows_update_the_protocol_as_on_a_grid():
    trial = rows(
        (15, {"enrolled_on": -400, "event_on": -330}),
        (25, {"enrolled_on": -400, "event_on": -100}),
        (30, {"enrolled_on": -400}),
    )
    arms = [{}, {"hazard_ratio": 0.6, "delay_days": 90, "within_factor": 1.5}]
    time = {"median_days": 600, "within_factor": 2, "arms": arms}
    result = ask(PATH, {"trial": trial, "target_events": 60, "time_to_event": time, "dates": [on(300)]})

    levels, ratios = np.meshgrid(np.geomspace(0.3, 6, 200), np.geomspace(0.15, 2.5, 100))
    control = weibull(600 / levels)
    drug = treated(control, ratios, 90)

    def free(day):
        return (control(day) + drug(day)) / 2

    size = optimize.brentq(lambda a: np.ptp(stats.gamma.cdf([0.5, 2], a, scale=1 / a)) - 0.9, 1, 99)
    density = stats.gamma.pdf(levels, size, scale=1 / size) * levels
    density *= stats.norm.pdf(np.log(ratios / 0.6), scale=np.log(1.5) / 1.645)
    density *= (free(69.5) - free(70.5)) ** 15 * (free(299.5) - free(300.5)) ** 25 * free(400.5) ** 30
    further = np.average(1 - free(700.5) / free(400.5), weights=density)
    assert result["curve"][0]["mean"] == pytest.approx(40 + 30 * further, abs=0.2)
    summary = result["time_to_event"]["families"][0]["arms"]
    for found, values in ((summary[0]["median_days"], 600 / levels), (summary[1]["hazard_ratio"], ratios)):
        ends = np.quantile(values, [0.5, 0.025, 0.975], weights=density, method="inverted_cdf")
        assert list(found.values()) == pytest.approx(ends, rel=0.05)


def test_follow_up_shares_the_arms():
    time = {"median_days": 100, "arms": ARMS}
    request = {"trial": rows((300, {"enrolled_on": 0})), "follow_up_days": 999, "dates": [on(200)]}
    (point,) = ask("/follow-up-forecast", request | {"time_to_event": time, "simulations": 1000})["curve"]
    assert point["mean"] == pytest.approx(100 * 0.25 + 200 * 0.25**0.6, abs=1)
