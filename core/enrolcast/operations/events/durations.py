"""Right-censored times in whole days, and their Kaplan-Meier curve."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from enrolcast.arrays import Bools, Floats, in_days
from enrolcast.operations.events.hazards import HALF_DAY, Hazards, time_in_pieces

_GROUP_WIDTH = 0.05


@dataclass(frozen=True, eq=False)
class Durations:
    """`days[j]` days after enrolment, `ended[j]` times ended and `censored[j]` were last known to go on."""

    days: Floats
    ended: Floats
    censored: Floats

    @classmethod
    @in_days("days")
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

    def expected(self, hazards: Hazards) -> float:
        """How many times would have ended so far under one row of `hazards`."""
        return self.exposure(hazards.cumulative(self.day_starts), hazards.cumulative(self.day_ends)).item()

    def by_piece(self, starts: Floats) -> tuple[Floats, Floats]:
        """The ends, and the days of exposure, from each of the times `starts` to the next."""
        piece = np.searchsorted(starts, self.days, side="right") - 1
        within = (time_in_pieces(starts, times) for times in (self.day_starts, self.day_ends))
        return np.bincount(piece, self.ended, len(starts)).astype(float), self.exposure(*within)

    def log_likelihood(self, hazards: Hazards) -> Floats:
        """For each row of `hazards`. A time that ended did so at some moment of its day."""
        at_starts, at_ends = hazards.cumulative(self.day_starts), hazards.cumulative(self.day_ends)
        in_day = np.log(np.maximum(-np.expm1(at_starts - at_ends), 1e-300)) - at_starts
        return in_day @ self.ended - at_ends @ self.censored

    def grouped(self) -> "Durations":
        """Times within 5% of each other, moved to their mean: nearly the same likelihood, and far quicker."""
        group = np.floor(np.log(self.day_ends) / _GROUP_WIDTH)
        index, patients = np.unique(group, return_inverse=True)[1], self.ended + self.censored
        days, ended, censored = (
            np.bincount(index, each).astype(float)
            for each in (self.days * patients, self.ended, self.censored)
        )
        return Durations(days / (ended + censored), ended, censored)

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
