"""The time from enrolment to an event or a loss: given, fitted, or averaged over families."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy  # `scipy.optimize` is slow to load, and this way loads at first use.
from scipy import special

from enrolcast.arrays import Floats
from enrolcast.errors import InputError
from enrolcast.operations.events.durations import Durations
from enrolcast.operations.events.fitting import (
    Fit,
    even_breaks,
    fit_change_points,
    fit_log_logistic,
    fit_piecewise,
    fit_weibull,
)
from enrolcast.operations.events.hazards import (
    HALF_DAY,
    Belief,
    Piecewise,
    PiecewiseBelief,
    Weibull,
    WeibullBelief,
    piece_starts,
)
from enrolcast.results import Notice, counted

Outcome = Literal["event", "loss"]
Family = Literal["auto", "exponential", "weibull", "log-logistic", "piecewise", "none"]

FEW = 10
# The exponential is a special case of two others. Weighed equally, it would lend false certainty wherever
# the events are too few to reject it.
_PRIOR_WEIGHTS = {"exponential": 0.1, "weibull": 0.35, "log-logistic": 0.2, "piecewise": 0.35}
_SURPRISE = 0.005


@dataclass(frozen=True)
class Choice:
    """What the caller says of a time. With a `median` or daily `rates` it is given, and otherwise fitted.

    `within_factor` makes a given time a prior: 90% sure that the hazard is within that factor of it.
    """

    family: Family = "auto"
    median: float | None = None
    shape: float | None = None
    breaks: tuple[float, ...] = ()
    rates: tuple[float, ...] = ()
    within_factor: float | None = None

    @property
    def given(self) -> bool:
        return self.median is not None or bool(self.rates)

    @property
    def memoryless(self) -> bool:
        """Whether the time already survived makes no difference."""
        return not self.breaks and self.shape in (None, 1)


@dataclass(frozen=True, eq=False)
class Timing:
    """`fits[j]` holds with chance `weights[j]`. With no fits, the time never comes."""

    data: Durations
    fits: tuple[Fit, ...]
    weights: Floats
    notices: tuple[Notice, ...] = ()

    def draw(self, paths: int, survived: Floats, newcomers: int, rng: np.random.Generator) -> Floats:
        """Days from enrolment to the end, as (paths, patients); each path has its own parameters.

        The first patients are known to have come through day `survived[i]`, and the newcomers follow them.
        """
        days = np.full((paths, len(survived) + newcomers), np.inf)
        if not self.fits:
            return days
        chosen = rng.choice(len(self.fits), paths, p=self.weights)
        for index in np.unique(chosen):
            rows = np.flatnonzero(chosen == index)
            hazards = self.fits[index].belief.draw(len(rows), rng)
            cumulative = rng.standard_exponential((len(rows), days.shape[1]))
            cumulative[:, : len(survived)] += hazards.cumulative(np.maximum(survived + HALF_DAY, 0))
            days[rows] = np.rint(hazards.time_at(cumulative))
        # Where the hazard so far is huge, rounding loses the draw.
        np.maximum(days[:, : len(survived)], survived + 1, out=days[:, : len(survived)])
        return days


def fit_timing(data: Durations, choice: Choice, outcome: Outcome) -> Timing:
    """`auto` weighs the families by Akaike's weights (Buckland, Burnham and Augustin 1997)."""
    if choice.family == "none":
        return Timing(data, (), np.empty(0))
    if choice.given:
        return _given(data, choice, outcome)
    if not data.count:
        return _unobserved(data, choice, outcome)
    fits = tuple(_candidates(data, choice, outcome))
    weights = special.softmax([math.log(_PRIOR_WEIGHTS[fit.family]) - fit.aic / 2 for fit in fits])
    return Timing(data, fits, weights, tuple(_thin_evidence(data, choice, outcome)))


def _unobserved(data: Durations, choice: Choice, outcome: Outcome) -> Timing:
    if outcome == "event" or choice != Choice():
        column = "event_on" if outcome == "event" else "lost_on"
        message = (
            f"No patient has `{column}` up to `as_of`, so the time to {outcome} cannot be fitted. "
            "Give the plan's `median_days`, with `within_factor` if it is uncertain."
        )
        raise InputError(message, f"time_to_{outcome}")
    message = "No patient has `lost_on`, so none is expected to be lost. Give `time_to_loss` if some will be."
    return Timing(data, (), np.empty(0), (Notice("no_losses", message),))


def _candidates(data: Durations, choice: Choice, outcome: Outcome) -> Iterator[Fit]:
    if choice.family in ("auto", "exponential"):
        yield fit_piecewise(data, np.empty(0))
    if choice.family in ("auto", "weibull"):
        yield fit_weibull(data, choice.shape)
    if choice.family == "log-logistic" or (choice.family == "auto" and data.count >= FEW):
        yield fit_log_logistic(data)
    if choice.family in ("auto", "piecewise"):
        if choice.breaks:
            yield fit_piecewise(data, np.array(choice.breaks, float))
        elif len(breaks := even_breaks(data)):
            yield fit_change_points(data, breaks)
        elif choice.family == "piecewise":
            message = "There are too few dates to choose the pieces from. Give `break_days`, or use `auto`."
            raise InputError(message, f"time_to_{outcome}", "distribution")


def _thin_evidence(data: Durations, choice: Choice, outcome: Outcome) -> Iterator[Notice]:
    if data.count < FEW:
        code, column = ("few_events", "event_on") if outcome == "event" else ("few_losses", "lost_on")
        message = (
            f"With `{column}` for only {counted(data.count, 'patient')}, the time to {outcome} is rough."
        )
        yield Notice(code, message)
    pieces = len(choice.breaks) + 1
    if not np.bincount(np.searchsorted(choice.breaks, data.days), data.ended, pieces).all():
        message = f"A piece of the time to {outcome} has no {outcome} yet, so its rate is largely a guess."
        yield Notice("empty_piece", message)


def _given(data: Durations, choice: Choice, outcome: Outcome) -> Timing:
    shape = choice.shape or 1.0
    rates = np.array(choice.rates if choice.median is None else [math.log(2) / choice.median**shape])
    starts = piece_starts(np.array(choice.breaks, float))
    weibull = choice.family == "weibull"
    hazards = Weibull(np.array([[shape]]), np.log(rates[None])) if weibull else Piecewise(starts, rates[None])
    expected = data.exposure(hazards.cumulative(data.day_starts), hazards.cumulative(data.day_ends)).item()
    size = math.inf
    if choice.within_factor:
        prior = _gamma_size(choice.within_factor)
        size = prior + data.count
        rates = rates * size / (prior + expected)
    belief: Belief = (
        WeibullBelief(np.array([shape]), np.ones(1), np.log(rates), size)
        if weibull
        else PiecewiseBelief(starts, rates, np.array([size]))
    )
    family = "weibull" if weibull else "piecewise" if choice.breaks else "exponential"
    notices = tuple(_disagreement(data.count, expected, outcome))
    return Timing(data, (Fit(family, belief, math.nan, math.nan),), np.ones(1), notices)


def _gamma_size(within_factor: float) -> float:
    """The shape of the gamma with mean 1 that has 90% of its mass within the factor of 1."""

    def excess(size: float) -> float:
        return (
            float(special.gammainc(size, size * within_factor) - special.gammainc(size, size / within_factor))
            - 0.9
        )

    return float(scipy.optimize.brentq(excess, 1e-2, 1e8))


def _disagreement(observed: int, expected: float, outcome: Outcome) -> Iterator[Notice]:
    as_many = special.gammainc(observed, expected) if observed else 1
    if min(as_many, special.gammaincc(observed + 1, expected)) < _SURPRISE:
        message = (
            f"The given time to {outcome} expects {expected:,.4g} so far, and the patient rows have "
            f"{observed:,}. Check it, or let it be fitted."
        )
        yield Notice(f"time_to_{outcome}_disagrees", message)
