"""A trial with further centres, forecast just as if they were listed in it as planned."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from enrolcast.arrays import Floats, Ints, in_days
from enrolcast.recruitment.distribution.predictive import Predictive
from enrolcast.recruitment.distribution.rates import Rates
from enrolcast.recruitment.fitting.fit import Fitted, fit_trial
from enrolcast.recruitment.fitting.model import Model, Parameters
from enrolcast.recruitment.fitting.openings import with_openings
from enrolcast.recruitment.forecasting.outlook import Question, completion_of
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.trial import FurtherCentres, Trial


@in_days("earliest", "latest")
@dataclass(frozen=True)
class NewCentres:
    """A kind of centre, which opens on a day from `earliest` to `latest`, both after day 0.

    It is in `country`, and enrols `cap` patients at most. Without `parameters` for its enrolment rate, it is
    like any centre that the trial has not yet seen.
    """

    earliest: float
    latest: float
    country: str | None = None
    parameters: Parameters | None = None
    cap: float = np.inf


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


@dataclass(frozen=True, eq=False)
class Expansion:
    """A mix says how many centres of each kind are added. `trial` is None if there are no others yet.

    Planned centres have no data, so every mix has the same fit.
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
        """One centre of each kind."""
        return Schedule.opening([kind.earliest for kind in self.kinds], [kind.latest for kind in self.kinds])

    @cached_property
    def caps(self) -> Floats:
        return np.array([kind.cap for kind in self.kinds], float)

    def gammas(self, rates: Rates) -> tuple[Floats, Floats]:
        """Shape and scale of each kind's rate: two of shape (rows, kinds)."""
        shape, scale = (np.outer(new, np.ones(len(self.kinds))) for new in (rates.new_shape, rates.new_scale))
        for index, kind in enumerate(self.kinds):
            if own := kind.parameters:
                shape[:, index], scale[:, index] = own.shape, own.mean_rate / own.shape
        return shape, scale

    def fitted(self, mix: Ints) -> Fitted:
        """The added centres come last, kind by kind."""
        key = mix.tobytes()
        if key not in self._latest:
            if len(self._latest) > 2:
                del self._latest[next(iter(self._latest))]
            kind = np.repeat(np.arange(len(mix)), mix)
            fitted = fit_trial(self._trial(kind), self._model)
            shape, scale = self.gammas(fitted.rates)
            rates = fitted.rates.select(np.arange(self.existing)).with_centres(shape[:, kind], scale[:, kind])
            self._latest[key] = replace(fitted, rates=rates)
        return self._latest[key]

    def one_of_each(self, fitted: Fitted) -> Predictive:
        """The existing centres and then one of each kind, under the model of a mix already fitted."""
        shape, scale = self.gammas(fitted.rates)
        existing = fitted.predictive.select(np.arange(self.existing))
        whole = existing.with_centres(self.schedule, shape, scale * (1 - fitted.future_paused_share))
        return replace(whole, room=np.append(existing.room, self.caps))

    @cached_property
    def _model(self) -> Model:
        """A trial made only of centres with their own parameters needs no others."""
        model, own = self.model, [kind.parameters for kind in self.kinds if kind.parameters]
        if self.trial or model.prior or model.parameters or len(own) < len(self.kinds):
            return model
        shape, rate = np.exp(np.log([[each.shape, each.mean_rate] for each in own]).mean(axis=0)).tolist()
        return replace(
            model, rates="adaptive" if model.adaptive else "constant", parameters=Parameters(shape, rate)
        )

    def _trial(self, kind: Ints) -> Trial:
        trial, size = self.trial, len(kind)
        if trial and not size:
            return trial
        kinds = [self.kinds[index] for index in kind.tolist()]
        groups = [FurtherCentres(1, each.country, each.earliest, each.latest, cap=each.cap) for each in kinds]
        if trial:
            return trial.with_centres(groups, named=True)
        schedule, countries = self.schedule.select(kind), [each.country for each in kinds]
        return Trial.of(
            [f"new-{n + 1}" for n in range(size)], schedule, countries=countries, caps=self.caps[kind]
        )
