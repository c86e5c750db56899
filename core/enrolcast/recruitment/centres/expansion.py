"""A trial with further centres, forecast just as if they were listed in it as planned."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import count, islice
from typing import Any

import numpy as np

from enrolcast.arrays import Floats, Ints, in_days
from enrolcast.recruitment.distribution.predictive import Predictive
from enrolcast.recruitment.distribution.rates import Rates
from enrolcast.recruitment.fitting.fit import Fitted, fit_trial
from enrolcast.recruitment.fitting.model import USUAL_SD, Model, Parameters, Prior
from enrolcast.recruitment.fitting.openings import with_openings
from enrolcast.recruitment.forecasting.outlook import Question, completion_of
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.trial import FurtherCentres, Trial
from enrolcast.results import Notice


@in_days("earliest", "latest")
@dataclass(frozen=True)
class NewCentres:
    """A kind of centre, which opens on a day from `earliest` to `latest`, both after day 0.

    It is in `country`, and enrols `cap` patients at most. Without `parameters` for its enrolment rate, it is
    like any centre that the trial has not yet seen, or has the promise `expected_rate`, in patients a day.
    `idle_share` is the chance that it never enrols anyone.
    """

    earliest: float
    latest: float
    country: str | None = None
    parameters: Parameters | None = None
    cap: float = np.inf
    expected_rate: float = np.nan
    idle_share: float = 0

    def as_group(self, count: int) -> FurtherCentres:
        """So many of them, as the trial would list them."""
        days = self.earliest, self.latest
        return FurtherCentres(count, self.country, *days, self.expected_rate, self.idle_share, self.cap)


def chance_by(fitted: Fitted, remaining: int, deadline: float) -> float:
    """P(the remaining patients are enrolled by the deadline)."""
    if remaining <= 0:
        question = Question(int(fitted.trial.enrolled.sum()) + remaining, deadline)
        return completion_of(fitted.trial, fitted.predictive, question).by_deadline or 0.0
    if deadline <= 0:
        return 0.0
    return float(fitted.predictive.at_least(remaining, np.array([deadline], float))[0])


def mean_exposure(schedule: Schedule, until: float) -> Floats:
    """Each centre's expected days of recruitment from tomorrow to the given day."""
    opens, chances = schedule.openings(0, np.array([until], float), nodes=4)
    days: Floats = (schedule.exposure(opens, 0, until)[0] * chances).sum(axis=(1, 2))
    return days


def without_last(trial: Trial, centres: int) -> Trial:
    """The trial less so many centres, which have no patients. Its country caps and rate changes all stay."""
    size = len(trial) - centres
    parts = {each.name: getattr(trial, each.name) for each in fields(trial)}
    cut: dict[str, Any] = {name: part[:size] for name, part in parts.items() if isinstance(part, np.ndarray)}
    schedule = trial.schedule.select(np.arange(size))
    return replace(trial, **cut, ids=trial.ids[:size], countries=trial.countries[:size], schedule=schedule)


def rate_notices(trial: Trial | None, kinds: Sequence[NewCentres], fitted: Fitted) -> Iterator[Notice]:
    """What becomes of these kinds' rates, `fitted` in the `trial`, where a reader might expect otherwise."""
    if (
        trial
        and trial.undivided
        and any(not kind.parameters and np.isnan(kind.expected_rate) for kind in kinds)
    ):
        message = (
            "All the patients so far are at one centre, so each added centre is taken to be like it. If it "
            "stands for several, give the added centres' own rate."
        )
        yield Notice("further_like_whole_trial", message)
    if fitted.drift and any(kind.parameters for kind in kinds) and fitted.drift.change_in_a_year < 0.995:
        message = (
            "The added centres' `parameters` are taken as today's rates, and fade with the trial's: by "
            f"{1 - fitted.drift.change_in_a_year:.0%} in a year. With `model.rates` set to `constant`, as "
            "`model.parameters` sets it by default, they hold."
        )
        yield Notice("added_rates_fade", message)


@dataclass(frozen=True, eq=False)
class Expansion:
    """A mix says how many centres of each kind are added. `trial` is None, or empty, if there are no others.

    Each mix is fitted as the trial that lists it would be, so its chance is exactly that trial's.
    """

    trial: Trial | None
    model: Model
    kinds: Sequence[NewCentres]
    _latest: dict[bytes, Fitted] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if self.trial:
            object.__setattr__(self, "trial", with_openings(self.trial, self.model))

    @property
    def existing(self) -> int:
        return len(self.trial) if self.trial else 0

    @cached_property
    def schedule(self) -> Schedule:
        """When one centre of each kind is open, whatever screening and changes in rates make of that."""
        return Schedule.opening([kind.earliest for kind in self.kinds], [kind.latest for kind in self.kinds])

    @cached_property
    def caps(self) -> Floats:
        return np.array([kind.cap for kind in self.kinds], float)

    def gammas(self, rates: Rates) -> tuple[Floats, Floats]:
        """Shape and scale of each kind's rate before its country and promise: two of shape (rows, kinds)."""
        each = np.ones(len(self.kinds))
        shape, scale = np.outer(rates.new_shape, each), np.outer(rates.new_scale, each)
        return self._with_parameters(shape, scale, np.arange(len(each)))

    def fitted(self, mix: Ints) -> Fitted:
        """The added centres come last, kind by kind."""
        key = mix.tobytes()
        if key not in self._latest:
            if len(self._latest) > 2:
                del self._latest[next(iter(self._latest))]
            self._latest[key] = self._fit(mix)
        return self._latest[key]

    @cached_property
    def sample(self) -> Fitted:
        """The existing centres, and then one of each kind."""
        return self.fitted(np.ones(len(self.kinds), np.int64))

    def one_of_each(self, fitted: Fitted | None = None) -> Predictive:
        """The predictive distribution of `sample`, which does not depend on the mix already `fitted`."""
        return self.sample.predictive

    def _fit(self, mix: Ints) -> Fitted:
        groups = [kind.as_group(number) for kind, number in zip(self.kinds, mix.tolist(), strict=True)]
        trial = Trial.of([], further=groups) if self.trial is None else self.trial.with_centres(groups)
        # They are fitted with no names, so that a trial counted as one whole is still taken as such.
        fitted, existing = fit_trial(trial, self._model), np.arange(self.existing)
        kind = np.repeat(np.arange(len(mix)), mix)
        if not len(kind):
            return fitted
        added = fitted.rates.select(self.existing + np.arange(len(kind)))
        shape, scale = self._with_parameters(added.shape, added.scale, kind)
        taken = set(trial.ids[: self.existing])
        names = islice((name for n in count(1) if (name := f"new-{n}") not in taken), len(kind))
        named = replace(
            fitted.trial,
            ids=(*trial.ids[: self.existing], *names),
            unnamed=trial.unnamed[existing],
            centres_complete=trial.centres_complete or trial.undivided,
        )
        return replace(fitted, trial=named, rates=fitted.rates.select(existing).with_centres(shape, scale))

    def _with_parameters(self, shape: Floats, scale: Floats, kind: Ints) -> tuple[Floats, Floats]:
        for index, each in enumerate(self.kinds):
            if own := each.parameters:
                shape[:, kind == index], scale[:, kind == index] = own.shape, own.mean_rate / own.shape
        return shape, scale

    @cached_property
    def _model(self) -> Model:
        """A trial made only of centres with their own rates needs no others."""
        model, own = self.model, [kind.parameters for kind in self.kinds if kind.parameters]
        promised = [kind.expected_rate for kind in self.kinds if not np.isnan(kind.expected_rate)]
        if self.trial or model.prior or model.parameters:
            return model
        if promised:
            # One prior for every mix, since some have none of the centres that made a promise.
            return replace(model, prior=Prior.with_log_sd(float(np.mean(promised)), USUAL_SD))
        if len(own) < len(self.kinds):
            return model
        shape, rate = np.exp(np.log([[each.shape, each.mean_rate] for each in own]).mean(axis=0)).tolist()
        return replace(
            model, rates="adaptive" if model.adaptive else "constant", parameters=Parameters(shape, rate)
        )
