"""The end of trials that turn nobody away, found without drawing their patients one by one.

Given its rates, a trial is a Poisson process that expects Λ(t) patients by time t. Its n-th patient comes
when Λ reaches a Gamma(n) variable, and the n − 1 before are independent and uniform in Λ.
"""

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.recruitment.distribution.completion import LAST_DAY
from enrolcast.recruitment.distribution.paths import Futures
from enrolcast.recruitment.simulation.ledger import Ledger

_TOLERANCE = 1e-10
_SECANT_STEPS = 8
_MOST_STEPS = 200
# Keeps shares defined where nothing is expected.
_TINY = 1e-300


def end_freely(
    futures: Futures, places: int, ledger: Ledger, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Fills `places` (one or more) in each trial, and counts those patients in the ledger.

    Returns the patients by trial and centre, and each trial's end in days. A trial that is still short on
    `LAST_DAY` ends at ∞.
    """
    to_come = rng.standard_gamma(places, len(futures))
    end = _time_to_expect(futures, to_come)
    ended, until = np.isfinite(end), np.minimum(end, LAST_DAY)
    # Within a day, the centres' shares of the pace do not change.
    pace = futures.rate * futures.exposure(np.ceil(until) - 1, np.ceil(until))
    last_centre = (pace.cumsum(axis=1) < rng.random((len(end), 1)) * pace.sum(axis=1)[:, None]).sum(axis=1)
    last_centre = np.minimum(last_centre, pace.shape[1] - 1)
    ledger.enter_one(np.flatnonzero(ended), end[ended], last_centre[ended])
    counts = np.zeros(futures.rate.shape)
    counts[ended, last_centre[ended]] = 1

    left, start = np.full(len(end), places - 1), 0.0
    for span, day in enumerate([*ledger.days[ledger.ends], np.inf]):
        if not len(trials := np.flatnonzero(left)):
            break
        some = futures if len(trials) == len(futures) else futures.select(trials)
        exposure = some.exposure(start, np.minimum(until[trials], day))
        mean = some.rate * exposure
        to_come[trials] = np.where(end[trials] < day, 0, np.maximum(to_come[trials] - mean.sum(axis=1), 0))
        shares = np.column_stack([mean, to_come[trials] + _TINY])
        drawn = rng.multinomial(left[trials], shares / shares.sum(axis=1)[:, None])
        came, left[trials] = drawn[:, :-1], drawn[:, -1]
        counts[trials] += came
        if day < np.inf:
            ledger.enter_counts(span, trials, some, came, exposure, (start, until[trials]), rng)
        start = day
    return counts, end


def _time_to_expect(futures: Futures, expected: Floats) -> Floats:
    """Solves Λ(t) = `expected` in each trial, or gives ∞ if that is after `LAST_DAY`.

    Λ is piecewise linear, so a secant step is exact once two points share a piece. Bisection guards it.
    """
    found, todo = np.full(len(futures), np.inf), np.arange(len(futures))
    low, high = np.zeros(len(todo)), np.full(len(todo), np.inf)
    before, gap_before = low, -expected
    time = np.minimum(expected / (futures.rate.sum(axis=1) + _TINY), LAST_DAY)
    for step in range(_MOST_STEPS):
        gap = np.einsum("ij,ij->i", futures.rate, futures.exposure(0, time)) - expected[todo]
        low, high = np.where(gap < 0, time, low), np.where(gap < 0, high, time)
        solved = (np.abs(gap) <= _TOLERANCE * expected[todo]) | (high - low <= _TOLERANCE * time)
        found[todo[solved]] = time[solved]
        if not (going := ~solved & (low < LAST_DAY)).any():
            break
        with np.errstate(all="ignore"):  # A flat stretch has no secant, and is not trusted.
            secant = time - gap * (time - before) / (gap - gap_before)
        trusted = (secant > low) & (secant < high) & (step < _SECANT_STEPS or step % 2 == 0)
        guess = np.where(trusted, secant, np.where(np.isfinite(high), (low + high) / 2, 4 * low + 1))
        before, gap_before, time = time[going], gap[going], np.minimum(guess[going], LAST_DAY)
        if not going.all():
            todo, low, high = todo[going], low[going], high[going]
            futures = futures.select(np.flatnonzero(going))
    return found
