"""A trial as it stood at the end of day 0, checked for contradictions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.errors import InputError
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.patients import DAY_FIELDS, Patients
from enrolcast.results import Notice, counted, listed

DAYS_PER_MONTH = 30.4375
_ORDERED_DAYS = (
    ("screened", "enrolled"),
    ("screened", "failed"),
    ("enrolled", "event"),
    ("enrolled", "last_seen"),
    ("enrolled", "lost"),
)


@dataclass(frozen=True, eq=False)
class Trial:
    """Arrays have one entry for each centre; days are counted from `as_of`. Build one with `Trial.of`.

    NaN marks what is not known: an opening in `schedule`, `screened`, `in_screening`, `started`.
    `patients` is empty when enrolment came as counts. `centres_listed` is false when the centres
    were taken from the patient rows.
    """

    ids: tuple[str, ...]
    countries: tuple[str | None, ...]
    schedule: Schedule
    caps: Floats
    enrolled: Ints
    screened: Floats
    in_screening: Floats
    patients: Patients
    started: float
    centres_listed: bool
    notices: tuple[Notice, ...]

    def __len__(self) -> int:
        return len(self.ids)

    @classmethod
    def of(
        cls,
        ids: Sequence[str],
        schedule: Schedule | None = None,
        *,
        countries: Sequence[str | None] | None = None,
        caps: ArrayLike = np.inf,
        enrolled: ArrayLike = np.nan,
        screened: ArrayLike = np.nan,
        in_screening: ArrayLike = np.nan,
        patients: Patients | None = None,
        started: float | None = None,
        centres_listed: bool = True,
    ) -> "Trial":
        """Checks the parts, leaves out what is dated after day 0, and counts the rows."""
        if not ids:
            raise InputError(
                "The trial has no centres. Give `centres`, or `patients` up to `as_of`.", "trial"
            )
        size = len(ids)
        schedule = schedule or Schedule.opening(np.full(size, np.nan))
        rows = patients or Patients.of()
        _check_centres(ids, schedule, started)
        _check_patients(rows, schedule, started)
        known = rows.known_on(0)
        given = {"enrolled": enrolled, "screened": screened, "in_screening": in_screening}
        counts = {name: np.broadcast_to(np.asarray(values, float), size) for name, values in given.items()}
        if len(rows):
            counts = _counts_from_rows(counts, rows, known)
        _check_counts(counts, schedule)
        if started is None:
            days = np.concatenate([schedule.earliest, schedule.closes, schedule.pauses.start, known.arrived])
            started = float(np.fmin.reduce(np.where(np.isinf(days), np.nan, days)))
        limits = np.broadcast_to(np.asarray(caps, float), size)
        total = np.nan_to_num(counts["enrolled"]).astype(np.int64)
        return cls(
            tuple(ids),
            tuple(countries or [None] * size),
            schedule,
            limits,
            total,
            counts["screened"],
            counts["in_screening"],
            known,
            started,
            centres_listed,
            tuple(_oddities(ids, schedule, total > limits, rows, known)),
        )

    @property
    def has_future(self) -> Bools:
        """Which centres are neither closed nor full."""
        return (self.schedule.closes > 0) & (self.enrolled < self.caps)

    def named(self, which: Bools) -> str:
        """The chosen centres' ids, for a message."""
        return _named(self.ids, which)


def _named(ids: Sequence[str], which: Bools) -> str:
    return listed([ids[index] for index in np.flatnonzero(which).tolist()])


def _refuse(wrong: Bools, message: str, table: str, *field: str) -> None:
    if wrong.any():
        others = int(wrong.sum()) - 1
        more = f" The same holds for {others:,} more." if others else ""
        raise InputError(message + more, "trial", table, int(wrong.argmax()), *field)


def _check_centres(ids: Sequence[str], schedule: Schedule, started: float | None) -> None:
    first_use: dict[str, int] = {}
    for index, name in enumerate(ids):
        if first_use.setdefault(name, index) != index:
            message = f"Duplicate id {name!r}: centre {first_use[name]} has it too. Give each centre its own."
            raise InputError(message, "trial", "centres", index, "id")
    backwards = "`latest` is before `earliest`. Swap them."
    _refuse(schedule.latest < schedule.earliest, backwards, "centres", "opening_window")
    never_open = "The centre closes before it opens. Correct one of the dates."
    _refuse(schedule.closes < schedule.earliest, never_open, "centres", "closed_on")
    if started is not None:
        early = "The centre opens before the trial's `started_on`. Correct one of the dates."
        _refuse(schedule.earliest < started, early, "centres")


def _check_patients(rows: Patients, schedule: Schedule, started: float | None) -> None:
    stray = (rows.centre < 0) | (rows.centre >= len(schedule))
    _refuse(stray, "This centre is not in `centres`. Add it there, or correct the id.", "patients", "centre")
    arrived = rows.arrived
    undated = "The patient has no `screened_on`, `enrolled_on` or `failed_on`. Give one, or remove the row."
    _refuse(np.isnan(arrived), undated, "patients")
    both = "The patient both enrolled and failed screening. Keep one of `enrolled_on` and `failed_on`."
    _refuse(~np.isnan(rows.enrolled + rows.failed), both, "patients", "failed_on")
    for first, second in _ORDERED_DAYS:
        message = f"`{second}_on` is before `{first}_on`. Correct one of the dates."
        _refuse(getattr(rows, second) < getattr(rows, first), message, "patients", f"{second}_on")
    orphan = "The patient has an event but no `enrolled_on`. Give it, or remove `event_on`."
    _refuse(np.isnan(rows.enrolled) & ~np.isnan(rows.event), orphan, "patients", "event_on")
    opens, closes = schedule.earliest[rows.centre], schedule.closes[rows.centre]
    for name in ("enrolled", "screened", "failed"):
        day, field = getattr(rows, name), f"{name}_on"
        early = f"The patient {name} before the centre opened. Correct this date or the centre's opening."
        _refuse(day < opens, early, "patients", field)
        # One who was already in screening may well be randomised after the centre closes.
        late = f"The patient {name} after the centre closed. Correct this date or the centre's `closed_on`."
        _refuse((day == arrived) & (day > closes), late, "patients", field)
        if started is not None:
            _refuse(day < started, f"The patient {name} before `started_on`. Correct one.", "patients", field)


def _tally(rows: Patients, size: int) -> dict[str, Floats]:
    enrolled = ~np.isnan(rows.enrolled)
    kinds = {
        "enrolled": enrolled,
        "screened": np.ones(len(rows), bool),
        "in_screening": ~enrolled & np.isnan(rows.failed),
    }
    return {
        name: np.bincount(rows.centre[kind], minlength=size).astype(float) for name, kind in kinds.items()
    }


def _counts_from_rows(given: dict[str, Floats], rows: Patients, known: Patients) -> dict[str, Floats]:
    size = len(given["enrolled"])
    so_far, ever = _tally(known, size), _tally(rows, size)
    if np.isnan(rows.screened).all() and np.isnan(rows.failed).all():
        # A list of the enrolled says nothing of screening, so counts of that stand as given.
        so_far = {"enrolled": so_far["enrolled"]}
    for name, counts in so_far.items():
        # Counts that match all the rows are of a later day than `as_of`: the caller is replaying the past.
        wrong = ~np.isnan(given[name]) & (given[name] != counts) & (given[name] != ever[name])
        at = wrong.argmax()
        message = f"`{name}` is {given[name][at]:.0f}, but `patients` gives {counts[at]:.0f} for this centre."
        _refuse(wrong, message + " Correct it, or leave the count out.", "centres", name)
    return given | so_far


def _check_counts(counts: dict[str, Floats], schedule: Schedule) -> None:
    for name, values in counts.items():
        _refuse(
            (values < 0) | (values % 1 > 0), "A count must be a whole number, 0 or more.", "centres", name
        )
        unopened = "The centre has patients but opens after `as_of`. Correct the count or the date."
        _refuse((values > 0) & (schedule.earliest > 0), unopened, "centres", name)
    passed_or_waiting = np.nan_to_num(counts["enrolled"]) + np.nan_to_num(counts["in_screening"])
    too_few = "`screened` is less than `enrolled` plus `in_screening`. It counts all who entered screening."
    _refuse(counts["screened"] < passed_or_waiting, too_few, "centres", "screened")


def _oddities(
    ids: Sequence[str], schedule: Schedule, over_cap: Bools, rows: Patients, known: Patients
) -> Iterator[Notice]:
    if later := int(np.any([getattr(rows, name) > 0 for name in DAY_FIELDS], axis=0).sum()):
        yield Notice("after_as_of", f"Dates after `as_of` were left out, in {counted(later, 'patient row')}.")
    if over_cap.any():
        yield Notice("over_cap", f"Past their cap, and taken to enrol no more: {_named(ids, over_cap)}.")
    if during := int(schedule.pauses.cover(known.centre, known.arrived).sum()):
        message = f"{counted(during, 'patient')} came during a pause. They count; check the pause dates."
        yield Notice("patient_in_pause", message)
