"""A time that the protocol gives: as it stands, or as a prior that blinded data update."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy  # `scipy.optimize` is slow to load, and this way loads at first use.
from scipy import special

from enrolcast.arrays import Floats, Ints
from enrolcast.operations.events.choice import Arm, Choice
from enrolcast.operations.events.durations import Durations
from enrolcast.operations.events.hazards import (
    HALF_DAY,
    Belief,
    Cured,
    Hazards,
    LogLogistic,
    LogNormal,
    Piecewise,
    PiecewiseBelief,
    Weibull,
    WeibullBelief,
    piece_starts,
)
from enrolcast.operations.events.posterior import Prior, SampledBelief, normal_prior, sampled_posterior

_SURE = 0.9
_LARGEST_LOG_FACTOR = 20
_BISECTIONS = 40


@dataclass(frozen=True, eq=False)
class Blinded:
    """Patients whose arms are not known: S = Σ `shares[a]` · S_a.

    In row r, arm a has `levels[r]` times the hazard of the one-row `control`, and from time `delays[a]` on
    also `ratios[r, a]` times that.
    """

    control: Hazards
    shares: Floats
    delays: Floats
    levels: Floats
    ratios: Floats

    def cumulative(self, times: Floats) -> Floats:
        return self._mixed(self.control.cumulative(times))

    def time_at(self, cumulative: Floats) -> Floats:
        """By bisection on the control's cumulative hazard, so it is slow. `draw_times` is for patients."""
        factors = np.hstack([self.levels, self.levels * self.ratios])
        low, high = (cumulative / end(factors, axis=1, keepdims=True) for end in (np.max, np.min))
        for _ in range(_BISECTIONS):
            middle = np.sqrt(low * high)
            short = self._mixed(middle) < cumulative
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return self.control.time_at(high)

    def draw_times(self, reached: Floats, further: Floats, rng: np.random.Generator) -> Floats:
        """When patients, free of the event at the times `reached`, gain the `further` cumulative hazard.

        Each is first dealt an arm, with its chance given that survival.
        """
        so_far = self._by_arm(self.control.cumulative(reached))
        chances = np.cumsum(self.shares[:, None, None] * np.exp(so_far.min(axis=0) - so_far), axis=0)
        arm = (rng.random(further.shape) * chances[-1] > chances[:-1]).sum(axis=0)
        return self.time_in_arm(arm, np.take_along_axis(so_far, arm[None], axis=0)[0] + further)

    def time_in_arm(self, arm: Ints, cumulative: Floats) -> Floats:
        """As `time_at`, for patients whose `arm` is known. Both arguments are (rows, patients)."""
        goal = cumulative / self.levels
        onset, ratio = self._onsets[arm], np.take_along_axis(self.ratios, arm, axis=1)
        return self.control.time_at(np.minimum(goal, onset) + np.maximum(goal - onset, 0) / ratio)

    @property
    def cured(self) -> Floats | None:
        """The share who never have the event, as a column, if the control has such a share."""
        return np.exp(-self._mixed(-np.log(self.control.share))) if isinstance(self.control, Cured) else None

    @property
    def _onsets(self) -> Floats:
        onsets: Floats = self.control.cumulative(self.delays)[0]
        return onsets

    def _by_arm(self, control: Floats) -> Floats:
        """From the control's cumulative hazard to each arm's, as (arms, rows, times)."""
        before = np.minimum(control, self._onsets[:, None, None])
        return self.levels * (before + self.ratios.T[:, :, None] * (control - before))

    def _mixed(self, control: Floats) -> Floats:
        by_arm = self._by_arm(control)
        least = by_arm.min(axis=0)
        mixed: Floats = least - np.log(np.tensordot(self.shares, np.exp(least - by_arm), 1))
        return np.maximum(mixed, 0)


def family_of(choice: Choice) -> str:
    """The family of a given time."""
    if choice.cured:
        return "cured"
    if choice.family in ("weibull", "log-logistic", "log-normal"):
        return choice.family
    return "piecewise" if choice.breaks else "weibull" if choice.shape else "exponential"


def as_given(choice: Choice) -> Blinded:
    """The given time in one row, taken as certain."""
    arms = choice.arms or (Arm(),)
    allocations, delays = np.array([(arm.allocation, arm.delay) for arm in arms], float).T
    return Blinded(
        _control(choice),
        allocations / allocations.sum(),
        # As with a piece of a piecewise time, the delay runs to the end of its last day.
        np.where(delays > 0, delays + HALF_DAY, 0),
        np.ones((1, 1)),
        np.array([[arm.hazard_ratio for arm in arms]], float),
    )


def _control(choice: Choice) -> Hazards:
    shape = np.array([[choice.shape or 1.0]])
    hazards: Hazards
    if choice.median is None and choice.family == "weibull":
        hazards = Weibull(shape, np.log([choice.rates]))
    elif choice.median is None:
        hazards = Piecewise(piece_starts(np.array(choice.breaks, float)), np.array([choice.rates], float))
    elif choice.family == "log-normal":
        hazards = LogNormal(shape, np.log([[choice.median]]))
    elif choice.family == "log-logistic":
        hazards = LogLogistic(shape, -shape * math.log(choice.median))
    elif choice.family == "weibull" or choice.shape:
        hazards = Weibull(shape, np.log(math.log(2) / choice.median**shape))
    else:
        hazards = Piecewise(np.zeros(1), np.array([[math.log(2) / choice.median]]))
    return Cured(np.array([[choice.cured]]), hazards) if choice.cured else hazards


def updated(choice: Choice, data: Durations) -> Belief:
    """The given time, with whatever has a `within_factor` learnt from the data.

    The factor on the whole hazard has a gamma prior with mean 1, and a hazard ratio a log-normal one.
    """
    given = as_given(choice)
    if choice.arms or not (type(control := given.control) is Weibull or isinstance(control, Piecewise)):
        return _sampled(given, choice, data)
    size, factor = math.inf, 1.0
    if choice.within_factor:
        prior = _gamma_size(choice.within_factor)
        size = prior + data.count
        factor = size / (prior + data.expected(control))
    if isinstance(control, Piecewise):
        return PiecewiseBelief(control.starts, control.rates[0] * factor, np.array([size]))
    return WeibullBelief(control.shape[0], np.ones(1), control.log_rate[0] + math.log(factor), size)


def _sampled(given: Blinded, choice: Choice, data: Durations) -> SampledBelief:
    """The parameters are the logs of the uncertain factors: on the whole hazard, and on each arm's ratio."""
    priors = {}
    if choice.within_factor:
        size = _gamma_size(choice.within_factor)
        priors[0] = Prior(lambda logs: size * (logs - np.expm1(logs)), _LARGEST_LOG_FACTOR)
    for place, arm in enumerate(choice.arms, 1):
        if arm.within_factor:
            deviation = math.log(arm.within_factor) / special.ndtri(0.5 + _SURE / 2)
            priors[place] = normal_prior(deviation, _LARGEST_LOG_FACTOR)

    def at(points: Floats) -> Blinded:
        factors = np.ones((len(points), 1 + len(given.shares)))
        factors[:, list(priors)] = np.exp(np.clip(points, -_LARGEST_LOG_FACTOR, _LARGEST_LOG_FACTOR))
        return replace(given, levels=factors[:, :1], ratios=given.ratios * factors[:, 1:])

    if not priors:
        return SampledBelief(at, np.empty(0), np.empty((1, 0)), np.ones(1))
    return sampled_posterior(data, at, list(priors.values()))


def _gamma_size(within_factor: float) -> float:
    """The shape of the gamma with mean 1 that has 90% of its mass within the factor of 1."""

    def excess(size: float) -> float:
        below, above = special.gammainc(size, [size / within_factor, size * within_factor])
        return float(above - below) - _SURE

    return float(scipy.optimize.brentq(excess, 1e-2, 1e8))
