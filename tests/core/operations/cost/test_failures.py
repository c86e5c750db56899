import numpy as np
import pytest

from enrolcast.operations.cost import Prices
from enrolcast.operations.cost.failures import PassChances
from enrolcast.recruitment.distribution.paths import Futures
from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.trial import Trial


def test_failures_come_at_a_rate_of_their_own():
    """A thinned Poisson process splits into independent ones: randomising fast is no sign of failing fast."""
    trial = Trial.of(list(map(str, range(40))), Schedule.opening(np.full(40, -99)), enrolled=1, screened=2)
    fitted, rng = fit_trial(trial, Model("constant")), np.random.default_rng(1)
    rates = Futures.draw(fitted.predictive, 4000, rng).rate
    failing = rates * PassChances.of(fitted, Prices.of(trial, {"per_screened": 1})).odds(rates, rng)
    assert abs(np.corrcoef(rates.sum(axis=1), failing.sum(axis=1))[0, 1]) < 0.2
    assert failing.sum(axis=1).mean() == pytest.approx(0.4, rel=0.1)
