"""The drift of the hazard: against brute force, and on simulated and real trials."""

import numpy as np
import pytest
from scipy import special, stats

from benchmarks.studies.event_drift import cuts_of, scores
from enrolcast.operations.events import NO_DRIFT, Choice, Drift
from enrolcast.operations.events.cohort import Cohort
from enrolcast.operations.events.drift import Shift, Walk
from enrolcast.operations.events.durations import Durations
from enrolcast.operations.events.hazards import Piecewise
from enrolcast.operations.events.timing import fit_timing

NOTHING = Durations.of(np.empty(0), np.empty(0, bool))


def cohort_of(enrolled, times):
    ended = enrolled + times <= 0
    return Cohort(enrolled, np.minimum(times, -enrolled), ended, np.zeros(len(times), bool), ~ended)


def log_hazards(timing, days):
    hazards = timing.drifting.draw(4000, np.random.default_rng(1))
    return np.log(hazards.cumulative(np.add(days, 1.0)) - hazards.cumulative(np.array(days, float)))


@pytest.mark.parametrize("factor", [1, 1.3])
def test_the_walk_given_the_data_is_the_prior_weighed_by_the_poisson_likelihood(factor):
    rng, typical = np.random.default_rng(1), np.array([0.01, 0.02, 0.02])
    ended, exposure = np.array([30.0, 20, 0]), np.array([2500.0, 1500, 0])
    covariance = 0.1 * np.minimum.outer([1, 2, 3], [1, 2, 3])
    rates = factor * typical * np.exp(rng.multivariate_normal(np.zeros(3), covariance, 200_000))
    likelihood = stats.poisson.pmf(ended, rates * exposure).prod(axis=1)
    mean = np.average(np.log(rates), axis=0, weights=likelihood)

    walk = Walk.of(typical, ended, exposure, np.linalg.inv(covariance))
    drawn = np.log(walk.applied(np.tile(factor * typical, (50_000, 1)), rng))
    assert drawn.mean(axis=0) == pytest.approx(mean, abs=0.025)
    assert np.cov(drawn.T) == pytest.approx(np.cov(np.log(rates).T, aweights=likelihood), abs=0.004)
    if factor == 1:
        without = stats.poisson.pmf(ended, typical * exposure).prod()
        assert walk.log_evidence == pytest.approx(np.log(likelihood.mean() / without), abs=0.03)


def test_the_hazard_is_sure_within_the_data_and_less_so_the_further_beyond():
    times = np.rint(np.random.default_rng(1).exponential(500, 5000))
    timing = fit_timing(
        Durations.of(np.minimum(times, 300), times <= 300), Choice("exponential", drift=Drift()), "event"
    )
    logs = log_hazards(timing, [150, 600, 3000])
    assert np.exp(np.median(logs, axis=0)) == pytest.approx([1 / 500] * 3, rel=0.12)
    # The median event is at about day 130, and the walk's clock is log(t + that).
    walked = 0.4 * np.sqrt(np.log((np.array([600, 3000]) + 130) / (270 + 130)))
    assert logs[:, 0].std() < 0.07
    assert logs[:, 1:].std(axis=0) == pytest.approx(walked, rel=0.2)


def test_auto_carries_on_from_the_latest_hazard_where_no_smooth_family_fits():
    hazard = np.random.default_rng(1).exponential(size=3000)
    times = np.rint(np.interp(hazard, [0, 0.05, 0.45, 20.45], [0, 200, 400, 20_400]))
    timing = fit_timing(Durations.of(np.minimum(times, 700), times <= 700), Choice(), "event")
    assert np.exp(np.median(log_hazards(timing, [100, 300, 680]), axis=0)) == pytest.approx(
        [0.00025, 0.002, 0.001], rel=0.2
    )


def test_the_shift_is_small_in_a_steady_trial_and_large_in_one_that_has_changed():
    rng = np.random.default_rng(1)
    enrolled, waits = -rng.integers(0, 800, 4000).astype(float), rng.exponential(500, 4000)
    before = np.maximum(-200 - enrolled, 0)
    # From day −200 on, the hazard is twice as high.
    changed = np.minimum(waits, before) + np.maximum(waits - before, 0) / 2
    steady, unsteady = (
        fit_timing(cohort.event_times, Choice(), "event", cohort).shift.within_factor
        for cohort in (cohort_of(enrolled, np.rint(times)) for times in (waits, changed))
    )
    assert 1 < steady < 1.35 < 1.6 < unsteady


def test_with_no_past_the_shift_is_laplaces_distribution():
    """A normal whose variance is exponential with mean s² is Laplace's with the scale s/√2."""
    shift = Shift.of(Piecewise(np.zeros(1), np.ones((1, 1))), [], 0.3)
    laplace = stats.laplace(scale=0.3 / np.sqrt(2))
    assert shift.within_factor == pytest.approx(np.exp(laplace.ppf(0.95)), rel=0.005)
    assert (
        stats.kstest(np.log(shift.factors(20_000, np.random.default_rng(1)))[:, 0], laplace.cdf).statistic
        < 0.012
    )


def test_the_shift_acts_only_on_the_hazard_still_to_come():
    timing = fit_timing(NOTHING, Choice("weibull", median=100, shape=2, drift=Drift(0, 0.8)), "event")
    drawn = timing.draw(100_000, np.array([150.0]), 0, np.random.default_rng(1))
    factors = np.exp(stats.laplace.ppf(np.linspace(0, 1, 2001)[1::2], scale=0.8 / np.sqrt(2)))
    expected = special.exp2(-factors * (2.505**2 - 1.505**2)).mean()
    assert (drawn > 250).mean() == pytest.approx(expected, abs=0.01)


def test_on_real_trials_drift_covers_what_the_families_alone_miss(shared):
    names = ("byar-prostate", "gbsg2")
    cuts = [cut for name in names for cut in cuts_of(shared / "trials" / f"{name}.csv")]
    with_drift, without = (
        np.mean(list(scores(cuts, choice, 400).values()), axis=0)
        for choice in (Choice(), Choice(drift=NO_DRIFT))
    )
    assert with_drift[0] > without[0]
    assert with_drift[2] < 0.095 < without[2]
