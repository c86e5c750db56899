"""The plan for following patients, and what it makes of the trial so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from enrolcast.arrays import Floats, in_days
from enrolcast.errors import InputError
from enrolcast.operations.events.choice import Choice
from enrolcast.operations.events.cohort import enrolled_rows
from enrolcast.operations.events.enrolment import MOST_PATIENTS
from enrolcast.operations.events.reading import Reading
from enrolcast.operations.events.timing import fit_timing
from enrolcast.operations.follow_up.chain import Chain
from enrolcast.operations.follow_up.departures import Exits, States
from enrolcast.operations.follow_up.histories import Histories, Move, TransitionRates
from enrolcast.operations.follow_up.visits import Visits
from enrolcast.recruitment.record.patients import Patients
from enrolcast.recruitment.record.periods import Periods
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice

MOST_VISITS = 1_000
MOST_MOVES_A_PATIENT = 200

SPREAD_EVENLY = Notice(
    "no_patient_rows",
    "With counts only, patients are taken to have enrolled at even intervals over their `periods`, or else "
    "their centre's open days, and who has left is not known. Give `patients` for a forecast that rests on "
    "the real dates.",
)


@in_days("follow_up", "ends", "visit_days", "visit_every", "lost_after")
@dataclass(frozen=True)
class FollowUpPlan:
    """Follow-up lasts `follow_up` days from enrolment, or until day `ends` if that is sooner.

    Visits fall on `visit_days`, and every `visit_every` days after the last of those. With neither end given,
    follow-up lasts to the last of `visit_days`. A `chain` takes the place of `event` and `loss`. `up_to_date`
    and `lost_after` are as in `EventPlan`.

    `event_ends_follow_up` says whether a patient leaves at the event. `moves` are the changes of state seen
    so far, for a chain.
    """

    follow_up: float = np.inf
    ends: float = np.inf
    visit_days: tuple[float, ...] = ()
    visit_every: float | None = None
    event: Choice = field(default_factory=Choice)
    loss: Choice = field(default_factory=Choice)
    event_ends_follow_up: bool = True
    up_to_date: bool | None = None
    chain: Chain | None = None
    moves: Sequence[Move] = ()
    lost_after: float | None = None

    def __post_init__(self) -> None:
        _refuse_dated([move.day for move in self.moves])
        if self.ends < 0:
            raise InputError("The study ends before `as_of`. Correct one of the dates.", "study_ends_on")
        if self.longest == self.ends == np.inf:
            message = "Say when follow-up ends: give this, `study_ends_on`, or a closed list of `visit_days`."
            raise InputError(message, "follow_up_days")
        for index, day in enumerate(self.visit_days):
            if index and day <= self.visit_days[index - 1]:
                raise InputError("Each visit must be later than the one before.", "visit_days", index)
            if day > self.follow_up:
                raise InputError("This visit is after `follow_up_days`. Correct one.", "visit_days", index)
        for name, choice in (("time_to_event", self.event), ("time_to_loss", self.loss)):
            if self.chain and choice != Choice():
                raise InputError("With `multi_state`, its transitions say who leaves. Remove this.", name)
        if self.chain and self.lost_after:
            message = "With `multi_state`, `lost_on` and the moves say who has left. Remove this."
            raise InputError(message, "lost_after_unseen_days")
        if not self.event_ends_follow_up and (self.chain or self.event != Choice()):
            other = "multi_state" if self.chain else "time_to_event"
            raise InputError(f"This does not go with `{other}`. Remove one.", "event_ends_follow_up")

    @property
    def longest(self) -> float:
        """The most days that a patient is followed, the study's end aside."""
        if self.follow_up == self.ends == np.inf and self.visit_days and not self.visit_every:
            return self.visit_days[-1]
        return self.follow_up

    def limits(self, enrolled: Floats) -> Floats:
        """The longest that patients who enrol on those days can stay."""
        return np.minimum(self.ends - enrolled, self.longest)

    def visits(self, longest_stay: float) -> Visits | None:
        """The visits of a patient who stays up to `longest_stay` days, or None with no schedule."""
        days = np.array(self.visit_days, float)
        if self.visit_every:
            first = days.max(initial=0) + self.visit_every
            days = np.append(days, np.arange(first, max(longest_stay, 0) + 1, self.visit_every))
            if not 0 < len(days) <= MOST_VISITS:
                message = f"This makes {len(days):,} visits a patient; it must make 1 to {MOST_VISITS:,}."
                raise InputError(message, "visit_every_days")
        return Visits(days) if len(days) else None

    def exits(self, rows: Patients) -> Exits:
        """How patients leave by an event or a loss, learnt from their `rows`."""
        if not self.event_ends_follow_up:
            # For one who had the event, `last_seen_on` need not be the latest visit.
            last_seen = np.where(rows.last_seen <= rows.event, 0, rows.last_seen)
            rows = replace(rows, event=np.full(len(rows), np.nan), last_seen=last_seen)
        reading = Reading.of(rows, self.longest, self.up_to_date, self.lost_after, end_known=True)
        cohort = reading.cohort
        no_events = self.event == Choice() and not cohort.had_event.any()
        event = fit_timing(cohort.event_times, Choice("none") if no_events else self.event, "event", cohort)
        return Exits(reading, event, fit_timing(cohort.loss_times, self.loss, "loss", cohort))

    def states(self, chain: Chain, rows: Patients) -> States:
        """How patients move through a `chain`, learnt from their `rows` and moves."""
        if self.up_to_date:
            rows = replace(rows, last_seen=np.zeros(len(rows)))
        histories = Histories.of(chain, rows, self.moves, self.limits(rows.enrolled))
        return States(histories, TransitionRates.of(histories))


@in_days("moves")
def _refuse_dated(moves: Sequence[float]) -> None:
    """A `Move` is a tuple, and cannot check its own day."""


def rows_of(trial: Trial) -> Patients:
    """The enrolled patients. Counts become rows, not seen since, spread over their periods or open days."""
    if len(trial.patients):
        return enrolled_rows(trial.patients)
    if trial.enrolled.sum() > MOST_PATIENTS:
        raise InputError(f"At most {MOST_PATIENTS:,} patients can be followed.", "trial", "centres")
    spans = trial.enrolments if len(trial.periods) else _open_days(trial)
    counts = spans.enrolled.astype(np.int64)
    span = np.repeat(np.arange(len(spans)), counts)
    rank = np.arange(len(span)) - (counts.cumsum() - counts)[span]
    days = np.floor(spans.start[span] + (rank + 0.5) / counts[span] * (spans.end - spans.start + 1)[span])
    return Patients.of(np.maximum(spans.centre[span], 0), enrolled=days, last_seen=days - 1)


def _open_days(trial: Trial) -> Periods:
    """One period for each centre."""
    schedule = trial.schedule
    last = np.minimum(schedule.closes, 0)
    earliest, latest = np.fmax(schedule.earliest, trial.started), np.fmin(schedule.latest, last)
    first = np.floor((earliest + latest) / 2)
    if (undated := np.isnan(first) & (trial.enrolled > 0)).any():
        message = "Nothing says when this centre's patients enrolled. Give `opened_on`, or `patients`."
        raise InputError(message, "trial", "centres", int(undated.argmax()), "opened_on")
    return Periods.of(np.arange(len(trial)), first, last, trial.enrolled)
