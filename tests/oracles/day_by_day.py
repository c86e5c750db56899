"""A trial's future, one day and one patient at a time."""

import numpy as np


def future_patients(process, days, rng):
    """The (day, centre) of every arrival up to `days`, in order."""
    rates, schedule, pauses = process.rates, process.schedule, process.schedule.pauses
    row, path = divmod(rng.choice(rates.weights.size, p=rates.weights.ravel()), len(rates.clock))
    rate = rng.gamma(rates.shape[row], rates.scale[row])
    opens = rng.integers(schedule.earliest.astype(int), schedule.latest.astype(int) + 1)
    day = np.arange(1, days + 1)[:, None]
    recruiting = (day >= opens) & (day <= schedule.closes)
    for centre, start, end in zip(pauses.centre, pauses.start, pauses.end, strict=True):
        recruiting[:, centre] &= (day[:, 0] < start) | (day[:, 0] > end)
    factor = rates.clock.factors[path, np.searchsorted(rates.clock.knots, day - 0.5) - 1]
    counts = rng.poisson(rate * factor * recruiting)
    patients = [(d + 1, c) for d, c in np.argwhere(counts).tolist() for _ in range(counts[d, c])]
    patients.sort(key=lambda patient: (patient[0], rng.random()))
    room = process.room.tolist()
    for arrived, centre in patients:
        if room[centre] > 0:
            room[centre] -= 1
            yield arrived, centre
