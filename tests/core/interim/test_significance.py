import numpy as np
import pytest
from scipy import optimize, stats
from statsmodels.stats import proportion

from enrolcast.interim import Counts, binomial_test, bonferroni, margin_tests, randomised_test
from tests.oracles.interim import score_statistic

COUNTS = [(28, 40, 31, 40), (396, 583, 233, 328), (2, 15, 9, 21), (19, 20, 12, 12)]


@pytest.mark.parametrize("counts", COUNTS)
def test_wald_tests_match_statsmodels(counts):
    found = margin_tests(Counts(*counts[:2]), Counts(*counts[2:]), margin=0.1, level=0.9)
    for ours, null, side in ((found.not_worse, -0.1, "larger"), (found.not_better, 0.1, "smaller")):
        theirs = proportion.test_proportions_2indep(*counts, value=null, method="wald", alternative=side)
        assert ours.p_value == pytest.approx(theirs.pvalue)
    interval = proportion.confint_proportions_2indep(*counts, method="wald", alpha=0.1)
    assert (found.difference.lower, found.difference.upper) == pytest.approx(interval)


@pytest.mark.parametrize("counts", COUNTS)
def test_score_tests_match_a_numerical_maximum(counts):
    # Not statsmodels: the rates in its score test do not maximise the restricted likelihood.
    found = margin_tests(Counts(*counts[:2]), Counts(*counts[2:]), margin=0.1, level=0.9, variance="score")
    nulls = -0.1, 0.1, found.difference.lower, found.difference.upper
    expected = -found.not_worse.z, found.not_better.z, *stats.norm.ppf([0.95, 0.05])
    assert [score_statistic(counts, null) for null in nulls] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("successes", "patients"), [(0, 8), (6, 10), (25, 25), (130, 400)])
def test_the_binomial_test_matches_scipy(successes, patients):
    found = binomial_test(
        Counts(successes, patients), null_rate=0.25, alpha=0.05, level=0.9, alternative_rate=0.4
    )
    assert found.p_value == pytest.approx(stats.binomtest(successes, patients, 0.25, "greater").pvalue)
    interval = stats.binomtest(successes, patients).proportion_ci(0.9)
    assert (found.rate.lower, found.rate.upper) == pytest.approx(interval)
    critical = found.critical_successes
    assert stats.binom.sf(critical - 2, patients, 0.25) > 0.05 >= found.size
    assert (found.size, found.power) == pytest.approx(stats.binom.sf(critical - 1, patients, [0.25, 0.4]))


@pytest.mark.parametrize(
    ("patients", "null_rate", "alpha"), [(10, 0.25, 0.05), (2, 0.3, 0.025), (30, 0.1, 0.2)]
)
def test_the_randomised_test_is_the_most_powerful_of_its_size(patients, null_rate, alpha):
    null, alternative = stats.binom.pmf(np.arange(patients + 1), patients, [[null_rate], [0.4]])
    best = optimize.linprog(-alternative, A_eq=[null], b_eq=[alpha], bounds=(0, 1))
    tests = [
        randomised_test(Counts(x, patients), null_rate=null_rate, alpha=alpha, alternative_rate=0.4)
        for x in range(patients + 1)
    ]
    chances = [test.rejection_probability for test in tests]
    assert (null @ chances, alternative @ chances) == pytest.approx((alpha, -best.fun))
    assert tests[0].power == pytest.approx(-best.fun)
    boundary = tests[tests[0].boundary_successes]
    assert [test.rejects(None) for test in tests] == [
        None if test is boundary else chance == 1 for test, chance in zip(tests, chances, strict=True)
    ]
    drawn = np.mean([boundary.rejects(seed) for seed in range(2000)])
    assert drawn == pytest.approx(boundary.boundary_probability, abs=0.035)


def test_bonferroni_shares_alpha_and_rejects_at_a_tie():
    assert bonferroni(0.05, 5).levels == pytest.approx([0.01] * 5)
    assert bonferroni(0.03, 3, p_values=[0.0101, 0.01, 0.0001]).rejected_at == 1
    weighted = bonferroni(0.05, 2, [1, 4], [0.02])
    assert (weighted.levels, weighted.rejected_at) == (pytest.approx([0.01, 0.04]), None)
