"""Centres whose pass rate stands out from the others'."""

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints

FALSE_DISCOVERY_RATE = 0.05
# The spread among centres is judged from at least this many centres with at least this many outcomes.
_ENOUGH = 5
_NORMAL_QUARTILE = 0.6745


def unusual(passed: Floats, failed: Floats) -> Ints:
    """−1 for a centre that passes unusually few, 1 for unusually many, else 0. Counts may be fractional.

    Each centre gets an exact binomial test against the others, on the scale of normal scores. Where
    centres in general differ, the scores are divided by their own robust spread, so that only those that
    stand out from that crowd remain. Benjamini and Hochberg's (1995) rule allows for the many tests.
    """
    size = passed + failed
    rate = (passed.sum() - passed + 0.5) / (size.sum() - size + 1)
    at_least = special.betainc(np.maximum(passed, 1e-300), failed + 1, rate)
    at_most = special.betainc(np.maximum(failed, 1e-300), passed + 1, 1 - rate)
    score = -special.ndtri(np.clip(np.minimum(at_least, at_most), 1e-300, 0.5))
    # A centre that has most of the patients would be tested against a rate less sure than its own.
    score *= np.sqrt(1 - size / (size.sum() + 1))
    if (large := size >= _ENOUGH).sum() >= _ENOUGH:
        gap = (passed - size * rate)[large] / np.sqrt(size * rate * (1 - rate))[large]
        score /= max(np.median(np.abs(gap - np.median(gap))) / _NORMAL_QUARTILE, 1)
    p_values = 2 * special.ndtr(-score)
    ordered = np.sort(p_values[size > 0])
    found = ordered[ordered <= FALSE_DISCOVERY_RATE * np.arange(1, len(ordered) + 1) / max(len(ordered), 1)]
    return np.where(p_values <= found.max(initial=-1), np.where(at_least < at_most, 1, -1), 0)
