"""How much of the future will go to pauses that nobody has planned."""

from dataclasses import replace

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.fitting.observed import Observed
from enrolcast.recruitment.record.exposure import Pauses, Schedule

_YEAR = 365


def future_paused_share(observed: Observed, given: Schedule, model: Model) -> float:
    """Time to come is divided by 1 − f. Minois (2016) multiplies it by 1 + f, which is too little.

    By default f leaves out one-off holds, and what the next year's planned pauses already account for.
    """
    if model.pauses_recur is not None or model.parameters or not observed.paused_share:
        return observed.paused_share if model.pauses_recur else 0.0
    past = observed.past
    so_far = _share(past, past.pauses.where(holds(past, model)), -np.inf, 0)
    planned = _share(replace(past, closes=given.closes, pauses=given.pauses), Pauses(), 0, _YEAR)
    return max(1 - (1 - so_far) / (1 - planned), 0) if planned < 1 and so_far < 1 else 0.0


def holds(past: Schedule, model: Model) -> Bools:
    """Which pauses were a one-off: long, shared by half the open centres, and their centre's only such."""
    pauses = past.pauses
    middle = (pauses.start + np.minimum(pauses.end, 0)) // 2

    def covering(first: Floats, last: Floats) -> Ints:
        return np.searchsorted(np.sort(first), middle, side="right") - np.searchsorted(np.sort(last), middle)

    shared = 2 * covering(pauses.start, pauses.end) >= covering(past.latest, past.closes)
    wide = shared & (pauses.end - pauses.start + 1 > model.long_pause_days)
    only: Bools = np.bincount(pauses.centre[wide], minlength=len(past))[pauses.centre] == 1
    return wide & only


def _share(schedule: Schedule, aside: Pauses, after: float, until: float) -> float:
    """The share of open time that is paused, not counting the pauses set `aside` as either."""
    opens = (schedule.earliest + schedule.latest) / 2
    active, possible = (
        each.exposure(opens, after, until).sum() for each in (schedule, replace(schedule, pauses=aside))
    )
    return float(1 - active / possible) if possible > 0 else 0.0
