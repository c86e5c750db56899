"""A centre's own time: it runs at the pace of a clock path, and stands still in the centre's pauses.

In its own time a centre is a plain Poisson process, which is what makes patients quick to draw.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.record.clock import Clock
from enrolcast.recruitment.record.exposure import FAR, Pauses


@dataclass(frozen=True, eq=False)
class OwnTime:
    """Conversions for simulated trials, each on its own path of the clock. Only differences have meaning."""

    clock: Clock
    pauses: Pauses
    centres: int

    @cached_property
    def _first_pause(self) -> Ints:
        return np.searchsorted(self.pauses.centre, np.arange(self.centres + 1))

    @cached_property
    def _paused_centres(self) -> Ints:
        return np.flatnonzero(np.diff(self._first_pause))

    @cached_property
    def _pause_tables(self) -> tuple[Floats, Floats, Floats]:
        """By clock path and pause: its start in own time, its end in clock time, and time lost before it."""
        starts, ends = self.clock.elapsed(self.pauses.start - 1), self.clock.elapsed(self.pauses.end)
        lost = np.pad((ends - starts).cumsum(axis=1), ((0, 0), (1, 0)))
        return starts - lost[:, :-1], ends, lost

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        knots = np.append(self.clock.knots, FAR)
        return knots, self.clock.elapsed(knots)

    def _pauses_begun(self, starts: Floats, path: Ints | int, centre: Ints, times: Floats) -> Ints:
        """The index after the centre's last pause that starts before each time, by bisection."""
        begun, limit = self._first_pause[centre], self._first_pause[centre + 1]
        for power in reversed(range(int(np.diff(self._first_pause).max()).bit_length())):
            probe = np.minimum(begun + (1 << power), limit)
            begun = np.where(starts[path, probe - 1] < times, probe, begun)
        return begun

    def at(self, path: Ints, times: Floats) -> Floats:
        """Own time at `times`, of shape (trials, centres or 1). The result broadcasts to the former."""
        if len(times) > len(self.clock) and not times.strides[0]:  # The same times in every trial.
            return self.at(np.arange(len(self.clock)), times[: len(self.clock)])[path]
        path = path[:, None]
        knots, at_knots = self._knots
        piece = np.searchsorted(knots[1:-1], times, side="right") if len(knots) > 2 else 0
        elapsed: Floats = at_knots[path, piece] + self.clock.factors[path, piece] * (times - knots[piece])
        if not len(self.pauses):
            return elapsed
        own = np.broadcast_to(elapsed, (len(path), self.centres)).copy()
        centre = self._paused_centres
        begun = self._pauses_begun(
            self.pauses.start[None] - 1, 0, centre, np.broadcast_to(times, own.shape)[:, centre]
        )
        starts, ends, lost = self._pause_tables
        running = (begun > self._first_pause[centre]) & (own[:, centre] <= ends[path, begun - 1])
        own[:, centre] = np.where(running, starts[path, begun - 1], own[:, centre] - lost[path, begun])
        return own

    def to_clock(self, path: Ints, sizes: Ints, centre: Ints, own: Floats) -> Floats:
        """Puts the pauses back, in place. `own` holds `sizes[j]` times of each trial j in turn."""
        if len(self.pauses):
            paused = np.flatnonzero((np.diff(self._first_pause) > 0)[centre])
            path = np.repeat(path, sizes)[paused]
            starts, _, lost = self._pause_tables
            own[paused] += lost[path, self._pauses_begun(starts, path, centre[paused], own[paused])]
        return own

    def to_days(self, path: Ints, elapsed: Floats) -> Floats:
        """Clock times of shape (trials, any) as days, in place. Infinity stays."""
        knots, at_knots = self._knots
        if len(knots) == 2:
            return np.divide(elapsed, self.clock.factors[path], out=elapsed)
        for times, each in zip(elapsed, path.tolist(), strict=True):
            times[:] = np.interp(times, at_knots[each], knots, right=np.inf)
        return elapsed
