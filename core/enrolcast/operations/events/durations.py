"""Right-censored times in whole days, and their Kaplan-Meier curve."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from enrolcast.arrays import Bools, Floats
from enrolcast.operations.events.hazards import HALF_DAY


@dataclass(frozen=True, eq=False)
class Durations:
    """`days[j]` days after enrolment, `ended[j]` times ended and `censored[j]` were last known to go on."""

    days: Floats
    ended: Floats
    censored: Floats

    @classmethod
    def of(cls, days: Floats, ended: Bools) -> "Durations":
        """From one entry for each patient. A time censored before day 0 says nothing and is left out."""
        seen = days >= 0
        distinct, index = np.unique(days[seen], return_inverse=True)
        counts = (np.bincount(index, kind[seen], len(distinct)).astype(float) for kind in (ended, ~ended))
        return cls(distinct, *counts)

    @property
    def count(self) -> int:
        """How many times ended."""
        return int(self.ended.sum())

    @property
    def longest(self) -> float:
        return float(self.days.max(initial=0))

    @property
    def day_starts(self) -> Floats:
        return np.maximum(self.days - HALF_DAY, 0)

    @property
    def day_ends(self) -> Floats:
        return self.days + HALF_DAY

    def exposure(self, at_starts: Floats, at_ends: Floats) -> Floats:
        """The sum over patients of a cumulative hazard, given at the start and end of each of `days`.

        A time that ended counts half of its last day.
        """
        return at_ends @ (self.censored + self.ended / 2) + at_starts @ (self.ended / 2)

    def at_risk(self, days: Floats) -> Floats:
        """How many were still observed at the start of each day."""
        remaining = np.append(np.cumsum((self.ended + self.censored)[::-1])[::-1], 0)
        return remaining[np.searchsorted(self.days, days)]

    def kaplan_meier(self, days: Floats, level: float) -> Floats:
        """Survival to the end of each day and the ends of its interval, as (3, days); NaN beyond the data.

        The product-limit estimate (Kaplan and Meier 1958), with Greenwood's variance on the log(−log) scale.
        Where the estimate is 0 or 1 that scale gives no interval.
        """
        at_risk = self.at_risk(self.days)
        passed = np.searchsorted(self.days, days, side="right")
        survival = np.append(1, np.cumprod(1 - self.ended / at_risk))[passed]
        terms = self.ended / (at_risk * np.maximum(at_risk - self.ended, 1))
        variance = np.append(0, np.cumsum(terms))[passed]
        survival[(self.at_risk(days) == 0) & (survival > 0)] = np.nan
        inside = np.where((survival > 0) & (survival < 1), survival, np.nan)
        spread = special.ndtri(0.5 + level / 2) * np.sqrt(variance) / -np.log(inside)
        ends = np.where(np.isnan(inside), np.nan, inside ** np.exp([spread, -spread]))
        return np.vstack([survival, ends])
