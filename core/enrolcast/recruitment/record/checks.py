"""Finds contradictions in a trial's parts, and counts its patients."""

from collections.abc import Sequence

import numpy as np

from enrolcast.arrays import Bools, Floats
from enrolcast.errors import InputError
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.patients import Patients
from enrolcast.recruitment.record.periods import WHOLE_TRIAL, Periods

_ORDERED_DAYS = (
    ("screened", "enrolled"),
    ("screened", "failed"),
    ("enrolled", "event"),
    ("enrolled", "last_seen"),
    ("enrolled", "lost"),
)


def refuse(wrong: Bools, message: str, table: str, *field: str) -> None:
    """Raises an error that points at the first row of the trial's `table` that is `wrong`, if any is."""
    if wrong.any():
        others = int(wrong.sum()) - 1
        more = f" The same holds for {others:,} more." if others else ""
        raise InputError(message + more, "trial", table, int(wrong.argmax()), *field)


def check_centres(ids: Sequence[str], schedule: Schedule, started: float | None) -> None:
    """Refuses repeated ids, and a centre's dates that are out of order."""
    first_use: dict[str, int] = {}
    for index, name in enumerate(ids):
        if first_use.setdefault(name, index) != index:
            message = f"Duplicate id {name!r}: centre {first_use[name]} has it too. Give each centre its own."
            raise InputError(message, "trial", "centres", index, "id")
    backwards = "`latest` is before `earliest`. Swap them."
    refuse(schedule.latest < schedule.earliest, backwards, "centres", "opening_window")
    never_open = "The centre closes before it opens. Correct one of the dates."
    refuse(schedule.closes < schedule.earliest, never_open, "centres", "closed_on")
    if started is not None:
        early = "The centre opens before the trial's `started_on`. Correct one of the dates."
        refuse(schedule.earliest < started, early, "centres")


def check_patients(rows: Patients, schedule: Schedule, started: float | None) -> None:
    """Refuses rows whose dates contradict each other or their centre's."""
    stray = (rows.centre < 0) | (rows.centre >= len(schedule))
    refuse(stray, "This centre is not in `centres`. Add it there, or correct the id.", "patients", "centre")
    arrived = rows.arrived
    undated = "The patient has no `screened_on`, `enrolled_on` or `failed_on`. Give one, or remove the row."
    refuse(np.isnan(arrived), undated, "patients")
    both = "The patient both enrolled and failed screening. Keep one of `enrolled_on` and `failed_on`."
    refuse(~np.isnan(rows.enrolled + rows.failed), both, "patients", "failed_on")
    for first, second in _ORDERED_DAYS:
        message = f"`{second}_on` is before `{first}_on`. Correct one of the dates."
        refuse(getattr(rows, second) < getattr(rows, first), message, "patients", f"{second}_on")
    orphan = "The patient has an event but no `enrolled_on`. Give it, or remove `event_on`."
    refuse(np.isnan(rows.enrolled) & ~np.isnan(rows.event), orphan, "patients", "event_on")
    opens, closes = schedule.earliest[rows.centre], schedule.closes[rows.centre]
    for name in ("enrolled", "screened", "failed"):
        day, field = getattr(rows, name), f"{name}_on"
        early = f"The patient {name} before the centre opened. Correct this date or the centre's opening."
        refuse(day < opens, early, "patients", field)
        # One who was already in screening may well be randomised after the centre closes.
        late = f"The patient {name} after the centre closed. Correct this date or the centre's `closed_on`."
        refuse((day == arrived) & (day > closes), late, "patients", field)
        if started is not None:
            refuse(day < started, f"The patient {name} before `started_on`. Correct one.", "patients", field)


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


def counts_from_rows(given: dict[str, Floats], rows: Patients, known: Patients) -> dict[str, Floats]:
    """Centres' counts from the rows `known` by day 0. Counts that were `given` must agree."""
    size = len(given["enrolled"])
    so_far, ever = _tally(known, size), _tally(rows, size)
    if np.isnan(rows.screened).all() and np.isnan(rows.failed).all():
        # A list of the enrolled says nothing of screening, so counts of that stand as given.
        so_far = {"enrolled": so_far["enrolled"]}
    return _agreed(given, so_far, ever, "patients")


def _agreed(
    given: dict[str, Floats], so_far: dict[str, Floats], ever: dict[str, Floats], source: str
) -> dict[str, Floats]:
    for name, counts in so_far.items():
        # Counts that match all the rows are of a later day than `as_of`: the caller is replaying the past.
        wrong = ~np.isnan(given[name]) & (given[name] != counts) & (given[name] != ever[name])
        at = wrong.argmax()
        message = f"`{name}` is {given[name][at]:.0f}, but `{source}` gives {counts[at]:.0f} for this centre."
        refuse(wrong, message + " Correct it, or leave the count out.", "centres", name)
    return given | so_far


def check_counts(counts: dict[str, Floats], schedule: Schedule) -> None:
    """Refuses centres' counts that cannot be."""
    for name, values in counts.items():
        refuse((values < 0) | (values % 1 > 0), "A count must be a whole number, 0 or more.", "centres", name)
        unopened = "The centre has patients but opens after `as_of`. Correct the count or the date."
        refuse((values > 0) & (schedule.earliest > 0), unopened, "centres", name)
    passed_or_waiting = np.nan_to_num(counts["enrolled"]) + np.nan_to_num(counts["in_screening"])
    too_few = "`screened` is less than `enrolled` plus `in_screening`. It counts all who entered screening."
    refuse(counts["screened"] < passed_or_waiting, too_few, "centres", "screened")


def check_periods(periods: Periods, schedule: Schedule, started: float | None) -> None:
    """Refuses periods that overlap, that fall outside their centre's dates, or that day 0 would split."""
    whole = periods.centre == WHOLE_TRIAL
    stray = ~whole & ((periods.centre < 0) | (periods.centre >= len(schedule)))
    refuse(stray, "This centre is not in `centres`. Add it there, or correct the id.", "periods", "centre")
    mixed = "Some periods name a centre and this does not. Name one in all, or in none."
    refuse(whole & ~whole.all(), mixed, "periods", "centre")
    refuse(periods.end < periods.start, "The period ends before it starts. Swap the dates.", "periods", "end")
    for name in ("enrolled", "screened"):
        values = getattr(periods, name)
        refuse((values < 0) | (values % 1 > 0), "A count must be a whole number, 0 or more.", "periods", name)
    order = np.lexsort((periods.start, periods.centre))
    clash = np.zeros(len(periods), bool)
    clash[order[1:]] = (np.diff(periods.centre[order]) == 0) & (
        periods.start[order[1:]] <= periods.end[order[:-1]]
    )
    if clash.any():
        other = order[np.flatnonzero(order == clash.argmax())[0] - 1]
        message = f"This overlaps period {other}, so patients could count twice. `end` is the last day in."
        refuse(clash, message, "periods", "start")
    busy = periods.busy
    opens = np.where(whole, schedule.earliest.min(), schedule.earliest[periods.centre])
    closes = np.where(whole, schedule.closes.max(), schedule.closes[periods.centre])
    early = "The period has patients, but ends before the centre opened. Correct one of the dates."
    refuse(busy & (periods.end < opens), early, "periods", "end")
    late = "The period has patients, but starts after the centre closed. Correct one of the dates."
    refuse(busy & (periods.start > closes), late, "periods", "start")
    if started is not None:
        message = "The period has patients, but ends before `started_on`. Correct one."
        refuse(busy & (periods.end < started), message, "periods", "end")
    if (busy & (periods.start > 0)).any():
        message = (
            "`as_of` falls inside this period, and later ones have patients, so it is not known how many "
            "had come by then. Move `as_of` to the end of a period."
        )
        refuse(busy & (periods.start <= 0) & (periods.end > 0), message, "periods", "end")


def counts_from_periods(
    given: dict[str, Floats], periods: Periods, known: Periods, schedule: Schedule
) -> tuple[dict[str, Floats], bool]:
    """Centres' counts from the periods `known` by day 0, and whether they had to be shared out."""
    names = ["enrolled"]
    if not np.isnan(periods.screened).all():
        missing = "Other periods give `screened`. Give it in every period that has patients, or in none."
        refuse(np.isnan(periods.screened) & periods.busy, missing, "periods", "screened")
        names.append("screened")
    size = len(schedule)
    if periods.by_centre:
        so_far, ever = (
            {
                name: np.bincount(each.centre, np.nan_to_num(getattr(each, name)), size).astype(float)
                for name in names
            }
            for each in (known, periods)
        )
        return _agreed(given, so_far, ever, "periods"), False
    counts, shared_out = dict(given), False
    for name in names:
        total, in_all = np.nansum(getattr(known, name)), np.nansum(getattr(periods, name))
        stated = np.nan_to_num(given[name])
        if np.isnan(given[name]).all():
            opens = np.nan_to_num((schedule.earliest + schedule.latest) / 2, nan=periods.start.min())
            stated = schedule.exposure(opens, -np.inf, 0)[0] + 1e-9 * ~(schedule.earliest > 0)
            stated = counts["enrolled"] + 1e-9 * stated if name == "screened" else stated
        elif stated.sum() == total:
            continue
        elif stated.sum() != in_all:
            message = (
                f"The periods' `{name}` add up to {total:,.0f}, but the centres' to {stated.sum():,.0f}. "
                "Correct one of them."
            )
            raise InputError(message, "trial", "periods")
        shared_out = True
        before = counts["enrolled"] * (total >= counts["enrolled"].sum()) if name == "screened" else 0
        running = np.rint((total - np.sum(before)) * stated.cumsum() / max(stated.sum(), 1e-300))
        counts[name] = before + np.diff(running, prepend=0)
    return counts, shared_out
