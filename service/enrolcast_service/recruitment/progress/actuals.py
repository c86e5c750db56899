"""What has happened and when, whether the document has patient rows, periods or bare counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enrolcast.arrays import Bools, Floats
from enrolcast.recruitment.forecasting.plan import Line, Ramps
from enrolcast.recruitment.record.trial import Trial
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.document import Centre, TrialDocument


@dataclass(frozen=True, eq=False)
class Actuals:
    """Arrays have one entry for each of `centres`, which come first in `trial`. Days count from `as_of`."""

    document: TrialDocument
    trial: Trial

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.document.as_of)

    @cached_property
    def centres(self) -> list[Centre]:
        """The centres that the document names, in its list or else in its rows."""
        document, trial = self.document, self.trial
        if document.centres or not (document.patients or document.periods):
            return document.centres
        seen = np.isin(np.arange(len(trial)), np.append(trial.patients.centre, trial.periods.centre))
        return [Centre(id=trial.ids[index]) for index in np.flatnonzero(seen & ~trial.unnamed)]

    @cached_property
    def by_centre(self) -> bool:
        """Whether it is known which centres the patients came from."""
        return self.trial.periods.by_centre or any(centre.enrolled for centre in self.centres)

    @cached_property
    def enrolled(self) -> Floats:
        return self.trial.enrolled[: len(self.centres)].astype(float)

    @cached_property
    def dated(self) -> Line | None:
        """The total by each past day, a period's patients spread evenly over it; None for bare counts."""
        past = self.trial.enrolments
        undated = self.trial.enrolled.any() and not len(past)
        return None if undated else Ramps(past.start - 1, past.end, past.enrolled).total()

    @cached_property
    def first_patient(self) -> Floats:
        """The day of each centre's first patient, or the start of its first period with one; else NaN."""
        first, rows = np.full(len(self.trial), np.nan), self.trial.patients
        np.fmin.at(first, rows.centre, rows.arrived)
        periods = self.trial.periods.where(self.trial.periods.busy & self.trial.periods.by_centre)
        np.fmin.at(first, periods.centre, periods.start)
        return first[: len(self.centres)]

    @cached_property
    def planned_on(self) -> Floats:
        return self.calendar.days(centre.planned_on for centre in self.centres)

    @cached_property
    def opened_on(self) -> Floats:
        """The day each centre opened, or else of its first patient; NaN if it has not, or it is not known."""
        given = self._given_opening
        return np.where(given <= 0, given, self.first_patient)

    @cached_property
    def opened(self) -> Bools:
        """A centre with no date of any kind counts as open, as it does in the forecast."""
        earliest, latest = self._window
        counted = [bool(each.enrolled or each.screened or each.in_screening) for each in self.centres]
        known = ~np.isnan(self.opened_on) | ((self.enrolled > 0) & self.by_centre) | (latest <= 0)
        undated = np.isnan(self._given_opening) & np.isnan(earliest) & np.isnan(self.planned_on)
        has_rows = bool(self.document.patients or self.document.periods)
        opened: Bools = known | (undated & ~(self.start > 0)) | (np.array(counted, bool) & (not has_rows))
        return opened

    @cached_property
    def opening(self) -> Floats:
        """The day each centre opens by the plan, or else did or will by its other dates; else NaN."""
        days = self.planned_on
        for other in (self._given_opening, np.floor(np.mean(self._window, axis=0)), self.first_patient):
            days = np.where(np.isnan(days), other, days)
        return days

    @cached_property
    def start(self) -> float:
        """The first day on which the trial was recruiting, or will be; NaN if nothing says."""
        if self.document.started_on:
            return self.calendar.day(self.document.started_on)
        firsts = self.trial.periods.start[self.trial.periods.busy]
        days = np.concatenate([self._given_opening, self._window[0], self.first_patient, firsts, [np.nan]])
        return float(np.fmin.reduce(days))

    @cached_property
    def _given_opening(self) -> Floats:
        return self.calendar.days(centre.opened_on for centre in self.centres)

    @cached_property
    def _window(self) -> tuple[Floats, Floats]:
        windows = [centre.opening_window for centre in self.centres]
        return (
            self.calendar.days(window.earliest if window else None for window in windows),
            self.calendar.days(window.latest if window else None for window in windows),
        )
