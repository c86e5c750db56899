"""Benskaim and Nouasra's worked examples. Where they misprint or simulate, the figure is a recomputed one."""

import numpy as np
import pytest

from enrolcast_service.contract.catalogue import operations
from tests.support import answer


@pytest.fixture
def ask(client):
    return lambda route, **request: answer(client.post(f"/interim/{route}", json=request))


def test_predictive_probability(ask):
    found = ask(
        "predictive-probability",
        successes=16,
        patients=23,
        max_patients=40,
        null_rate=0.6,
        posterior_threshold=0.9,
        prior={"a": 0.6, "b": 0.4},
        futility_threshold=0.1,
    )
    assert (round(found["predictive_probability"], 6), found["decision"]) == (0.565559, "continue")
    endings = found["endings"]
    assert [round(endings[i]["posterior_probability"], 4) for i in (1, 11, 12)] == [0.0138, 0.8415, 0.9089]
    assert [round(endings[i]["probability"], 4) for i in (5, 12, 17)] == [0.0058, 0.1587, 0.0099]
    assert [ending["success_probability"] for ending in endings] == [0] * 12 + [1] * 6


def test_non_inferiority(ask):
    control = {"successes": 233, "patients": 328}
    found = ask("non-inferiority", successes=396, patients=583, control=control, margin=0.1, alpha=0.05)
    assert (round(found["z"], 4), found["rejected"]) == (-2.1771, True)


def test_equivalence(ask):
    control = {"successes": 31, "patients": 40}
    found = ask("equivalence", successes=28, patients=40, control=control, margin=0.1, alpha=0.05)
    assert [round(found["difference"][end], 4) for end in ("lower", "upper")] == [-0.2362, 0.0862]
    assert (found["level"], found["rejected"]) == (0.9, False)


def test_binomial_test(ask):
    found = ask("binomial-test", successes=5, patients=10, null_rate=0.25, alpha=0.05)
    assert (round(found["p_value"], 4), round(found["type_one_error"], 4)) == (0.0781, 0.0197)
    assert (found["critical_successes"], found["rejected"]) == (6, False)
    randomised = found["randomised"]
    assert randomised["rejection_probability"] == pytest.approx((0.05 - 0.019728) / 0.058399, abs=1e-4)
    assert (randomised["boundary_successes"], randomised["rejected"]) == (5, None)
    drawn = [
        ask("binomial-test", successes=5, patients=10, null_rate=0.25, alpha=0.05, seed=n) for n in (0, 2)
    ]
    assert [each["randomised"]["rejected"] for each in drawn] == [False, True]


def test_sample_sizes(ask):
    one = ask(
        "sample-size", design={"kind": "one-arm", "null_rate": 0.1, "rate_under_alternative": 0.2}, alpha=0.05
    )
    assert (round(one["unrounded_patients"], 1), one["total_patients"]) == (78.8, 79)
    two = ask("sample-size", design={"kind": "two-means", "effect_size": 0.25})
    assert (round(two["unrounded_patients"], 1), two["patients"], two["control_patients"]) == (
        502.3,
        252,
        252,
    )


def test_expected_power_and_size(ask):
    discrete = ask(
        "expected-power", total_patients=502, effect_prior={"kind": "discrete", "values": [0.1, 0.25, 0.4]}
    )
    assert (round(discrete["expected_power"], 4), round(discrete["power_at_mean_effect"], 4)) == (
        0.6648,
        0.7997,
    )
    uniform = ask(
        "expected-power", total_patients=502, effect_prior={"kind": "uniform", "lower": 0.1, "upper": 0.4}
    )
    assert round(uniform["expected_sample_size"] / 502.3, 2) == 1.56


def two_stages(first, second):
    return {
        "looks": [{"patients": n, "control_patients": n // 2} for n in (first, first + second)],
        "rule": "posterior",
        "hypothesis": "non-inferiority",
        "margin": 0.1,
        "posterior_threshold": 0.95,
    }


@pytest.mark.parametrize(
    ("rate", "threshold", "early", "overall"),
    [
        (0.74, 0.95, 0.0360, 0.0513),
        (0.75, 0.95, 0.0527, 0.0762),
        (0.75, 0.975, 0.0266, 0.0603),
        (0.85, 0.95, 0.6570, 0.8153),
        (0.87, 0.95, 0.8119, 0.9273),
    ],
)
def test_two_stage_non_inferiority(ask, rate, threshold, early, overall):
    rates = {"control_rate": 0.85, "rate_under_alternative": 0.85, "rates": [rate]}
    found = ask("design", **two_stages(140, 60), **rates, efficacy_threshold=threshold)
    point = next(point for point in found["curve"] if point["rate"] == rate)
    assert point["early_efficacy_probability"] == pytest.approx(early, abs=0.002)
    assert point["success_probability"] == pytest.approx(overall, abs=0.002)


def test_two_stages_with_an_informative_control_prior(ask):
    rates = {"control_rate": 0.72, "rate_under_alternative": 0.72}
    found = ask(
        "design",
        **two_stages(182, 78),
        **rates,
        control_prior={"a": 43.7, "b": 17.3},
        efficacy_threshold=0.95,
    )
    assert found["under_null"]["rate"] == 0.62
    assert (found["type_one_error"], found["power"]) == pytest.approx((0.0531, 0.8187), abs=0.002)


def test_the_pattern_of_the_adaptive_designs_table():
    """The table omits its prior and tuning, so only its trends and the methods' agreement are checked."""
    operation, tables = operations()["/interim/adaptive-calibrate"], []
    for split in ("enumerated", "expected"):
        request = operation.request_model(
            hypothesis="difference",
            margin=0.05,
            looks=list(range(40, 161, 10)),
            equal_patients=40,
            randomisation={"future_split": split},
            control_rate=0.2,
            rate_under_alternative=0.4,
            max_type_one_error=0.1,
            min_power=0.8,
            posterior_thresholds=[0.85],
            futility_thresholds=[0, 0.1, 0.2],
            efficacy_thresholds=[0.95, 1],
            simulations=500,
        )
        candidates = operation.run(request).candidates
        candidates.sort(key=lambda each: (each.efficacy_threshold, each.futility_threshold))
        tables.append(np.reshape([(each.type_one_error, each.power) for each in candidates], (2, 3, 2)))
    assert np.all(np.diff(tables, axis=1) <= 0)
    assert np.all(np.diff(tables, axis=2) < 0)
    assert tables[0] == pytest.approx(tables[1], abs=0.02)
