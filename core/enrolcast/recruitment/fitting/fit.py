"""From a trial and a choice of model to the predictive distribution."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from enrolcast.errors import InputError
from enrolcast.recruitment.distribution.predictive import Predictive
from enrolcast.recruitment.distribution.process import CountryCaps
from enrolcast.recruitment.distribution.rates import Rates
from enrolcast.recruitment.fitting.cautions import cautions
from enrolcast.recruitment.fitting.drift import adapt
from enrolcast.recruitment.fitting.estimation import best_parameters
from enrolcast.recruitment.fitting.gaps import find_gaps, without_halts
from enrolcast.recruitment.fitting.history import History
from enrolcast.recruitment.fitting.likelihood import Evidence
from enrolcast.recruitment.fitting.model import PROMISE_SHAPE, Model, Parameters, Tuning
from enrolcast.recruitment.fitting.observed import observe
from enrolcast.recruitment.fitting.openings import with_openings
from enrolcast.recruitment.fitting.posterior import (
    RATE_NODES,
    TYPICAL_SHAPE,
    Posterior,
    integrate,
    integrate_rate,
)
from enrolcast.recruitment.fitting.recurrence import future_paused_share
from enrolcast.recruitment.fitting.relative import country_factors
from enrolcast.recruitment.fitting.result import Fit
from enrolcast.recruitment.fitting.trend import learn_trend
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.rate_changes import is_schedule
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice


@dataclass(frozen=True, eq=False)
class Fitted(Fit):
    """A fit, with the predictive distribution and the cautions that follow from it."""

    @cached_property
    def predictive(self) -> Predictive:
        """The distribution of further enrolment, at the trial's centres in their order."""
        room, caps = np.maximum(self.trial.caps - self.trial.enrolled, 0), None
        if self.trial.country_caps:
            caps = CountryCaps(*self.trial.country_room)
            # A cap on a country that is full, or has one centre, is simply a cap on each centre.
            own = (caps.by_centre == 0) | (np.bincount(caps.country + 1)[caps.country + 1] == 1)
            room = np.where(own, np.minimum(room, caps.by_centre), room)
            caps = replace(caps, country=np.where(own, -1, caps.country)).select(np.arange(len(room)))
        rates = self.rates.times(1 - self.future_paused_share)
        return Predictive(self._future(), rates, room, budget=self.model.budget, country_caps=caps)

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings about the trial, its data and the fit."""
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
        return replace(given.ahead(), earliest=earliest, latest=latest, closes=np.maximum(given.closes, 0))


def fit_trial(trial: Trial, model: Model | None = None) -> Fitted:
    """Returns the fit of centres' rates under `model`, by default the adaptive one.

    The result's `trial` has a window for every centre to come, and may have more.

    >>> from enrolcast.recruitment.record.exposure import Schedule
    >>> trial = Trial.of(["a", "b"], Schedule.opening([-99, -99]), enrolled=[12, 8])
    >>> fitted = fit_trial(trial, Model(parameters=Parameters(shape=2, mean_rate=0.1)))
    >>> fitted.predictive.mean(np.array([100.0])).round(6).tolist()  # further patients in 100 days
    [20.0]
    """
    model = model or Model()
    trial = with_openings(trial, model)
    observed = observe(trial, model)
    evidence, promises = observed.evidence, observed.promises
    model.budget.charge(12_000 * evidence.exposure.size + 1_000 * (len(trial.patients) + len(trial.periods)))
    informed = replace(model, prior=promises.prior, tuning=_tuning(trial, model.tuning))
    posterior = _posterior(evidence, informed, promised=not np.isnan(trial.expected_rates).all())
    steady, typical = Rates.constant(posterior, evidence).by_centre(promises.relative), posterior.typical
    gaps, paused = find_gaps(observed), future_paused_share(observed, trial.schedule, model)
    fitted = Fitted(trial, model, observed, posterior, steady, paused, gaps)
    if not model.adaptive and not len(observed.arrivals):
        return fitted
    history = History.of(replace(observed, past=without_halts(observed.past, gaps)), typical)
    trend = learn_trend(history, promises.overlooked(typical, evidence), model.tuning)
    trend = replace(trend, log_odds=trend.log_odds + sum(gap.surprise for gap in gaps))
    if not model.adaptive:
        return replace(fitted, against_constant=trend.log_odds)
    starts = max(observed.past.earliest.min() - 1, 0)
    young = observed.from_first & trial.has_future
    drift = adapt(steady, history, trend, typical, informed, starts, young, promises.relative)
    rates = drift.rates.by_centre(country_factors(trial, evidence, typical))
    return replace(fitted, rates=rates, drift=replace(drift, rates=rates), against_constant=trend.log_odds)


def _tuning(trial: Trial, tuning: Tuning) -> Tuning:
    """Fading is not expected where something else already stands for it."""
    if is_schedule(trial.rate_changes):
        return replace(tuning, ageing=0, slowdown=0, persistence=0)
    # In a whole trial, the centres that open make up for those that age.
    return replace(tuning, ageing=0) if trial.undivided else tuning


def _posterior(evidence: Evidence, model: Model, promised: bool) -> Posterior:
    if model.parameters:
        return Posterior.known(model.parameters)
    if not evidence.counts.any() and not model.prior:
        message = (
            "No patient is enrolled yet, so there is nothing to fit. Give the plan's rate as `model.prior`, "
            "or centres' `expected_rate_per_month`."
        )
        raise InputError(message, "model", "prior")
    if model.uncertainty == "integrated":
        if promised and not evidence.counts.any():
            return integrate_rate(evidence, model.prior, PROMISE_SHAPE, RATE_NODES)
        return integrate(evidence, model.prior)
    if evidence.counts.any():
        return Posterior.known(best_parameters(evidence, model.prior))
    log_rate, _ = evidence.best_rate(np.array([TYPICAL_SHAPE]), model.prior, 1e-6)
    return Posterior.known(Parameters(TYPICAL_SHAPE, float(np.exp(log_rate[0]))))
