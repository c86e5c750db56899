"""When an event-driven trial reaches its number of events (Minois 2016, §3.3.1).

The count is the events so far, plus those among the patients at risk, plus those among patients to come.
Each simulated trial draws its own recruitment rates and its own time-to-event and time-to-loss parameters.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from enrolcast.arrays import Floats, in_days
from enrolcast.errors import InputError
from enrolcast.operations.events.choice import Choice
from enrolcast.operations.events.cohort import Cohort, enrolled_rows
from enrolcast.operations.events.description import Description, Extrapolation, describe, endless_medians
from enrolcast.operations.events.durations import Durations
from enrolcast.operations.events.enrolment import MOST_PATIENTS, Enrolment
from enrolcast.operations.events.reading import Reading
from enrolcast.operations.events.sampling import (
    Asked,
    Sample,
    completion_of,
    count_by,
    curve_of,
    percentage,
    sample,
)
from enrolcast.operations.events.timing import Timing, fit_timing
from enrolcast.recruitment.distribution.completion import LAST_DAY, Completion
from enrolcast.recruitment.distribution.predictive import Curve
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice
from enrolcast.study import Study, Tally

_MUCH_EXTRAPOLATED = 0.2
# A hazard that drifts can always fade away, so some chance of never is no news.
_NEGLIGIBLE_WITH_DRIFT = 0.01


@in_days("follow_up", "lost_after")
@dataclass(frozen=True)
class EventPlan:
    """Events count up to `follow_up` days after enrolment. `up_to_date` says that none goes unreported.

    A patient unseen for over `lost_after` days is lost. Left as None, these two are read from the rows.
    `events_so_far` and `lost_so_far` are for a trial that has counts in place of patient rows. `milestones`
    are other numbers of events to date, such as those of interim analyses.

    The trial ends at `target_events`. `event` and `loss` describe the times to an event and to loss to
    follow-up.
    """

    target_events: int
    event: Choice = field(default_factory=Choice)
    loss: Choice = field(default_factory=Choice)
    follow_up: float = np.inf
    up_to_date: bool | None = None
    events_so_far: int | None = None
    lost_so_far: int | None = None
    lost_after: float | None = None
    milestones: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class EventMilestone:
    """When the trial has `target` events. `never` is the chance that it has fewer after 100 years."""

    target: int
    completion: Completion
    never: float
    extrapolation: Extrapolation


@dataclass(frozen=True, eq=False)
class EventsForecast:
    """`curve` is the total by each of `days`; `among_at_risk` and `among_future` are the means of two parts.

    `unreported` is the mean number of events that came between a patient's last visit and day 0. `eventually`
    is the total within 100 years, and `never` the chance that it falls short of the target. `extrapolation`
    is about the events still needed for the target.

    `completion` is the day of the target event, and `milestones` are those of the other numbers asked for.
    `reading` is how the patient rows were read, and `event` and `loss` describe the times used. The figures
    come from `simulations` trials, and `notices` are the warnings.
    """

    reading: Reading
    completion: Completion
    never: float
    days: Floats
    curve: Curve
    among_at_risk: Floats
    among_future: Floats
    unreported: float
    eventually: Curve
    event: Description
    loss: Description | None
    simulations: int
    notices: tuple[Notice, ...]
    extrapolation: Extrapolation | None = None
    milestones: tuple[EventMilestone, ...] = ()

    @property
    def cohort(self) -> Cohort:
        """The patients already enrolled, as read."""
        return self.reading.cohort


def forecast_events(
    trial: Trial, enrolment: Enrolment, plan: EventPlan, asked: Asked
) -> Study[EventsForecast]:
    """Returns a study of the day on which the `trial` has the `plan`'s events, reported as `asked`.

    Patients to come are as in `enrolment`. Days count from the last day observed. Call `run()` on the result
    for the forecast.

    >>> from enrolcast.operations.events import Asked, Choice, Enrolment, EventPlan, forecast_events
    >>> from enrolcast.recruitment import Model, Parameters, Schedule, Trial
    >>> trial = Trial.of(["A"], Schedule.opening([1]))
    >>> model = Model(parameters=Parameters(shape=1000, mean_rate=100))
    >>> plan = EventPlan(200, event=Choice("exponential", median=300), loss=Choice("none"))
    >>> found = forecast_events(trial, Enrolment.of(trial, model, 400, None), plan, Asked()).run()
    >>> round(found.completion.median, -2)  # half of 400 patients, who all come in the first days
    300.0
    """
    if plan.event.family == "none":
        raise InputError(
            "Events need a distribution. Choose another, or `auto`.", "time_to_event", "distribution"
        )
    if trial.enrolled.any() and not len(trial.patients):
        reading = Reading(_from_counts(trial, plan, asked), bool(plan.up_to_date))
        event_times = loss_times = Durations.of(np.empty(0), np.empty(0, bool))
    else:
        reading = _from_rows(trial, plan)
        event_times, loss_times = reading.cohort.event_times, reading.cohort.loss_times
    event = fit_timing(event_times, plan.event, "event", reading.cohort)
    loss = fit_timing(loss_times, plan.loss, "loss", reading.cohort)
    trials = _Trials(reading, event, loss, plan)
    study = sample(enrolment, len(trials.survived), trials.follow, asked, drifts=bool(event.drifting))
    return study.then(lambda drawn: trials.summary(drawn, enrolment, asked))


def _from_rows(trial: Trial, plan: EventPlan) -> Reading:
    reading = Reading.of(
        trial.patients, plan.follow_up, plan.up_to_date, plan.lost_after, plan.follow_up < np.inf
    )
    cohort, recorded = reading.cohort, ~np.isnan(enrolled_rows(trial.patients).lost)
    for name, given, found in (
        ("events_so_far", plan.events_so_far, int(cohort.had_event.sum())),
        ("lost_so_far", plan.lost_so_far, int((cohort.lost & recorded).sum())),
    ):
        if given not in (None, found):
            raise InputError(f"The patient rows give {found:,}. Correct this, or leave it out.", name)
    return reading


def _from_counts(trial: Trial, plan: EventPlan, asked: Asked) -> Cohort:
    enrolled = int(trial.enrolled.sum())
    exponential = plan.event.given and plan.event.memoryless and plan.loss.memoryless
    uncertain = plan.event.within_factor or plan.loss.within_factor
    if plan.events_so_far is None or not exponential or uncertain or plan.follow_up < np.inf:
        message = (
            "Give `patients`, with `enrolled_on` and `event_on`. Counts serve only with `events_so_far`, "
            "given exponential times with no `within_factor`, `arms` or `drift`, and no `follow_up_days`."
        )
        if len(trial.periods):
            raise InputError(
                f"`periods` do not say who had the event, or when. {message}", "trial", "periods"
            )
        raise InputError(message, "trial", "patients")
    lost = plan.lost_so_far or 0
    if plan.events_so_far + lost > enrolled:
        raise InputError(f"Events and losses add up to more than the {enrolled:,} enrolled.", "events_so_far")
    if plan.events_so_far >= plan.target_events:
        message = "The target is already reached, and counts do not say when. Raise it, or give `patients`."
        raise InputError(message, "target_events")
    for index, milestone in enumerate(plan.milestones):
        if plan.events_so_far >= milestone:
            message = "This is already reached, and counts do not say when. Remove it, or give `patients`."
            raise InputError(message, "milestones", index)
    if enrolled > MOST_PATIENTS:
        raise InputError(f"At most {MOST_PATIENTS:,} patients can be followed.", "trial", "centres")
    if not callable(asked.days) and (asked.days < 0).any():
        message = "Counts do not say how many events came before `as_of`. Give `patients`, or a later date."
        raise InputError(message, "dates", int(asked.days.argmin()))
    return Cohort.undated(enrolled, plan.events_so_far, lost)


class _Trials:
    def __init__(self, reading: Reading, event: Timing, loss: Timing, plan: EventPlan) -> None:
        self.reading, self.event, self.loss, self.plan = reading, event, loss, plan
        self.cohort = cohort = reading.cohort
        self.enrolled, self.survived = cohort.enrolled[cohort.at_risk], cohort.followed[cohort.at_risk]
        self.past = np.sort(cohort.last_days[cohort.had_event])
        self.targets, self.bounds = (plan.target_events, *plan.milestones), Extrapolation.bounds(event.data)

    def follow(self, arrivals: Floats, days: Floats, rng: np.random.Generator) -> Tally:
        (trials, newcomers), at_risk = arrivals.shape, len(self.survived)
        waits = self.event.draw(trials, self.survived, newcomers, rng)
        limit = np.minimum(
            self.reading.draw_lengths(trials, self.survived, newcomers, rng), self.plan.follow_up
        )
        if self.loss.fits:
            limit = np.minimum(self.loss.draw(trials, self.survived, newcomers, rng), limit)
        times = np.where(waits <= limit, waits, np.inf)
        times[:, :at_risk] += self.enrolled
        times[:, at_risk:] += arrivals
        unreported = np.count_nonzero(times[:, :at_risk] <= 0, axis=1)
        # What has happened but is not yet known can be counted no sooner than tomorrow.
        np.maximum(times[:, :at_risk], 1, out=times[:, :at_risk])

        old, new = count_by(times[:, :at_risk], days), count_by(times[:, at_risk:], days)
        total = old + new + np.searchsorted(self.past, days, side="right")
        finishes, needed = self._finishes(times), []
        beyond = [waits > bound for bound in self.bounds]
        for finish in finishes:
            counted = times <= np.minimum(finish, LAST_DAY)[:, None]
            parts = (counted, *(counted & late for late in beyond))
            needed.append([part.sum(axis=1, dtype=np.int32) for part in parts])
        return {
            "finish": finishes[0],
            "finish_by_target": np.transpose(finishes),
            "needed_by_target": np.transpose(needed, (2, 0, 1)),
            "counts": np.stack([total, new], axis=1).astype(np.int32),
            "unreported": unreported,
            "eventually": len(self.past) + np.count_nonzero(times <= LAST_DAY, axis=1),
        }

    def _finishes(self, times: Floats) -> Floats:
        """The day on which each target is reached, as (targets, trials)."""
        finishes, ascending = np.full((len(self.targets), len(times)), np.inf), np.sort(times, axis=1)
        for finish, target in zip(finishes, self.targets, strict=True):
            if (remaining := target - len(self.past)) <= 0:
                finish[:] = self.past[target - 1]
            elif remaining <= times.shape[1]:
                finish[:] = ascending[:, remaining - 1]
        return finishes

    def _milestones(self, trials: Tally, asked: Asked) -> Iterator[EventMilestone]:
        for index, target in enumerate(self.targets):
            finish = trials["finish_by_target"][:, index]
            extrapolation = Extrapolation.of(self.event.data, trials["needed_by_target"][:, index])
            never = float((finish > LAST_DAY).mean())
            completion = completion_of(finish, asked, _NEGLIGIBLE_WITH_DRIFT if self.event.drifting else 0)
            yield EventMilestone(target, completion, never, extrapolation)

    def summary(self, drawn: Sample, enrolment: Enrolment, asked: Asked) -> EventsForecast:
        trials, rng = drawn.trials, np.random.default_rng(asked.seed)
        final, *milestones = self._milestones(trials, asked)
        total, among_future = drawn.curve.mean
        known = np.searchsorted(self.past, drawn.days, side="right")
        oldest = -self.cohort.enrolled.min(initial=0) + max(drawn.days.max(), 0)
        until = min(
            self.plan.follow_up, oldest, 2 * self.event.data.longest if self.event.data.count else oldest
        )
        event = describe(self.event, until, asked.level, rng)
        loss = describe(self.loss, until, asked.level, rng) if self.loss.fits else None
        notices = (
            *enrolment.notices,
            *enrolment.shortfall(trials["further"]),
            *self.cohort.notices,
            *self.event.notices,
            *self.loss.notices,
            *self._notices(trials, final),
            *endless_medians(event, loss),
        )
        return EventsForecast(
            self.reading,
            final.completion,
            final.never,
            drawn.days,
            drawn.curve[0],
            np.maximum(total - among_future - known, 0),
            among_future,
            float(trials["unreported"].mean()),
            curve_of(trials["eventually"], asked.probabilities),
            event,
            loss,
            drawn.simulations,
            notices,
            final.extrapolation,
            tuple(milestones),
        )

    def _notices(self, trials: Tally, final: EventMilestone) -> Iterator[Notice]:
        remaining = self.plan.target_events - len(self.past)
        if remaining <= 0:
            yield Notice("target_reached", "The target number of events has already been reached.")
            return
        if final.never and np.isinf([final.completion.mean, *final.completion.quantiles]).any():
            message = (
                f"The target is never reached in {percentage(final.never)} of the simulated trials, so the "
                "mean or the later dates cannot be given. More patients or longer follow-up would help."
            )
            yield Notice("may_never_finish", message)
        if (unreported := trials["unreported"].mean()) >= 0.5:
            enough = (trials["unreported"] >= remaining).mean()
            message = (
                f"About {unreported:,.0f} of the events to come may have happened since patients were last "
                "seen. Such events are counted from the day after `as_of`. If none goes unreported, set "
                "`events_reported` to `at-once`."
            )
            more = f" The chance that they already meet the target is {enough:.0%}." if enough >= 0.01 else ""
            yield Notice("unreported_events", message + more)
        beyond = final.extrapolation.beyond_longest
        if beyond > _MUCH_EXTRAPOLATED and not self.plan.event.given:
            message = (
                f"{beyond:.0%} of the events to come fall later in follow-up than any patient has yet been "
                f"seen ({self.event.data.longest:,.0f} days), where the fit cannot be checked."
            )
            more = (
                " The intervals allow for the hazard drifting there."
                if self.event.drifting
                else " The intervals take the family's shape as certain there. Set `drift`, or use `auto`."
            )
            yield Notice("extrapolated", message + more)
