"""Kaplan-Meier, the fits and the draws, each against independent code."""

import numpy as np
import pytest
from scipy import optimize, stats

from enrolcast.errors import InputError
from enrolcast.operations.events import NO_DRIFT, Choice
from enrolcast.operations.events.description import describe
from enrolcast.operations.events.durations import Durations
from enrolcast.operations.events.fitting import (
    even_breaks,
    fit_change_points,
    fit_cured,
    fit_log_logistic,
    fit_piecewise,
    fit_weibull,
)
from enrolcast.operations.events.timing import fit_timing
from tests.oracles.event_times import cured, log_normal, piecewise, weibull

NOTHING = Durations.of(np.empty(0), np.empty(0, bool))


def censored_sample(size, shape=1.0, seed=1):
    rng = np.random.default_rng(seed)
    times, seen = np.rint(300 * rng.weibull(shape, size)), rng.integers(0, 500, size)
    return np.minimum(times, seen), times <= seen


def exact_log_likelihood(survival, days, ended):
    chances = [
        survival(max(day - 0.5, 0)) - survival(day + 0.5) if end else survival(day + 0.5)
        for day, end in zip(days, ended, strict=True)
    ]
    return np.log(chances).sum()


def test_kaplan_meier_agrees_with_scipy():
    days, ended = censored_sample(200)
    at = np.array([20.0, 100, 250, 400])
    theirs = stats.ecdf(stats.CensoredData.right_censored(days, ~ended)).sf
    with np.errstate(all="ignore"):
        interval = theirs.confidence_interval(0.9, method="log-log")
    expected = [curve.evaluate(at) for curve in (theirs, interval.low, interval.high)]
    data = Durations.of(days, ended)
    np.testing.assert_allclose(data.kaplan_meier(at, 0.9), expected)
    assert data.at_risk(at).tolist() == [(days >= day).sum() for day in at]


def test_kaplan_meier_stops_where_the_data_do():
    curve = Durations.of(np.array([5.0, 9]), np.array([True, False])).kaplan_meier(
        np.array([0.0, 9, 10]), 0.95
    )
    np.testing.assert_equal(curve[0], [1, 0.5, np.nan])
    assert np.isnan(curve[1:, 0]).all()


@pytest.mark.parametrize("shape", [0.4, 1, 2.5])
def test_weibull_fit_finds_the_exact_likelihoods_maximum(shape):
    days, ended = censored_sample(400, shape)
    best = optimize.minimize(
        lambda logs: -exact_log_likelihood(weibull(*np.exp(logs)), days, ended),
        np.log([200, shape]),
        method="Nelder-Mead",
    )
    timing = fit_timing(Durations.of(days, ended), Choice("weibull"), "event")
    (family,) = describe(timing, 500, 0.95, np.random.default_rng(1)).candidates
    assert family.fit.log_likelihood == pytest.approx(-best.fun, abs=0.05)
    assert [family.median.estimate, family.shape.estimate] == pytest.approx(np.exp(best.x), rel=0.02)


def test_weibull_posterior_agrees_with_a_grid_over_both_parameters():
    days, ended = censored_sample(25, 1.5)
    shapes, medians = np.meshgrid(np.geomspace(0.3, 6, 150), np.geomspace(60, 3000, 250))
    survival = weibull(medians, shapes)
    # Flat in the log of the rate is, in the log of the median, proportional to the shape.
    density = shapes * stats.norm.pdf(np.log(shapes), 0, 0.75)
    for day, end in zip(days, ended, strict=True):
        density *= survival(max(day - 0.5, 0)) - survival(day + 0.5) if end else survival(day + 0.5)
    timing = fit_timing(Durations.of(days, ended), Choice("weibull"), "event")
    drawn = timing.draw(100_000, np.empty(0), 1, np.random.default_rng(1))
    for day in (50, 300, 900):
        assert (drawn > day).mean() == pytest.approx(
            np.average(survival(day + 0.5), weights=density), abs=0.005
        )


def test_piecewise_likelihood_is_the_exact_one():
    days, ended = censored_sample(400, 0.7)
    best = optimize.minimize(
        lambda logs: -exact_log_likelihood(piecewise([30, 200], np.exp(logs)), days, ended),
        np.log([0.003] * 3),
    )
    fit = fit_piecewise(Durations.of(days, ended), np.array([30.0, 200]))
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=0.01)
    assert fit.belief.rates == pytest.approx(np.exp(best.x), rel=0.01)


def test_families_agree_where_they_are_the_same():
    data = Durations.of(*censored_sample(100))
    assert fit_weibull(data, 1).log_likelihood == pytest.approx(
        fit_piecewise(data, np.empty(0)).log_likelihood
    )


def test_pieces_share_the_events():
    days, ended = censored_sample(600)
    deciles = np.quantile(days[ended], np.arange(1, 10) / 10, method="inverted_cdf")
    assert even_breaks(Durations.of(days, ended)).tolist() == deciles.tolist()


def test_change_points_average_the_fits_with_each_choice_of_breaks():
    data, rng = Durations.of(*censored_sample(60, 0.8)), np.random.default_rng(1)
    fits = [fit_piecewise(data, np.array(breaks)) for breaks in ([30.0], [150.0], [30.0, 150])]
    support = np.exp([-fit.aic / 2 for fit in fits]) / 3
    averaged = fit_change_points(data, np.array([30.0, 150]))
    assert averaged.aic == pytest.approx(-2 * np.log(support.sum()))
    rates = [
        fit.belief.rates[pieces] for fit, pieces in zip(fits, ([0, 1, 1], [0, 0, 1], [0, 1, 2]), strict=True)
    ]
    expected = np.average(rates, axis=0, weights=support)
    assert averaged.belief.draw(40_000, rng).rates.mean(axis=0) == pytest.approx(expected, rel=0.01)


def test_log_logistic_posterior_agrees_with_a_grid_over_both_parameters():
    days, ended = censored_sample(150, 1.5)
    shapes, medians = np.meshgrid(np.geomspace(1, 4, 80), np.geomspace(130, 450, 80))
    survival = stats.fisk(shapes, scale=medians).sf
    log_likelihood = sum(
        np.log(survival(max(day - 0.5, 0)) - survival(day + 0.5) if end else survival(day + 0.5))
        for day, end in zip(days, ended, strict=True)
    )
    density = shapes * stats.norm.pdf(np.log(shapes), 0, 0.75) * np.exp(log_likelihood - log_likelihood.max())
    assert fit_log_logistic(Durations.of(days, ended)).log_likelihood == pytest.approx(
        log_likelihood.max(), abs=0.05
    )
    timing = fit_timing(Durations.of(days, ended), Choice("log-logistic"), "event")
    drawn = timing.draw(100_000, np.array([100.0]), 0, np.random.default_rng(1))
    for day in (200, 900):
        expected = np.average(survival(day + 0.5) / survival(100.5), weights=density)
        assert (drawn > day).mean() == pytest.approx(expected, abs=0.006)


def grid_posterior(survival, prior, days, ended):
    logs = sum(
        np.log(
            1e-300 + (survival(max(day - 0.5, 1e-9)) - survival(day + 0.5) if end else survival(day + 0.5))
        )
        for day, end in zip(days, ended, strict=True)
    )
    return prior * np.exp(logs - logs.max())


def assert_draws_follow(choice, days, ended, survival, density):
    timing = fit_timing(Durations.of(days, ended), choice, "event")
    drawn = timing.draw(100_000, np.empty(0), 1, np.random.default_rng(1))
    for day in (50, 300, 2000):
        assert (drawn > day).mean() == pytest.approx(
            np.average(survival(day + 0.5), weights=density), abs=0.007
        )


@pytest.mark.parametrize(
    ("family", "shape"), [("log-normal", None), ("log-normal", 0.7), ("log-logistic", 3)]
)
def test_sampled_posteriors_agree_with_a_grid(family, shape):
    days, ended = censored_sample(30, 1.5)
    shapes, medians = np.meshgrid(shape or np.geomspace(0.3, 4, 60), np.geomspace(60, 2000, 120))
    survival = {"log-normal": stats.lognorm, "log-logistic": stats.fisk}[family](shapes, scale=medians).sf
    # Flat in the normal score of a fixed time is, in the log of the median, inverse to the deviation.
    density = grid_posterior(survival, stats.norm.pdf(np.log(shapes), 0, 0.75) / shapes, days, ended)
    assert_draws_follow(Choice(family, shape=shape), days, ended, survival, density)


@pytest.mark.parametrize("known", [{}, {"cured": 0.4}, {"shape": 1.5}])
def test_a_cured_fit_finds_the_exact_likelihoods_maximum(known):
    rng = np.random.default_rng(1)
    times = np.where(rng.random(600) < 0.4, 9999, np.rint(100 * rng.weibull(1.5, 600)))
    days, ended = np.minimum(times, 400), times <= 400

    def cost(x):
        truth = cured(known.get("cured", x[0]), weibull(x[1], known.get("shape", x[2])))
        return -exact_log_likelihood(truth, days, ended)

    best = optimize.minimize(
        cost, [0.4, 80, 1.5], method="Nelder-Mead", options={"xatol": 0.01, "fatol": 0.01}
    )
    timing = fit_timing(Durations.of(days, ended), Choice("cured", **known), "event")
    (family,) = describe(timing, 500, 0.95, rng).candidates
    assert family.fit.log_likelihood == pytest.approx(-best.fun, abs=0.1)
    assert family.fit.aic == pytest.approx(2 * (3 - len(known) + best.fun), abs=0.2)
    if "cured" not in known:
        # With follow-up this long, the cured are simply those left.
        left = stats.binomtest(int((~ended).sum()), 600).proportion_ci(method="wilson")
        assert [family.cured.lower, family.cured.upper] == pytest.approx(list(left), abs=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_a_cured_fit_is_never_far_worse_than_the_weibull_within_it(seed):
    rng = np.random.default_rng(seed)
    times = np.where(rng.random(250) < 0.7, 9999, np.rint(40 * rng.weibull(0.6, 250)))
    seen = rng.integers(0, 500, 250)
    data = Durations.of(np.minimum(times, seen), times <= seen)
    assert fit_cured(data).log_likelihood > fit_weibull(data).log_likelihood - 1


@pytest.mark.parametrize(
    ("family", "time_at"),
    [
        ("weibull", np.sqrt),
        ("log-logistic", lambda hazard: np.sqrt(np.expm1(hazard))),
        ("log-normal", lambda hazard: stats.lognorm.isf(np.exp(-hazard), 1)),
        ("cured", lambda hazard: np.where(np.arange(len(hazard)) % 3, np.sqrt(hazard), 99)),
        ("piecewise", lambda hazard: np.where(hazard < 0.3, hazard, 4 * hazard - 0.9)),
    ],
)
def test_auto_favours_the_true_family(family, time_at):
    times = np.rint(300 * time_at(np.random.default_rng(1).exponential(size=2000)))
    timing = fit_timing(Durations.of(np.minimum(times, 700), times <= 700), Choice(drift=NO_DRIFT), "event")
    assert timing.fits[timing.weights.argmax()].family == family


@pytest.mark.parametrize(
    ("choice", "survival"),
    [
        (Choice("exponential", median=40), weibull(40)),
        (Choice("weibull", median=40, shape=0.5), weibull(40, 0.5)),
        (Choice("weibull", median=40, shape=3), weibull(40, 3)),
        (Choice("log-normal", median=40, shape=0.6), log_normal(40, 0.6)),
        (Choice("log-logistic", median=40, shape=2), stats.fisk(2, scale=40).sf),
        (Choice("cured", median=40, shape=2, cured=0.3), cured(0.3, weibull(40, 2))),
        (Choice("log-normal", median=40, shape=1, cured=0.6), cured(0.6, log_normal(40, 1))),
        (Choice("piecewise", breaks=(10, 35), rates=(0.05, 0, 0.02)), piecewise([10, 35], [0.05, 0, 0.02])),
    ],
)
def test_draws_are_conditioned_on_the_time_survived(choice, survival):
    drawn = fit_timing(NOTHING, choice, "event").draw(50_000, np.array([30.0]), 1, np.random.default_rng(1))
    for day in (0, 10, 30, 31, 45, 80):
        expected = [min(survival(day + 0.5) / survival(30.5), 1), survival(day + 0.5)]
        assert (drawn > day).mean(axis=0) == pytest.approx(expected, abs=0.007)


def test_a_patient_far_past_a_given_median_has_the_event_next_day():
    timing = fit_timing(NOTHING, Choice("weibull", median=1, shape=20), "event")
    assert (timing.draw(100, np.array([9000.0]), 0, np.random.default_rng(1)) == 9001).all()


def test_an_uncertain_plan_is_as_wide_as_stated_and_gives_way_to_data():
    rng, plan = np.random.default_rng(1), Choice("exponential", rates=(0.02,), within_factor=2)
    rates = fit_timing(NOTHING, plan, "event").fits[0].belief.draw(50_000, rng).rates
    assert ((rates > 0.01) & (rates < 0.04)).mean() == pytest.approx(0.9, abs=0.005)
    updated = fit_timing(Durations.of(*censored_sample(5000)), plan, "event")
    assert updated.fits[0].belief.rates == pytest.approx([1 / 300], rel=0.04)
    assert [notice.code for notice in updated.notices] == ["time_to_event_disagrees"]


def test_with_none_observed_losses_are_none_but_events_are_refused():
    data = Durations.of(np.array([50.0]), np.array([False]))
    assert not fit_timing(data, Choice(), "loss").fits
    with pytest.raises(InputError, match="median_days"):
        fit_timing(data, Choice(), "event")
