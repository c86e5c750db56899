"""What finished trials say of their centres, and of how much trials differ."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.errors import InputError
from enrolcast.recruitment.fitting.estimation import best_parameters
from enrolcast.recruitment.fitting.likelihood import Evidence
from enrolcast.recruitment.fitting.model import USUAL_SD as USUAL_SD
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.fitting.observed import Observed, observe
from enrolcast.recruitment.fitting.openings import with_openings
from enrolcast.recruitment.fitting.posterior import normalised
from enrolcast.recruitment.record.trial import Trial
from enrolcast.results import Notice

# The prior of a trial's own sd is log-normal, about USUAL_SD / √2 since two trials make a ratio.
_PRIOR_LOG_SD = 0.7
_SCORES = np.linspace(-4, 5, 46)
_SDS = USUAL_SD / np.sqrt(2) * np.exp(_PRIOR_LOG_SD * _SCORES)
_IDLE_DAYS, _MISSING_PATIENTS = 30, 12


@dataclass(frozen=True, eq=False)
class PastTrial:
    """One finished trial's `evidence`, for the `centres` that recruited, as places in `Precedent.ids`."""

    centres: Ints
    evidence: Evidence


@dataclass(frozen=True, eq=False)
class Precedent:
    """Finished trials as one: each centre that recruited appears once, in the order of `ids`.

    Trial h ran at `paces[h]` times the usual level, and its days of exposure count that many times.
    `between_trial_sd` is for the log ratio of a new trial's level to the usual one.
    `days` is how long a trial recruited, averaged over patients. `trials` keeps them apart.
    """

    ids: tuple[str, ...]
    evidence: Evidence
    enrolled: Floats
    paces: Floats
    between_trial_sd: float
    days: float
    notices: tuple[Notice, ...]
    trials: tuple[PastTrial, ...] = ()

    def places(self, ids: Sequence[str]) -> Ints:
        """Where each id is among the past centres, or −1."""
        place = {name: index for index, name in enumerate(self.ids)}
        return np.array([place.get(name, -1) for name in ids], np.int64)

    @property
    def own_rates(self) -> Floats:
        return self.evidence.counts / self.evidence.mean_exposure


@contextmanager
def in_history(index: int) -> Iterator[None]:
    """Points what is wrong with "the trial" at a trial of the history instead."""
    try:
        yield
    except InputError as error:
        raise InputError(error.message, "history", index, *error.field[1:]) from None


def precedent(history: Sequence[Trial], model: Model, with_pauses: bool) -> Precedent:
    """`with_pauses` counts paused time as exposure, for a new trial that will pause as the old ones did."""
    seen = [_observe(trial, model, index) for index, trial in enumerate(history)]
    used = [np.flatnonzero(past.evidence.mean_exposure > 0) for past in seen]
    place: dict[str, int] = {}
    columns = [
        [place.setdefault(trial.ids[centre], len(place)) for centre in centres.tolist()]
        for trial, centres in zip(history, used, strict=True)
    ]
    stretch = [1 / (1 - with_pauses * past.paused_share) for past in seen]
    counts, exposure, enrolled = np.zeros((3, len(history), len(place)))
    apart = []
    for row, (trial, past, centres) in enumerate(zip(history, seen, used, strict=True)):
        own = past.evidence.select(centres)
        apart.append(PastTrial(np.array(columns[row]), replace(own, exposure=own.exposure * stretch[row])))
        counts[row, columns[row]] = own.counts
        exposure[row, columns[row]] = own.mean_exposure * stretch[row]
        enrolled[row, columns[row]] = trial.enrolled[centres]
    if len(history) == 1:
        evidence, paces, sd = apart[0].evidence, np.ones(1), USUAL_SD
    else:
        paces, sd = _paces(*_levels(counts, exposure))
        evidence = Evidence.of(counts.sum(axis=0), paces @ exposure)
    lengths = [1 - past.past.earliest.min() for past in seen]
    days = float(np.average(lengths, weights=counts.sum(axis=1)))
    notices = tuple(
        Notice(notice.code, f"In `history[{index}]`: {notice.message}")
        for index, (trial, past) in enumerate(zip(history, seen, strict=True))
        for notice in (*trial.notices, *past.notices, *_idle_end(past))
    )
    return Precedent(tuple(place), evidence, enrolled.sum(axis=0), paces, sd, days, notices, tuple(apart))


def _observe(trial: Trial, model: Model, index: int) -> Observed:
    with in_history(index):
        # Centres that never opened have no past, and what centres promised is no part of what they did.
        done = replace(trial, expected_rates=np.full(len(trial), np.nan), centres_complete=True)
        past = observe(with_openings(done, model), model)
    if not past.evidence.counts.any():
        message = (
            "This trial has no patients to learn rates from. Give its centres' `enrolled` or its "
            "`patients`, with opening dates, or leave it out."
        )
        raise InputError(message, "history", index)
    return past


def _idle_end(past: Observed) -> Iterator[Notice]:
    if not len(past.arrival_day):
        return
    last, schedule = past.arrival_day.max(), past.past
    idle = schedule.exposure(schedule.earliest, last, 0).sum()
    if -last > _IDLE_DAYS and idle * past.evidence.pooled_rate > _MISSING_PATIENTS:
        message = (
            f"Nobody enrolled in the last {-last:,.0f} days, which count as recruiting time and lower the "
            "rates. If recruitment had ended, set `as_of` to its last day."
        )
        yield Notice("history_idle_at_end", message)


def _levels(counts: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Each trial's log mean rate x and their covariance, if a centre keeps its rank from trial to trial.

    By Newton's method on the concave log-likelihood Σₕ Kₕxₕ − Σᵢ (α + kᵢ) log(α + Σₕ τₕᵢ exp xₕ).
    """
    totals, own = counts.sum(axis=1), counts.sum(axis=0)
    levels = np.log(totals / exposure.sum(axis=1))
    shape = best_parameters(Evidence.of(own, np.exp(levels) @ exposure)).shape
    for _ in range(100):
        expected = np.exp(levels)[:, None] * exposure
        shares = expected / (shape + expected.sum(axis=0))
        pull = shares * (shape + own)
        information = np.diag(pull.sum(axis=1) + 1e-6) - pull @ shares.T
        step = np.linalg.solve(information, totals - pull.sum(axis=1))
        levels += step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < 1e-8:
            break
    return levels, np.linalg.inv(information)


def _paces(levels: Floats, covariance: Floats) -> tuple[Floats, float]:
    """True levels are Normal(m, σ²), with m flat; a new one differs from m̂ with variance σ²(1 + 1/H)."""
    trials = len(levels)
    total = covariance + _SDS[:, None, None] ** 2 * np.eye(trials)
    precision = np.linalg.inv(total)
    trust = precision.sum(axis=1)
    usual = trust @ levels / trust.sum(axis=1)
    gaps = levels - usual[:, None]
    misfit = np.einsum("si,sij,sj->s", gaps, precision, gaps)
    weights = normalised(-(misfit + np.linalg.slogdet(total)[1] + np.log(trust.sum(axis=1)) + _SCORES**2) / 2)
    return np.exp(weights @ gaps), float(np.sqrt(weights @ _SDS**2 * (1 + 1 / trials)))
