"""Sums of payments over time, for many trials at once.

`times` has an ascending row for each trial, and may end in ∞. `at` is a row for each trial, or one for all.
"""

import numpy as np

from enrolcast.arrays import Floats, Ints


def paid_by(times: Floats, amounts: Floats, at: Floats) -> Floats:
    """The sum of the `amounts` whose times come before each of `at`."""
    return first_sums(amounts, _passed(times, at))


def run_up(times: Floats, rates: Floats, at: Floats) -> Floats:
    """Σ rate × (at − time), over the times before each of `at`, which are finite."""
    passed = _passed(times, at)
    return at * first_sums(rates, passed) - first_sums(rates * np.where(times < np.inf, times, 0), passed)


def in_order(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Both, with each row put in order of time."""
    order = np.argsort(times, axis=1)
    return np.take_along_axis(times, order, 1), np.take_along_axis(values, order, 1)


def first_sums(values: Floats, counts: Ints) -> Floats:
    """The sum of the first so many values of each row."""
    sums = np.zeros((len(values), values.shape[1] + 1))
    np.cumsum(values, axis=1, out=sums[:, 1:])
    return np.take_along_axis(sums, counts, axis=1)


def centre_sums(centre: Ints, values: Floats, centres: int) -> Floats:
    """The `values` of each trial's patients, summed by their `centre`: (trials, centres)."""
    cell = centre + centres * np.arange(len(centre))[:, None]
    sums = np.bincount(cell.ravel(), values.ravel(), len(centre) * centres)
    return sums.astype(float).reshape(len(centre), centres)


def _passed(times: Floats, at: Floats) -> Ints:
    rows = np.broadcast_to(at, (len(times), at.shape[-1]))
    return np.array([own.searchsorted(moments) for own, moments in zip(times, rows, strict=True)])
