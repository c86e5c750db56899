"""A trial as it was known on a past day."""

from dataclasses import replace

import numpy as np

from enrolcast.arrays import Ints
from enrolcast.recruitment.record.exposure import Pauses, Schedule
from enrolcast.recruitment.record.trial import Trial


def replay(trial: Trial, day: float, as_planned: bool = False) -> tuple[Trial, Ints]:
    """The trial at the end of `day`, which becomes day 0, and which of the centres it has.

    Openings, closings and pauses after the day are hindsight, and are dropped unless taken `as_planned`.
    """
    rows, schedule = trial.patients.known_on(day), trial.schedule
    seen = np.bincount(rows.centre, minlength=len(trial)) > 0
    centres = np.flatnonzero(seen | (schedule.latest <= (np.inf if as_planned else day)))
    schedule = schedule.select(centres)
    pauses, closes = schedule.pauses, schedule.closes
    if not as_planned:
        pauses = pauses.where(pauses.start <= day)
        pauses, closes = (
            replace(pauses, end=np.minimum(pauses.end, day)),
            np.where(closes > day, np.inf, closes),
        )
    pauses = Pauses(pauses.centre, pauses.start - day, pauses.end - day)
    then = Trial.of(
        [trial.ids[index] for index in centres.tolist()],
        Schedule(schedule.earliest - day, schedule.latest - day, closes - day, pauses),
        countries=[trial.countries[index] for index in centres.tolist()],
        caps=trial.caps[centres],
        patients=replace(rows, centre=np.searchsorted(centres, rows.centre)),
        started=trial.started - day,
        centres_listed=trial.centres_listed,
    )
    return then, centres
