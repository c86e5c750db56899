"""Posteriors of exponential, Weibull, log-logistic and piecewise-exponential times.

With cumulative hazard θ·G(t), a time that ended between a and b has the likelihood
exp(−θG(a)) − exp(−θG(b)) ≈ θΔ · exp(−θ(G(a) + Δ/2)), where Δ = G(b) − G(a), with a relative error of
(θΔ)²/24. So d ends and a total exposure E give θ^d · exp(−θE), and θ has a gamma posterior.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy  # `scipy.optimize` is slow to load, and this way loads at first use.
from scipy import special

from enrolcast.arrays import Floats, Ints
from enrolcast.operations.events.durations import Durations
from enrolcast.operations.events.hazards import (
    SHAPE_RANGE,
    Belief,
    ChangePointBelief,
    LogLogisticBelief,
    PiecewiseBelief,
    WeibullBelief,
    piece_starts,
    time_in_pieces,
)

# The weight of the prior on a rate, in events: the neutral prior of Kerman (2011).
PRIOR_EVENTS = 1 / 3
# The prior on a shape is log-normal about 1, and 90% sure of 0.3 to 3.4.
_LOG_SHAPE_SD = 0.75
_LOG_ODDS_SD = 10
_STEP = 1e-3
_SHAPE_NODES = 41
_EVENTS_PER_PIECE = 5
_MOST_PIECES = 10


@dataclass(frozen=True, eq=False)
class Fit:
    """One family's posterior, its log-likelihood at the best parameters, and Akaike's criterion."""

    family: str
    belief: Belief
    log_likelihood: float
    aic: float


def fit_piecewise(data: Durations, breaks: Floats) -> Fit:
    """With the given breaks; with none, it is the exponential."""
    pieces = np.arange(len(breaks) + 1)
    rates, sizes, log_likelihood = _pooled(data, breaks, pieces[None])
    belief, best = PiecewiseBelief(piece_starts(breaks), rates[0], sizes[0]), float(log_likelihood[0])
    return Fit("piecewise" if len(breaks) else "exponential", belief, best, 2 * (len(pieces) - best))


def fit_change_points(data: Durations, breaks: Floats) -> Fit:
    """Averages over every choice of one or more of the `breaks`, since one choice would be too sure.

    Beforehand each further break halves the chance, and choices of as many breaks are alike. The criterion
    is that of the average of the choices' exp(−AIC/2).
    """
    used = (np.arange(1, 2 ** len(breaks))[:, None] >> np.arange(len(breaks))) & 1
    leader = np.maximum.accumulate(np.pad(used * np.arange(1, len(breaks) + 1), ((0, 0), (1, 0))), axis=1)
    rates, sizes, log_likelihood = _pooled(data, breaks, leader)
    changes = used.sum(axis=1)
    prior = 0.5**changes / special.comb(len(breaks), changes)
    support = np.log(prior / prior.sum()) + log_likelihood - (changes + 1)
    belief = ChangePointBelief(piece_starts(breaks), special.softmax(support), leader, rates, sizes)
    return Fit(
        "piecewise", belief, float(log_likelihood[support.argmax()]), -2 * float(special.logsumexp(support))
    )


def _pooled(data: Durations, breaks: Floats, leader: Ints) -> tuple[Floats, Floats, Floats]:
    """For each row of `leader`, whose equal entries share a rate: the gammas, and the best log-likelihood.

    A rate starts from a third of an event at the overall rate, so an empty piece still has one.
    """
    starts = piece_starts(breaks)
    exposure = data.exposure(time_in_pieces(starts, data.day_starts), time_in_pieces(starts, data.day_ends))
    ended = np.bincount(np.searchsorted(breaks, data.days), data.ended, len(starts))
    together = leader[:, :, None] == leader[:, None, :]
    run_ended, run_exposure = together @ ended, together @ exposure
    sizes = run_ended + PRIOR_EVENTS
    rates = sizes / (run_exposure + PRIOR_EVENTS * exposure.sum() / data.count)
    best = special.xlogy(ended, run_ended / np.maximum(run_exposure, 1e-9)).sum(axis=1) - data.count
    return rates, sizes, best + data.ended @ np.log(data.day_ends - data.day_starts)


def even_breaks(data: Durations) -> Floats:
    """Breaks that share the ends equally among up to ten pieces, of five or more each."""
    pieces = min(data.count // _EVENTS_PER_PIECE, _MOST_PIECES)
    reached = np.cumsum(data.ended)
    index = np.unique(np.searchsorted(reached, data.count * np.arange(1, pieces) / max(pieces, 1)))
    return data.days[index[reached[index] < data.count]]


def fit_weibull(data: Durations, shape: float | None = None) -> Fit:
    """The rate, with prior 1/θ, is integrated out, and the shape lies on a grid that closes in on it."""
    shapes = np.geomspace(*SHAPE_RANGE, _SHAPE_NODES) if shape is None else np.array([shape])
    for looks_left in reversed(range(12)):
        log_rates, profile = _weibull_profile(data, shapes)
        # With that prior the marginal likelihood of the shape is proportional to its profile likelihood.
        log_posterior = profile - np.log(shapes) ** 2 / (2 * _LOG_SHAPE_SD**2)
        likely = np.flatnonzero(log_posterior > log_posterior.max() - 12)
        if len(likely) > len(shapes) / 2 or not looks_left:
            break
        ends = np.clip([likely[0] - 1, likely[-1] + 1], 0, len(shapes) - 1)
        shapes = np.geomspace(shapes[ends[0]], shapes[ends[1]], _SHAPE_NODES)
    belief = WeibullBelief(shapes, special.softmax(log_posterior), log_rates, data.count)
    best = float(profile[log_posterior.argmax()])
    return Fit("weibull", belief, best, 2 * (1 + (shape is None) - best))


def _weibull_profile(data: Durations, shapes: Floats) -> tuple[Floats, Floats]:
    """For each shape, the log of the best rate and the log-likelihood there."""
    at_starts, at_ends = data.day_starts ** shapes[:, None], data.day_ends ** shapes[:, None]
    log_rates = np.log(data.count / data.exposure(at_starts, at_ends))
    return log_rates, data.count * (log_rates - 1) + np.log(at_ends - at_starts) @ data.ended


def fit_log_logistic(data: Durations) -> Fit:
    """No gamma posterior serves here, so this is Laplace's approximation, from the exact likelihood."""
    pivot = float(data.ended @ np.log(data.day_ends)) / data.count
    family, prior_sd = (
        LogLogisticBelief(pivot, np.zeros(2), np.eye(2)),
        np.array([_LOG_ODDS_SD, _LOG_SHAPE_SD]),
    )

    def log_likelihood(points: Floats) -> Floats:
        hazards = family.at(points)
        at_starts, at_ends = hazards.cumulative(data.day_starts), hazards.cumulative(data.day_ends)
        in_day = np.log(np.maximum(-np.expm1(at_starts - at_ends), 1e-300)) - at_starts
        total: Floats = in_day @ data.ended - at_ends @ data.censored
        return total

    def cost(points: Floats) -> Floats:
        total: Floats = ((points / prior_sd) ** 2).sum(axis=1) / 2 - log_likelihood(points)
        return total

    def cost_and_slope(point: Floats) -> tuple[float, Floats]:
        costs = cost(point + _STEP * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]]))
        return float(costs[0]), (costs[1:3] - costs[3:]) / (2 * _STEP)

    bounds = [(-30.0, 30.0), (math.log(SHAPE_RANGE[0]) + 0.01, math.log(SHAPE_RANGE[1]) - 0.01)]
    mode = scipy.optimize.minimize(cost_and_slope, np.zeros(2), jac=True, method="L-BFGS-B", bounds=bounds).x
    slopes = [cost_and_slope(mode + step)[1] - cost_and_slope(mode - step)[1] for step in _STEP * np.eye(2)]
    curvatures, axes = np.linalg.eigh(np.array(slopes) / (2 * _STEP))
    spread = axes / np.sqrt(np.maximum(curvatures, _LOG_ODDS_SD**-2))
    best = float(log_likelihood(mode[None])[0])
    return Fit("log-logistic", replace(family, mode=mode, spread=spread), best, 2 * (2 - best))
