"""Posteriors of exponential, Weibull and piecewise-exponential times.

With cumulative hazard θ·G(t), a time that ended between a and b has the likelihood
exp(−θG(a)) − exp(−θG(b)) ≈ θΔ · exp(−θ(G(a) + Δ/2)), where Δ = G(b) − G(a), with a relative error of
(θΔ)²/24. So d ends and a total exposure E give θ^d · exp(−θE), and θ has a gamma posterior.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from enrolcast.arrays import Floats
from enrolcast.operations.events.durations import Durations
from enrolcast.operations.events.hazards import (
    Belief,
    PiecewiseBelief,
    WeibullBelief,
    piece_starts,
    time_in_pieces,
)

SHAPE_RANGE = (0.05, 20.0)
# The weight of the prior on a rate, in events: the neutral prior of Kerman (2011).
PRIOR_EVENTS = 1 / 3
# The prior on the Weibull shape is log-normal about 1, and 90% sure of 0.3 to 3.4.
_LOG_SHAPE_SD = 0.75
_SHAPE_NODES = 41
_EVENTS_PER_PIECE = 15
_MOST_PIECES = 6


@dataclass(frozen=True, eq=False)
class Fit:
    """One family's posterior, its log-likelihood at the best parameters, and how many were fitted."""

    family: str
    belief: Belief
    log_likelihood: float
    parameters: int

    @property
    def aic(self) -> float:
        return 2 * (self.parameters - self.log_likelihood)


def fit_piecewise(data: Durations, breaks: Floats) -> Fit:
    """Each piece starts from a third of an event at the overall rate, so an empty one still has a rate."""
    starts = piece_starts(breaks)
    exposure = data.exposure(time_in_pieces(starts, data.day_starts), time_in_pieces(starts, data.day_ends))
    ended = np.bincount(np.searchsorted(breaks, data.days), data.ended, len(starts)).astype(float)
    sizes = ended + PRIOR_EVENTS
    rates = sizes / (exposure + PRIOR_EVENTS * exposure.sum() / data.count)
    best = special.xlogy(ended, ended / np.maximum(exposure, 1e-9)).sum() - data.count
    log_likelihood = best + data.ended @ np.log(data.day_ends - data.day_starts)
    family = "piecewise" if len(breaks) else "exponential"
    return Fit(family, PiecewiseBelief(starts, rates, sizes), float(log_likelihood), len(starts))


def even_breaks(data: Durations) -> Floats:
    """Breaks that share the ends equally among up to six pieces, of 15 or more each."""
    pieces = min(data.count // _EVENTS_PER_PIECE, _MOST_PIECES)
    reached = np.cumsum(data.ended)
    index = np.unique(np.searchsorted(reached, data.count * np.arange(1, pieces) / max(pieces, 1)))
    return data.days[index[reached[index] < data.count]]


def fit_weibull(data: Durations, shape: float | None = None) -> Fit:
    """The rate, with prior 1/θ, is integrated out, and the shape lies on a grid that closes in on it."""
    shapes = np.geomspace(*SHAPE_RANGE, _SHAPE_NODES) if shape is None else np.array([shape])
    while True:
        log_rates, profile = _weibull_profile(data, shapes)
        # With that prior the marginal likelihood of the shape is proportional to its profile likelihood.
        log_posterior = profile - np.log(shapes) ** 2 / (2 * _LOG_SHAPE_SD**2)
        likely = np.flatnonzero(log_posterior > log_posterior.max() - 12)
        if len(likely) > len(shapes) / 2:
            break
        ends = np.clip([likely[0] - 1, likely[-1] + 1], 0, len(shapes) - 1)
        shapes = np.geomspace(shapes[ends[0]], shapes[ends[1]], _SHAPE_NODES)
    belief = WeibullBelief(shapes, special.softmax(log_posterior), log_rates, data.count)
    return Fit("weibull", belief, float(profile[log_posterior.argmax()]), 2 if shape is None else 1)


def _weibull_profile(data: Durations, shapes: Floats) -> tuple[Floats, Floats]:
    """For each shape, the log of the best rate and the log-likelihood there."""
    at_starts, at_ends = data.day_starts ** shapes[:, None], data.day_ends ** shapes[:, None]
    log_rates = np.log(data.count / data.exposure(at_starts, at_ends))
    return log_rates, data.count * (log_rates - 1) + np.log(at_ends - at_starts) @ data.ended
