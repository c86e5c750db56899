"""Visits at fixed days after enrolment, attended for as long as the patient is on study."""

from dataclasses import dataclass

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.operations.events.sampling import count_by, places


@dataclass(frozen=True, eq=False)
class Visits:
    """`days` ascend. Arrays of patients are (trials, patients), and `stay` is −1 for a blank."""

    days: Floats

    def __len__(self) -> int:
        return len(self.days)

    def attended(self, stay: Floats) -> Ints:
        """How many visits fall within so many days of enrolment."""
        return places(stay + 1, self.days)

    def last(self, attended: Ints) -> Floats:
        """The day of the last of them; enrolment stands in for a patient who has none."""
        return np.append(0, self.days).take(attended)

    def due_by(self, enrolled: Floats, attended: Ints, planned: Ints, days: Floats) -> Ints:
        """Each trial's visits by each of the ascending `days`, none of which is past the study's end.

        They are all the `planned` ones, which follow from the enrolment curve, less those missed by leavers.
        """
        latest = days - self.days[:, None]
        grid, index = np.unique(np.maximum(latest, enrolled.min(initial=0) - 1), return_inverse=True)
        enrolled_by = count_by(enrolled, grid)
        total = sum(enrolled_by[:, columns] for columns in index)

        leavers = np.flatnonzero(attended < planned)
        made = attended.take(leavers).astype(np.int16)
        leavers = leavers[np.argsort(made, kind="stable")]
        start, row = enrolled.take(leavers).astype(np.int64), leavers // enrolled.shape[1] * (len(days) + 1)
        first = start.min(initial=0)
        place_of = np.searchsorted(days, np.arange(first, start.max(initial=0) + self.days[-1] + 1))
        start -= first
        missed = np.zeros(len(enrolled) * (len(days) + 1), np.int64)
        for day, gone in zip(self.days, np.bincount(made, minlength=len(self)).cumsum(), strict=True):
            missed += np.bincount(row[:gone] + place_of[int(day) :].take(start[:gone]), minlength=len(missed))
        due: Ints = total - missed.reshape(len(enrolled), -1)[:, :-1].cumsum(axis=1)
        return due
