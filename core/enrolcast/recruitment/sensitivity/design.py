"""The trial that a sensitivity study is about."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enrolcast.arrays import Floats


@dataclass(frozen=True)
class Design:
    """So many `centres` enrol `target` patients, at rates a day that are gamma with `shape` and `mean_rate`.

    Time runs in days from 0, when the first centre opens. The others open at even steps, the last of them
    `opening_spread` days later. The forecast knows this.
    """

    centres: int
    target: int
    shape: float
    mean_rate: float
    opening_spread: int = 0

    @cached_property
    def opening_times(self) -> Floats:
        """When each centre opens, in whole days."""
        return np.rint(np.linspace(0, self.opening_spread, self.centres))

    @cached_property
    def planned_days(self) -> float:
        """When the expected total reaches the target."""
        # With the first k centres alone it would take at least as long, and just as long for the right k.
        needed = self.target / self.mean_rate + self.opening_times.cumsum()
        return float((needed / np.arange(1, self.centres + 1)).min())

    def open_days(self, time: Floats | float) -> Floats:
        """Days since each centre opened; the centre is the last axis."""
        return np.maximum(time - self.opening_times, 0)
