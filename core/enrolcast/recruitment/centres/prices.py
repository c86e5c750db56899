"""Centres on offer, and what they cost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.recruitment.centres.expansion import NewCentres, mean_exposure
from enrolcast.recruitment.record.exposure import Schedule


@dataclass(frozen=True)
class Option:
    """From `least` to `most` centres of one `kind`.

    Each costs `per_centre` once, `per_day` while it is open, and `per_patient`, in any one currency.
    """

    kind: NewCentres
    least: int
    most: int
    per_centre: float = 1
    per_day: float = 0
    per_patient: float = 0


def unit_costs(options: Sequence[Option], schedule: Schedule, patients: Floats, deadline: float) -> Floats:
    """What one centre of each option is expected to cost if it recruits up to the deadline.

    Shape (3, options): for opening it, for its days and for its `patients`.
    """
    days = mean_exposure(schedule, deadline)
    prices = np.array([[each.per_centre, each.per_day, each.per_patient] for each in options], float).T
    costs: Floats = prices * np.array([np.ones(len(options)), days, patients])
    return costs
