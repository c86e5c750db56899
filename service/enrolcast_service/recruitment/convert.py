"""From requests to the core's types."""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from enrolcast.errors import InputError
from enrolcast.recruitment.distribution.budget import Budget
from enrolcast.recruitment.fitting.fit import Fitted, fit_trial
from enrolcast.recruitment.fitting.model import Model, Parameters, Prior
from enrolcast.recruitment.forecasting.outlook import Question
from enrolcast.recruitment.record.exposure import Pauses, Schedule
from enrolcast.recruitment.record.patients import DAY_FIELDS, Patients
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH, Trial
from enrolcast_service.contract.limits import MAX_CENTRES, MAX_PATIENTS, MAX_PAUSES, MAX_WORK_SECONDS
from enrolcast_service.contract.schemas import Input
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.document import Centre, TrialDocument
from enrolcast_service.recruitment.plan_points import plan_series
from enrolcast_service.recruitment.requests import (
    FitRequest,
    ModelChoice,
    OutlookRequest,
    RateParameters,
    TargetRequest,
)


def to_trial(document: TrialDocument) -> Trial:
    plan_series(document)  # Every route refuses a faulty plan, whether it shows the plan or not.
    calendar, centres = Calendar(document.as_of), document.centres
    names, *dates = _columns(document.patients, "centre", *(f"{name}_on" for name in DAY_FIELDS))
    days = dict(zip(DAY_FIELDS, map(calendar.days, dates), strict=True))
    started = None if document.started_on is None else calendar.day(document.started_on)
    ids = [centre.id for centre in centres] or _centres_seen(names, Patients.of([0] * len(names), **days))
    place = {name: index for index, name in enumerate(ids)}
    # With no list of centres, one whose patients all came later is unknown; so those rows are all left out.
    patients = Patients.of([place.get(name, -1 if centres else 0) for name in names], **days)
    if not centres:
        return Trial.of(ids, patients=patients, started=started, centres_listed=False)
    caps, enrolled, screened, in_screening = np.array(
        _columns(centres, "cap", "enrolled", "screened", "in_screening"), float
    )
    if np.nansum(np.fmax(enrolled, screened)) > MAX_PATIENTS:
        raise InputError(f"The counts add up to more than {MAX_PATIENTS:,} patients.", "trial", "centres")
    return Trial.of(
        ids,
        _schedule(centres, calendar),
        countries=[centre.country for centre in centres],
        caps=np.where(np.isnan(caps), np.inf, caps),
        enrolled=enrolled,
        screened=screened,
        in_screening=in_screening,
        patients=patients,
        started=started,
    )


def _columns(rows: Sequence[Input], *names: str) -> list[list[Any]]:
    """Through the rows' dictionaries, which is several times faster than by attribute."""
    values = list(map(vars, rows))
    return [list(map(itemgetter(name), values)) for name in names]


def _centres_seen(names: list[str], rows: Patients) -> list[str]:
    later = (rows.arrived > 0).tolist()
    ids = sorted({name for name, is_later in zip(names, later, strict=True) if not is_later})
    if len(ids) > MAX_CENTRES:
        message = f"The rows name {len(ids):,} centres; the limit is {MAX_CENTRES:,}. Check `centre`."
        raise InputError(message, "trial", "patients")
    return ids


def _schedule(centres: list[Centre], calendar: Calendar) -> Schedule:
    opened, windows, closed, own = _columns(centres, "opened_on", "opening_window", "closed_on", "pauses")
    earliest = calendar.days(opened)
    latest = earliest.copy()
    for index, window in enumerate(windows):
        if window and opened[index]:
            message = "The centre has both `opened_on` and `opening_window`. Keep one."
            raise InputError(message, "trial", "centres", index, "opening_window")
        if window:
            earliest[index], latest[index] = calendar.day(window.earliest), calendar.day(window.latest)
    pauses = [(index, pause) for index, listed in enumerate(own) for pause in listed]
    for index, pause in pauses:
        if pause.end < pause.start:
            message = "The pause ends before it starts. Swap the dates."
            raise InputError(message, "trial", "centres", index, "pauses", own[index].index(pause), "end")
    if len(pauses) > MAX_PAUSES:
        message = (
            f"There are {len(pauses):,} pauses, and the limit is {MAX_PAUSES:,}. Leave out routine ones."
        )
        raise InputError(message, "trial", "centres")
    return Schedule(
        earliest,
        latest,
        calendar.days(closed, missing=np.inf),
        Pauses.merged(
            [index for index, _ in pauses],
            calendar.days(pause.start for _, pause in pauses),
            calendar.days(pause.end for _, pause in pauses),
        ),
    )


def to_parameters(given: RateParameters) -> Parameters:
    return Parameters(given.shape, given.rate_per_month / DAYS_PER_MONTH)


def to_model(choice: ModelChoice) -> Model:
    prior = choice.prior
    return Model(
        rates=choice.rates,
        uncertainty=choice.uncertainty,
        parameters=to_parameters(choice.parameters) if choice.parameters else None,
        prior=Prior(prior.rate_per_month / DAYS_PER_MONTH, prior.within_factor) if prior else None,
        unknown_openings=choice.unknown_openings,
        past_pauses=choice.past_pauses,
        long_pause_days=choice.long_pause_days,
        pauses_recur=choice.pauses_recur,
        budget=Budget(MAX_WORK_SECONDS),
    )


def to_fitted(request: FitRequest) -> Fitted:
    return fit_trial(to_trial(request.trial), to_model(request.model))


def to_question(request: TargetRequest) -> Question:
    calendar = Calendar(request.trial.as_of)
    days = [calendar.day_asked(when, "dates", index) for index, when in enumerate(request.dates or ())]
    parts = request if isinstance(request, OutlookRequest) else None
    return Question(
        target=request.target,
        deadline=calendar.day_asked(request.deadline, "deadline"),
        days=np.array(days, float) if days else calendar.round_days,
        probabilities=np.array(request.quantiles),
        breakdown=parts.breakdown if parts else "none",
        country_targets=parts.country_targets if parts else {},
        centre_targets=parts.centre_targets if parts else {},
        level=request.level,
    )
