"""Patients on study, their visits and their states (Minois 2016, §3.2.2 and §3.3.2).

A patient is on study from the day of enrolment, and no longer at the end of the day of leaving.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from enrolcast.arrays import Floats, in_days
from enrolcast.errors import InputError
from enrolcast.operations.events.description import Description, Extrapolation, describe, endless_medians
from enrolcast.operations.events.enrolment import Enrolment
from enrolcast.operations.events.reading import Reading
from enrolcast.operations.events.sampling import (
    Asked,
    Sample,
    count_by,
    curve_of,
    percentage,
    quantiles_of,
    sample,
)
from enrolcast.operations.follow_up.departures import Exits, States
from enrolcast.operations.follow_up.plan import MOST_MOVES_A_PATIENT, SPREAD_EVENLY, FollowUpPlan, rows_of
from enrolcast.recruitment.distribution.completion import LAST_DAY, Completion
from enrolcast.recruitment.distribution.predictive import Curve
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice
from enrolcast.study import Study, Tally

# The enrolment day of a patient who never comes: finite, to keep sums defined, and past every date.
_NEVER = 10.0 * LAST_DAY


@dataclass(frozen=True, eq=False)
class VisitLoad:
    """Visits after day 0: `total` in all, and `by_period` up to each of `period_ends` from the one before."""

    days: Floats
    total: Curve
    period_ends: Floats
    by_period: Curve


@dataclass(frozen=True, eq=False)
class FollowUpForecast:
    """`completion` is the last patient's last visit. `peak` is the most on study on any day from day 0 on.

    `peak_days` are quantiles of the first day it is reached, and `in_states` is (states, days).
    `extrapolation` is about the patient-days on study to come, where a time to event or loss ends them.

    Of the patients `enrolled`, so many are `on_study` on day 0, and `curve` has those on study on each of
    `days`. `visits` is the load by period, given a schedule of visits. Patients leave by the times `event`
    and `loss`, under this `reading` of the rows, or else move through `states`. The figures come from
    `simulations` trials, and `notices` are the warnings.
    """

    enrolled: int
    on_study: Curve
    completion: Completion
    days: Floats
    curve: Curve
    peak: Curve
    peak_days: Floats
    visits: VisitLoad | None
    event: Description | None
    loss: Description | None
    reading: Reading | None
    states: States | None
    in_states: Curve
    simulations: int
    notices: tuple[Notice, ...]
    extrapolation: Extrapolation | None = None


@in_days("period_ends")
def forecast_follow_up(
    trial: Trial, enrolment: Enrolment, plan: FollowUpPlan, asked: Asked, period_ends: Floats
) -> Study[FollowUpForecast]:
    """Returns a study of the `trial`'s patients on study under a `plan`, reported as `asked`.

    Patients to come are as in `enrolment`. Visits are totalled in periods, such as months, which end on the
    ascending days `period_ends`.
    """
    if not trial.enrolled.any() and not enrolment.fitted:
        raise InputError("Nobody is enrolled, and nobody will be. Give the recruitment `target`.", "target")
    enrolment = replace(enrolment, until=min(enrolment.until, plan.ends))
    trials = _Trials(trial, plan, period_ends, enrolment)
    study = sample(enrolment, len(trials.enrolled), trials.follow, asked, trials.effort())
    return study.then(lambda drawn: trials.summary(drawn, asked))


class _Trials:
    def __init__(self, trial: Trial, plan: FollowUpPlan, period_ends: Floats, enrolment: Enrolment) -> None:
        rows = rows_of(trial)
        self.undated = len(rows) > len(trial.patients)
        if self.undated:
            plan = replace(plan, up_to_date=False, lost_after=None if plan.chain else np.inf)
        self.plan, self.period_ends, self.enrolment, self.enrolled = (
            plan,
            period_ends,
            enrolment,
            rows.enrolled,
        )
        self.leaving: Exits | States = plan.states(plan.chain, rows) if plan.chain else plan.exits(rows)
        exits = self.leaving if isinstance(self.leaving, Exits) else None
        self.timed = exits if exits and (exits.event.fits or exits.loss.fits) else None
        self.longest_stay = float(plan.limits(self.enrolled.min(initial=1, keepdims=True))[0])
        self.visits = plan.visits(self.longest_stay)

    def effort(self) -> float:
        effort = 1.2 + (0.3 + len(self.visits) / 30 if self.visits else 0)
        if isinstance(self.leaving, Exits):
            return effort
        moves = self.leaving.histories.chain.repeated_moves(
            self.leaving.rates.quantile(0.9), self.longest_stay
        )
        if moves > MOST_MOVES_A_PATIENT:
            message = (
                f"A patient could move some {moves:,.0f} times, and the limit is {MOST_MOVES_A_PATIENT}. "
                "Check that the rates are per month, or shorten follow-up."
            )
            raise InputError(message, "multi_state", "transitions")
        return effort + 0.5 + moves

    def follow(self, arrivals: Floats, days: Floats, rng: np.random.Generator) -> Tally:
        trials = len(arrivals)
        enrolled = np.hstack([np.tile(self.enrolled, (trials, 1)), np.minimum(arrivals, _NEVER)])
        came = enrolled < _NEVER
        limit = np.where(came, self.plan.limits(enrolled), -1)
        if isinstance(self.leaving, Exits):
            stay, in_states = self.leaving.stays(limit, rng), np.empty((trials, 0, len(days)), np.int64)
        else:
            stay, in_states = self.leaving.stays_and_counts(enrolled, limit, days, rng)

        # The number on study can rise only on a day when someone enrols.
        grid = np.union1d(days, np.arange(enrolled.max(initial=0, where=came) + 1))
        on_study = count_by(enrolled, grid) - count_by(enrolled + stay, grid)
        ahead = on_study[:, np.searchsorted(grid, 0) :]
        counts = np.concatenate([on_study[:, None, np.searchsorted(grid, days)], in_states], axis=1)
        tally: Tally = {
            "counts": counts.astype(np.int32),
            "today": ahead[:, 0].copy(),
            "peak": ahead.max(axis=1),
            "peak_day": ahead.argmax(axis=1),
            "work": np.full(trials, len(grid) / 5),
        }
        if self.timed:
            tally["days_to_come"] = self.timed.days_to_come(enrolled, stay)
        if visits := self.visits:
            attended = visits.attended(stay)
            stay = visits.last(attended)
            last = (enrolled + stay).max(initial=0, where=came)
            periods = self.period_ends[: np.searchsorted(self.period_ends, last) + 1]
            edges = np.minimum(np.append(0, periods), self.plan.ends)
            due = visits.due_by(enrolled, attended, visits.attended(limit), edges)
            tally["visits"] = np.diff(due).astype(np.int32)
            tally["all_visits"] = attended.sum(axis=1) - due[:, 0]
            tally["work"] += len(visits) * len(edges) / 20
        finish = (enrolled + stay).max(axis=1, initial=-np.inf, where=came)
        # A trial that never has a patient has no last visit.
        return tally | {
            "finish": np.where(self.enrolment.unfinished(arrivals) | np.isinf(finish), np.inf, finish)
        }

    def summary(self, drawn: Sample, asked: Asked) -> FollowUpForecast:
        trials, leaving, rng = drawn.trials, self.leaving, np.random.default_rng(asked.seed)
        event, loss = (
            describe(timing, self.longest_stay, asked.level, rng) if timing and timing.fits else None
            for timing in ((leaving.event, leaving.loss) if isinstance(leaving, Exits) else (None, None))
        )
        return FollowUpForecast(
            len(self.enrolled),
            curve_of(trials["today"], asked.probabilities),
            drawn.completion,
            drawn.days,
            drawn.curve[0],
            curve_of(trials["peak"], asked.probabilities),
            quantiles_of(trials["peak_day"], asked.probabilities),
            self._visit_load(trials, asked),
            event,
            loss,
            leaving.reading if isinstance(leaving, Exits) else None,
            leaving if isinstance(leaving, States) else None,
            drawn.curve[1:, :],
            drawn.simulations,
            (*self._notices(trials), *endless_medians(event, loss)),
            Extrapolation.of(self.timed.event.data, trials["days_to_come"]) if self.timed else None,
        )

    def _visit_load(self, trials: Tally, asked: Asked) -> VisitLoad | None:
        if not self.visits:
            return None
        shown = trials["visits"][:, : np.searchsorted(self.period_ends, asked.reach(trials["finish"])) + 1]
        total, by_period = (curve_of(counts, asked.probabilities) for counts in (trials["all_visits"], shown))
        return VisitLoad(self.visits.days, total, self.period_ends[: shown.shape[1]], by_period)

    def _notices(self, trials: Tally) -> Iterator[Notice]:
        yield from self.enrolment.notices
        yield from self.enrolment.shortfall(trials["further"])
        if self.undated:
            yield SPREAD_EVENLY
        if isinstance(self.leaving, Exits):
            yield from () if self.undated else self.leaving.reading.cohort.notices
            yield from (*self.leaving.event.notices, *self.leaving.loss.notices)
        else:
            yield from (*self.leaving.histories.notices, *self.leaving.rates.notices)
        if never := (trials["finish"] > LAST_DAY).mean():
            message = (
                f"In {percentage(never)} of the simulated trials there is no last visit within 100 years, so "
                "the mean and perhaps the later dates cannot be given."
            )
            yield Notice("may_never_finish", message)
