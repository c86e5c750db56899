"""A fitted time as a reader checks it: parameters, median, and the survival curve beside Kaplan-Meier's."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.operations.events.fitting import Fit
from enrolcast.operations.events.hazards import HALF_DAY, Piecewise, Weibull
from enrolcast.operations.events.timing import Timing
from enrolcast.results import Estimate, Notice

_DRAWS = 2000
_CURVE_POINTS = 60
_LONGEST_MEDIAN = 3_652_500


@dataclass(frozen=True, eq=False)
class Candidate:
    """One family. Smooth ones have `shape`; the others have daily `rates`, which change after `breaks`."""

    fit: Fit
    weight: float
    median: Estimate
    shape: Estimate | None
    breaks: Floats
    rates: tuple[Estimate, ...]


@dataclass(frozen=True, eq=False)
class Description:
    """`kaplan_meier` and `fitted` are survival to the end of each of `days`, as (estimate, lower, upper)."""

    observed: int
    candidates: tuple[Candidate, ...]
    median: Estimate
    days: Floats
    at_risk: Floats
    kaplan_meier: Floats
    fitted: Floats


def describe(timing: Timing, until: float, level: float, rng: np.random.Generator) -> Description:
    """Posterior medians and equal-tailed intervals, with the curves drawn to day `until`."""
    days = np.unique(np.rint(np.linspace(0, max(until, 1), _CURVE_POINTS + 1)))
    probabilities = np.array([0.5, 0.5 - level / 2, 0.5 + level / 2])
    candidates, medians, hazards_by = [], [], []
    for fit, weight in zip(timing.fits, timing.weights.tolist(), strict=True):
        hazards = fit.belief.draw(_DRAWS, rng)
        median = hazards.time_at(np.full((_DRAWS, 1), math.log(2)))
        median[median > _LONGEST_MEDIAN] = np.inf
        candidates.append(_candidate(fit, weight, hazards, median, probabilities))
        share = round(weight * _DRAWS)
        medians.append(median[:share])
        hazards_by.append(hazards.cumulative(days + HALF_DAY)[:share])
    return Description(
        timing.data.count,
        tuple(candidates),
        _estimates(np.vstack(medians), probabilities)[0],
        days,
        timing.data.at_risk(days),
        timing.data.kaplan_meier(days, level),
        np.quantile(np.exp(-np.vstack(hazards_by)), probabilities, axis=0),
    )


def endless_medians(*times: Description | None) -> Iterator[Notice]:
    if any(math.isinf(family.median.upper) for time in times if time for family in time.candidates):
        message = "A median time, or an end of its interval, is over 10,000 years and is given as null."
        yield Notice("endless_median", message)


def _candidate(
    fit: Fit, weight: float, hazards: Weibull | Piecewise, medians: Floats, probabilities: Floats
) -> Candidate:
    (median,) = _estimates(medians, probabilities)
    if isinstance(hazards, Weibull):
        return Candidate(fit, weight, median, _estimates(hazards.shape, probabilities)[0], np.empty(0), ())
    breaks = hazards.starts[1:] - HALF_DAY
    return Candidate(fit, weight, median, None, breaks, _estimates(hazards.rates, probabilities))


def _estimates(draws: Floats, probabilities: Floats) -> tuple[Estimate, ...]:
    found = np.quantile(draws, probabilities, axis=0, method="inverted_cdf")
    return tuple(Estimate(*column) for column in found.T.tolist())
