"""What is still to come besides patients: centres that have no name yet, and screening."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from enrolcast.arrays import Floats
from enrolcast.recruitment.distribution.predictive import Curve, Predictive
from enrolcast.recruitment.record.trial import Trial
from enrolcast.search import first_reaching

# Once screening has ended for this many patients, the trial's own pass rate replaces the plan's.
_FEWEST_OUTCOMES = 10
_PASS_NODES = (np.arange(64) + 0.5) / 64


@dataclass(frozen=True, eq=False)
class Further:
    """How many unnamed `centres` are expected to be open by a day, and the `patients` they add by then."""

    basis: Literal["given", "learnt", "both"]
    centres: float
    patients: Curve


def further_centres(
    trial: Trial, predictive: Predictive, day: float, probabilities: Floats
) -> Further | None:
    """For a fitted trial; None if all its centres have names."""
    if not (centres := np.flatnonzero(trial.unnamed)).size:
        return None
    learnt = np.broadcast_to(trial.schedule.opens, len(trial))[centres] < 1
    patients = predictive.part_curve(centres, np.array([day], float), probabilities)
    basis: Literal["given", "learnt", "both"] = (
        "learnt" if learnt.all() else "both" if learnt.any() else "given"
    )
    return Further(basis, opened_by(trial, day), patients)


def opened_by(trial: Trial, day: float) -> float:
    """How many of a fitted trial's unnamed centres are expected to have opened by the day."""
    schedule = trial.schedule.select(np.flatnonzero(trial.unnamed))
    last = np.minimum(day, schedule.closes)
    in_time = np.clip((last + 1 - schedule.earliest) / (schedule.latest + 1 - schedule.earliest), 0, 1)
    return float((in_time * schedule.opens).sum())


@dataclass(frozen=True, eq=False)
class ToScreen:
    """How many more patients must enter screening, on average and at each probability."""

    pass_probability: float
    source: Literal["given", "estimated"]
    mean: float
    quantiles: Floats


def planned_pass_probability(trial: Trial) -> float:
    """The plan's chance of passing screening, for as long as it stands; otherwise NaN.

    Records with no failure at all are taken to list only those who passed, and so do not replace it.
    """
    ended, passed = _outcomes(trial)
    replaced = ended >= _FEWEST_OUTCOMES and ended > passed
    return trial.screening.pass_probability if trial.screening and not replaced else np.nan


def _outcomes(trial: Trial) -> tuple[float, float]:
    """At the centres that count their screening: the patients who are through it, and those who passed."""
    known = ~np.isnan(trial.screened)
    return (trial.screened - np.nan_to_num(trial.in_screening))[known].sum(), trial.enrolled[known].sum()


def to_screen(trial: Trial, remaining: int, probabilities: Floats) -> ToScreen | None:
    """For `remaining` more to enrol, less those in screening now; None unless the trial plans for screening.

    Screenings until the n-th pass are negative binomial: P(at most k) = I_p(n, k − n + 1). An estimated p
    has Jeffreys's beta posterior, over which that is averaged.
    """
    if not trial.screening:
        return None
    waiting, (ended, passed) = np.nan_to_num(trial.in_screening), _outcomes(trial)
    own = bool(np.isnan(planned := planned_pass_probability(trial)))
    if own and not passed and ended < _FEWEST_OUTCOMES:
        return None
    chances = (
        special.betaincinv(passed + 0.5, ended - passed + 0.5, _PASS_NODES) if own else np.array([planned])
    )
    mean = float((remaining / chances).mean())

    def at_most(failures: Floats, _: object) -> Floats:
        return np.asarray(special.betainc(remaining, failures[:, None] + 1, chances).mean(axis=1))

    each = np.ones(len(probabilities))
    failures = 0 * each
    if remaining:
        guess = (mean - remaining) * each
        failures = first_reaching(
            at_most, probabilities, guess, np.sqrt(guess + 1) + guess / 10, 2.0**40 * each
        )
    return ToScreen(
        float(chances.mean()),
        "estimated" if own else "given",
        max(mean - waiting.sum(), 0),
        np.maximum(remaining + failures - waiting.sum(), 0),
    )
