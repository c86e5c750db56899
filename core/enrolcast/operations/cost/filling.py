"""When the centres and countries of simulated trials meet their caps."""

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.operations.cost.accrual import centre_sums
from enrolcast.recruitment.distribution.paths import Arrivals, Futures


def times_full(futures: Futures, patients: Arrivals) -> Floats:
    """When each centre of each trial meets its own cap or its country's; ∞ if these `patients` do neither."""
    times = _times_full(patients.centre, futures.room, patients)
    if caps := futures.country_caps:
        times = np.minimum(times, times_countries_full(futures, patients)[:, caps.country])
    return times


def times_countries_full(futures: Futures, patients: Arrivals) -> Floats:
    """The same for each capped country, with a last column of ∞ for all the others."""
    caps = futures.country_caps
    assert caps
    room = np.column_stack([caps.room, np.full(len(futures), np.inf)])
    return _times_full(caps.country[patients.centre] % room.shape[1], room, patients)


def _times_full(group: Ints, room: Floats, patients: Arrivals) -> Floats:
    """Each patient is in a `group`, and `room` is (trials, groups)."""
    times = np.full(room.shape, np.inf)
    if np.isfinite(room).any():
        full = centre_sums(group, patients.came.astype(float), room.shape[1]) >= room
        times[full] = 0
        trial, place = np.nonzero(np.take_along_axis(full, group, axis=1) & patients.came)
        np.maximum.at(times, (trial, group[trial, place]), patients.time[trial, place])
    return times
