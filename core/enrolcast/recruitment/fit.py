"""From a trial and a choice of model to the predictive distribution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enrolcast.errors import InputError
from enrolcast.recruitment.drift import Drift, adapt
from enrolcast.recruitment.estimation import best_parameters
from enrolcast.recruitment.exposure import Schedule
from enrolcast.recruitment.history import History
from enrolcast.recruitment.likelihood import Evidence
from enrolcast.recruitment.model import Model, Parameters
from enrolcast.recruitment.observed import Observed, observe
from enrolcast.recruitment.posterior import TYPICAL_SHAPE, Posterior, integrate
from enrolcast.recruitment.predictive import Predictive
from enrolcast.recruitment.rates import Rates
from enrolcast.recruitment.trend import learn_trend
from enrolcast.recruitment.trial import Trial
from enrolcast.results import Notice, counted

_FEW_PATIENTS = 10
# By Markov's inequality, a steady trial reaches a Bayes factor of 50 less than once in 50.
_CONTRADICTED = np.log(50)


@dataclass(frozen=True, eq=False)
class Fitted:
    """`posterior` is the constant-rate model's, whichever model `rates` comes from.

    `drift` comes with the adaptive model. `against_constant` is the log Bayes factor for changing rates.
    """

    trial: Trial
    model: Model
    observed: Observed
    posterior: Posterior
    rates: Rates
    drift: Drift | None = None
    against_constant: float = 0

    @property
    def typical(self) -> Parameters:
        return self.posterior.typical

    @cached_property
    def future_paused_share(self) -> float:
        """The share of time that unplanned pauses are expected to take, as they did so far.

        Time is divided by 1 − f. Minois (2016) multiplies it by 1 + f, which is too little.
        """
        recur = self.model.pauses_recur
        if recur is None:
            recur = self.model.parameters is None and not (self.trial.schedule.pauses.start > 0).any()
        return self.observed.paused_share if recur else 0.0

    @cached_property
    def predictive(self) -> Predictive:
        room = np.maximum(self.trial.caps - self.trial.enrolled, 0)
        return Predictive(
            self._future(), self.rates.times(1 - self.future_paused_share), room, budget=self.model.budget
        )

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        notices = [*self.trial.notices, *self.observed.notices]
        patients = int(self.observed.evidence.counts.sum())
        if patients < _FEW_PATIENTS and not self.model.parameters:
            advice = (
                "rests mainly on the plan" if self.model.prior else "is rough; a `model.prior` would help"
            )
            notices.append(
                Notice("few_patients", f"With {counted(patients, 'patient')} to fit, this {advice}.")
            )
        if self.drift and patients and not self.drift.history.dated:
            message = (
                "Counts do not show whether enrolment is slowing, so the forecast expects the slowdown that "
                "other trials had. Give dated `patients` to learn it from this one."
            )
            notices.append(Notice("trend_from_prior", message))
        if not self.drift and self.against_constant > _CONTRADICTED:
            message = (
                "The patients' dates show that rates have been changing, so the `constant` model's intervals "
                "are too narrow and its dates may be far out. Prefer `adaptive`."
            )
            notices.append(Notice("rates_not_constant", message))
        if self.future_paused_share >= 0.0005:
            message = (
                f"Centres were paused {self.future_paused_share:.1%} of the time so far, and are taken "
                "to go on pausing as much. If they will not, set `model.pauses_recur` to false."
            )
            notices.append(Notice("pauses_recur", message))
        return tuple(notices)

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
    if not model.adaptive and not len(observed.arrival_day):
        return Fitted(trial, model, observed, posterior, steady)
    history = History.of(observed, typical)
    trend = learn_trend(history, typical, model.tuning)
    if not model.adaptive:
        return Fitted(trial, model, observed, posterior, steady, None, trend.log_odds)
    starts = max(observed.past.earliest.min() - 1, 0)
    drift = adapt(steady, history, trend, typical, model, starts, trial.has_future)
    return Fitted(trial, model, observed, posterior, drift.rates, drift, trend.log_odds)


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
