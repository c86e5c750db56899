"""Weibull and piecewise-exponential times, with what is believed about their parameters.

Time runs from the middle of the day of enrolment, so a time T falls round(T) days after that day.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from enrolcast.arrays import Floats

HALF_DAY = 0.5
# Stands for a hazard of 0, so that a time is huge and not 0/0.
_NO_HAZARD = 1e-200


@dataclass(frozen=True, eq=False)
class Weibull:
    """Cumulative hazards H(t) = exp(`log_rate`) · t^`shape`, one for each row of these columns."""

    shape: Floats
    log_rate: Floats

    def cumulative(self, times: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return np.exp(self.shape * np.log(times) + self.log_rate)

    def time_at(self, cumulative: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return np.exp((np.log(cumulative) - self.log_rate) / self.shape)


@dataclass(frozen=True, eq=False)
class Piecewise:
    """In row r the hazard is `rates[r, j]` from `starts[j]` to the next start. One piece is exponential."""

    starts: Floats
    rates: Floats

    def cumulative(self, times: Floats) -> Floats:
        return self.rates @ time_in_pieces(self.starts, times)

    def time_at(self, cumulative: Floats) -> Floats:
        rates = np.maximum(self.rates, _NO_HAZARD)
        if len(self.starts) == 1:
            return cumulative / rates
        at_starts = self.cumulative(self.starts)
        piece = np.zeros(cumulative.shape, np.int8)
        for reached in at_starts.T[1:]:
            piece += cumulative >= reached[:, None]
        cell = piece + np.arange(0, rates.size, len(self.starts))[:, None]
        return self.starts.take(piece) + (cumulative - at_starts.take(cell)) / rates.take(cell)


def time_in_pieces(starts: Floats, times: Floats) -> Floats:
    """How much of the time from 0 to each of `times` falls in each piece: shape (pieces, times)."""
    return np.clip(times - starts[:, None], 0, np.diff(starts, append=np.inf)[:, None])


def piece_starts(breaks: Floats) -> Floats:
    """A piece runs to the end of the day of its break."""
    return np.append(0, breaks + HALF_DAY)


def _factors(sizes: Floats, draws: int, rng: np.random.Generator) -> Floats:
    """Gamma factors with mean 1 and the given shapes, as (draws, shapes). An infinite shape gives 1."""
    if np.isinf(sizes).all():
        return np.ones((draws, 1))
    return np.maximum(rng.standard_gamma(sizes, (draws, len(sizes))) / sizes, _NO_HAZARD)


@dataclass(frozen=True, eq=False)
class WeibullBelief:
    """With chance `chances[g]` the shape is `shapes[g]`, and the rate gamma about exp(`log_rates[g]`).

    `size` is that gamma's shape, infinite for a known rate.
    """

    shapes: Floats
    chances: Floats
    log_rates: Floats
    size: float

    def draw(self, draws: int, rng: np.random.Generator) -> Weibull:
        node = rng.choice(len(self.shapes), (draws, 1), p=self.chances)
        factors = _factors(np.array([self.size]), draws, rng)
        return Weibull(self.shapes[node], self.log_rates[node] + np.log(factors))


@dataclass(frozen=True, eq=False)
class PiecewiseBelief:
    """Each piece's rate is gamma with mean `rates[j]` and shape `sizes[j]`.

    With a single size, one gamma factor multiplies all the rates.
    """

    starts: Floats
    rates: Floats
    sizes: Floats

    def draw(self, draws: int, rng: np.random.Generator) -> Piecewise:
        return Piecewise(self.starts, self.rates * _factors(self.sizes, draws, rng))


Belief: TypeAlias = WeibullBelief | PiecewiseBelief
