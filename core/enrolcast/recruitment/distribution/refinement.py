"""Decides where three cumulants will not do, and puts exact tables in their place."""

from dataclasses import replace

import numpy as np

from enrolcast._moved import keep_released_names
from enrolcast.arrays import Bools, Floats
from enrolcast.recruitment.distribution.convolution import distribution_functions
from enrolcast.recruitment.distribution.counts import Counts, Tables
from enrolcast.recruitment.distribution.totals import Totals

# The errors of a mixture's components partly cancel, so they are allowed more.
_MOST_KURTOSIS_ERROR_IF_CERTAIN = 0.015
_MOST_KURTOSIS_ERROR_IF_MIXED = 0.1
_MOST_GROUPS = 200


def needs_exact(distribution: Counts, kurtosis_error: Floats) -> Bools:
    """For each column and component."""
    weights = distribution.weights
    if len(weights) > 1:
        return kurtosis_error * np.minimum(20 * weights, 1) > _MOST_KURTOSIS_ERROR_IF_MIXED
    # On a few values, a count cannot be shifted by a fraction as the three cumulants ask.
    coarse = distribution.cumulants[1] < 10
    return kurtosis_error > np.where(
        coarse, _MOST_KURTOSIS_ERROR_IF_CERTAIN / 1e4, _MOST_KURTOSIS_ERROR_IF_CERTAIN
    )


def refined(
    distribution: Counts,
    kurtosis_error: Floats,
    common_variance: Floats,
    totals: Totals,
    days: Floats,
    wanted: Floats,
    budget_share: float,
) -> Counts:
    """`wanted` is (columns, 2): the lowest and highest count that will be asked about in each."""
    mean, variance, third = distribution.cumulants
    tail = 6 * np.sqrt(np.abs(variance)) + 5 * np.abs(third) / np.maximum(variance, 1e-3) + 6
    matters = (mean + tail > wanted[:, :1]) & (mean - tail < wanted[:, 1:])
    column, component = np.nonzero(needs_exact(distribution, kurtosis_error) & matters)
    order = np.argsort(
        -(distribution.weights * np.minimum(kurtosis_error, 1))[column, component], kind="stable"
    )
    column, component = column[order], component[order]
    highest = np.minimum(distribution.ceiling, wanted[:, 1])[column]
    steps = np.sqrt(3 * np.log1p(common_variance[column, component]))
    lengths = (
        np.ceil(np.minimum((mean + tail)[column, component], highest) * np.exp(steps + steps**2 / 6)) + 1
    )

    first, length = np.zeros((2, *mean.shape), np.int64)
    tables, used = [np.zeros(1)], 1
    group, day = np.divmod(column, len(days))
    groups = np.unique(group)[:_MOST_GROUPS]
    for each in groups:
        cases = np.flatnonzero(group == each)
        part = totals.process.select(np.flatnonzero(totals.group == each))
        share = budget_share / len(groups)
        exact = distribution_functions(
            part, totals.pool, days[day[cases]], component[cases], lengths[cases], share
        )
        for case, table in zip(cases, exact, strict=True):
            if table is not None:
                first[column[case], component[case]], length[column[case], component[case]] = used, len(table)
                tables.append(_with_common_factor(table, steps[case]))
                used += len(table)
    return replace(distribution, tables=Tables(first, length, np.concatenate(tables)))


def _with_common_factor(table: Floats, step: float) -> Floats:
    """The distribution function of the count times a log-normal factor of mean 1, by a three-point rule."""
    if step < 1e-3:
        return table
    counts = np.arange(len(table))
    factors = np.exp(np.array([-step, 0, step]) - step**2 / 6)
    low, middle, high = (np.interp(counts / factor, counts, table) for factor in factors)
    mixed: Floats = (low + 4 * middle + high) / 6
    return mixed


keep_released_names(__name__)
