from dataclasses import astuple

import numpy as np
import pytest
from scipy import integrate, special
from statsmodels.stats.proportion import confint_proportions_2indep

from enrolcast.allocation import ArmCounts, infer
from enrolcast.allocation.contrasts import (
    CONTRASTS,
    PairedCounts,
    contrast_of,
    probabilities_above,
    probability_above,
)
from enrolcast.beta import JEFFREYS, Beta, probability_exceeds


def inferred(*counts, **options):
    arms = [ArmCounts(*counts[start : start + 2]) for start in range(0, len(counts), 2)]
    return infer(arms, [JEFFREYS] * len(arms), **options)


@pytest.mark.parametrize(
    ("counts", "ends"),
    [
        ((74, 20, 35, 21), (0.0133, 0.3118, 1.0185, 1.6155, 1.0695, 4.6347)),
        ((68, 20, 41, 21), (-0.0331, 0.2570, 0.9554, 1.4646, 0.8449, 3.6042)),
    ],
)
def test_published_intervals(counts, ends):
    found = [end for interval in inferred(*counts).credible.values() for end in astuple(interval)[1:]]
    assert found == pytest.approx(ends, abs=5e-5)


def test_difference_agrees_with_the_other_quadrature_at_any_size():
    rng = np.random.default_rng(1)
    for _ in range(100):
        pair = [Beta(*np.exp(rng.uniform(-6.9, rng.choice([3, 13]), 2))) for _ in range(2)]
        margin = rng.choice([0, 1e-9, rng.uniform(-1, 1), pair[0].mean - pair[1].mean])
        expected = probability_exceeds(*pair, margin)
        assert probability_above("difference", margin, pair) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("value", [1e-4, 0.3, 0.999, 1.7, 400])
@pytest.mark.parametrize(
    "shapes", [(0.5, 0.5, 0.5, 0.5), (12.5, 0.5, 0.5, 7.5), (300, 700, 4, 2), (0.5, 900, 3, 800)]
)
def test_ratios_agree_with_adaptive_quadrature(shapes, value):
    first, second = Beta(*shapes[:2]), Beta(*shapes[2:])
    for contrast, curve in (
        ("ratio", lambda y: value * y),
        ("odds_ratio", lambda y: value * y / (1 - y + value * y)),
    ):
        expected, _ = integrate.quad(
            lambda u, curve=curve: first.probability_above(curve(special.betaincinv(*shapes[2:], u))),
            0,
            special.betainc(*shapes[2:], min(1 / value, 1)) if contrast == "ratio" else 1,
            points=[1e-6, 1e-4, 1e-2, 0.99, 0.9999],
            epsabs=1e-7,
            limit=200,
        )
        assert probability_above(contrast, value, [first, second]) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("contrast", CONTRASTS)
def test_bisection_gives_each_trial_its_own_answer(contrast):
    successes, failures = np.random.default_rng(2).integers(0, [[[25]], [[4]]], (2, 2, 2000))
    pairs, value = PairedCounts(successes, failures, [JEFFREYS, Beta(2, 3)]), contrast_of(contrast, 0.7, 0.6)
    direct = probabilities_above(
        contrast, value, successes + np.array([[0.5], [2]]), failures + np.array([[0.5], [3]])
    )
    assert (pairs.surer_than(0.8, contrast, value) == (direct > 0.8)).all()


@pytest.mark.parametrize("counts", [(12, 3, 6, 8), (0, 9, 4, 4), (7, 0, 2, 5)])
def test_shortest_intervals_are_the_narrowest_of_posterior_draws(counts):
    rng, found = np.random.default_rng(3), inferred(*counts, level=0.9, kind="shortest")
    first, second = (rng.beta(counts[arm] + 0.5, counts[arm + 1] + 0.5, 200_000) for arm in (0, 2))
    cases = [(found.credible[contrast], contrast_of(contrast, first, second)) for contrast in CONTRASTS]
    for interval, draws in [*cases, (found.rates[0], first)]:
        ordered = np.sort(draws)
        assert ((draws >= interval.lower) & (draws <= interval.upper)).mean() == pytest.approx(0.9, abs=0.003)
        narrowest = (ordered[180_000:] - ordered[:20_000]).min()
        assert interval.upper - interval.lower == pytest.approx(
            narrowest, rel=0.04 if narrowest > 100 else 0.015
        )


@pytest.mark.parametrize(
    ("contrast", "name", "method"),
    [("difference", "diff", "wald"), ("ratio", "ratio", "log"), ("odds_ratio", "odds-ratio", "logit")],
)
def test_asymptotic_intervals_agree_with_statsmodels(contrast, name, method):
    expected = confint_proportions_2indep(68, 88, 41, 62, method=method, compare=name, alpha=0.1)
    assert astuple(inferred(68, 20, 41, 21, level=0.9).asymptotic[contrast])[1:] == pytest.approx(expected)


def test_more_arms_agree_with_posterior_draws():
    found = inferred(10, 5, 14, 4, 3, 6)
    draws = np.random.default_rng(4).beta([10.5, 14.5, 3.5], [5.5, 4.5, 6.5], (200_000, 3))
    assert found.probabilities_best == pytest.approx(np.bincount(draws.argmax(axis=1)) / 200_000, abs=0.004)
    _, lower, upper = np.array([astuple(rate) for rate in found.joint_rates]).T
    assert ((draws > lower) & (draws < upper)).all(axis=1).mean() == pytest.approx(0.95, abs=0.002)
