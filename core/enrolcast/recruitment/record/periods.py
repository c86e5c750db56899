"""Counts of patients by week, month or any other span."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from enrolcast.arrays import Bools, Floats, Ints, in_days
from enrolcast.recruitment.record.patients import Patients

WHOLE_TRIAL = -1


@dataclass(frozen=True, eq=False)
class Periods:
    """`enrolled[j]` patients came to centre `centre[j]` from day `start[j]` to day `end[j]` inclusive.

    The centre is an index, or `WHOLE_TRIAL` in every period. `screened` is NaN where it is not known.
    """

    centre: Ints
    start: Floats
    end: Floats
    enrolled: Floats
    screened: Floats

    @classmethod
    @in_days("start", "end")
    def of(
        cls,
        centre: ArrayLike = (),
        start: ArrayLike = (),
        end: ArrayLike = (),
        enrolled: ArrayLike = 0,
        screened: ArrayLike = np.nan,
    ) -> "Periods":
        """For example `Periods.of([0, 0], start=[-60, -29], end=[-30, 0], enrolled=[3, 5])`."""
        index = np.asarray(centre, np.int64)
        columns = (start, end, enrolled, screened)
        return cls(index, *(np.broadcast_to(np.asarray(each, float), index.shape) for each in columns))

    @classmethod
    def of_patients(cls, rows: Patients) -> "Periods":
        """Each enrolled patient as a period of one day."""
        enrolled = ~np.isnan(rows.enrolled)
        return cls.of(rows.centre[enrolled], rows.enrolled[enrolled], rows.enrolled[enrolled], 1)

    def __len__(self) -> int:
        return len(self.centre)

    @property
    def by_centre(self) -> bool:
        """Whether the periods say which centre enrolled the patients."""
        return not len(self) or bool(self.centre[0] != WHOLE_TRIAL)

    @property
    def busy(self) -> Bools:
        """Which periods had any patient, enrolled or screened."""
        return np.fmax(self.enrolled, self.screened) > 0

    def where(self, keep: Bools | Ints) -> "Periods":
        """The chosen periods."""
        return Periods(*(column[keep] for column in vars(self).values()))

    def known_on(self, day: float) -> "Periods":
        """Those begun by the end of `day`, which becomes day 0. One still running is taken to end there."""
        seen = self.where(self.start <= day)
        return replace(seen, start=seen.start - day, end=np.minimum(seen.end - day, 0))

    def cut_by(self, day: float) -> float:
        """The last day, no later than `day`, at whose end the counts are known: it splits no period."""
        busy = self.where(self.busy)
        while (split := (busy.start <= day) & (day < busy.end)).any():
            day = float(busy.start[split].min() - 1)
        return day

    def total_by(self, days: Floats) -> Floats:
        """Patients enrolled in the periods that had ended by each day."""
        order = np.argsort(self.end, kind="stable")
        totals = np.append(0, self.enrolled[order].cumsum())
        return totals[np.searchsorted(self.end[order], days, side="right")]

    def day_of(self, patient: int) -> float:
        """The day by which that many are known to have been enrolled."""
        order = np.argsort(self.end, kind="stable")
        return float(self.end[order[np.searchsorted(self.enrolled[order].cumsum(), patient)]])
