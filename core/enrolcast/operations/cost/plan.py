"""What is paid for and for how long, and what the trial's past has already committed it to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.operations.cost.accrual import run_up
from enrolcast.operations.cost.prices import Prices
from enrolcast.recruitment.fitting.fit import Fitted
from enrolcast.recruitment.fitting.observed import screening_days
from enrolcast.recruitment.record.exposure import FAR
from enrolcast.results import Notice

_UNDATED_GROUPS, _GROUPS_A_PERIOD = 24, 4


@dataclass(frozen=True, eq=False)
class Plan:
    """`remaining` more patients are wanted. Each is paid for during `follow_up` days.

    With a `follow_up` of 0, every patient is paid for until recruitment ends, as in Minois (2016) (3.14).
    """

    fitted: Fitted
    prices: Prices
    remaining: int
    follow_up: float

    @cached_property
    def closes(self) -> Floats:
        """When each centre stops recruiting at the latest; 0 if it already has."""
        return (
            self.fitted.predictive.schedule.closes * 1.0
            if self.remaining
            else np.zeros(len(self.fitted.trial))
        )

    @cached_property
    def live(self) -> Bools:
        return self.closes > 0

    @cached_property
    def closable(self) -> Bools:
        """The centres for which closing is costed: those that still recruit, and have a name."""
        return self.live & ~self.fitted.trial.unnamed

    @cached_property
    def _on_study(self) -> tuple[Ints, Floats, Floats]:
        """Groups of patients enrolled and not lost: their centre, their number, and when they enrolled."""
        trial = self.fitted.trial
        if len(rows := trial.patients):
            kept = ~np.isnan(rows.enrolled) & np.isnan(rows.lost)
            return rows.centre[kept], np.ones(kept.sum()), rows.enrolled[kept] - 0.5
        periods, centre = trial.enrolments, np.flatnonzero(trial.enrolled)
        if len(periods) and periods.by_centre:
            return _spread(periods.centre, periods.enrolled, periods.start - 1, periods.end, _GROUPS_A_PERIOD)
        if len(periods):
            # Each centre's patients came as the whole trial's did.
            periods = periods.where(np.argsort(periods.start))
            centre, size, shares = _spread(centre, trial.enrolled[centre], 0, 1, _UNDATED_GROUPS)
            totals = np.append(0, periods.enrolled.cumsum()) / periods.enrolled.sum()
            ends = np.column_stack([periods.start - 1, periods.end]).ravel()
            return centre, size, np.interp(shares, np.repeat(totals, 2)[1:-1], ends)
        past = self.fitted.observed.past
        first, last = (past.earliest + past.latest)[centre] / 2 - 1, np.minimum(past.closes[centre], 0)
        return _spread(centre, trial.enrolled[centre], first, last, _UNDATED_GROUPS)

    @cached_property
    def _days_left(self) -> Floats:
        return np.maximum(self._on_study[2] + self.follow_up, 0)

    @cached_property
    def open_ended(self) -> Floats:
        """By centre, the daily price of a patient who is paid for until recruitment ends."""
        return self.prices.patient_day * (not self.follow_up)

    @cached_property
    def per_follow_up(self) -> Floats:
        """By centre, the price of a new patient's whole follow-up."""
        return self.prices.patient_day * self.follow_up

    @cached_property
    def enrolled_daily(self) -> Floats:
        """By centre, what those already enrolled cost for each day that recruitment goes on."""
        centre, size, _ = self._on_study
        return self.open_ended * np.bincount(centre, size, len(self.live))

    @cached_property
    def enrolled_follow_up(self) -> Floats:
        """By centre, what the rest of their follow-up costs."""
        centre, size, _ = self._on_study
        return self.prices.patient_day * np.bincount(centre, size * self._days_left, len(self.live))

    @cached_property
    def wind_down_days(self) -> Floats:
        """How long each centre must stay for the patients it already has."""
        days = np.zeros(len(self.live))
        np.maximum.at(days, self._on_study[0], self._days_left)
        return days

    @cached_property
    def wind_down(self) -> Floats:
        return self.prices.centre_day * self.wind_down_days

    def enrolled_follow_up_by(self, days: Floats) -> Floats:
        centre, size, _ = self._on_study
        return _spent_by(self._days_left, self.prices.patient_day[centre] * size, days)

    def wind_down_by(self, days: Floats) -> Floats:
        """At the centres that no longer recruit."""
        return _spent_by(self.wind_down_days, self.prices.centre_day * ~self.live, days)

    def opening_days(self, first_days: Floats) -> Floats:
        """When centres open, given the first day on which screening lets each enrol; ∞ if never."""
        trial = self.fitted.trial
        lag = screening_days(trial) * ~np.isnan(trial.schedule.earliest)
        return np.where(first_days < FAR, first_days - lag, np.inf)

    def starts(self, opens: Floats) -> Floats:
        """The time from which each centre is paid, given its opening day; ∞ if it has or will have closed."""
        start = np.maximum(opens - 1, 0)
        return np.where(start < self.closes, start, np.inf)

    def centre_costs(self, opens: Floats, end: Floats) -> tuple[Floats, Floats]:
        """Each centre's opening and running cost, if recruitment ends at the finite time `end`."""
        start = self.starts(opens)
        used = start < end
        days = np.where(used, np.minimum(end, self.closes) - start + self.follow_up, 0)
        running = self.prices.centre_day * days + self.wind_down * ~self.live
        return self.prices.opening * (used & (opens > 0)), running

    @property
    def notices(self) -> tuple[Notice, ...]:
        trial = self.fitted.trial
        if not self.follow_up or len(trial.enrolments) or not trial.enrolled.any():
            return ()
        message = (
            "Counts do not say how much follow-up is left, so each centre's patients were taken to have "
            "enrolled evenly since it opened. Dated `patients` or `periods` would settle it."
        )
        return (Notice("enrolment_dates_assumed", message),)


def _spread(
    centre: Ints, patients: Floats | Ints, first: Floats | float, last: Floats | float, groups: int
) -> tuple[Ints, Floats, Floats]:
    """The patients of each entry as so many equal groups, evenly between its two times."""
    shares = (np.arange(groups) + 0.5) / groups
    times = np.reshape(first, (-1, 1)) + np.outer(np.broadcast_to(last - first, len(centre)), shares)
    return np.repeat(centre, groups), np.repeat(patients / groups, groups), times.ravel()


def _spent_by(ends: Floats, rates: Floats, days: Floats) -> Floats:
    """Σ rate × min(day, end)."""
    order = np.argsort(ends)
    spent: Floats = rates.sum() * days - run_up(ends[None, order], rates[None, order], days)[0]
    return spent
