"""A fitted time as a reader checks it: parameters, median, and the survival curve beside Kaplan-Meier's."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.operations.events.durations import Durations
from enrolcast.operations.events.fitting import Fit
from enrolcast.operations.events.hazards import HALF_DAY, Cured, Hazards, LogNormal, Piecewise, Weibull
from enrolcast.operations.events.protocol import Blinded
from enrolcast.operations.events.timing import Timing
from enrolcast.results import Estimate, Notice

_DRAWS = 2000
_CURVE_POINTS = 60
_LONGEST_MEDIAN = 3_652_500
_WELL_OBSERVED = 0.1


@dataclass(frozen=True)
class Extrapolation:
    """How much of a forecast falls later in follow-up than the data reach.

    Some patient has been observed for `longest` days, and a tenth of the patients for `well_observed` days.
    """

    longest: float
    well_observed: float
    beyond_longest: float
    beyond_well_observed: float

    @staticmethod
    def bounds(data: Durations) -> tuple[float, float]:
        """`longest` and `well_observed`."""
        at_risk = data.at_risk(data.days)
        return data.longest, float(
            data.days[at_risk >= _WELL_OBSERVED * at_risk.max(initial=0)].max(initial=0)
        )

    @classmethod
    def of(cls, data: Durations, amounts: Floats) -> "Extrapolation":
        """Each simulated trial has a row of `amounts`: the whole, and the parts beyond the two `bounds`."""
        whole, *parts = amounts.sum(axis=0, dtype=float).tolist()
        return cls(*cls.bounds(data), *(part / max(whole, 1) for part in parts))


@dataclass(frozen=True)
class ArmEstimates:
    """An arm's `share` of the patients, with its hazard ratio and median once the data are counted in."""

    share: float
    hazard_ratio: Estimate
    median: Estimate


@dataclass(frozen=True, eq=False)
class Candidate:
    """One family, without drift. It has a `shape`, or daily `rates` which change after `breaks`."""

    fit: Fit
    weight: float
    median: Estimate
    shape: Estimate | None
    breaks: Floats
    rates: tuple[Estimate, ...]
    cured: Estimate | None = None
    arms: tuple[ArmEstimates, ...] = ()


@dataclass(frozen=True, eq=False)
class Description:
    """`kaplan_meier` and `fitted` are survival to the end of each of `days`, as (estimate, lower, upper).

    Where the hazard drifts, that to come is 90% sure to be within `future_within_factor` of the fitted one.
    """

    observed: int
    candidates: tuple[Candidate, ...]
    median: Estimate
    days: Floats
    at_risk: Floats
    kaplan_meier: Floats
    fitted: Floats
    future_within_factor: float | None = None


def describe(timing: Timing, until: float, level: float, rng: np.random.Generator) -> Description:
    """Posterior medians and equal-tailed intervals, with the curves drawn to day `until`."""
    days = np.unique(np.rint(np.linspace(0, max(until, 1), _CURVE_POINTS + 1)))
    probabilities = np.array([0.5, 0.5 - level / 2, 0.5 + level / 2])
    # A drifting hazard is dearer to draw.
    candidates, drawn, draws = [], [], _DRAWS // 2 if timing.drifting else _DRAWS
    for fit, weight in zip(timing.fits, timing.weights.tolist(), strict=True):
        hazards = fit.belief.draw(draws, rng)
        median = _medians(hazards, draws)
        candidates.append(_candidate(fit, weight, hazards, median, probabilities))
        drawn.append((hazards, median, round(weight * draws)))
    if timing.drifting:
        hazards = timing.drifting.draw(draws, rng)
        drawn = [(hazards, _medians(hazards, draws), draws)]
    medians = [median[:share] for _, median, share in drawn]
    hazards_by = [hazards.cumulative(days + HALF_DAY)[:share] for hazards, _, share in drawn if share]
    return Description(
        timing.data.count,
        tuple(candidates),
        _estimates(np.vstack(medians), probabilities)[0],
        days,
        timing.data.at_risk(days),
        timing.data.kaplan_meier(days, level),
        np.quantile(np.sort(np.exp(-np.vstack(hazards_by)).T), probabilities, axis=1),
        timing.shift.within_factor if timing.shift else None,
    )


def endless_medians(*times: Description | None) -> Iterator[Notice]:
    """That the cured family alone, among several, may have no median is nothing to warn of."""
    medians = [time.median for time in times if time]
    medians += [each.median for time in times if time for each in time.candidates if each.cured is None]
    if any(math.isinf(median.upper) for median in medians):
        message = "A median time, or an end of its interval, is over 10,000 years and is given as null."
        yield Notice("endless_median", message)


def _medians(hazards: Hazards, rows: int) -> Floats:
    return _within_reason(hazards.time_at(np.full((rows, 1), math.log(2))))


def _within_reason(medians: Floats) -> Floats:
    return np.where(medians > _LONGEST_MEDIAN, np.inf, medians)


def _candidate(
    fit: Fit, weight: float, hazards: Hazards, medians: Floats, probabilities: Floats
) -> Candidate:
    """Under `arms` or a cured share, the shape or the rates are those of the control's uncured patients."""
    arms: tuple[ArmEstimates, ...] = ()
    rates: tuple[Estimate, ...] = ()
    levels, cured, shape, breaks = np.ones((1, 1)), None, None, np.empty(0)
    if isinstance(hazards, Blinded):
        levels, cured, arms = hazards.levels, hazards.cured, _arms(hazards, probabilities)
        hazards = hazards.control
    if isinstance(hazards, Cured):
        cured, hazards = hazards.share if cured is None else cured, hazards.uncured
    if isinstance(hazards, Weibull | LogNormal):
        (shape,) = _estimates(hazards.shape, probabilities)
    elif isinstance(hazards, Piecewise):
        breaks, rates = hazards.starts[1:] - HALF_DAY, _estimates(hazards.rates * levels, probabilities)
    share = None if cured is None else _estimates(cured, probabilities)[0]
    return Candidate(fit, weight, _estimates(medians, probabilities)[0], shape, breaks, rates, share, arms)


def _arms(hazards: Blinded, probabilities: Floats) -> tuple[ArmEstimates, ...]:
    if len(hazards.shares) == 1:
        return ()
    arm = np.indices(hazards.ratios.shape)[1]
    medians = _within_reason(hazards.time_in_arm(arm, np.full(arm.shape, math.log(2))))
    columns = _estimates(hazards.ratios, probabilities), _estimates(medians, probabilities)
    return tuple(map(ArmEstimates, hazards.shares.tolist(), *columns))


def _estimates(draws: Floats, probabilities: Floats) -> tuple[Estimate, ...]:
    found = np.quantile(draws, probabilities, axis=0, method="inverted_cdf")
    return tuple(Estimate(*column) for column in found.T.tolist())
