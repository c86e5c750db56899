"""The forecast against patient-by-patient futures, drawn from the exact posterior of each model."""

import numpy as np
import pytest

from enrolcast.recruitment.model import Model, Parameters
from enrolcast.recruitment.outlook import Question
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
