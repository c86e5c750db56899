"""Centres whose pass rate stands out from the others'."""

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints

FALSE_DISCOVERY_RATE = 0.05
# A centre helps to say what is usual once it has this many outcomes.
_ENOUGH = 5


def unusual(passed: Floats, failed: Floats) -> Ints:
    """−1 for a centre that passes unusually few, 1 for unusually many, else 0. Counts may be fractional.

    Each centre gets an exact binomial test against the other centres together, and must differ as much
    from the median centre. Benjamini and Hochberg's (1995) rule allows for the many tests.
    """
    size = passed + failed
    rate = (passed.sum() - passed + 0.5) / (size.sum() - size + 1)
    # A centre that has most of the patients is tested against a rate less sure than its own.
    score = _normal_score(passed, failed, rate) * np.sqrt(1 - size / (size.sum() + 1))
    if (large := size >= _ENOUGH).sum() >= 3:
        # One big outlier drags the others' rate with it, but not the median centre's.
        middle = np.median(((passed + 0.5) / (size + 1))[large])
        second = _normal_score(passed, failed, np.full(len(size), middle))
        score = np.clip(score, np.minimum(second, 0), np.maximum(second, 0))
    p_values = 2 * special.ndtr(-np.abs(score))
    ordered = np.sort(p_values[size > 0])
    found = ordered[ordered <= FALSE_DISCOVERY_RATE * np.arange(1, len(ordered) + 1) / max(len(ordered), 1)]
    return np.where(p_values <= found.max(initial=-1), np.sign(score), 0).astype(np.int64)


def _normal_score(passed: Floats, failed: Floats, rate: Floats) -> Floats:
    """The normal score of the smaller binomial tail, negative for too few passes."""
    at_least = special.betainc(np.maximum(passed, 1e-300), failed + 1, rate)
    at_most = special.betainc(np.maximum(failed, 1e-300), passed + 1, 1 - rate)
    tail = np.clip(np.minimum(at_least, at_most), 1e-300, 0.5)
    return np.asarray(special.ndtri(tail) * np.sign(at_least - at_most), float)
