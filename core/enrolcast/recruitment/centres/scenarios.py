"""What-if scenarios: centres added, closed or paused, or another target, all under one fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from enrolcast.arrays import Bools
from enrolcast.recruitment.centres.expansion import Expansion, NewCentres
from enrolcast.recruitment.fitting.fit import Fitted
from enrolcast.recruitment.forecasting.outlook import Outlook, Question, outlook
from enrolcast.recruitment.record.exposure import Pauses


@dataclass(frozen=True, eq=False)
class Stop:
    """The chosen existing centres do not recruit from day `start`, 1 or later, to day `end`."""

    centres: Bools
    start: float
    end: float = np.inf


@dataclass(frozen=True, eq=False)
class Scenario:
    """Changes to the trial's future. `target` and `deadline` are the question's unless given."""

    added: Sequence[tuple[NewCentres, int]] = ()
    stops: Sequence[Stop] = ()
    target: int | None = None
    deadline: float | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    question: Question
    outlook: Outlook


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
    """The trial as it is, and then each scenario. All their curves have the first one's days."""
    question = replace(question, breakdown="none")
    outcomes = [Outcome(question, outlook(fitted.trial, fitted.predictive, question))]
    for scenario in scenarios:
        changed = fitted
        if scenario.added:
            kinds, numbers = zip(*scenario.added, strict=True)
            changed = Expansion(fitted.trial, fitted.model, kinds).fitted(np.array(numbers))
        changed = stopped(changed, scenario.stops)
        own = replace(
            question,
            target=scenario.target or question.target,
            deadline=question.deadline if scenario.deadline is None else scenario.deadline,
            days=outcomes[0].outlook.days,
        )
        outcomes.append(Outcome(own, outlook(changed.trial, changed.predictive, own)))
    return outcomes
