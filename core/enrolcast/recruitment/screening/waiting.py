"""The patients who are in screening on day 0."""

from dataclasses import dataclass, replace

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.errors import InputError
from enrolcast.recruitment.screening.outcomes import Spells
from enrolcast.recruitment.screening.timing import later

MOST_GROUPS = 50_000


@dataclass(frozen=True, eq=False)
class Waiting:
    """Groups of `size` patients at one `centre` who have waited equally long, in order of centre.

    Given the centre's pass chance p, each will be randomised with chance `base + slope · p`.
    One who is, is so within d more days with chance `timetable[row, d]`; the last column is 1.
    """

    centre: Ints
    size: Floats
    base: Floats
    slope: Floats
    row: Ints
    timetable: Floats

    @classmethod
    def dated(cls, spells: Spells, passes: Floats) -> "Waiting":
        """`passes` is the chance of passing on each day of screening. `row` is the days waited so far."""
        span = len(passes)
        keys, size = np.unique_counts((spells.centre * span + spells.length)[spells.waiting])
        if len(keys) > MOST_GROUPS:
            message = (
                f"The patients still in screening entered on {len(keys):,} centre-days, and the limit is "
                f"{MOST_GROUPS:,}. Add the outcomes that are missing, or give counts on the centres."
            )
            raise InputError(message, "trial", "patients")
        age = keys % span
        to_come = np.append(later(passes), np.zeros(span))
        ages = np.arange(age.max(initial=0) + 1)[:, None]
        timetable = 1 - to_come[ages + np.arange(span + 1)] / np.maximum(to_come[ages], 1e-300)
        timetable[:, 0] = 0
        return cls(keys // span, size.astype(float), np.zeros(len(age)), np.ones(len(age)), age, timetable)

    @classmethod
    def counted(cls, waiting: Floats, days: int, opened: Floats, closes: Floats) -> "Waiting":
        """With no dates, entry was on any of the last `days` days on which the centre was open."""
        centre = np.flatnonzero(waiting)
        days = max(days, 1)
        last = np.clip(days + closes[centre], 1, days)
        first = np.clip(days + np.nan_to_num(opened[centre], nan=-days), 1, last)
        keys, row = np.unique_inverse(first * (days + 1) + last)
        first, last = np.divmod(keys[:, None], days + 1)
        timetable = np.clip((np.arange(days + 1) - first + 1) / (last - first + 1), 0, 1)
        return cls(centre, waiting[centre], np.zeros(len(row)), np.ones(len(row)), row, timetable)

    def with_chances(self, base: Floats, slope: Floats) -> "Waiting":
        return replace(self, base=base, slope=slope)

    def at_once(self) -> "Waiting":
        """As if every outcome were known today."""
        return replace(self, row=np.zeros_like(self.row), timetable=np.ones((1, 1)))

    def chances(self, passing: Floats) -> Floats:
        """Each group's chance of being randomised in the end, given centres' pass chances (last axis)."""
        return np.clip(self.base + self.slope * passing[..., self.centre], 0, 1)

    def by_centre(self, values: Floats | float, centres: int) -> Floats:
        """Sums a value for each patient within centres."""
        return np.bincount(self.centre, self.size * values, centres).astype(float)

    def columns(self, days: Floats) -> Ints:
        return np.clip(days, 0, self.timetable.shape[1] - 1).astype(np.int64)
