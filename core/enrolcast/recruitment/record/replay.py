"""A trial as it was known on a past day."""

from dataclasses import replace

import numpy as np

from enrolcast.arrays import Ints, in_days
from enrolcast.errors import InputError
from enrolcast.recruitment.record.exposure import Pauses
from enrolcast.recruitment.record.trial import Trial


@in_days("day")
def replay(trial: Trial, day: float, as_planned: bool = False) -> tuple[Trial, Ints]:
    """The trial at the end of `day`, which becomes day 0, and which of the centres it has.

    Openings, closings, pauses and rate changes after the day are hindsight, and are dropped unless taken
    `as_planned`; seasons stay. With periods, the day must split none: see `Periods.cut_by`.
    """
    if trial.periods.cut_by(day) < day:
        raise InputError("The day falls inside a period. Choose the end of one.", "trial", "periods")
    rows, periods, schedule = trial.patients.known_on(day), trial.periods.known_on(day), trial.schedule
    periods = periods.where(periods.busy)
    seen = np.isin(np.arange(len(trial)), np.append(rows.centre, periods.centre))
    if not periods.by_centre:
        seen = np.isnan(schedule.earliest) & (trial.enrolled > 0)
    foreseen = ~np.isnan(np.fmin(schedule.latest, trial.planned)) & (schedule.opens == 1)
    centres = np.flatnonzero(seen | (foreseen if as_planned else schedule.latest <= day))
    schedule = schedule.select(centres)
    pauses, closes, changes = schedule.pauses, schedule.closes, trial.rate_changes
    if not as_planned:
        pauses = pauses.where(pauses.start <= day)
        pauses, closes = (
            replace(pauses, end=np.minimum(pauses.end, day)),
            np.where(closes > day, np.inf, closes),
        )
        changes = tuple(change for change in changes if change.seasonal or change.start <= day)
    if periods.by_centre:
        periods = replace(periods, centre=np.searchsorted(centres, periods.centre))
    countries = [trial.countries[index] for index in centres.tolist()]
    then = Trial.of(
        [trial.ids[index] for index in centres.tolist()],
        replace(
            schedule,
            earliest=schedule.earliest - day,
            latest=schedule.latest - day,
            closes=closes - day,
            pauses=Pauses(pauses.centre, pauses.start - day, pauses.end - day),
            changes=None,
        ),
        countries=countries,
        caps=trial.caps[centres],
        patients=replace(rows, centre=np.searchsorted(centres, rows.centre)),
        started=None if np.isnan(trial.started) else trial.started - day,
        centres_listed=trial.centres_listed,
        periods=periods,
        planned=trial.planned[centres] - day,
        expected_rates=trial.expected_rates[centres],
        centres_complete=trial.centres_complete,
        rate_changes=[replace(change, start=change.start - day, end=change.end - day) for change in changes],
        country_caps={name: cap for name, cap in trial.country_caps.items() if name in countries},
        screening=trial.screening,
    )
    return replace(then, unnamed=trial.unnamed[centres]), centres
