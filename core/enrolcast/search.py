"""Inverts many distribution functions on the whole numbers at once."""

from collections.abc import Callable

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints

# A probability this close below its target counts as reaching it, so that rounding cannot decide a tie.
TIE = 1e-10


def probit(probability: Floats) -> Floats:
    """The standard normal quantile of each probability, kept finite at 0 and 1."""
    return special.ndtri(np.minimum(np.maximum(probability, 1e-15), 1 - 1e-15))


def first_reaching(
    cdf: Callable[[Floats, Ints], Floats], targets: Floats, guess: Floats, spread: Floats, most: Floats
) -> Floats:
    """For each problem, the smallest whole n from 0 to `most` with cdf(n) ≥ its target, or else `most`.

    `cdf(n, problems)` is asked only about the problems still open. `spread` is a rough standard
    deviation. Steps are secants on the probit scale, where most distributions are nearly straight.
    """
    found = np.empty(len(targets))
    problems = np.arange(len(targets))
    below, above = np.full(len(targets), -1.0), most.astype(float)
    wanted, slope = probit(targets), np.maximum(spread, 0.5)
    estimate, previous, previous_score = guess, guess, wanted
    for attempt in range(200):
        done = above - below <= 1
        if done.any():
            found[problems[done]] = above[done]
            left = (problems, targets, wanted, below, above, estimate, slope, previous, previous_score)
            problems, targets, wanted, below, above, estimate, slope, previous, previous_score = (
                values[~done] for values in left
            )
        if not len(problems):
            break
        if attempt >= 6 and attempt % 2 == 0:
            estimate = np.where(above < 4 * below + 64, (below + above) / 2, 2 * below + 32)
        n = np.minimum(np.maximum(np.rint(estimate), below + 1), above - 1)
        reached = cdf(n, problems)
        enough = reached >= targets - TIE
        below, above = np.where(enough, below, n), np.where(enough, n, above)
        score = probit(reached)
        if attempt:
            rise, run = np.abs(score - previous_score), np.abs(n - previous)
            slope = np.minimum(run / np.maximum(rise, 1e-12), 4 * slope)
        estimate, previous, previous_score = n + slope * (wanted - score), n, score
    return found
