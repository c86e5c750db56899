import numpy as np
import pytest
from scipy import stats

from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.sensitivity.design import Design
from enrolcast.recruitment.sensitivity.disturbances import (
    Choice,
    Exponential,
    FixedPauses,
    OpeningDelays,
    RandomPauses,
    RateChanges,
)
from enrolcast.recruitment.sensitivity.interim import Forecaster
from enrolcast.recruitment.sensitivity.study import Case, Plan, sensitivity
from enrolcast.recruitment.sensitivity.thresholds import Threshold, threshold
from enrolcast.recruitment.sensitivity.trials import simulate_trials

STAGGERED = Design(centres=6, target=80, shape=3, mean_rate=0.15, opening_spread=50)


def always(value):
    return Choice((value,), (1,))


def test_the_planned_duration_is_when_the_expected_total_meets_the_target():
    for design in (STAGGERED, Design(6, 80, 3, 0.15, opening_spread=900)):
        assert design.mean_rate * design.open_days(design.planned_days).sum() == pytest.approx(80)


@pytest.mark.parametrize(
    ("disturbance", "share"),
    [
        (OpeningDelays(always(12.5)), lambda time, age: age > 12.5),
        (RateChanges(always(30)), lambda time, age: np.minimum(age / 30, 1)),
        (
            RateChanges(always(30), 35, always(1 / 80)),
            lambda time, age: np.minimum(age / 30, 1) * np.clip(1 - (time - 35) / 80, 0, 1),
        ),
        (
            FixedPauses(((7, 2, 6), (30, 5, 18))),
            lambda time, age: (time % 7 < 5) & ~((time % 30 > 17) & (time % 30 < 22)),
        ),
    ],
)
def test_exposure_is_the_area_under_the_share_of_the_rate(disturbance, share):
    exposure = disturbance.draw(STAGGERED, 2, 60, np.random.default_rng(1))
    time = np.arange(0.005, 140, 0.01)[:, None]
    age = time - STAGGERED.opening_times
    area = (share(time, age) * (age > 0)).cumsum(axis=0) * 0.01
    for day in (3, 20, 47, 100, 140):
        assert exposure(np.full((1, 1), float(day)))[0] == pytest.approx(area[day * 100 - 1], abs=1e-4)


def test_trials_match_a_day_by_day_simulation():
    rng, size = np.random.default_rng(2), 3000
    exposure = OpeningDelays(Choice((0, 20), (3, 1))).draw(STAGGERED, size, 100, rng)
    trials = simulate_trials(STAGGERED, exposure, size, np.array([40.0, 100]), rng)

    opens = STAGGERED.opening_times + 20 * (rng.random((size, 1, 6)) < 0.25)
    daily = rng.poisson(rng.gamma(3, 0.05, (size, 1, 6)) * (np.arange(400)[:, None] >= opens))
    duration = (daily.sum(axis=2).cumsum(axis=1) < 80).sum(axis=1) + 1
    assert stats.ks_2samp(trials.duration, duration).pvalue > 0.01
    seen, expected = trials.counts[trials.duration > 100].sum(axis=1), daily[duration > 100, :100].sum(axis=1)
    assert stats.ttest_ind(seen, expected).pvalue.min() > 0.002


@pytest.mark.parametrize("longer_than", [None, 0, 6])
def test_forecasts_in_bulk_are_those_of_the_fitted_model(longer_than):
    design, rng = Design(12, 200, 2, 0.1, opening_spread=120), np.random.default_rng(3)
    paused = RandomPauses(400, Exponential(30)).draw(design, 12, 90, rng)
    trials = simulate_trials(design, paused, 12, np.array([90.0]), rng)
    told = None if longer_than is None else paused.recorded(90, longer_than)
    bulk = Forecaster().durations(design, trials, np.arange(12), 90, told)
    one_by_one = [Forecaster()._by_fit(design, trials, index, 90, told) for index in range(12)]
    assert bulk == pytest.approx(90 + np.transpose(one_by_one), abs=1)


def test_opening_delays_give_the_errors_of_the_thesis():
    # Minois (2016), Table 2.2, level 1, with its stated margins.
    weeks = (0, 1, 2, 4, 8, 12, 16, 20, 24)
    case = Case(Design(20, 1000, 0.7, 0.35 / 7), OpeningDelays(Choice(tuple(7 * w for w in weeks), (1,) * 9)))
    outcome = sensitivity([case], Plan((78 * 7, 104 * 7), Forecaster(), 2000, 1)).run()[case]
    assert outcome.lost_share.value == pytest.approx(0.0667, abs=0.005)
    assert outcome.scores[78 * 7, "ignore"].relative_error.value == pytest.approx(0.0764, abs=0.0077)
    assert outcome.scores[104 * 7, "ignore"].relative_error.value == pytest.approx(0.0394, abs=0.0038)


def test_integrating_over_the_parameters_restores_coverage_when_most_centres_are_yet_to_open():
    case = Case(Design(20, 300, 2, 1 / 30, opening_spread=180))

    def coverage(forecaster, simulations):
        return (
            sensitivity([case], Plan((90,), forecaster, simulations, 1))
            .run()[case]
            .scores[90, "ignore"]
            .coverage
        )

    assert coverage(Forecaster(), 1000).value < 0.6
    assert coverage(Forecaster(Model(rates="constant")), 100).value > 0.8


def test_the_threshold_is_the_first_crossing():
    assert threshold([(0, 0.02), (0.1, -0.06), (0.3, -0.14), (0.4, 0.01)], 0.1).at == pytest.approx(0.2)
    assert threshold([(60, 0.05), (20, 0.15)], 0.1).at == pytest.approx(40)
    assert threshold([(0, 0.02), (0.1, 0.1)], 0.1) == Threshold("always_within")
    assert threshold([(0, 0.2), (0.1, 0.05)], 0.1).status == "beyond_from_the_start"
    assert threshold([(0, 0.02), (0.1, np.nan)], 0.1).status == "unknown"
