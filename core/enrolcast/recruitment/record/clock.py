"""Paths that all centres' rates may follow from today on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enrolcast.arrays import Floats


@dataclass(frozen=True, eq=False)
class Clock:
    """On path s, every rate is multiplied by `factors[s, j]` from time `knots[j]` to the next knot.

    Multiplying rates is the same as letting time run faster, so a path acts only on exposure.
    The first knot is 0, and the last factor holds for ever.
    """

    knots: Floats
    factors: Floats

    @classmethod
    def constant(cls, factors: Floats) -> "Clock":
        return cls(np.zeros(1), factors[:, None])

    def __len__(self) -> int:
        return len(self.factors)

    @cached_property
    def _elapsed_at_knots(self) -> Floats:
        steps = self.factors[:, :-1] * np.diff(self.knots)
        return np.concatenate([np.zeros((len(self), 1)), steps.cumsum(axis=1)], axis=1)

    def elapsed(self, times: Floats) -> Floats:
        """The integral of each path's factor from 0 to each finite time: shape (paths, *times.shape)."""
        if len(self.knots) == 1:
            return np.multiply.outer(self.factors[:, 0], times)
        piece = np.searchsorted(self.knots[1:], times, side="right")
        elapsed: Floats = self.factors.take(piece, axis=1)
        elapsed *= times - self.knots[piece]
        elapsed += self._elapsed_at_knots.take(piece, axis=1)
        return elapsed


STEADY = Clock.constant(np.ones(1))
