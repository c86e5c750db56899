"""Running totals as straight lines, planned or actual, and the gap between a count and its plan."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.recruitment.distribution.completion import LAST_DAY

# What summing slopes in floating point may leave of a whole patient.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Line:
    """A total that never falls: `totals` by the end of `days`, straight between, and level beyond them."""

    days: Floats
    totals: Floats

    def at(self, days: ArrayLike) -> Floats:
        """The total by the end of each day."""
        return np.asarray(np.interp(np.asarray(days, float), self.days, self.totals))

    def day_of(self, total: float) -> float:
        """The first moment at which the line has the total, in days; infinite if it never does."""
        if total > self.totals[-1] + _ROUNDING:
            return np.inf
        return self._crossing(total, int(np.searchsorted(self.totals, total - _ROUNDING)))

    def gap_days(self, total: float) -> float:
        """The moment nearest day 0 at which the line has the total: negative if a count of it is behind."""
        first = self.day_of(total) if total > self.totals[0] else -np.inf
        after = int(np.searchsorted(self.totals, total + _ROUNDING))
        last = self._crossing(total, after) if after < len(self.days) else np.inf
        return float(min(max(first, 0), last))

    def _crossing(self, total: float, corner: int) -> float:
        """Where the total lies on the stretch that ends at the corner."""
        stretch = slice(max(corner - 1, 0), corner + 1)
        return float(np.interp(total, self.totals[stretch], self.days[stretch]))


@dataclass(frozen=True, eq=False)
class Ramps:
    """Amounts that each accrue evenly, from the end of day `after` to the end of day `until`.

    A centre's plan is one ramp, and so are a period's patients. A patient or an opening is a ramp of one day.
    """

    after: Floats
    until: Floats
    amount: Floats

    @classmethod
    def on(cls, days: Floats) -> "Ramps":
        """One on each of the days."""
        return cls(days - 1, days, np.ones(len(days)))

    @classmethod
    def through(cls, days: Floats, totals: Floats, start: float) -> "Ramps":
        """The line through points in order of day. It leaves 0 as day `start` begins, if that is earlier."""
        return cls(np.append(np.fmin(start, days[0]) - 1, days[:-1]), days, np.diff(totals, prepend=0))

    @classmethod
    def joined(cls, parts: Sequence["Ramps"]) -> "Ramps":
        columns = ([getattr(part, name) for part in parts] for name in ("after", "until", "amount"))
        return cls(*(np.concatenate([np.empty(0), *column]) for column in columns))

    def __len__(self) -> int:
        return len(self.amount)

    def where(self, keep: Bools | Ints) -> "Ramps":
        return Ramps(self.after[keep], self.until[keep], self.amount[keep])

    def each_by(self, day: float) -> Floats:
        """What each has accrued by the end of the day."""
        return self.amount * np.clip((day - self.after) / (self.until - self.after), 0, 1)

    def each_gap_days(self, totals: Floats) -> Floats:
        """`Line.gap_days` of each ramp for its own total; NaN where that is more than the ramp ever has."""
        share = totals / np.maximum(self.amount, _ROUNDING)
        moment = self.after + share * (self.until - self.after)
        first = np.where(totals > 0, moment, -np.inf)
        last = np.where(totals < self.amount, moment, np.inf)
        return np.where(totals <= self.amount, np.minimum(np.maximum(first, 0), last), np.nan)

    def total(self) -> Line:
        """Their sum, in the time that sorting takes."""
        if not len(self):
            return Line(np.zeros(1), np.zeros(1))
        days, place = np.unique(np.append(self.after, self.until), return_inverse=True)
        slope = self.amount / (self.until - self.after)
        slopes = np.bincount(place, np.append(slope, -slope)).cumsum()[:-1]
        running = np.bincount(place, np.append(slope > 0, -1.0 * (slope > 0))).cumsum()[:-1]
        rises = np.where(running > 0, np.maximum(slopes, 0), 0) * np.diff(days)
        return Line(days, np.append(0, rises.cumsum()).round(7))


def centre_plans(starts: Floats, targets: Floats, rates: Floats, caps: Floats, end: float) -> Ramps:
    """Each centre's planned patients, from the first day `starts` on. NaN is what is not given.

    With a rate a day, a centre runs at it up to its target, or else its cap, or else for good. With only a
    target, it reaches that on day `end`. The `amount` is NaN where that leaves it with no plan.
    """
    after = starts - 1
    amount = np.where(np.isnan(targets), np.fmin(caps, rates * (LAST_DAY - after)), targets)
    amount = np.where(np.isnan(targets) & np.isnan(rates), np.nan, amount)
    until = np.where(np.isnan(rates), np.where(end >= starts, end, np.nan), after + amount / rates)
    until = np.where(amount == 0, starts, until)
    return Ramps(after, until, np.where(np.isnan(after + until), np.nan, amount))
