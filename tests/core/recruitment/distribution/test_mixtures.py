"""The pooled mixture against every node of it, each convolved on its own."""

from functools import reduce

import numpy as np
import pytest
from scipy import signal, stats

from enrolcast.recruitment import Model, Schedule, Trial, fit_trial
from enrolcast.recruitment.distribution.completion import completion


def node_by_node(predictive, n, day):
    rates, schedule = predictive.rates, predictive.schedule
    row, path = np.nonzero(rates.weights)
    odds = rates.scale[row] * schedule.exposure(schedule.earliest, 0, day, rates.clock)[path]
    pmfs = stats.nbinom.pmf(np.arange(n), rates.shape[row].T[..., None], 1 / (1 + odds.T[..., None]))
    total = reduce(lambda one, other: signal.fftconvolve(one, other, axes=1)[:, :n], pmfs)
    return 1 - rates.weights[row, path] @ total.sum(axis=1)


@pytest.mark.parametrize("rates", ["constant", "adaptive"])
@pytest.mark.parametrize(
    ("counts", "planned", "remaining", "tolerance"),
    [
        ((30, 1), 1, 40, 0.01),
        ((2,), 1, 30, 0.01),
        ((40, 2, 0, 0, 1), 2, 120, 0.01),
        ((4, 1, 0, 12, 7, 3, 3, 25, 0, 6) * 2, 5, 150, 0.002),
    ],
)
def test_planned_centres_among_few_and_unequal_ones(rates, counts, planned, remaining, tolerance):
    opens, enrolled = [-299] * len(counts) + [20] * planned, [*counts, *[0] * planned]
    trial = Trial.of([str(i) for i in range(len(opens))], Schedule.opening(opens), enrolled=enrolled)
    predictive = fit_trial(trial, Model(rates=rates)).predictive
    days = completion(
        lambda on: predictive.at_least(remaining, on), np.array([0.05, 0.5, 0.8, 0.95])
    ).quantiles
    expected = [node_by_node(predictive, remaining, day) for day in days]
    assert predictive.at_least(remaining, days) == pytest.approx(expected, abs=tolerance)
