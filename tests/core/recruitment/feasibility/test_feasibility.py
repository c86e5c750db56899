"""Forecasts of planned trials, against a patient-by-patient simulator and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from enrolcast.recruitment.feasibility import Plan, feasibility
from enrolcast.recruitment.feasibility.hypotheses import third_of_gamma
from enrolcast.recruitment.feasibility.precedent import precedent
from enrolcast.recruitment.fitting.model import Model, Parameters, Prior
from enrolcast.recruitment.forecasting.outlook import Question
from enrolcast.recruitment.record.exposure import Pauses, Schedule
from enrolcast.recruitment.record.trial import Trial
from tests.oracles.planning import finishing_times, thesis_rates

THESIS = Model("constant", "plug-in")
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
TRIALS = 6000


def names(first, last):
    return [f"C{index}" for index in range(first, last)]


def finished(counts, days=700, first=0):
    opens = 1 - np.broadcast_to(days, len(counts))
    return Trial.of(names(first, first + len(counts)), Schedule.opening(opens), enrolled=counts)


def planned(first, last, earliest=1, latest=1):
    size = last - first
    return Trial.of(names(first, last), Schedule.opening(np.full(size, earliest), np.full(size, latest)))


def ask(trial, plan, model=THESIS, target=100):
    return feasibility(
        trial, plan, Question(target, None, np.array([350.0, 700, 1400]), breakdown="none"), model
    )


def dates(result):
    return result.forecast.outlook.completion.quantiles


def assert_agrees(quantiles, times):
    """Each quantile is the first day with its probability, within 3.5 standard errors and 0.003."""
    allowed = 3.5 * np.sqrt(LEVELS * (1 - LEVELS) / len(times)) + 0.003
    assert ((times[:, None] <= quantiles).mean(axis=0) > LEVELS - allowed).all()
    assert ((times[:, None] <= quantiles - 1).mean(axis=0) < LEVELS + allowed).all()


DAYS = np.linspace(300, 900, 16).round()
COUNTS = np.array([1, 0, 4, 2, 9, 3, 22, 7, 0, 15, 31, 5, 12, 40, 8, 19])
RETURNING = np.arange(16) >= 6


@pytest.fixture(scope="module")
def table():
    plan = Plan([finished(COUNTS, DAYS)], between_trial_sd=0, compare=True)
    return ask(planned(6, 22, 10, 150), plan).comparison


@pytest.mark.parametrize(
    ("shared", "new"),
    [
        ("own-rate", "mean-all"),
        ("own-rate", "low-third"),
        ("gamma-all", "mean-unshared"),
        ("gamma-shared", "gamma"),
        ("own-posterior", "medium-third"),
        ("own-posterior", "high-third"),
    ],
)
def test_each_hypothesis_agrees_with_simulation(table, shared, new):
    rng = np.random.default_rng(1)
    parts = [
        thesis_rates(rng, name, COUNTS, DAYS, RETURNING, (TRIALS, n)) for name, n in ((shared, 10), (new, 6))
    ]
    times = finishing_times(rng, np.hstack(parts), rng.integers(10, 151, (TRIALS, 16)), 100)
    assert_agrees(table[shared, new].quantiles, times)


def test_the_trial_wide_factor_with_caps_and_closings_agrees_with_simulation():
    rng, closes, caps = np.random.default_rng(2), np.tile([np.inf, 300], 6), np.tile([25, np.inf, np.inf], 4)
    trial = Trial.of(names(0, 12), Schedule(np.full(12, 5.0), np.full(12, 90.0), closes), caps=caps)
    given = np.linspace(0.01, 0.06, 12)
    result = ask(trial, Plan(centre_rates=dict(zip(trial.ids, given, strict=True))), Model("constant"))
    rates = rng.gamma(2, given / 2, (TRIALS, 12)) * rng.lognormal(0, 0.25, (TRIALS, 1))
    assert_agrees(
        dates(result), finishing_times(rng, rates, rng.integers(5, 91, (TRIALS, 12)), 100, closes, caps)
    )


def test_a_prior_is_the_only_trial_wide_doubt():
    rng, prior = np.random.default_rng(3), Prior(0.03, 2)
    shape = rng.lognormal(np.log(1.5), 1.2, (TRIALS, 1))
    rates = rng.gamma(shape, 0.03 / shape, (TRIALS, 20)) * rng.lognormal(0, np.log(2) / 1.645, (TRIALS, 1))
    result = ask(planned(0, 20), Plan(), Model("constant", prior=prior))
    assert_agrees(dates(result), finishing_times(rng, rates, 1, 100))


def test_the_error_of_the_fit_agrees_with_a_grid_posterior():
    rng = np.random.default_rng(4)
    shape, mean = (
        grid.ravel() for grid in np.meshgrid(np.geomspace(0.1, 20, 90), np.geomspace(0.004, 0.08, 120))
    )
    chance = shape[:, None] / (shape[:, None] + mean[:, None] * DAYS)
    weights = stats.nbinom.pmf(COUNTS, shape[:, None], chance).prod(axis=1)
    weights *= stats.norm.pdf(np.log(shape), np.log(1.5), 1.2)
    drawn = rng.choice(len(shape), (TRIALS, 1), p=weights / weights.sum())
    rates = rng.gamma(shape[drawn], mean[drawn] / shape[drawn], (TRIALS, 60))
    result = ask(
        planned(100, 160), Plan([finished(COUNTS, DAYS)], between_trial_sd=0), Model("constant"), 200
    )
    assert_agrees(dates(result), finishing_times(rng, rates, 1, 200))


def test_known_parameters_give_the_beta_prime_duration():
    result = ask(planned(0, 60), Plan(between_trial_sd=0), Model(parameters=Parameters(2, 2 / 60.8)), 720)
    assert dates(result).tolist() == np.ceil(stats.betaprime.ppf(LEVELS, 720, 120, scale=60.8)).tolist()


def test_investigators_rates_are_exact_under_plug_in():
    result = ask(planned(0, 2), Plan(centre_rates={"C0": 0.1, "C1": 0.3}, between_trial_sd=0))
    assert dates(result).tolist() == np.ceil(stats.gamma.ppf(LEVELS, 100, scale=2.5)).tolist()


@pytest.mark.parametrize("shape", [0.2, 1.99, 500])
def test_thirds_have_the_moments_of_the_cut_gamma(shape):
    cut = stats.gamma.ppf((np.arange(60_000) + 0.5) / 60_000, shape, scale=0.017 / shape).reshape(3, -1)
    for third, rates in enumerate(cut):
        matched, mean = third_of_gamma(np.array(shape), np.array(0.017), third)
        assert (mean, mean**2 / matched) == pytest.approx((rates.mean(), rates.var()), rel=0.004)


def test_the_adaptive_model_adds_no_spread_of_its_own():
    plan, known = Plan(between_trial_sd=0.25), Parameters(1e6, 10)
    counts = [
        ask(planned(0, 50), plan, Model(rates, parameters=known)).forecast.outlook.curve.quantiles[0]
        for rates in ("adaptive", "constant")
    ]
    assert counts[0][2] < 0.95 * counts[1][2]
    for quantiles in counts:
        assert np.log(quantiles[-1] / quantiles[0]) == pytest.approx(2 * 1.645 * 0.25, rel=0.02)


def test_fading_in_the_history_is_not_counted_again():
    plan = Plan([finished(COUNTS, 700)], "own-rate", between_trial_sd=0)
    half, whole, double = ask(planned(0, 16), plan, Model()).forecast.outlook.curve.mean / COUNTS.sum()
    assert whole == pytest.approx(1)
    assert half > 0.52
    assert double < 1.9


def test_a_plan_draws_the_history_towards_it_by_precision():
    plan, equal_trust = Plan([finished(COUNTS, 700)], "own-rate"), np.exp(0.25 * 1.6448536)
    model = Model("constant", prior=Prior(4 * COUNTS.mean() / 700, equal_trust))
    level = ask(planned(0, 16), plan, model).level
    assert (np.exp(level.shift), level.sd) == pytest.approx((2, 0.25 / 2**0.5))


def test_trials_are_compared_on_the_centres_they_share():
    """The second trial has only the strong centres, at just the rates they had in the first."""
    weak, strong = [100] * 10, [900] * 10
    past = precedent([finished(weak + strong), finished(strong, first=10)], THESIS, True)
    assert past.paces == pytest.approx([1, 1], abs=0.01)
    assert past.own_rates * 700 == pytest.approx(weak + strong, rel=0.01)


def test_several_trials_inform_the_spread_between_trials():
    def spread(*paces):
        past = precedent([finished(np.rint(50 * pace * (COUNTS + 1))) for pace in paces], THESIS, True)
        assert past.paces == pytest.approx(paces, rel=0.01)
        return past.between_trial_sd

    assert spread(1) == 0.25
    assert spread(1, 1, 1, 1, 1, 1) < 0.12
    assert spread(*[0.5, 2] * 6) == pytest.approx(np.log(2), rel=0.1)


def test_past_pauses_recur_unless_told_otherwise():
    old = finished([70] * 4)
    paused = replace(old.schedule, pauses=Pauses.merged(range(4), [-399] * 4, [-50] * 4))
    plan = Plan([replace(old, schedule=paused)], "own-rate", between_trial_sd=0)
    means = [
        ask(planned(0, 4), plan, replace(THESIS, pauses_recur=recur)).forecast.outlook.curve.mean[1]
        for recur in (None, False)
    ]
    assert means == pytest.approx([280, 560])
