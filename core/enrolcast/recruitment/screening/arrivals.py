"""The trial as the recruitment model sees it when it is entries to screening that arrive at random."""

from dataclasses import replace

import numpy as np

from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.fitting.openings import first_patient_days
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
    periods = Periods.of()
    if not np.isnan(trial.periods.screened).all():
        counts = np.nan_to_num(trial.periods.screened)
        periods = replace(trial.periods, enrolled=counts, screened=counts)
    elif len(rows) != screened.sum():
        # Only the randomised are listed. They cannot date the arrivals, but they do date the openings.
        first = first_patient_days(replace(trial, patients=patients))[0]
        first = np.minimum(first - round(fit.mean_days) * bool(len(trial.periods)), schedule.closes)
        patients, started = Patients.of(), float(np.fmin.reduce(first, initial=started))
        dated = np.isnan(schedule.earliest) & ~np.isnan(first)
        earliest = first if model.unknown_openings == "first-patient" else started
        schedule = replace(
            schedule,
            earliest=np.where(dated, earliest, schedule.earliest),
            latest=np.where(dated, first, schedule.latest),
        )
    country, room = trial.country_room
    full_countries = {
        name: screened[country == index].sum()
        for index, name in enumerate(trial.country_caps)
        if not room[index]
    }
    return replace(
        trial,
        schedule=schedule,
        # Caps count the randomised, so a full centre or country has screened all that it will.
        caps=np.where(trial.enrolled >= trial.caps, screened, np.inf),
        enrolled=screened.astype(np.int64),
        in_screening=np.zeros(len(trial)),
        patients=patients,
        started=started,
        periods=periods,
        expected_rates=trial.expected_rates / fit.passing.moments[0],
        country_caps=full_countries,
        screening=None,
    )
