"""What a predictive distribution says of a target: for the trial, each country and each centre."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints, in_days
from enrolcast.errors import InputError
from enrolcast.recruitment.distribution.completion import LAST_DAY, Completion, completion
from enrolcast.recruitment.distribution.predictive import Curve, Predictive
from enrolcast.recruitment.record.periods import Periods
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice, listed

DEFAULT_PROBABILITIES = (0.05, 0.25, 0.5, 0.75, 0.95)
MAX_CURVE_VALUES = 400_000


def even_days(last: float) -> Floats:
    """Forty evenly spaced whole days that reach day `last`."""
    return np.asarray(np.ceil(last / 40) * np.arange(1, 41))


@in_days("deadline", "days")
@dataclass(frozen=True, eq=False)
class Question:
    """When the trial has `target` patients in all, and the chance of that by day `deadline`.

    Quantiles are at `probabilities`. `days` are the curve's days, or a function that picks them given the
    last day they must reach. `breakdown` is what each country and centre gets: nothing, its count at the
    horizon, or its curve too. `country_targets` and `centre_targets` ask when those, by name, reach totals of
    their own. `level` is that of the intervals round rates.
    """

    target: int
    deadline: float | None = None
    days: Floats | Callable[[float], Floats] = even_days
    probabilities: Floats = field(default_factory=lambda: np.array(DEFAULT_PROBABILITIES))
    breakdown: Literal["none", "summary", "curves"] = "summary"
    country_targets: Mapping[str, int] = field(default_factory=dict)
    centre_targets: Mapping[str, int] = field(default_factory=dict)
    level: float = 0.95

    def curve_days(self, done: Completion) -> Floats:
        """The curve's days: those given, or ones picked to reach the latest quantile of `done`."""
        if not callable(self.days):
            return self.days
        ends = done.quantiles[np.isfinite(done.quantiles)]
        last = max(ends.max() if len(ends) else 730, 1)
        # A deadline far beyond the finish would squash the curve into a corner.
        return self.days(min(max(last, min(self.deadline or 0, 3 * last)), LAST_DAY))

    def horizon(self, done: Completion) -> float:
        """The day to which countries and centres are summed up: the deadline, the median, or a year on."""
        return next(day for day in (self.deadline or 0, done.median, 365) if 0 < day <= LAST_DAY)


@dataclass(frozen=True, eq=False)
class Breakdown:
    """Countries or centres. `at_horizon` has one day, and `completions` only those with a target.

    Centres are those with a name. Countries leave out the centres that are only expected, as they have none.
    """

    names: Sequence[str | None]
    centres: Ints
    enrolled: Ints
    at_horizon: Curve
    curves: Curve | None
    completions: dict[int, Completion]


@dataclass(frozen=True, eq=False)
class Outlook:
    """The patients `enrolled` and `remaining`, the `completion` day, and the `curve` of the total on `days`.

    Curves are totals, those already enrolled included, as if enrolment did not stop at the target. With a
    breakdown, `countries` and `centres` are summed up to day `horizon`. `notices` are the warnings.
    """

    enrolled: int
    remaining: int
    completion: Completion
    days: Floats
    curve: Curve
    horizon: float
    countries: Breakdown | None
    centres: Breakdown | None
    notices: tuple[Notice, ...]


def outlook(trial: Trial, predictive: Predictive, question: Question) -> Outlook:
    """`predictive` counts further patients at the trial's centres, in the trial's order."""
    enrolled = int(trial.enrolled.sum())
    done = completion_of(trial, predictive, question)
    days, horizon = question.curve_days(done), question.horizon(done)
    everyone = np.zeros(len(trial), np.int64)
    curve = predictive.curve(np.maximum(days, 0), question.probabilities)[None]
    curve = curve.plus(enrolled_by(trial, everyone, days))[0]
    countries = centres = None
    if question.breakdown != "none":
        parts = _Parts(trial, predictive, question, days, horizon)
        countries, centres = parts.countries(), parts.centres()
    elif question.country_targets or question.centre_targets:
        raise InputError("Targets for countries or centres need a `breakdown`.", "breakdown")
    notices = (
        *target_notices(trial, predictive, question, done),
        *_part_notices(countries, centres),
        *_rivalry_notices(trial, predictive, question),
    )
    remaining = max(question.target - enrolled, 0)
    return Outlook(enrolled, remaining, done, days, curve, horizon, countries, centres, notices)


def completion_of(trial: Trial, predictive: Predictive, question: Question) -> Completion:
    """The day on which the whole trial reaches the question's target."""
    return _completion(predictive, question, question.target, int(trial.enrolled.sum()), trial.enrolments)


def milestones_of(
    trial: Trial, predictive: Predictive, question: Question, targets: Sequence[int]
) -> list[Completion]:
    """The day on which the whole trial reaches each of these other totals."""
    return [completion_of(trial, predictive, replace(question, target=target)) for target in targets]


def country_groups(trial: Trial) -> tuple[list[str | None], Ints]:
    """The countries in order of name, None last, and each centre's place among them."""
    names = sorted(set(trial.countries), key=lambda name: (name is None, name))
    place = {name: index for index, name in enumerate(names)}
    return names, np.array([place[name] for name in trial.countries], np.int64)


def named_centres(trial: Trial, predictive: Predictive) -> tuple[Predictive, Bools]:
    """The part of `predictive` that named centres' own figures need, and which of its centres they are."""
    named = ~trial.unnamed
    if named.all() or predictive.country_caps or not named.any():
        return predictive, named
    return predictive.select(np.flatnonzero(named)), named[named]


def enrolled_by(trial: Trial, group: Ints, days: Floats) -> Floats:
    """Patients known to be enrolled in each group by each day: (groups, days). A period counts as it ends."""
    now = np.bincount(group, trial.enrolled).astype(float)
    known = np.repeat(now[:, None], len(days), axis=1)
    for index in np.flatnonzero(days < 0).tolist():
        past = trial.enrolments
        if now.any() and not (len(past) and (past.by_centre or len(now) == 1)):
            message = (
                "Counts do not say how many were enrolled before `as_of`. Give `patients`, or a later date."
            )
            raise InputError(message, "dates", index)
        known[:, index] = np.bincount(group[past.centre], past.enrolled * (past.end <= days[index]), len(now))
    return known


def target_notices(
    trial: Trial, predictive: Predictive, question: Question, done: Completion
) -> Iterator[Notice]:
    """Yields warnings that the target is reached, out of reach or in doubt, or the deadline past."""
    enrolled = int(trial.enrolled.sum())
    most = enrolled + predictive.most
    if enrolled >= question.target:
        undated = (
            ""
            if len(trial.enrolments)
            else " Counts do not say when, or whether a past deadline was met; `as_of` stands for the date."
        )
        yield Notice("target_reached", f"The target is already reached, with {enrolled:,} enrolled.{undated}")
    elif most < question.target:
        message = f"Caps and closings allow at most {most:,.0f} patients, so the target cannot be reached."
        yield Notice("target_unreachable", message)
    else:
        yield from done.notices
    if question.deadline is not None and question.deadline <= 0 and enrolled < question.target:
        yield Notice("deadline_passed", "The deadline is not after `as_of`, so it has been missed.")


def _completion(
    predictive: Predictive, question: Question, target: int, enrolled: int, past: Periods
) -> Completion:
    if enrolled < target:
        chance_by = partial(predictive.at_least, target - enrolled)
        return completion(chance_by, question.probabilities, question.deadline)
    if len(past):
        return Completion.done(past.day_of(target), question.probabilities, question.deadline)
    # Counts cannot say whether a deadline now past was met.
    deadline = question.deadline if (question.deadline or 0) >= 0 else None
    return Completion.done(0, question.probabilities, deadline)


@dataclass(frozen=True, eq=False)
class _Parts:
    trial: Trial
    predictive: Predictive
    question: Question
    days: Floats
    horizon: float

    def countries(self) -> Breakdown | None:
        trial = self.trial
        counted = np.broadcast_to(trial.schedule.opens, len(trial)) == 1
        names, group = country_groups(trial)
        if names == [None] and not self.question.country_targets:
            return None
        part = self.predictive if counted.all() else self.predictive.select(np.flatnonzero(counted))
        further = partial(part.group_curves, group[counted])
        return self._breakdown(names[: group[counted].max() + 1], group, counted, further, "country")

    def centres(self) -> Breakdown | None:
        named = ~self.trial.unnamed
        if not named.any():
            return None
        part, shown = named_centres(self.trial, self.predictive)
        names = [name for name, kept in zip(self.trial.ids, named.tolist(), strict=True) if kept]

        def further(days: Floats, probabilities: Floats) -> Curve:
            curves = part.centre_curves(days, probabilities)
            return Curve(curves.mean[shown], curves.quantiles[shown])

        return self._breakdown(names, np.maximum(named.cumsum() - 1, 0), named, further, "centre")

    def _breakdown(
        self,
        names: Sequence[str | None],
        group: Ints,
        counted: Bools,
        further: Callable[[Floats, Floats], Curve],
        kind: str,
    ) -> Breakdown:
        """Centres that are not `counted` have no patients, so their group does not matter."""
        trial, question, group = self.trial, self.question, group * counted
        days = np.array([self.horizon], float)
        if question.breakdown == "curves":
            if (~trial.unnamed).sum() * len(self.days) * (len(question.probabilities) + 1) > MAX_CURVE_VALUES:
                message = (
                    f"Centres × dates × (quantiles + 1) is over {MAX_CURVE_VALUES:,}. Ask for fewer `dates`."
                )
                raise InputError(message, "breakdown")
            days = np.append(self.days, days)
        curves = further(np.maximum(days, 0), question.probabilities).plus(enrolled_by(trial, group, days))
        enrolled = np.bincount(group, trial.enrolled).astype(np.int64)
        completions = {}
        for name, target in getattr(question, f"{kind}_targets").items():
            if name not in names:
                raise InputError(f"The trial has no {kind} {name!r}.", f"{kind}_targets", name)
            index = names.index(name)
            part = self.predictive.select(np.flatnonzero((group == index) & counted))
            past = trial.enrolments
            past = past.where((group[past.centre] == index) & past.by_centre)
            completions[index] = _completion(part, question, target, int(enrolled[index]), past)
        whole = curves[:, :-1] if question.breakdown == "curves" else None
        return Breakdown(names, np.bincount(group[counted]), enrolled, curves[:, -1:], whole, completions)


def _part_notices(*parts: Breakdown | None) -> Iterator[Notice]:
    doubtful = [
        str(part.names[index])
        for part in parts
        if part
        for index, done in part.completions.items()
        if done.notices
    ]
    if doubtful:
        message = f"Dates are missing for these, which may not reach their target: {listed(doubtful)}."
        yield Notice("own_target_in_doubt", message)


def _rivalry_notices(trial: Trial, predictive: Predictive, question: Question) -> Iterator[Notice]:
    if not (question.centre_targets and predictive.country_caps):
        return
    if (
        shared := np.isin(trial.ids, list(question.centre_targets)) & (predictive.country_caps.country >= 0)
    ).any():
        message = (
            "These centres' own dates leave out that others may fill their country's cap first, which "
            f"/simulate counts: {trial.named(shared)}."
        )
        yield Notice("own_target_shares_cap", message)
