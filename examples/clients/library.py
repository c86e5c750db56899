"""A forecast from the numerical library alone. It counts days from the last day observed, which is day 0."""

import csv
from datetime import date, timedelta
from pathlib import Path

from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.forecasting.forecast import forecast
from enrolcast.recruitment.forecasting.outlook import Question
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.patients import Patients
from enrolcast.recruitment.record.trial import Trial

EXAMPLES = Path(__file__).parent.parent
AS_OF = date(2025, 6, 30)


def rows(name):
    return list(csv.DictReader((EXAMPLES / name).read_text().splitlines()))


def day(text):
    return (date.fromisoformat(text) - AS_OF).days


sites, patients = rows("sites.csv"), rows("patients.csv")
ids = [site["centre"] for site in sites]
trial = Trial.of(
    ids,
    Schedule.opening([day(site["opened_on"]) for site in sites]),
    patients=Patients.of(
        [ids.index(patient["centre"]) for patient in patients],
        enrolled=[day(patient["enrolled_on"]) for patient in patients],
    ),
)

result = forecast(fit_trial(trial, Model()), Question(target=600, deadline=day("2026-05-31")))
print("Most likely", AS_OF + timedelta(result.outlook.completion.median))
for notice in result.notices:
    print("Warning:", notice.message)
