"""Comparisons of past trials, against SciPy's regression, statsmodels' negative binomial, and simulation."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.discrete.discrete_model import NegativeBinomial

from enrolcast.recruitment.feasibility.precedent import precedent
from enrolcast.recruitment.feasibility.similarity import compare_trials, comparison_notices
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.trial import Trial


def finished(counts, days=500, ids=None):
    ids = range(len(counts)) if ids is None else ids
    return Trial.of(
        list(map(str, ids)), Schedule.opening(1 - np.broadcast_to(days, len(ids))), enrolled=counts
    )


def compared(*history, level=0.95):
    return compare_trials(precedent(history, Model("constant"), False), level)


@pytest.fixture(scope="module")
def programme():
    """Centres 100 to 299 are in both trials, and the second lists its centres backwards."""
    rng = np.random.default_rng(1)
    rates, days = rng.gamma(2, 0.01, 400), rng.integers(300, 900, (2, 400))
    counts = rng.poisson([rates, 1.15 * rates * rng.gamma(8, 1 / 8, 400)] * days)
    centres = np.arange(300), np.arange(399, 99, -1)
    (pair,) = compared(*(finished(counts[h, i], days[h, i], i) for h, i in enumerate(centres)), level=0.9)
    return counts, days, pair


def test_the_regression_is_scipys_on_the_shared_centres(programme):
    counts, days, pair = programme
    wanted, line = stats.linregress(*(counts / days)[:, 100:300]), pair.regression
    t = stats.t(198)
    assert pair.shared_centres == 200
    assert line.correlation == pytest.approx(wanted.rvalue)
    assert (line.slope.lower, line.slope.upper) == pytest.approx(
        wanted.slope + wanted.stderr * np.array(t.interval(0.9))
    )
    assert line.intercept.upper == pytest.approx(wanted.intercept + wanted.intercept_stderr * t.ppf(0.95))
    assert line.p_value == pytest.approx(2 * t.sf(abs(wanted.slope - 1) / wanted.stderr))


def test_the_wald_tests_are_those_of_statsmodels_fits(programme):
    counts, days, pair = programme
    sets = {
        "all": (slice(300), slice(100, 400)),
        "shared": (slice(100, 300),) * 2,
        "unshared": (slice(100), slice(300, 400)),
    }
    assert [test.centres for test in pair.tests] == list(sets)
    for test in pair.tests:
        points, covariance = [], 0
        for h, centres in enumerate(sets[test.centres]):
            k, tau = counts[h, centres], days[h, centres]
            fit = NegativeBinomial(k, np.ones(len(k)), exposure=tau).fit([-4, 0.5], "newton", disp=False)
            log_rate, dispersion = fit.params
            points.append(np.array([log_rate, np.log(dispersion)]))
            covariance += fit.cov_params() / np.outer([1, dispersion], [1, dispersion])
        gap = points[1] - points[0]
        # Theirs is the observed information, and ours the expected.
        assert test.statistic == pytest.approx(gap @ np.linalg.solve(covariance, gap), rel=0.05)
        assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 2))
        assert test.rate_ratio.estimate == pytest.approx(np.exp(gap[0]), rel=1e-4)
        error = covariance[0, 0] ** 0.5
        assert test.rate_ratio.upper == pytest.approx(np.exp(gap[0] + 1.6449 * error), rel=2e-3)
        assert test.rate_p_value == pytest.approx(2 * stats.norm.sf(abs(gap[0]) / error), rel=0.03)


def test_trials_that_draw_from_one_gamma_give_uniform_p_values():
    rng = np.random.default_rng(2)
    pairs = [compared(*map(finished, rng.poisson(rng.gamma(2, 5, (2, 50)))))[0] for _ in range(150)]
    for name in ("p_value", "rate_p_value"):
        assert stats.kstest([getattr(pair.tests[0], name) for pair in pairs], "uniform").pvalue > 0.01


def test_unchanged_rates_give_the_slope_that_is_said_and_not_1():
    rng = np.random.default_rng(3)
    (pair,) = compared(*map(finished, rng.poisson(rng.gamma(2, 2, 4000), (2, 4000))))
    assert pair.regression.slope_if_unchanged == pytest.approx(8 / (8 + 4), abs=0.02)
    assert pair.regression.slope.lower < pair.regression.slope_if_unchanged < pair.regression.slope.upper


def test_what_cannot_be_worked_out_is_left_out_and_said():
    even, spread, elsewhere = finished([9, 9, 9]), finished([1, 9, 40]), finished([1, 9, 40], ids="abc")
    pairs = compared(even, spread, spread, elsewhere)
    assert [pair.regression is not None for pair in pairs] == [False, False, False, True, False, False]
    assert np.isnan([pairs[0].tests[0].p_value, pairs[3].regression.p_value]).all()
    assert pairs[0].tests[0].rate_ratio.estimate == pytest.approx(50 / 27)
    assert [test.centres for test in pairs[-1].tests] == ["all", "unshared"]
    codes = [notice.code for notice in comparison_notices(pairs)]
    assert codes == ["too_few_shared_to_regress", "no_spread_to_compare"]
