"""The adaptive model: constant rates and changing rates, each weighed by the trial's history.

If rates change, all of them are multiplied t days from now by exp(−φs + Zσ(s)), where s = log(1 + t/T),
φ is the expected power of fading, and Z has Student's t distribution with four degrees of freedom.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from scipy import special

from enrolcast.arrays import Bools
from enrolcast.recruitment.distribution.rates import Rates
from enrolcast.recruitment.fitting.history import History
from enrolcast.recruitment.fitting.model import Model, Parameters, Tuning
from enrolcast.recruitment.fitting.posterior import Posterior, integrate_rate
from enrolcast.recruitment.fitting.trend import Trend
from enrolcast.recruitment.record.clock import Clock

_STEPS = np.linspace(-2.4, 2.4, 41)
_SHOCKS = np.sinh(_STEPS)
_SHOCK_CHANCES = (1 + _SHOCKS**2 / 4) ** -2.5 * np.cosh(_STEPS)
_SHOCK_CHANCES /= _SHOCK_CHANCES.sum()
# Values of s at the clock's knots. Past the last, 15 time scales on, rates change no more.
_LOG_TIMES = np.log(16) * np.linspace(0, 1, 17) ** 1.5
# Log rates level off towards these, a twelfth and four and a half times today's.
_FLOOR, _CEILING = 2.5, 1.5
_RATE_NODES = 9
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True, eq=False)
class Drift:
    """The adaptive model's rates, and its account of them.

    `change_in_a_year` is the median factor on today's rates a year on, if they change at all.
    `clock_with` gives the rates' clock when only the marked centres go on recruiting.
    """

    rates: Rates
    steady_weight: float
    direction: Literal["steady", "slowing", "rising", "unknown"]
    change_in_a_year: float
    history: History
    clock_with: Callable[[Bools], Clock]


def adapt(
    steady: Rates,
    history: History,
    trend: Trend,
    typical: Parameters,
    model: Model,
    starts: float,
    recruiting: Bools,
) -> Drift:
    """`steady` are the constant model's rates, and `starts` is the day before any centre recruits, or 0.

    `recruiting` marks the centres that have a future.
    """
    tuning = model.tuning
    weight = float(special.expit(special.logit(tuning.steady) - trend.log_odds))
    today = _today(trend, typical, model)
    clock_with = partial(_clock, trend, today, tuning, starts)
    clock = clock_with(recruiting)
    parts = [replace(today, weights=np.outer(today.row_weights, np.append(0, _SHOCK_CHANCES)), clock=clock)]
    chances = [1 - weight]
    if weight > _NEGLIGIBLE:
        parts.append(replace(steady, weights=np.outer(steady.row_weights, np.eye(len(clock))[0])))
        chances.append(weight)
    middle = clock.factors[1 + len(_SHOCKS) // 2, np.searchsorted(clock.knots, starts + 365) - 1]
    direction = _direction(history, trend, weight)
    return Drift(Rates.mixed(parts, chances), weight, direction, float(middle), history, clock_with)


def _today(trend: Trend, typical: Parameters, model: Model) -> Rates:
    """Each centre's rate from here on, should it hold."""
    if model.parameters:
        posterior = Posterior.known(replace(typical, mean_rate=typical.mean_rate * trend.past_to_present))
    else:
        prior = model.prior and replace(model.prior, mean_rate=model.prior.mean_rate * trend.past_to_present)
        posterior = integrate_rate(trend.evidence, prior, typical.shape, _RATE_NODES)
    rates = Rates.constant(posterior, trend.evidence)
    new_scale = rates.new_scale * trend.for_age(np.zeros(1))
    return replace(
        rates, scale=rates.scale * trend.for_age(trend.ages), new_scale=new_scale, regime=rates.regime + 1
    )


def _clock(trend: Trend, today: Rates, tuning: Tuning, starts: float, recruiting: Bools) -> Clock:
    """Path 0 holds rates as they are, and each of the others follows one shock."""
    means = (today.row_weights @ (today.shape * today.scale))[recruiting]
    concentration = (means @ means) / means.sum() ** 2 if len(means) else 1
    s = np.append((_LOG_TIMES[:-1] + _LOG_TIMES[1:]) / 2, _LOG_TIMES[-1])
    power = tuning.persistence * _fading(trend) + tuning.slowdown * trend.volatility
    variance = (
        trend.level_variance
        + tuning.level_scale**2
        + (tuning.wander_scale * trend.volatility) ** 2 * concentration * s
        + (tuning.slope_scale**2 + tuning.persistence**2 * trend.fade_variance) * s**2
    )
    log_factors = np.outer(_SHOCKS, np.sqrt(variance)) - power * s
    bound = np.where(log_factors < 0, _FLOOR, _CEILING)
    factors = np.vstack([np.ones(len(s)), np.exp(bound * np.tanh(log_factors / bound))])
    return Clock(np.append(0, starts + trend.time_scale * np.expm1(_LOG_TIMES[1:])), factors)


def _fading(trend: Trend) -> float:
    """The trend so far as one power. Only part of a recent shift is taken to be a slope."""
    return trend.fade - trend.shift / 4


def _direction(
    history: History, trend: Trend, steady: float
) -> Literal["steady", "slowing", "rising", "unknown"]:
    if not history.dated:
        return "unknown"
    if steady > 0.1 or abs(np.log(trend.past_to_present)) < 0.05:
        return "steady"
    return "slowing" if trend.past_to_present < 1 else "rising"
