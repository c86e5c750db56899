"""From a trial and a choice of model to the predictive distribution."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from enrolcast.errors import InputError
from enrolcast.recruitment.distribution.predictive import Predictive
from enrolcast.recruitment.distribution.rates import Rates
from enrolcast.recruitment.fitting.cautions import cautions
from enrolcast.recruitment.fitting.drift import adapt
from enrolcast.recruitment.fitting.estimation import best_parameters
from enrolcast.recruitment.fitting.gaps import find_gaps, without_halts
from enrolcast.recruitment.fitting.history import History
from enrolcast.recruitment.fitting.likelihood import Evidence
from enrolcast.recruitment.fitting.model import Model, Parameters
from enrolcast.recruitment.fitting.observed import observe
from enrolcast.recruitment.fitting.posterior import TYPICAL_SHAPE, Posterior, integrate
from enrolcast.recruitment.fitting.recurrence import future_paused_share
from enrolcast.recruitment.fitting.result import Fit
from enrolcast.recruitment.fitting.trend import learn_trend
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice


@dataclass(frozen=True, eq=False)
class Fitted(Fit):
    """A fit, with the predictive distribution and the cautions that follow from it."""

    @cached_property
    def predictive(self) -> Predictive:
        room = np.maximum(self.trial.caps - self.trial.enrolled, 0)
        return Predictive(
            self._future(), self.rates.times(1 - self.future_paused_share), room, budget=self.model.budget
        )

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        return (*self.trial.notices, *self.observed.notices, *cautions(self))

    def _future(self) -> Schedule:
        past, given = self.observed.past, self.trial.schedule
        is_open = past.latest <= 0
        earliest, latest = np.where(is_open, 0, past.earliest), np.where(is_open, 0, past.latest)
        if (straddles := np.flatnonzero(~is_open & (earliest <= 0))).size:
            # No patient so far is a hint that the centre is not yet open: the window's past shrinks to match.
            posterior = self.posterior
            variants = self.observed.evidence.select(straddles).variant_chances(
                posterior.shape, posterior.mean_rate
            )
            unopened = np.maximum(posterior.weights @ variants[..., -1], 1e-6)
            earliest[straddles] = np.maximum(1 - latest[straddles] * (1 / unopened - 1), earliest[straddles])
        return Schedule(
            earliest, latest, np.maximum(given.closes, 0), given.pauses.where(given.pauses.end > 0)
        )


def fit_trial(trial: Trial, model: Model | None = None) -> Fitted:
    model = model or Model()
    observed = observe(trial, model)
    model.budget.charge(12_000 * observed.evidence.exposure.size + 1_000 * len(trial.patients))
    posterior = _posterior(observed.evidence, model)
    steady, typical = Rates.constant(posterior, observed.evidence), posterior.typical
    gaps = find_gaps(observed)
    fitted = Fitted(
        trial, model, observed, posterior, steady, future_paused_share(observed, trial.schedule, model), gaps
    )
    if not model.adaptive and not len(observed.arrival_day):
        return fitted
    history = History.of(replace(observed, past=without_halts(observed.past, gaps)), typical)
    trend = learn_trend(history, typical, model.tuning)
    trend = replace(trend, log_odds=trend.log_odds + sum(gap.surprise for gap in gaps))
    if not model.adaptive:
        return replace(fitted, against_constant=trend.log_odds)
    starts = max(observed.past.earliest.min() - 1, 0)
    drift = adapt(steady, history, trend, typical, model, starts, trial.has_future)
    return replace(fitted, rates=drift.rates, drift=drift, against_constant=trend.log_odds)


def _posterior(evidence: Evidence, model: Model) -> Posterior:
    if model.parameters:
        return Posterior.known(model.parameters)
    if not evidence.counts.any() and not model.prior:
        message = (
            "No patient is enrolled yet, so there is nothing to fit. Give the plan's rate as `model.prior`."
        )
        raise InputError(message, "model", "prior")
    if model.uncertainty == "integrated":
        return integrate(evidence, model.prior)
    if evidence.counts.any():
        return Posterior.known(best_parameters(evidence, model.prior))
    log_rate, _ = evidence.best_rate(np.array([TYPICAL_SHAPE]), model.prior, 1e-6)
    return Posterior.known(Parameters(TYPICAL_SHAPE, float(np.exp(log_rate[0]))))
