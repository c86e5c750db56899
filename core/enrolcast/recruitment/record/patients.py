"""Dated patient rows."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from enrolcast.arrays import Bools, Floats, Ints, in_days


@in_days("screened", "enrolled", "failed", "event", "last_seen", "lost")
@dataclass(frozen=True, eq=False)
class Patients:
    """One entry for each patient: the index of the `centre`, and days counted from `as_of`, NaN for none.

    They are the days on which the patient was `screened`, `enrolled`, `failed` screening, had the `event`,
    was `last_seen` and was `lost` to follow-up.
    """

    centre: Ints
    screened: Floats
    enrolled: Floats
    failed: Floats
    event: Floats
    last_seen: Floats
    lost: Floats

    @classmethod
    @in_days("screened", "enrolled", "failed", "event", "last_seen", "lost")
    def of(cls, centre: ArrayLike = (), **days: ArrayLike) -> "Patients":
        """For example `Patients.of([0, 0, 1], enrolled=[-40, -3, -12])`."""
        index = np.asarray(centre, np.int64)
        blank = {name: np.full(len(index), np.nan) for name in DAY_FIELDS}
        return cls(index, **blank | {name: np.asarray(values, float) for name, values in days.items()})

    def __len__(self) -> int:
        return len(self.centre)

    @property
    def arrived(self) -> Floats:
        """The first day on which each patient was seen."""
        return np.fmin(self.screened, np.fmin(self.enrolled, self.failed))

    def where(self, keep: Bools | Ints) -> "Patients":
        """The patients marked or indexed by `keep`."""
        return Patients(self.centre[keep], **{name: getattr(self, name)[keep] for name in DAY_FIELDS})

    @in_days("day")
    def known_on(self, day: float) -> "Patients":
        """The rows as they stood at the end of `day`, which becomes day 0."""
        seen = self.where(self.arrived <= day)
        days = {name: getattr(seen, name) - day for name in DAY_FIELDS}
        known = {name: np.where(values <= 0, values, np.nan) for name, values in days.items()}
        # A patient seen later, or whose event came later, was still in follow-up on the day.
        followed = (days["last_seen"] > 0) | (days["event"] > 0) | (days["lost"] > 0)
        at_risk = (days["enrolled"] <= 0) & np.isnan(known["event"]) & np.isnan(known["lost"])
        known["last_seen"][followed & at_risk] = 0
        return replace(seen, **known)


DAY_FIELDS = tuple(field.name for field in fields(Patients))[1:]
