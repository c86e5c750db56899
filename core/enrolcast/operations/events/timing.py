"""The time from enrolment to an event or a loss: given, fitted, or averaged over families."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from enrolcast._moved import keep_released_names
from enrolcast.arrays import Floats
from enrolcast.errors import InputError
from enrolcast.operations.events.choice import Choice, Outcome
from enrolcast.operations.events.cohort import Cohort
from enrolcast.operations.events.drift import NO_DRIFT, PERIODS, Drift, DriftingBelief, Shift
from enrolcast.operations.events.durations import Durations
from enrolcast.operations.events.fitting import (
    Fit,
    even_breaks,
    fit_change_points,
    fit_cured,
    fit_log_logistic,
    fit_log_normal,
    fit_piecewise,
    fit_weibull,
)
from enrolcast.operations.events.hazards import HALF_DAY, Belief
from enrolcast.operations.events.protocol import Blinded, as_given, family_of, updated
from enrolcast.results import Notice, counted

FEW = 10
# The exponential is a special case of others. Weighed equally, it would lend false certainty wherever
# the ends are too few to reject it.
_PRIOR_WEIGHTS: dict[Outcome, dict[str, float]] = {
    "event": {
        "exponential": 0.1,
        "weibull": 0.3,
        "log-logistic": 0.15,
        "log-normal": 0.15,
        "cured": 0.15,
        "piecewise": 0.15,
    },
    "loss": {"exponential": 0.1, "weibull": 0.35, "log-logistic": 0.2, "piecewise": 0.35},
}
_SURPRISE = 0.005


@dataclass(frozen=True, eq=False)
class Timing:
    """`fits[j]` holds with chance `weights[j]`. With no fits, the time never comes.

    Where the hazard drifts, `drifting` is that mixture with its drift, and `shift` acts on what is to come.
    """

    data: Durations
    fits: tuple[Fit, ...]
    weights: Floats
    notices: tuple[Notice, ...] = ()
    drifting: DriftingBelief | None = None
    shift: Shift | None = None

    def draw(self, paths: int, survived: Floats, newcomers: int, rng: np.random.Generator) -> Floats:
        """Days from enrolment to the end, as (paths, patients); each path has its own parameters.

        The first patients are known to have come through day `survived[i]`, and the newcomers follow them.
        """
        if self.drifting:
            return self._days(self.drifting, paths, survived, newcomers, rng)
        days = np.full((paths, len(survived) + newcomers), np.inf)
        if self.fits:
            chosen = rng.choice(len(self.fits), paths, p=self.weights)
            for index in np.unique(chosen):
                rows = np.flatnonzero(chosen == index)
                days[rows] = self._days(self.fits[index].belief, len(rows), survived, newcomers, rng)
        return days

    def _days(
        self, belief: Belief, paths: int, survived: Floats, newcomers: int, rng: np.random.Generator
    ) -> Floats:
        hazards, reached = belief.draw(paths, rng), np.maximum(survived + HALF_DAY, 0)
        cumulative = rng.standard_exponential((paths, len(survived) + newcomers))
        if self.shift:
            cumulative /= self.shift.factors(paths, rng)
        if isinstance(hazards, Blinded):
            days = hazards.draw_times(np.pad(reached, (0, newcomers)), cumulative, rng)
        else:
            cumulative[:, : len(survived)] += hazards.cumulative(reached)
            days = hazards.time_at(cumulative)
        np.rint(days, out=days)
        # Where the hazard so far is huge, rounding loses the draw.
        np.maximum(days[:, : len(survived)], survived + 1, out=days[:, : len(survived)])
        return days


def fit_timing(data: Durations, choice: Choice, outcome: Outcome, cohort: Cohort | None = None) -> Timing:
    """`auto` weighs the families by Akaike's weights (Buckland, Burnham and Augustin 1997).

    The `cohort` behind the `data` shows how steady the hazard has been over the calendar.
    """
    if choice.family == "none":
        return Timing(data, (), np.empty(0))
    fits: tuple[Fit, ...]
    if choice.given:
        fits, support = (Fit(family_of(choice), updated(choice, data), math.nan, math.nan),), np.zeros(1)
        notices = tuple(_disagreement(data.count, data.expected(as_given(choice)), outcome))
    elif data.count:
        fits, notices = (
            tuple(_candidates(data, choice, outcome)),
            tuple(_thin_evidence(data, choice, outcome)),
        )
        support = np.array(
            [math.log(_PRIOR_WEIGHTS[outcome].get(fit.family, 1)) - fit.aic / 2 for fit in fits]
        )
    else:
        return _unobserved(data, choice, outcome)
    by_default = Drift() if (choice.family, outcome, choice.given) == ("auto", "event", False) else NO_DRIFT
    if not (drift := by_default if choice.drift is None else choice.drift):
        return Timing(data, fits, special.softmax(support), notices)
    breaks = np.array([*choice.breaks, *(arm.delay for arm in choice.arms if arm.delay)], float)
    if fits[-1].family == "piecewise" and not choice.breaks:
        breaks = even_breaks(data)
    drifting = DriftingBelief.of([fit.belief for fit in fits], support, data, drift.over_follow_up, breaks)
    shift = Shift.of(
        drifting.likeliest, cohort.looks(outcome, PERIODS) if cohort else [], drift.over_calendar
    )
    return Timing(data, fits, drifting.weights, notices, drifting, shift)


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
    families: set[str] = {choice.family}
    if choice.family == "auto":
        families = (
            {*_PRIOR_WEIGHTS[outcome]} if data.count >= FEW else {"exponential", "weibull", "piecewise"}
        )
    if "exponential" in families:
        yield fit_piecewise(data, np.empty(0))
    if "weibull" in families:
        yield fit_weibull(data, choice.shape)
    if "log-logistic" in families:
        yield fit_log_logistic(data, choice.shape)
    if "log-normal" in families:
        yield fit_log_normal(data, choice.shape)
    if "cured" in families:
        yield fit_cured(data, choice.shape, choice.cured)
    if "piecewise" in families:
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


def _disagreement(observed: int, expected: float, outcome: Outcome) -> Iterator[Notice]:
    as_many = special.gammainc(observed, expected) if observed else 1
    if min(as_many, special.gammaincc(observed + 1, expected)) < _SURPRISE:
        message = (
            f"The given time to {outcome} expects {expected:,.4g} so far, and the patient rows have "
            f"{observed:,}. Check it, or let it be fitted."
        )
        yield Notice(f"time_to_{outcome}_disagrees", message)


keep_released_names(__name__)
