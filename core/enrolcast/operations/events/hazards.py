"""The families of times, and what is believed about their parameters.

Time runs from the middle of the day of enrolment, so a time T falls round(T) days after that day.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints

HALF_DAY = 0.5
SHAPE_RANGE = (0.05, 20.0)
# Stands for a hazard of 0, so that a time is huge and not 0/0.
_NO_HAZARD = 1e-200


class Hazards(Protocol):
    """Several distributions of a time, one a row."""

    def cumulative(self, times: Floats) -> Floats:
        """The cumulative hazard at each of `times`, as (rows, times)."""

    def time_at(self, cumulative: Floats) -> Floats:
        """When each row's cumulative hazard reaches the values in that row; infinite for never."""


class Belief(ABC):
    """A distribution over distributions of a time."""

    @abstractmethod
    def draw(self, draws: int, rng: np.random.Generator) -> Hazards: ...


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


class LogLogistic(Weibull):
    """The odds of having ended, not the cumulative hazard, are exp(`log_rate`) · t^`shape`.

    With a shape above 1 the hazard rises and then falls, as is common in oncology.
    """

    def cumulative(self, times: Floats) -> Floats:
        return np.log1p(super().cumulative(times))

    def time_at(self, cumulative: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return super().time_at(np.expm1(cumulative))


@dataclass(frozen=True, eq=False)
class LogNormal:
    """log T is normal with mean `log_median` and standard deviation `shape`, for each row of these."""

    shape: Floats
    log_median: Floats

    def cumulative(self, times: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            found: Floats = -special.log_ndtr((self.log_median - np.log(times)) / self.shape)
        return found

    def time_at(self, cumulative: Floats) -> Floats:
        with np.errstate(over="ignore"):
            found: Floats = np.exp(self.log_median - self.shape * special.ndtri_exp(-cumulative))
        return found


@dataclass(frozen=True, eq=False)
class Cured:
    """A `share` never has the event and the rest follow `uncured`: S = share + (1 − share) · S_uncured."""

    share: Floats
    uncured: Hazards

    def cumulative(self, times: Floats) -> Floats:
        return -np.log(self.share + (1 - self.share) * np.exp(-self.uncured.cumulative(times)))

    def time_at(self, cumulative: Floats) -> Floats:
        surviving = (np.exp(-cumulative) - self.share) / (1 - self.share)
        times = self.uncured.time_at(-np.log(np.clip(surviving, _NO_HAZARD, 1)))
        return np.where(surviving > 0, times, np.inf)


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
        # Single precision finds the piece twice as fast. At worst it picks one that is about to start.
        with np.errstate(over="ignore"):
            rough, steps = cumulative.astype(np.float32), at_starts.astype(np.float32)
        for reached in steps.T[1:]:
            piece += (rough >= reached[:, None]).view(np.int8)
        cell = piece + np.arange(0, rates.size, len(self.starts))[:, None]
        times = np.maximum(cumulative - at_starts.take(cell), 0)
        times /= rates.take(cell)
        times += self.starts.take(piece)
        return times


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
class WeibullBelief(Belief):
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
class LogLogisticBelief(Belief):
    """The log odds at time exp(`log_pivot`) and the log shape are `mode` + `spread` @ standard normals."""

    log_pivot: float
    mode: Floats
    spread: Floats

    def at(self, parameters: Floats) -> LogLogistic:
        """For each row of (log odds, log shape)."""
        shape = np.exp(np.clip(parameters[:, 1:], *np.log(SHAPE_RANGE)))
        return LogLogistic(shape, parameters[:, :1] - shape * self.log_pivot)

    def draw(self, draws: int, rng: np.random.Generator) -> LogLogistic:
        return self.at(self.mode + rng.standard_normal((draws, 2)) @ self.spread.T)


@dataclass(frozen=True, eq=False)
class PiecewiseBelief(Belief):
    """Each piece's rate is gamma with mean `rates[j]` and shape `sizes[j]`.

    With a single size, one gamma factor multiplies all the rates.
    """

    starts: Floats
    rates: Floats
    sizes: Floats

    def draw(self, draws: int, rng: np.random.Generator) -> Piecewise:
        return Piecewise(self.starts, self.rates * _factors(self.sizes, draws, rng))


@dataclass(frozen=True, eq=False)
class ChangePointBelief(Belief):
    """With chance `chances[m]`, piece j shares the rate of piece `leader[m, j]`, the first of its run.

    That rate is gamma with mean `rates[m, j]` and shape `sizes[m, j]`.
    """

    starts: Floats
    chances: Floats
    leader: Ints
    rates: Floats
    sizes: Floats

    def draw(self, draws: int, rng: np.random.Generator) -> Piecewise:
        chosen = rng.choice(len(self.chances), draws, p=self.chances)
        sizes = self.sizes[chosen]
        rates = self.rates[chosen] * rng.standard_gamma(sizes) / sizes
        return Piecewise(self.starts, np.take_along_axis(rates, self.leader[chosen], axis=1))
