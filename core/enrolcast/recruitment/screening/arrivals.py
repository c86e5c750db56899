"""The trial as the recruitment model sees it when it is entries to screening that arrive at random."""

from dataclasses import replace

import numpy as np

from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.record.patients import Patients
from enrolcast.recruitment.record.periods import Periods
from enrolcast.recruitment.record.trial import Trial
from enrolcast.recruitment.screening.models import ScreeningFit


def arrivals_of(trial: Trial, fit: ScreeningFit, model: Model) -> Trial:
    """The same centres, with every screened patient "enrolled" on the day of entering screening."""
    rows, schedule, screened = trial.patients, trial.schedule, fit.outcomes.screened
    guess = np.fmin(rows.failed, rows.enrolled - round(fit.mean_days))
    guess = np.fmin(np.fmax(guess, schedule.earliest[rows.centre]), schedule.closes[rows.centre])
    day = np.where(np.isnan(rows.screened), guess, rows.screened)
    started = float(np.fmin.reduce(day, initial=trial.started))
    patients = Patients.of(rows.centre, enrolled=day)
    if len(rows) != screened.sum():
        # Only the randomised are listed. They cannot date the arrivals, but they do date the openings.
        patients = Patients.of()
        first = np.full(len(trial), np.nan)
        np.fmin.at(first, rows.centre, day)
        dated = np.isnan(schedule.earliest) & ~np.isnan(first)
        earliest = first if model.unknown_openings == "first-patient" else started
        schedule = replace(
            schedule,
            earliest=np.where(dated, earliest, schedule.earliest),
            latest=np.where(dated, first, schedule.latest),
        )
    return replace(
        trial,
        schedule=schedule,
        # Caps count the randomised, so a full centre has screened all that it will.
        caps=np.where(trial.enrolled >= trial.caps, screened, np.inf),
        enrolled=screened.astype(np.int64),
        in_screening=np.zeros(len(trial)),
        patients=patients,
        started=started,
        periods=Periods.of(),
        country_caps={},
        screening=None,
    )
