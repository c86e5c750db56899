import pytest
from scipy import stats
from statsmodels.stats import proportion

from enrolcast.interim import Counts, binomial_test, bonferroni, margin_tests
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


def test_bonferroni_shares_alpha_and_rejects_at_a_tie():
    assert bonferroni(0.05, 5).levels == pytest.approx([0.01] * 5)
    assert bonferroni(0.03, 3, p_values=[0.0101, 0.01, 0.0001]).rejected_at == 1
    weighted = bonferroni(0.05, 2, [1, 4], [0.02])
    assert (weighted.levels, weighted.rejected_at) == (pytest.approx([0.01, 0.04]), None)
