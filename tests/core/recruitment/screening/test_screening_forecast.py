"""The forecast against patient-by-patient futures, drawn from the exact posterior of each model."""

import numpy as np
import pytest

from enrolcast.errors import InputError
from enrolcast.recruitment.fitting.model import Model, Parameters
from enrolcast.recruitment.forecasting.outlook import Question
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.trial import Trial
from enrolcast.recruitment.screening import Screening, dropout_forecast
from tests.oracles.screening import Truth, futures, patients, trial_on

RUNS, DAYS, TODAY = 20_000, 28, 150
BY = np.array([5.0, 20, 28, 45, 60, 90, 120, 140, 160, 180, 240])
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
OPENS = np.append(np.linspace(1, 110, 12).round(), [170, 200])


def past(model):
    truth = Truth(model, mean_rate=0.12)
    rows = patients(np.random.default_rng(model), truth, OPENS, TODAY)
    return truth, rows[rows[:, 1] <= TODAY]


def posterior_centres(rng, truth, rows, chosen, common_only, room):
    """Equations 2.8 and 2.15 to 2.17, at the fitted parameters or over the posterior of the common ones."""
    centre, screened, decided, passed = rows.T
    length = np.minimum(decided, TODAY) - screened
    failed = (passed == 0) & (decided <= TODAY)
    left, lost = failed & (length == 0), failed & (length > 0)
    time = length - lost / 2
    stay, loss = np.full(RUNS, chosen.entry.mean), np.full(RUNS, chosen.loss.mean if chosen.loss else 0)
    # Without loss, a late failure keeps Jeffreys's chance although none has been seen.
    cleared = 1 if chosen.loss else 1 - 0.5 / (((passed == 1) & (decided <= TODAY)).sum() + 1)
    if common_only:
        stay = rng.beta((~left).sum() + 1, left.sum() + 1, RUNS)
        loss = rng.gamma(lost.sum() + 0.5, 1 / time.sum(), RUNS) if chosen.loss else loss
    for index, opens in enumerate(OPENS):
        own = centre == index
        if np.isfinite(size := chosen.entry.alike):
            mean = chosen.entry.mean
            stay = rng.beta(mean * size + (~left[own]).sum(), (1 - mean) * size + left[own].sum(), RUNS)
        if chosen.loss and np.isfinite(shape := chosen.loss.alike):
            loss = rng.gamma(shape + lost[own].sum(), 1 / (shape / chosen.loss.mean + time[own].sum()), RUNS)
        exposure = truth.shape / truth.mean_rate + max(TODAY - opens + 1, 0)
        yield {
            "rate": rng.gamma(truth.shape + own.sum(), 1 / exposure, RUNS),
            "stay": stay,
            "loss": loss,
            "opens": opens - TODAY,
            "ages": length[own & (decided > TODAY)].astype(int),
            "cleared": cleared,
            "room": room[index],
        }


def both(model, uncertainty, remaining, room=None):
    truth, rows = past(model)
    room = np.full(len(OPENS), np.inf) if room is None else room
    enrolled = trial_on(rows, OPENS, TODAY).enrolled
    trial = trial_on(rows, OPENS, TODAY, caps=enrolled + room)
    question = Question(int(enrolled.sum()) + remaining, days=BY)
    rates = Model(uncertainty=uncertainty, parameters=Parameters(truth.shape, truth.mean_rate))
    result = dropout_forecast(trial, Screening(DAYS, model), question, rates)
    rng = np.random.default_rng(7)
    centres = posterior_centres(rng, truth, rows, result.fit.chosen, uncertainty == "integrated", room)
    return result, futures(rng, RUNS, DAYS, BY, centres)


def assert_agree(result, totals):
    ahead = result.randomised.outlook
    reached = (totals >= ahead.remaining).mean(axis=0)
    assert ((reached > 0.1) & (reached < 0.9)).any()
    assert ahead.completion.chance_by(BY) == pytest.approx(reached, abs=0.012)
    assert ahead.curve.mean - ahead.enrolled == pytest.approx(totals.mean(axis=0), rel=0.006, abs=0.1)
    quantiles = np.quantile(totals, LEVELS, axis=0, method="inverted_cdf").T
    assert ahead.curve.quantiles - ahead.enrolled == pytest.approx(quantiles, rel=0.01, abs=1)


@pytest.mark.parametrize(
    ("model", "uncertainty"),
    [*((model, "plug-in") for model in range(1, 6)), (1, "integrated"), (3, "integrated")],
)
def test_randomised_patients_match_the_simulator(model, uncertainty):
    result, totals = both(model, uncertainty, remaining=150)
    assert_agree(result, totals)
    # With a fixed screening time, the last patient needed enters that long before the target is met.
    assert result.stop_days == pytest.approx(result.randomised.outlook.completion.quantiles - DAYS, abs=1)


@pytest.mark.parametrize(("model", "remaining"), [(1, 70), (5, 45), (5, 70), (5, 90)])
def test_caps_count_the_randomised_those_now_in_screening_included(model, remaining):
    room = np.array([1.0, 2, 4, 6, 8, 10, 12] * 2)
    room[-1] += 10
    result, totals = both(model, "plug-in", remaining, room)
    assert_agree(result, totals)


@pytest.mark.parametrize(("model", "remaining"), [(1, 35), (3, 27)])
def test_a_target_within_reach_of_those_now_in_screening(model, remaining):
    assert_agree(*both(model, "integrated", remaining))


@pytest.mark.parametrize("model", [1, 2])
def test_the_number_to_screen_matches_counting_patients_until_the_target(model):
    screened, enrolled, waiting = np.array([[60, 200, 120], [20, 150, 40], [6, 10, 9]])
    schedule = Schedule.opening(np.full(3, -399.0))
    trial = Trial.of("ABC", schedule, enrolled=enrolled, screened=screened, in_screening=waiting)
    rates = Model(uncertainty="integrated" if model == 1 else "plug-in", parameters=Parameters(2, 0.3))
    result = dropout_forecast(trial, Screening(DAYS, model), Question(int(enrolled.sum()) + 150), rates)

    rng, runs, failed = np.random.default_rng(2), 4000, screened - enrolled - waiting
    chance = np.tile(rng.beta(enrolled.sum() + 1, failed.sum() + 1, (runs, 1)), 3)
    if model == 2:
        peak = result.fit.chosen.entry
        chance = rng.beta(peak.mean * peak.alike + enrolled, (1 - peak.mean) * peak.alike + failed, (runs, 3))
    share = rng.dirichlet(2 + screened, runs).cumsum(axis=1)
    centre = (rng.random((runs, 500, 1)) > share[:, None, :2]).sum(axis=-1)
    passes = rng.random(centre.shape) < np.take_along_axis(chance, centre, axis=1)
    totals = rng.binomial(waiting, chance).sum(axis=1, keepdims=True) + passes.cumsum(axis=1)
    needed = np.quantile((totals < 150).sum(axis=1) + 1, LEVELS, method="inverted_cdf")
    assert result.still_to_screen == pytest.approx(needed, abs=2)


def test_caps_on_too_many_centres_are_refused():
    trial = Trial.of([str(index) for index in range(4001)], caps=9, screened=3, enrolled=2, started=-90)
    with pytest.raises(InputError, match="4,000 centres"):
        dropout_forecast(trial, Screening(DAYS), Question(20_000))
