"""The posterior of each family of times.

With cumulative hazard θ·G(t), a time that ended between a and b has the likelihood
exp(−θG(a)) − exp(−θG(b)) ≈ θΔ · exp(−θ(G(a) + Δ/2)), where Δ = G(b) − G(a), with a relative error of
(θΔ)²/24. So d ends and a total exposure E give θ^d · exp(−θE), and θ has a gamma posterior.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints
from enrolcast.operations.events.durations import Durations
from enrolcast.operations.events.hazards import (
    SHAPE_RANGE,
    Belief,
    ChangePointBelief,
    Cured,
    Hazards,
    LogLogistic,
    LogLogisticBelief,
    LogNormal,
    PiecewiseBelief,
    Weibull,
    WeibullBelief,
    piece_starts,
)
from enrolcast.operations.events.posterior import Prior, laplace, normal_prior, sampled_posterior

# The weight of the prior on a rate, in events: the neutral prior of Kerman (2011).
PRIOR_EVENTS = 1 / 3
# The prior on a shape is log-normal about 1, and 90% sure of 0.3 to 3.4.
_LOG_SHAPE_SD = 0.75
_LOG_SHAPE = normal_prior(_LOG_SHAPE_SD, math.log(SHAPE_RANGE[1]) - 0.01)
_LEVEL = normal_prior(10, 30)
# The log odds of a Beta(1, 3) share. With a flat prior, any early bend passes for a cure of nearly all.
_SHARE = Prior(lambda odds: special.log_expit(odds) + 3 * special.log_expit(-odds), 30)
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
    ended, exposure = data.by_piece(piece_starts(breaks))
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


def fit_log_logistic(data: Durations, shape: float | None = None) -> Fit:
    """No gamma posterior serves here, so this is Laplace's approximation, from the exact likelihood."""
    family = LogLogisticBelief(_mean_log_time(data), np.zeros(2), np.eye(2))
    if shape is not None:

        def at(points: Floats) -> LogLogistic:
            return family.at(np.hstack([points, np.log(_shapes(points, shape))]))

        return _sampled("log-logistic", data, at, [_LEVEL])
    mode, spread = laplace(data, family.at, [_LEVEL, _LOG_SHAPE])
    best = float(data.log_likelihood(family.at(mode[None]))[0])
    return Fit("log-logistic", replace(family, mode=mode, spread=spread), best, 2 * (2 - best))


def fit_log_normal(data: Durations, shape: float | None = None) -> Fit:
    """The parameters are the normal score of a typical time, and the log of the shape unless it is known."""
    pivot = _mean_log_time(data)

    def at(points: Floats) -> LogNormal:
        deviation = _shapes(points, shape)
        return LogNormal(deviation, pivot - deviation * points[:, :1])

    return _sampled("log-normal", data, at, [_LEVEL] if shape else [_LEVEL, _LOG_SHAPE])


def fit_cured(data: Durations, shape: float | None = None, share: float | None = None) -> Fit:
    """A cured `share`, and a Weibull for the rest. Either that share or the `shape` may be known.

    The parameters are the rest's log cumulative hazard at the longest time that ended, the log odds of being
    cured, and the log of the shape. So the search starts with no end lost in the rounding of the plateau.
    """
    pivot = math.log(data.day_ends[data.ended > 0][-1])

    def at(points: Floats) -> Cured:
        points, shapes = np.clip(points, -30, 30), _shapes(points, shape)
        shares = special.expit(points[:, 1:2]) if share is None else np.full_like(shapes, share)
        return Cured(shares, Weibull(shapes, points[:, :1] - shapes * pivot))

    unknown = [_LEVEL, *([_SHARE] if share is None else []), *([] if shape else [_LOG_SHAPE])]
    return _sampled("cured", data, at, unknown)


def _mean_log_time(data: Durations) -> float:
    return float(data.ended @ np.log(data.day_ends)) / data.count


def _shapes(points: Floats, known: float | None) -> Floats:
    """A shape that is not known is the last parameter, as its log."""
    if known:
        return np.full((len(points), 1), float(known))
    return np.exp(np.clip(points[:, -1:], *np.log(SHAPE_RANGE)))


def _sampled(family: str, data: Durations, at: Callable[[Floats], Hazards], priors: list[Prior]) -> Fit:
    belief = sampled_posterior(data, at, priors)
    best = float(data.log_likelihood(at(belief.mode[None]))[0])
    return Fit(family, belief, best, 2 * (len(priors) - best))
