import numpy as np
import pytest
from scipy import stats

from enrolcast.recruitment.distribution.country_caps import capped_sum


@pytest.mark.parametrize("cap", [0, 3, 12, 75])
@pytest.mark.parametrize("scale", [0.004, 0.02, 0.3, 1, 4])
def test_a_capped_sum_of_unlike_counts_has_nearly_the_cumulants_that_enumeration_gives(scale, cap):
    n, pmf = np.arange(600), np.ones(1)
    for size, odds in ((40, 0.5), (3, 1.0), (12, 2.5)):
        pmf = np.convolve(pmf, stats.nbinom.pmf(n, size, 1 / (1 + odds * scale)))[:600]

    def cumulants(values):
        mean = pmf @ values
        return np.array([mean, pmf @ (values - mean) ** 2, pmf @ (values - mean) ** 3])

    found, _ = capped_sum(cumulants(n)[:, None], np.array([float(cap)]))
    assert found[:, 0] == pytest.approx(cumulants(np.minimum(n, cap)), rel=0.05, abs=0.05)


def test_a_sum_that_is_next_to_nothing_but_skewed_keeps_a_mean_between_nothing_and_its_own():
    mean, variance = np.meshgrid(np.geomspace(1e-9, 3, 30), np.geomspace(1e-6, 300, 30))
    found, _ = capped_sum(np.array([mean, mean + variance, mean + 3 * variance]), np.array(2.0))
    assert ((found[0] >= 0) & (found[0] <= mean)).all()
