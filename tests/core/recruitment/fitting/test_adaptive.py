from dataclasses import replace

import numpy as np
import pytest

from benchmarks.cuts import real_cuts, simulated_cuts
from benchmarks.studies import finish_date, promises
from benchmarks.studies.adaptive import score
from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.fitting.model import Model, Tuning
from enrolcast.recruitment.forecasting.forecast import forecast
from enrolcast.recruitment.forecasting.outlook import Question
from enrolcast.recruitment.record.patients import Patients
from enrolcast.recruitment.record.trial import Trial

CONSTANT = Model(rates="constant")


def large(pattern):
    """A trial of 150 centres, well under way."""
    return max((cut.trial for cut in simulated_cuts(pattern, 12, seed=1)), key=lambda t: t.enrolled.sum())


def codes(fitted):
    return {notice.code for notice in fitted.notices}


def test_real_trials_are_covered_at_a_fraction_of_the_loss(shared):
    cuts = list(real_cuts(shared / "trials"))
    cover90, cover50, bias, loss = score(cuts, Model())
    assert 0.85 <= cover90 <= 0.95
    assert 0.40 <= cover50 <= 0.62
    assert abs(bias) <= 0.15
    assert loss <= 0.55 * score(cuts, Model(uncertainty="plug-in"))[3]


@pytest.mark.slow
@pytest.mark.parametrize(("told", "share_of_pace"), [("nothing", 0.8), ("count", 0.68)])
def test_real_finish_dates_are_covered_and_beat_the_recent_pace(shared, told, share_of_pace):
    marks = finish_date.score(finish_date.files_in(shared / "trials"), told, [Tuning()])
    (covered, loss, bias, wild), pace = np.mean(list(marks.values()), axis=0)
    assert 0.85 <= covered <= 0.95
    assert loss <= share_of_pace * pace[1]
    assert abs(bias) <= 0.12
    assert wild <= 0.02


def test_steady_trials_are_covered_at_a_modest_price():
    cuts = list(simulated_cuts("steady", 240, seed=1))
    adaptive, constant = score(cuts, Model()), score(cuts, CONSTANT)
    assert 0.86 <= constant[0] <= 0.94
    assert adaptive[0] >= 0.85
    assert adaptive[3] <= 1.8 * constant[3]


@pytest.mark.parametrize(
    "pattern", ["centres ramp up in 3 months", "the trial ramps up", "centres decay", "the trial decays"]
)
def test_changing_rates_are_forecast_better_than_by_the_constant_model(pattern):
    cuts = list(simulated_cuts(pattern, 18, seed=1))
    assert score(cuts, Model())[3] < 0.8 * score(cuts, CONSTANT)[3]


@pytest.mark.parametrize(
    ("pattern", "direction"),
    [("steady", "steady"), ("centres decay", "slowing"), ("centres ramp up slowly", "rising")],
)
def test_the_model_says_what_it_saw(pattern, direction):
    trial = large(pattern)
    drift = fit_trial(trial).drift
    assert drift.direction == direction
    assert (drift.steady_weight > 0.3) == (direction == "steady")
    assert ("rates_not_constant" in codes(fit_trial(trial, CONSTANT))) == (direction != "steady")

    days, recent = drift.history.recent()
    exposure = np.clip(1 - trial.schedule.earliest, 0, days).sum()
    assert recent == pytest.approx((trial.patients.enrolled > -days).sum() / exposure)


def test_a_slowing_trial_is_later_than_if_its_rates_held():
    trial = large("centres decay")
    question = Question(int(1.5 * trial.enrolled.sum()), breakdown="none")
    adaptive, constant = (forecast(fit_trial(trial, model), question) for model in (Model(), CONSTANT))
    assert (
        constant.outlook.completion.median
        < adaptive.median_if_rates_hold
        < adaptive.outlook.completion.median
    )


def test_counts_alone_leave_the_prior_as_it_was_and_say_so():
    fitted = fit_trial(replace(large("centres decay"), patients=Patients.of()))
    assert fitted.drift.steady_weight == pytest.approx(fitted.model.tuning.steady)
    assert fitted.drift.direction == "unknown"
    assert "trend_from_prior" in codes(fitted)


def test_intervals_widen_with_the_horizon():
    trial = large("centres decay")
    low, high = (
        fit_trial(trial).predictive.curve(np.array([90.0, 365, 1000]), np.array([0.05, 0.95])).quantiles.T
    )
    assert np.all(np.diff(high / low) > 0)


@pytest.mark.slow
def test_promises_help_when_they_inform_and_cost_little_when_they_do_not():
    plain, informative, noise, *too_high = promises.mean_losses(150, Model())[:, 1]
    assert informative < plain
    assert max(noise, *too_high) < 1.05 * plain


def test_no_recovery_is_counted_on_however_steep_the_slump():
    days = -np.rint(600 * np.linspace(0.02, 1, 300) ** 0.1)
    trial = Trial.of(list("abc"), patients=Patients.of(np.arange(300) % 3, enrolled=days))
    assert fit_trial(trial, Model(tuning=Tuning(persistence=-2))).drift.change_in_a_year == pytest.approx(1)
