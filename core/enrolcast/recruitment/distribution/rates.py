"""What is believed about centres' future rates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import special

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.recruitment.record.clock import STEADY, Clock

_BY_ROW = ("shape", "scale", "new_shape", "new_scale", "regime")


class Nodes(Protocol):
    """Weighted values of the shape α and the mean rate μ."""

    @property
    def weights(self) -> Floats: ...
    @property
    def shape(self) -> Floats: ...
    @property
    def mean_rate(self) -> Floats: ...


class CentreData(Protocol):
    """Whatever updates each centre's gamma, given α and μ."""

    def centre_rates(self, shape: Floats, mean_rate: Floats) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True, eq=False)
class Rates:
    """A finite mixture. With chance `weights[m, s]`, row m holds and all rates follow the clock's path s.

    In row m the centres' rates are independent, Gamma(`shape[m, i]`, `scale[m, i]`) a day, and a centre
    not yet in the trial would draw from Gamma(`new_shape[m]`, `new_scale[m]`). Rows with the same
    `regime` number come from one smooth distribution, so that they can be pooled.
    """

    weights: Floats
    shape: Floats
    scale: Floats
    new_shape: Floats
    new_scale: Floats
    regime: Ints
    clock: Clock

    @classmethod
    def constant(cls, posterior: Nodes, evidence: CentreData) -> "Rates":
        """One row for each node of the posterior, with each centre updated by its own count."""
        shape, scale = evidence.centre_rates(posterior.shape, posterior.mean_rate)
        new_scale = posterior.mean_rate / posterior.shape
        regime = np.zeros(len(new_scale), np.int64)
        return cls(posterior.weights[:, None], shape, scale, posterior.shape, new_scale, regime, STEADY)

    @classmethod
    def mixed(cls, parts: Sequence["Rates"], chances: Sequence[float]) -> "Rates":
        """The rows of all the parts, which share a clock."""
        weights = np.concatenate([part.weights * chance for part, chance in zip(parts, chances, strict=True)])
        rows = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_ROW}
        return cls(weights / weights.sum(), **rows, clock=parts[0].clock)

    @property
    def certain(self) -> bool:
        """Whether the parameters are taken as known, so that centres are independent."""
        return self.weights.size == 1

    @property
    def row_weights(self) -> Floats:
        total: Floats = self.weights.sum(axis=1)
        return total

    def select(self, centres: Ints) -> "Rates":
        return replace(self, shape=self.shape[:, centres], scale=self.scale[:, centres])

    def with_centres(self, shape: Floats, scale: Floats) -> "Rates":
        """Further centres, whose gammas are given as (rows, centres)."""
        return replace(self, shape=np.hstack([self.shape, shape]), scale=np.hstack([self.scale, scale]))

    def times(self, factor: float | Floats) -> "Rates":
        """Every rate multiplied by a factor: one for all, or one for each row."""
        return replace(
            self, scale=self.scale * np.reshape(factor, (-1, 1)), new_scale=self.new_scale * factor
        )

    def given(self, rows: Bools) -> "Rates":
        """The mixture, given that one of the marked rows holds."""
        kept = {name: getattr(self, name)[rows] for name in _BY_ROW}
        return replace(self, weights=self.weights[rows] / self.weights[rows].sum(), **kept)

    def by_centre(self, factors: Floats) -> "Rates":
        """Each centre's rate multiplied by its own factor."""
        return replace(self, scale=self.scale * factors)

    def held(self) -> "Rates":
        """Today's rates, with no change to come."""
        return replace(self, weights=self.row_weights[:, None], clock=STEADY)

    def today(self, level: float) -> Floats:
        """Each centre's mean rate and the ends of its interval: shape (3, centres).

        The interval is that of the gamma nearest the mixture, which has its mean and mean logarithm.
        """
        weights = self.row_weights
        mean = weights @ (self.shape * self.scale)
        if len(weights) == 1:
            shape = self.shape[0]
        else:
            shape = gamma_shape(np.log(mean) - weights @ (special.digamma(self.shape) + np.log(self.scale)))
        tails = np.array([[0.5 - level / 2], [0.5 + level / 2]])
        return np.vstack([mean, special.gammaincinv(shape, tails) * mean / shape])


def gamma_shape(gap: Floats) -> Floats:
    """The shape of the gamma whose log mean exceeds its mean log by `gap`, within 1.5% (Minka 2002)."""
    gap = np.maximum(gap, 1e-12)
    return (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
