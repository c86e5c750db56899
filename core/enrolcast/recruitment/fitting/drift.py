"""The adaptive model: constant rates and changing rates, each weighed by the trial's history.

If rates change, all of them are multiplied t days from now by exp(−φs + Zσ(s)), where s = log(1 + t/(0.3 T)),
φ is the expected power of fading, and Z has Student's t distribution with four degrees of freedom.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from enrolcast.arrays import Bools, Floats
from enrolcast.recruitment.distribution.rates import Rates
from enrolcast.recruitment.fitting.history import History
from enrolcast.recruitment.fitting.model import Model, Parameters, Tuning
from enrolcast.recruitment.fitting.posterior import Posterior, integrate_rate
from enrolcast.recruitment.fitting.relative import weighted
from enrolcast.recruitment.fitting.trend import Trend
from enrolcast.recruitment.record.clock import Clock

_STEPS = np.linspace(-2.4, 2.4, 31)
_SHOCKS = np.sinh(_STEPS)
_SHOCK_CHANCES = (1 + _SHOCKS**2 / 4) ** -2.5 * np.cosh(_STEPS)
_SHOCK_CHANCES /= _SHOCK_CHANCES.sum()
# Real trials lose most of what they will lose soon: the fading's own time scale is this share of T.
_SOON = 0.3
# Values of s at the clock's knots. Past the last, 15 T on, rates change no more.
_LOG_TIMES = np.log1p(15 / _SOON) * np.linspace(0, 1, 17) ** 1.3
# Log rates level off towards this much either way: a twelfth of today's, and twelve times.
_BOUND = 2.5
# With many centres, the mean rate is known far better than its drift, and needs fewer nodes.
_RATE_NODES, _FEWER_RATE_NODES, _MANY_CENTRES = 9, 5, 40
# Constant rates that are less likely than this lie well within the spread of the changing ones.
_NEGLIGIBLE = 3e-4
# The trial's own history and its plan's prior have equal say once there are this many patients.
_PATIENTS_WORTH_A_PLAN = 5


@dataclass(frozen=True, eq=False)
class Drift:
    """The adaptive model's rates, and its account of them.

    `change_in_a_year` is the median factor on today's rates a year on, if they change at all.
    `clock_with` gives the rates' clock, which is the same whichever centres go on recruiting.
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
    relative: Floats | None = None,
) -> Drift:
    """`steady` are the constant model's rates, and `starts` is the day before any centre recruits, or 0.

    `recruiting` marks the centres whose level today is weighed against their recent pace together.
    `relative` are the centres' prior rates over the common mean, which `steady` allows for already.
    """
    tuning, patients = model.tuning, float(history.totals.sum())
    # Before there are patients, a plan's prior is the whole doubt about the level, and is not counted twice.
    learnt = patients / (patients + _PATIENTS_WORTH_A_PLAN) if model.prior else 1.0
    weight = learnt * float(special.expit(special.logit(tuning.steady) - trend.log_odds))
    today = _today(trend, typical, model, np.ones(1) if relative is None else relative)
    clock = _clock(trend, tuning, starts, learnt)
    parts = [replace(today, weights=np.outer(today.row_weights, np.append(0, _SHOCK_CHANCES)), clock=clock)]
    chances = [1 - weight]
    if (likely := weight * steady.row_weights > _NEGLIGIBLE).any():
        steady = steady.given(likely)
        parts.append(replace(steady, weights=np.outer(steady.row_weights, np.eye(len(clock))[0])))
        chances.append(weight)
    rates = Rates.mixed(parts, chances)
    if recruiting.any() and history.dated and not model.parameters:
        level = _pace_over_level(history, today, recruiting) ** (tuning.pace_share * learnt)
        rates = rates.by_centre(np.where(recruiting, level, 1))
    middle = clock.factors[1 + len(_SHOCKS) // 2, np.searchsorted(clock.knots, starts + 365) - 1]
    return Drift(rates, weight, _direction(history, trend, weight), float(middle), history, lambda _: clock)


def _today(trend: Trend, typical: Parameters, model: Model, relative: Floats) -> Rates:
    """Each centre's rate from here on, should it hold."""
    evidence = weighted(trend.evidence, relative)
    if model.parameters:
        posterior = Posterior.known(replace(typical, mean_rate=typical.mean_rate * trend.past_to_present))
    else:
        prior = model.prior and replace(model.prior, mean_rate=model.prior.mean_rate * trend.past_to_present)
        nodes = _FEWER_RATE_NODES if np.count_nonzero(evidence.counts) >= _MANY_CENTRES else _RATE_NODES
        posterior = integrate_rate(evidence, prior, typical.shape, nodes)
    rates = Rates.constant(posterior, evidence).by_centre(relative)
    new_scale = rates.new_scale * trend.for_age(np.zeros(1))
    return replace(
        rates, scale=rates.scale * trend.for_age(trend.ages), new_scale=new_scale, regime=rates.regime + 1
    )


def _pace_over_level(history: History, today: Rates, centres: Bools) -> float:
    """The centres' patients a day of late, first ones included, over the sum of their fitted rates.

    A centre that is dated by its first patient looks young and quick, so the two err in different ways.
    The pace forgets the past over a quarter of the centres' time, and leaves out what went to pauses.
    """
    ages = history.ages[centres]
    open_days, span = np.diff(ages), float(ages.max())
    kept = np.exp(4 * history.middles / span)
    arrived = history.counts[centres].sum(axis=0) + ((ages[:, :-1] == 0) & (ages[:, 1:] > 0)).sum(axis=0)
    active: Floats = history.exposure[centres].sum(axis=0) / np.maximum(open_days.sum(axis=0), 1e-9)
    days = float(kept @ (open_days.max(axis=0) * active))
    level = float((today.row_weights @ (today.shape * today.scale))[centres].sum())
    return float(kept @ arrived) / days / level if days > 1 else 1.0


def _clock(trend: Trend, tuning: Tuning, starts: float, learnt: float) -> Clock:
    """Path 0 holds rates as they are, and each of the others follows one shock.

    With volatility u, and the trend so far as one power of fading ψ = θ − γ/4, whose prior centre is θ₀:

        φ = ageing + slowdown · u + persistence · max(ψ, 0),
        σ² = Var(today's log level) + level² + (wander · u)² + (slope² + trend² · E[(ψ − θ₀)²]) · s².
    """
    s = np.append((_LOG_TIMES[:-1] + _LOG_TIMES[1:]) / 2, _LOG_TIMES[-1])
    so_far = trend.fade - trend.shift / 4
    # A slump may ease, but no recovery is counted on: the real trials that show one are those that finished.
    power = max(tuning.ageing + tuning.slowdown * trend.volatility + tuning.persistence * max(so_far, 0), 0)
    unusual = (so_far - tuning.fade) ** 2 + trend.fade_variance
    variance = (
        trend.level_variance
        + tuning.level_scale**2
        + (tuning.wander_scale * trend.volatility) ** 2
        + (tuning.slope_scale**2 + tuning.trend_scale**2 * unusual) * s**2
    )
    log_factors = np.outer(_SHOCKS, np.sqrt(learnt * variance)) - power * s
    factors = np.vstack([np.ones(len(s)), np.exp(_BOUND * np.tanh(log_factors / _BOUND))])
    return Clock(np.append(0, starts + _SOON * trend.time_scale * np.expm1(_LOG_TIMES[1:])), factors)


def _direction(
    history: History, trend: Trend, steady: float
) -> Literal["steady", "slowing", "rising", "unknown"]:
    if not history.dated:
        return "unknown"
    if steady > 0.15 or abs(np.log(trend.past_to_present)) < 0.05:
        return "steady"
    return "slowing" if trend.past_to_present < 1 else "rising"
