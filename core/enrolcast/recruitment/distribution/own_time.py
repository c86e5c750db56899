"""A centre's own time: it runs at the pace of a clock path, times the factors of its pauses and changes.

In its own time a centre is a plain Poisson process, which is what makes patients quick to draw.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.recruitment.record.clock import Clock
from enrolcast.recruitment.record.exposure import FAR, Pauses, steps_of
from enrolcast.recruitment.record.rate_changes import Spans, Steps


@dataclass(frozen=True, eq=False)
class OwnTime:
    """Conversions for simulated trials, each on its own path of the clock. Only differences have meaning."""

    clock: Clock
    pauses: Pauses
    centres: int
    changes: Spans | None = None

    @cached_property
    def _steps(self) -> Steps:
        return steps_of(self.pauses, self.changes, self.centres)

    @cached_property
    def _uneven(self) -> Bools:
        """The centres whose own time is not simply the clock's."""
        return np.diff(self._steps.first)[self._steps.kind] > 1

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        knots = np.append(self.clock.knots, FAR)
        return knots, self.clock.elapsed(knots)

    def at(self, path: Ints, times: Floats) -> Floats:
        """Own time at `times`, of shape (trials, centres or 1). The result broadcasts to the former."""
        if len(times) > len(self.clock) and not times.strides[0]:  # The same times in every trial.
            return self.at(np.arange(len(self.clock)), times[: len(self.clock)])[path]
        path = path[:, None]
        knots, at_knots = self._knots
        piece = np.searchsorted(knots[1:-1], times, side="right") if len(knots) > 2 else 0
        elapsed: Floats = at_knots[path, piece] + self.clock.factors[path, piece] * (times - knots[piece])
        if not (centre := np.flatnonzero(self._uneven)).size:
            return elapsed
        steps, asked, spread = self._steps, centre, np.arange(len(centre))
        own = np.broadcast_to(elapsed, (len(path), self.centres)).copy()
        if times.shape[1] == 1:
            # At one time, all the centres of a kind have the same own time.
            _, first, spread = np.unique(steps.kind[centre], return_index=True, return_inverse=True)
            asked = centre[first]
        step = steps.at(asked, np.broadcast_to(times, own.shape)[:, asked])
        on_clock, anchor = steps.anchors(self.clock)
        since = own[:, asked] - on_clock[path, step]
        own[:, centre] = (anchor[path, step] + steps.factor[step] * since)[:, spread]
        return own

    def to_clock(self, path: Ints, sizes: Ints, centre: Ints, own: Floats) -> Floats:
        """From own time to the clock's, in place. `own` holds `sizes[j]` times of each trial j in turn."""
        if self._uneven.any():
            steps, uneven = self._steps, np.flatnonzero(self._uneven[centre])
            path, times, kind = np.repeat(path, sizes)[uneven], own[uneven], steps.kind[centre[uneven]]
            on_clock, anchor = steps.anchors(self.clock)
            # The centre's last step that starts before each time, by bisection.
            step, last = steps.first[kind], steps.first[kind + 1] - 1
            for power in reversed(range(int(np.diff(steps.first).max() - 1).bit_length())):
                probe = np.minimum(step + (1 << power), last)
                step = np.where(anchor[path, probe] < times, probe, step)
            slowness = (steps.factor > 0) / (steps.factor + (steps.factor == 0))
            own[uneven] = np.maximum(on_clock[path, step] + (times - anchor[path, step]) * slowness[step], 0)
        return own

    def to_days(self, path: Ints, elapsed: Floats) -> Floats:
        """Clock times of shape (trials, any) as days, in place. Infinity stays."""
        knots, at_knots = self._knots
        if len(knots) == 2:
            return np.divide(elapsed, self.clock.factors[path], out=elapsed)
        for times, each in zip(elapsed, path.tolist(), strict=True):
            times[:] = np.interp(times, at_knots[each], knots, right=np.inf)
        return elapsed
