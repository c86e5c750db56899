"""What became of the patients who entered screening."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints, in_days
from enrolcast.errors import InputError
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice, counted

ModelNumber: TypeAlias = Literal[1, 2, 3, 4, 5]
MOST_SCREENING_DAYS = 365
# A longer spell counts as this long, so that one mistyped year cannot stretch every table.
_LONGEST_SPELL = 2 * MOST_SCREENING_DAYS
_FEW_OUTCOMES = 10


@in_days("days")
@dataclass(frozen=True)
class Screening:
    """The protocol's screening period in `days`, and the `model` of Minois (2016, §2.3.2); None picks one.

    `failures_known` says when a failure shows in counts. Dated rows show that for themselves.
    """

    days: int
    model: ModelNumber | None = None
    failures_known: Literal["at-end", "at-entry"] = "at-end"

    def __post_init__(self) -> None:
        if not 0 <= self.days <= MOST_SCREENING_DAYS:
            raise InputError(f"Screening can last from 0 to {MOST_SCREENING_DAYS} days.", "screening", "days")


@dataclass(frozen=True, eq=False)
class Spells:
    """Each dated patient's whole days in screening, up to the outcome or, with none yet, to day 0."""

    centre: Ints
    length: Ints
    passed: Bools
    failed: Bools

    @property
    def waiting(self) -> Bools:
        return ~self.passed & ~self.failed


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Counts for each centre, and the spells of those patients whose screening is dated.

    `first_undated` is the first of the patient rows that has no screening day.
    """

    passed: Floats
    failed: Floats
    waiting: Floats
    spells: Spells | None
    first_undated: int | None
    notices: tuple[Notice, ...]

    @property
    def screened(self) -> Floats:
        return self.passed + self.failed + self.waiting

    @property
    def all_dated(self) -> bool:
        return self.spells is not None and self.first_undated is None


def outcomes_of(trial: Trial, days: int) -> Outcomes:
    """What has become of a trial's screened patients, given a screening period of so many `days`."""
    passed, waiting = trial.enrolled.astype(float), np.nan_to_num(trial.in_screening)
    if (uncounted := np.isnan(trial.screened) & (passed + waiting > 0)).any():
        message = (
            "Nothing says how many patients this centre screened. Give `screened`, or list every screened "
            "patient in `patients` with `screened_on`, failures included; or give the plan's "
            "`trial.screening.pass_probability`."
        )
        path: tuple[str | int, ...]
        path = ("centres", int(uncounted.argmax()), "screened") if trial.centres_listed else ("patients",)
        if len(trial.periods):
            path = ("periods", int(trial.periods.busy.argmax()), "screened")
        raise InputError(message, "trial", *path)
    failed = np.nan_to_num(trial.screened) - passed - waiting
    if not (passed + failed + waiting).any():
        message = (
            "Nobody has been screened, so there is no pass rate to learn. Give the plan's as "
            "`trial.screening.pass_probability`, or use /feasibility until then."
        )
        raise InputError(message, "trial")

    notices: list[Notice] = []
    undated = np.isnan(trial.patients.screened)
    spells, first_undated = None, None
    if not undated.all():
        spells, abandoned = _spells(trial, days, notices)
        failed, waiting = failed + abandoned, waiting - abandoned
        if undated.any():
            first_undated = int(undated.argmax())
            message = (
                f"No `screened_on` in {counted(int(undated.sum()), 'patient row')}. Those patients count in "
                "the pass rate, and are taken to have spent the usual time in screening."
            )
            notices.append(Notice("screening_dates_missing", message))
    elif days and (unsaid := np.isnan(trial.in_screening) & (failed > 0)).any():
        message = (
            "With no `in_screening`, everyone screened and not randomised was taken to have failed, which "
            f"makes the forecast late: {trial.named(unsaid)}."
        )
        notices.append(Notice("in_screening_unknown", message))
    if not failed.any():
        message = "No patient has failed screening. If some did, add them: the pass rate depends on it."
        notices.append(Notice("no_screen_failures", message))
    if passed.sum() < _FEW_OUTCOMES:
        message = (
            f"With {counted(int(passed.sum()), 'patient')} randomised so far, the pass rate and the time "
            "that screening takes are little more than guesses."
        )
        notices.append(Notice("few_screening_outcomes", message))
    return Outcomes(passed, failed, waiting, spells, first_undated, tuple(notices))


def _spells(trial: Trial, days: int, notices: list[Notice]) -> tuple[Spells, Floats]:
    """The spells, and each centre's count of rows left open so long that the patient must have gone."""
    rows = trial.patients.where(~np.isnan(trial.patients.screened))
    passed, failed = ~np.isnan(rows.enrolled), ~np.isnan(rows.failed)
    waiting = ~passed & ~failed
    length = (np.nan_to_num(np.fmin(rows.enrolled, rows.failed)) - rows.screened).astype(np.int64)
    if too_long := int((~waiting & (length > _LONGEST_SPELL)).sum()):
        message = f"Screening took over two years for {counted(too_long, 'patient')}. Check the dates."
        notices.append(Notice("screening_very_long", message))
    longest = min(int(length[~waiting].max(initial=days)), _LONGEST_SPELL)
    patience = longest + max(3 * days, 90)
    abandoned = waiting & (length > patience)
    if abandoned.any():
        message = (
            f"{counted(int(abandoned.sum()), 'patient')} had no outcome after more than {patience} days in "
            "screening, far longer than anyone else took, and counted as having left. Give their "
            "`failed_on` or `enrolled_on`."
        )
        notices.append(Notice("screening_abandoned", message))
    length = np.where(waiting & ~abandoned, length, np.minimum(length, longest))
    spells = Spells(rows.centre, length, passed, failed | abandoned)
    return spells, np.bincount(rows.centre[abandoned], minlength=len(trial)).astype(float)
