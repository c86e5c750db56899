"""The patients already enrolled, and how far each has been followed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from enrolcast.arrays import Bools, Floats
from enrolcast.operations.events.choice import Outcome
from enrolcast.operations.events.durations import Durations
from enrolcast.recruitment.record.patients import Patients
from enrolcast.results import Notice, counted

_LONG_UNSEEN_DAYS = 365


def enrolled_rows(rows: Patients) -> Patients:
    """The rows of patients who have enrolled, without those only screened."""
    return rows.where(~np.isnan(rows.enrolled))


@dataclass(frozen=True, eq=False)
class Cohort:
    """Patient i enrolled on day `enrolled[i]`, and is accounted for until `followed[i]` days after it.

    On that day the patient had the event, was lost, was last seen `at_risk`, or else completed follow-up.
    """

    enrolled: Floats
    followed: Floats
    had_event: Bools
    lost: Bools
    at_risk: Bools
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, rows: Patients, follow_up: float, up_to_date: bool, finished: Bools) -> "Cohort":
        """From enrolled patients' rows. The `finished` completed follow-up on the day they were last seen.

        `up_to_date` says that every other patient's event is known at once, whenever he or she was last seen.
        """
        ended = np.where(np.isnan(rows.event), rows.lost, rows.event)
        ongoing = np.isnan(ended)
        seen = np.where(finished | (not up_to_date), np.nan_to_num(rows.last_seen), 0)
        days = np.where(ongoing, seen, ended) - rows.enrolled
        had_event = ~np.isnan(rows.event) & (days <= follow_up)
        lost = ~ongoing & np.isnan(rows.event) & (days <= follow_up)
        at_risk = ongoing & ~finished & (days < follow_up)
        notices = [*_oddities(rows, had_event), *([] if up_to_date else _unseen(rows.last_seen[at_risk]))]
        return cls(rows.enrolled, np.minimum(days, follow_up), had_event, lost, at_risk, tuple(notices))

    @classmethod
    def undated(cls, enrolled: int, events: int, lost: int) -> "Cohort":
        """Counts alone, all put on day 0. That serves only for times that have no memory."""
        kind = np.repeat(np.arange(3), [events, lost, enrolled - events - lost])
        return cls(np.zeros(enrolled), np.zeros(enrolled), kind == 0, kind == 1, kind == 2)

    def __len__(self) -> int:
        return len(self.enrolled)

    @property
    def last_days(self) -> Floats:
        """The day up to which each patient is accounted for."""
        return self.enrolled + self.followed

    @property
    def event_times(self) -> Durations:
        return Durations.of(self.followed, self.had_event)

    @property
    def loss_times(self) -> Durations:
        # An event hides a loss on the same day.
        return Durations.of(self.followed - self.had_event, self.lost)

    def looks(self, outcome: Outcome, periods: int) -> list[Durations]:
        """The times as they stood at the end of each period of the calendar. Each has as many ends."""
        ended = self.had_event if outcome == "event" else self.lost
        if not ended.any():
            return []
        days = np.quantile(self.last_days[ended], np.arange(1, periods) / periods, method="inverted_cdf")
        return [
            Durations.of(np.minimum(self.followed, day - self.enrolled), ended & (self.last_days <= day))
            for day in np.union1d(days, 0)
        ]


def _oddities(rows: Patients, had_event: Bools) -> Iterator[Notice]:
    if late := int((~np.isnan(rows.event) & ~had_event).sum()):
        yield Notice(
            "event_after_follow_up", f"Not counted: {counted(late, 'event')} after `follow_up_days`."
        )
    if found := int((had_event & (rows.lost < rows.event)).sum()):
        message = (
            f"Counted as events, not losses: {counted(found, 'patient')} with `event_on` after `lost_on`."
        )
        yield Notice("event_after_loss", message)


def _unseen(last_seen: Floats) -> Iterator[Notice]:
    blank = int(np.isnan(last_seen).sum())
    if 0 < blank < len(last_seen):
        message = (
            f"Taken as free of the event on `as_of`: {counted(blank, 'patient')} with no `last_seen_on`."
        )
        yield Notice("no_last_seen", message)
    if stale := int((last_seen < -_LONG_UNSEEN_DAYS).sum()):
        message = (
            f"Last seen over a year ago, yet taken as still followed: {counted(stale, 'patient')}. "
            "If their follow-up has ended, give `lost_on`, `follow_up_days` or `lost_after_unseen_days`."
        )
        yield Notice("long_unseen", message)
