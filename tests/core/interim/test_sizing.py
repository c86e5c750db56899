import numpy as np
import pytest
from scipy import stats

from enrolcast.interim import (
    DiscreteEffect,
    NormalEffect,
    UniformEffect,
    assurance,
    expected_power,
    one_arm_size,
    two_means_size,
    two_rates_size,
)

CRITICAL = stats.norm.ppf(0.975)


@pytest.mark.parametrize(("null", "alternative"), [(0.1, 0.2), (0.05, 0.25), (0.7, 0.9)])
def test_the_exact_design_is_the_first_size_with_the_power(null, alternative):
    sizes = np.arange(1, 200)
    largest_accepted = stats.binom.isf(0.05, sizes, null)
    powers = stats.binom.sf(largest_accepted, sizes, alternative)
    first = np.argmax(powers >= 0.8)
    found = one_arm_size(null, alternative, alpha=0.05, power=0.8)
    assert (found.exact.patients, found.exact.critical_successes) == (
        sizes[first],
        largest_accepted[first] + 1,
    )
    assert found.exact.power == pytest.approx(powers[first])
    assert bool(found.notices) == (powers[found.patients - 1] < 0.8)


@pytest.mark.parametrize(
    ("hypothesis", "rate", "margin", "ratio"),
    [
        ("superiority", 0.58, 0.02, 1),
        ("non-inferiority", 0.48, 0.1, 2),
        ("equivalence", 0.5, 0.08, 1),
        ("equivalence", 0.49, 0.08, 0.5),
    ],
)
def test_trials_of_the_size_found_have_the_power(hypothesis, rate, margin, ratio):
    size = two_rates_size(
        rate, 0.5, hypothesis=hypothesis, margin=margin, alpha=0.025, power=0.8, ratio=ratio
    )
    assert size.experimental / size.control == pytest.approx(ratio, rel=0.01)
    sizes = np.array([size.experimental, size.control])
    observed = np.random.default_rng(1).binomial(sizes, [rate, 0.5], (100_000, 2)) / sizes
    difference = observed[:, 0] - observed[:, 1]
    reach = CRITICAL * np.sqrt((observed * (1 - observed) / sizes).sum(axis=1))
    shown = {
        "superiority": difference - reach > margin,
        "non-inferiority": difference - reach > -margin,
        "equivalence": abs(difference) + reach < margin,
    }
    assert shown[hypothesis].mean() == pytest.approx(0.8, abs=0.012)


def test_unequal_arms_for_two_means_have_the_power():
    size = two_means_size(0.1, alpha=0.025, power=0.9, ratio=3)
    error = (1 / size.experimental + 1 / size.control) ** 0.5
    assert stats.norm.cdf(0.1 / error - CRITICAL) == pytest.approx(0.9, abs=1e-3)


@pytest.mark.parametrize(
    ("prior", "distribution"),
    [
        (UniformEffect(-0.1, 0.4), stats.uniform(-0.1, 0.5)),
        (UniformEffect(0.2, 0.200001), stats.uniform(0.2, 1e-6)),
        (NormalEffect(0.25, 0.15), stats.norm(0.25, 0.15)),
    ],
)
def test_expected_power_matches_quadrature(prior, distribution):
    effects = distribution.ppf((np.arange(100_000) + 0.5) / 100_000)
    expected = stats.norm.cdf(effects * 300**0.5 / 2 - CRITICAL).mean()
    assert expected_power(prior, 300, alpha=0.025) == pytest.approx(expected, abs=1e-6)


def test_the_size_needed_is_the_first_to_reach_the_expected_power():
    prior = DiscreteEffect([-0.2, 0.1, 0.4], [1, 3, 6])
    sizes = np.arange(2, 20_000, 2)
    powers = stats.norm.cdf(np.outer(sizes**0.5 / 2, prior.values) - CRITICAL) @ [0.1, 0.3, 0.6]
    assert assurance(prior, 100, alpha=0.025, power=0.8).patients_needed == sizes[np.argmax(powers >= 0.8)]
    assert assurance(prior, 100, alpha=0.025, power=0.95).patients_needed is None
