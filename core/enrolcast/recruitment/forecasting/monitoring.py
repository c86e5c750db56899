"""Checks of the trial against the constant-rate model: as a whole, and centre by centre."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from enrolcast.arrays import Bools, Floats
from enrolcast.recruitment.distribution.moments import negative_binomial_pmf
from enrolcast.recruitment.distribution.rates import gamma_shape
from enrolcast.recruitment.fitting.fit import Fitted

# The chance of any false flag, over all the centres and tests of one trial.
FALSE_ALARMS = 0.05
_MOST_BINS = 40
_LEAST_EXPECTED = 5


@dataclass(frozen=True, eq=False)
class Occupancy:
    """Centres by their count (Minois 2016, §1.5). Bin j starts at `starts[j]`, and the last has no end.

    `p_value` is Pearson's chi-square test on bins merged to expect five centres each, or NaN if too few.
    """

    starts: Floats
    observed: Floats
    expected: Floats
    statistic: float
    degrees_of_freedom: int
    p_value: float

    @property
    def verdict(self) -> Literal["consistent", "poor-fit", "too-few-centres"]:
        if np.isnan(self.p_value):
            return "too-few-centres"
        return "poor-fit" if self.p_value < FALSE_ALARMS else "consistent"


@dataclass(frozen=True, eq=False)
class CentreChecks:
    """One entry for each centre.

    `as_few` and `as_many` are the chances of a count this low or this high, judged by the other centres.
    `silence` is the chance of no patient for `silent_days` of recruiting time; both are NaN where unknown.
    The flags hold the chance of any false one to `FALSE_ALARMS`, by Holm's (1979) method.
    """

    expected: Floats
    as_few: Floats
    as_many: Floats
    silent_days: Floats
    silence: Floats
    low: Bools
    high: Bools
    silent: Bools


def occupancy(fitted: Fitted) -> Occupancy:
    """How many centres have each count of patients, against what the fitted model expects."""
    evidence = fitted.observed.evidence
    evidence = evidence.select(np.flatnonzero(evidence.mean_exposure > 0))
    typical, top = fitted.typical, evidence.counts.max(initial=0)
    means = typical.mean_rate * evidence.exposure.ravel() + 1e-100
    odds, chances = means / typical.shape, evidence.chances.ravel()
    if top < _MOST_BINS:
        starts = np.arange(top + 2)
    else:
        starts = np.unique(np.rint(np.linspace(0, np.sqrt(top + 1), _MOST_BINS) ** 2))
    if top < 10 * _MOST_BINS and top * len(means) < 4e6:
        below = (chances @ negative_binomial_pmf(means, odds, int(top) + 1)).cumsum()[
            starts[1:].astype(int) - 1
        ]
    else:
        below = special.betainc(typical.shape, starts[1:, None], 1 / (1 + odds)) @ chances
    expected = np.maximum(np.diff(below, prepend=0, append=len(evidence.counts)), 0)
    bins = np.searchsorted(starts, evidence.counts, side="right") - 1
    observed = np.bincount(bins, minlength=len(starts)).astype(float)
    return Occupancy(starts, observed, expected, *_chi_square(observed, expected, fitted))


def _chi_square(observed: Floats, expected: Floats, fitted: Fitted) -> tuple[float, int, float]:
    firsts, held, left = [0], 0.0, float(expected.sum())
    for index, value in enumerate(expected.tolist()):
        held, left = held + value, left - value
        if held >= _LEAST_EXPECTED and left >= _LEAST_EXPECTED:
            firsts.append(index + 1)
            held = 0
    freedom = len(firsts) - (1 if fitted.model.parameters else 3)
    if freedom < 1:
        return np.nan, 0, np.nan
    seen, due = np.add.reduceat(observed, firsts), np.add.reduceat(expected, firsts)
    statistic = float(((seen - due) ** 2 / due).sum())
    return statistic, freedom, float(special.chdtrc(freedom, statistic))


def check_centres(fitted: Fitted) -> CentreChecks:
    """Tests each centre for too few or too many patients, and for too long a silence."""
    expected, as_few, as_many = _count_tails(fitted)
    silent_days, silence = _silence(fitted)
    started = fitted.observed.evidence.mean_exposure > 0
    recruiting = started & fitted.trial.has_future
    two_sided = np.where(started, 2 * np.minimum(as_few, as_many), np.nan)
    odd_count, silent = holm(np.array([two_sided, np.where(recruiting, silence, np.nan)]), FALSE_ALARMS)
    low = odd_count & (as_few < as_many)
    return CentreChecks(expected, as_few, as_many, silent_days, silence, low, odd_count & ~low, silent)


def holm(p_values: Floats, level: float) -> Bools:
    """Which tests reject, with at most that chance of any false rejection. NaN is no test."""
    ranked = np.sort(p_values[~np.isnan(p_values)])
    passed = ranked * np.arange(len(ranked), 0, -1) > level
    return p_values < (ranked[passed.argmax()] if passed.any() else np.inf)


def _count_tails(fitted: Fitted) -> tuple[Floats, Floats, Floats]:
    """Dividing the posterior by a centre's likelihood leaves that centre out of it."""
    evidence, posterior = fitted.observed.evidence, fitted.posterior
    log_weights = np.log(posterior.weights)[:, None] - evidence.by_centre(
        posterior.shape, posterior.mean_rate
    )
    weights = np.exp(log_weights - log_weights.max(axis=0))
    weights /= weights.sum(axis=0)
    # The spread of the log rate sets the shape, since a mixture's long upper tail would swamp its variance.
    log_rate = special.digamma(posterior.shape) + np.log(posterior.mean_rate / posterior.shape)
    mean = posterior.mean_rate @ weights
    shape = gamma_shape(np.log(mean) - log_rate @ weights) if len(weights) > 1 else posterior.shape
    size, k = shape[:, None], evidence.counts[:, None]
    odds = mean[:, None] * evidence.exposure / size
    as_few = special.betainc(size, k + 1, 1 / (1 + odds))
    as_many = np.where(k > 0, special.betainc(np.maximum(k, 1), size, odds / (1 + odds)), 1)
    few, many = (np.minimum((tail * evidence.chances).sum(axis=1), 1) for tail in (as_few, as_many))
    return mean * evidence.mean_exposure, few, many


def _silence(fitted: Fitted) -> tuple[Floats, Floats]:
    """With the rate as known at the last patient, P(none in s days) = ((β + τ − s) / (β + τ))^(α + k)."""
    observed, typical = fitted.observed, fitted.typical
    evidence, past, last = observed.evidence, observed.past, observed.last_patient
    relative = observed.promises.relative
    since = past.exposure(past.earliest, np.nan_to_num(last), 0)[0] * relative
    nobody = fitted.trial.enrolled == 0
    days = np.where(nobody[:, None], evidence.exposure, since[:, None])
    total = typical.shape / typical.mean_rate + evidence.exposure
    each = np.maximum(1 - days / total, 0) ** (typical.shape + evidence.counts[:, None])
    unknown = np.where(nobody | ~np.isnan(last), 0, np.nan)
    silent_days, silence = ((values * evidence.chances).sum(axis=1) + unknown for values in (days, each))
    return silent_days / relative, np.minimum(silence, 1)
