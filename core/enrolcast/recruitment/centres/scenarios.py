"""What-if scenarios: centres added, closed or paused, rates changed, or another target."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from enrolcast.arrays import Bools, in_days
from enrolcast.recruitment.centres.expansion import Expansion, NewCentres, rate_notices
from enrolcast.recruitment.fitting.fit import Fitted, fit_trial
from enrolcast.recruitment.forecasting.outlook import Outlook, Question, outlook
from enrolcast.recruitment.record.exposure import Pauses
from enrolcast.recruitment.record.rate_changes import RateChange, is_schedule
from enrolcast.results import Notice


@in_days("start", "end")
@dataclass(frozen=True, eq=False)
class Stop:
    """The existing centres marked in `centres` do not recruit from day `start`, 1 or later, to day `end`."""

    centres: Bools
    start: float
    end: float = np.inf


@in_days("deadline")
@dataclass(frozen=True, eq=False)
class Scenario:
    """Changes to the trial's future: centres `added`, as (kind, how many), and `stops` at existing ones.

    `target` and `deadline`, a day, are the question's unless given. `rate_changes` join the trial's own, and
    so touch the added centres too.
    """

    added: Sequence[tuple[NewCentres, int]] = ()
    stops: Sequence[Stop] = ()
    target: int | None = None
    deadline: float | None = None
    rate_changes: Sequence[RateChange] = ()


@dataclass(frozen=True, eq=False)
class Outcome:
    """A scenario's `outlook`, and the `question` that it answers, with the scenario's target and deadline.

    `fitted` is the trial with the scenario's changes.
    """

    question: Question
    outlook: Outlook
    fitted: Fitted | None = None


def stopped(fitted: Fitted, stops: Sequence[Stop]) -> Fitted:
    """The same fit, with closings and pauses to come. Routine pauses go on as they would have."""
    schedule = fitted.trial.schedule
    closes, pauses = (
        schedule.closes.copy(),
        [(schedule.pauses.centre, schedule.pauses.start, schedule.pauses.end)],
    )
    for stop in stops:
        centres = np.flatnonzero(stop.centres)
        if np.isinf(stop.end):
            closes[centres] = np.minimum(closes[centres], stop.start - 1)
        else:
            pauses.append((centres, np.full(len(centres), stop.start), np.full(len(centres), stop.end)))
    merged = Pauses.merged(*(np.concatenate(column) for column in zip(*pauses, strict=True)))
    trial = replace(fitted.trial, schedule=replace(schedule, closes=closes, pauses=merged))
    return replace(fitted, trial=trial)


def what_if(fitted: Fitted, scenarios: Sequence[Scenario], question: Question) -> list[Outcome]:
    """Returns the answer to `question` for the `fitted` trial as it is, and then under each of `scenarios`.

    All their curves have the first one's days.

    >>> from enrolcast.recruitment.centres import NewCentres, Scenario, what_if
    >>> from enrolcast.recruitment import Model, Question, Schedule, Trial, fit_trial
    >>> trial = Trial.of(["A", "B", "C"], Schedule.opening([-299, -199, -99]), enrolled=[30, 14, 6])
    >>> fitted = fit_trial(trial, Model(rates="constant"))
    >>> three_more = Scenario(added=[(NewCentres(earliest=30, latest=30), 3)])
    >>> [each.outlook.completion.median for each in what_if(fitted, [three_more], Question(target=150))]
    [428.0, 226.0]
    """
    question = replace(question, breakdown="none")
    outcomes = [Outcome(question, outlook(fitted.trial, fitted.predictive, question), fitted)]
    for scenario in scenarios:
        changed = _changed(fitted, scenario)
        own = replace(
            question,
            target=scenario.target or question.target,
            deadline=question.deadline if scenario.deadline is None else scenario.deadline,
            days=outcomes[0].outlook.days,
        )
        ahead = outlook(changed.trial, changed.predictive, own)
        kinds = [kind for kind, _ in scenario.added]
        notices = (*ahead.notices, *_unfaded(fitted, changed), *rate_notices(fitted.trial, kinds, changed))
        outcomes.append(Outcome(own, replace(ahead, notices=notices), changed))
    return outcomes


def _changed(fitted: Fitted, scenario: Scenario) -> Fitted:
    trial = fitted.trial.with_rate_changes(scenario.rate_changes)
    if scenario.added:
        kinds, numbers = zip(*scenario.added, strict=True)
        fitted = Expansion(trial, fitted.model, kinds).fitted(np.array(numbers))
    elif scenario.rate_changes:
        fitted = fit_trial(trial, fitted.model)
    return stopped(fitted, scenario.stops)


def _unfaded(before: Fitted, after: Fitted) -> Iterator[Notice]:
    if before.drift and is_schedule(after.trial.rate_changes) > is_schedule(before.trial.rate_changes):
        message = (
            "These changes chart the trial's course, so they replace the baseline's own fading, in which "
            f"rates that change lose {1 - before.drift.change_in_a_year:.0%} in a year."
        )
        yield Notice("schedule_replaces_fading", message)
