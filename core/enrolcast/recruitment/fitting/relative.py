"""What sets one centre apart before its own patients do: its promise, and its country.

Centre i's rate is gamma about wᵢ times the common mean μ. That is the same as wᵢ times its exposure, so the
rest of the model is unchanged.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from enrolcast.arrays import Floats
from enrolcast.recruitment.fitting.likelihood import Evidence
from enrolcast.recruitment.fitting.model import USUAL_SD, Model, Parameters, Prior
from enrolcast.recruitment.fitting.posterior import TYPICAL_SHAPE, normalised
from enrolcast.recruitment.record.trial import Trial

# How far a centre's promise tells of it is a power b, normal about 1 with this standard deviation.
_POWERS, _POWER_SD = np.linspace(0, 1, 11), 0.6
_SHAPES = TYPICAL_SHAPE * np.exp(np.arange(-2.0, 3.0))
# Promises are worth this many patients in saying how far they will be met.
_PROMISED_PATIENTS = 5
# The shape of countries' factors: all alike, or apart by a coefficient of variation of 0.25, 0.5 or 0.8.
_COUNTRY_SHAPES, _COUNTRY_CHANCES = np.array([1e6, 16, 4, 1.5]), np.array([0.4, 0.25, 0.2, 0.15])


@dataclass(frozen=True, eq=False)
class Promises:
    """`relative` is each centre's wᵢ, and `prior` that of μ. `met` is patients over those promised so far."""

    relative: Floats
    prior: Prior | None
    met: float = 1
    power: float = 1

    def overlooked(self, typical: Parameters, evidence: Evidence) -> Parameters:
        """The gamma of the open centres' rates had they promised nothing, which the trend is learnt with."""
        relative = np.broadcast_to(self.relative, len(evidence.counts))[evidence.mean_exposure > 0]
        if (relative == 1).all():
            return typical
        spread = (1 + 1 / typical.shape) * (relative**2).mean() / relative.mean() ** 2 - 1
        return Parameters(float(1 / spread), typical.mean_rate * float(relative.mean()))


def weigh_promises(trial: Trial, evidence: Evidence, model: Model) -> Promises:
    """wᵢ = (r̄/m) · met · (rᵢ/r̄)^b, for promises rᵢ of mean r̄, where m is the rate of the other centres.

    Given `parameters`, promises are taken as they stand. Otherwise the data choose `met` and b.
    """
    rates = trial.expected_rates
    if not (promised := ~np.isnan(rates)).any():
        return Promises(np.ones(len(trial)), model.prior)
    if model.parameters:
        return Promises(np.where(promised, rates / model.parameters.mean_rate, 1), None)
    own, others = (evidence.select(np.flatnonzero(which)) for which in (promised, ~promised))
    rates = rates[promised]
    mean, due = float(rates.mean()), float(rates @ own.mean_exposure)
    met = (own.counts.sum() + _PROMISED_PATIENTS) / (due + _PROMISED_PATIENTS)
    power = _power(own, rates / mean)
    relative, spread = np.ones(len(trial)), (rates / mean) ** power
    relative[promised] = spread / spread.mean()
    prior = model.prior
    if others.counts.any():
        relative[promised] *= met * mean / (others.pooled_rate if not prior else _towards(others, prior))
    elif prior:
        relative[promised] *= mean / prior.mean_rate
    else:
        # Promises that are far from met must not go on pulling the rate their way.
        prior = Prior.with_log_sd(mean, float(np.hypot(USUAL_SD, 2 * np.log(met))))
    return Promises(relative, prior, float(met), power)


def _towards(evidence: Evidence, prior: Prior) -> float:
    return float(np.exp(evidence.best_rate(np.array([TYPICAL_SHAPE]), prior, 1e-3)[0][0]))


def _power(evidence: Evidence, ratios: Floats) -> float:
    """The most probable b, with the level at its pooled value and the shape averaged over a coarse grid."""
    if not evidence.counts.any() or np.ptp(ratios) == 0:
        return 1.0
    exposure = ratios ** _POWERS[:, None] * evidence.mean_exposure
    means = exposure * (evidence.counts.sum() / exposure.sum(axis=1, keepdims=True))
    fit = _log_negative_binomial(evidence.counts, means, _SHAPES[:, None, None]).sum(axis=-1)
    weights = normalised(fit - ((_POWERS - 1) / _POWER_SD) ** 2 / 2).sum(axis=0)
    return float(_POWERS[weights.argmax()])


def country_factors(trial: Trial, evidence: Evidence, typical: Parameters) -> Floats:
    """For each centre not yet open, its country's rate over the trial's; 1 for the others.

    A centre expecting m patients tells as much of its country as a Poisson count with mean m/(1 + m/α).
    With I such expected and N observed in a country, its factor is (κ + N)/(κ + I), averaged over the
    posterior of the shape κ of countries' factors.
    """
    new = evidence.mean_exposure == 0
    if not new.any() or not evidence.counts.any() or len(names := dict.fromkeys(trial.countries)) < 2:
        return np.ones(len(trial))
    place = {name: index for index, name in enumerate(names)}
    country = np.array([place[name] for name in trial.countries])
    means = typical.mean_rate * evidence.mean_exposure
    # The fitted α holds the differences between countries too, so the evidence for them is understated.
    worth = np.array([name is not None for name in trial.countries]) / (1 + means / typical.shape)
    expected, seen = (np.bincount(country, worth * each).astype(float) for each in (means, evidence.counts))
    shapes = _COUNTRY_SHAPES[:, None]
    chances = normalised(
        np.log(_COUNTRY_CHANCES) + _log_negative_binomial(seen, expected, shapes).sum(axis=1)
    )
    return np.where(new, (chances @ ((shapes + seen) / (shapes + expected)))[country], 1)


def _log_negative_binomial(counts: Floats, means: Floats, shape: Floats) -> Floats:
    """But for a term in the counts alone."""
    rising = special.gammaln(shape + counts) - special.gammaln(shape)
    return np.asarray(
        rising + special.xlogy(counts, means / shape) - (shape + counts) * np.log1p(means / shape)
    )


def weighted(evidence: Evidence, relative: Floats) -> Evidence:
    """The evidence with each centre's exposure multiplied by its wᵢ."""
    return replace(evidence, exposure=evidence.exposure * relative[:, None])
