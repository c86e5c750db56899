"""From requests to the core's types."""

from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any

import numpy as np

from enrolcast.errors import InputError
from enrolcast.recruitment.distribution.budget import Budget
from enrolcast.recruitment.fitting.fit import Fitted, fit_trial
from enrolcast.recruitment.fitting.model import Model, Parameters, Prior
from enrolcast.recruitment.forecasting.outlook import Question
from enrolcast.recruitment.record.exposure import FAR, Pauses, Schedule
from enrolcast.recruitment.record.patients import DAY_FIELDS, Patients
from enrolcast.recruitment.record.periods import WHOLE_TRIAL, Periods
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH, FurtherCentres, ScreeningPlan, Trial
from enrolcast_service.contract.limits import MAX_CENTRES, MAX_PATIENTS, MAX_PAUSES, MAX_WORK_SECONDS
from enrolcast_service.contract.schemas import Input
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.document import Centre, TrialDocument
from enrolcast_service.recruitment.plan_points import plan_series
from enrolcast_service.recruitment.rate_changes import to_rate_changes
from enrolcast_service.recruitment.requests import (
    FitRequest,
    ModelChoice,
    OutlookRequest,
    RateParameters,
    TargetRequest,
)

WHOLE_TRIAL_ID = "All centres"


def to_trial(document: TrialDocument) -> Trial:
    plan_series(document)  # Every route refuses a faulty plan, whether it shows the plan or not.
    calendar, centres = Calendar(document.as_of), document.centres
    names, *dates = _columns(document.patients, "centre", *(f"{name}_on" for name in DAY_FIELDS))
    days = dict(zip(DAY_FIELDS, map(calendar.days, dates), strict=True))
    patients = Patients.of([0] * len(names), **days)
    counted, starts, ends, *counts = _columns(
        document.periods, "centre", "start", "end", "enrolled", "screened"
    )
    periods = Periods.of([0] * len(counted), calendar.days(starts), calendar.days(ends), *counts)
    ids = [centre.id for centre in centres] or _centres_seen(names, patients, counted, periods)
    place = {name: index for index, name in enumerate(ids)}
    # With no list of centres, one whose patients all came later is unknown; so those rows are all left out.
    patients = replace(
        patients, centre=np.array([place.get(name, -1 if centres else 0) for name in names], int)
    )
    where = np.array([WHOLE_TRIAL if name is None else place.get(name, len(ids)) for name in counted], int)
    periods = replace(periods, centre=where)
    if not centres:
        periods = _without_unseen(periods, len(ids))
    caps, enrolled, screened, in_screening, rates = np.array(
        _columns(centres, "cap", "enrolled", "screened", "in_screening", "expected_rate_per_month"), float
    )
    for table, values in (
        ("centres", (enrolled, screened)),
        ("periods", (periods.enrolled, periods.screened)),
    ):
        if np.nansum(np.fmax(*values)) > MAX_PATIENTS:
            raise InputError(f"The counts add up to more than {MAX_PATIENTS:,} patients.", "trial", table)
    listed: dict[str, Any] = {
        "countries": [centre.country for centre in centres],
        "caps": np.where(np.isnan(caps), np.inf, caps),
        "enrolled": enrolled,
        "screened": screened,
        "in_screening": in_screening,
        "planned": calendar.days(centre.planned_on for centre in centres),
        "expected_rates": rates / DAYS_PER_MONTH,
    }
    plan = document.screening
    trial = Trial.of(
        ids,
        _schedule(centres, calendar) if centres else None,
        **(listed if centres else {}),
        patients=patients,
        started=None if document.started_on is None else calendar.day(document.started_on),
        centres_listed=bool(centres),
        periods=periods,
        centres_complete=document.centres_complete,
        further=_further(document, len(ids), calendar),
        country_caps=document.country_caps,
        screening=ScreeningPlan(plan.days, plan.pass_probability or np.nan) if plan else None,
    )
    return trial.with_rate_changes(
        to_rate_changes(document.rate_changes, trial, calendar, "trial", "rate_changes")
    )


def _further(document: TrialDocument, listed: int, calendar: Calendar) -> list[FurtherCentres]:
    if (total := listed + sum(group.count for group in document.further_centres)) > MAX_CENTRES:
        message = f"That makes {total:,} centres in all; the limit is {MAX_CENTRES:,}."
        raise InputError(message, "trial", "further_centres")
    groups = []
    for index, group in enumerate(document.further_centres):
        earliest = latest = np.nan
        if window := group.opening_window:
            field = ("trial", "further_centres", index, "opening_window")
            if window.latest < window.earliest:
                raise InputError("`latest` is before `earliest`. Swap them.", *field)
            if window.latest < document.as_of:
                message = (
                    "The window has passed. List those that opened in `centres`, and move it for the rest."
                )
                raise InputError(message, *field)
            earliest, latest = (max(calendar.day(when), 1) for when in (window.earliest, window.latest))
        rate = (group.expected_rate_per_month or np.nan) / DAYS_PER_MONTH
        cap = np.inf if group.cap is None else group.cap
        groups.append(
            FurtherCentres(group.count, group.country, earliest, latest, rate, group.idle_share, cap)
        )
    return groups


def _columns(rows: Sequence[Input], *names: str) -> list[list[Any]]:
    """Through the rows' dictionaries, which is several times faster than by attribute."""
    return [list(column) for column in zip(*map(itemgetter(*names), map(vars, rows)), strict=True)] or [
        [] for _ in names
    ]


def _centres_seen(names: list[str], rows: Patients, counted: list[str | None], periods: Periods) -> list[str]:
    """The centres that had a patient by `as_of`."""
    seen = {name for name, later in zip(names, (rows.arrived > 0).tolist(), strict=True) if not later}
    begun = (periods.busy & (periods.start <= 0)).tolist()
    seen |= {name or WHOLE_TRIAL_ID for name, had in zip(counted, begun, strict=True) if had}
    if len(seen) > MAX_CENTRES:
        message = f"The rows name {len(seen):,} centres; the limit is {MAX_CENTRES:,}. Check `centre`."
        raise InputError(message, "trial", "patients" if names else "periods")
    return sorted(seen)


def _without_unseen(periods: Periods, centres: int) -> Periods:
    """Those of a centre with no patient by `as_of` become empty days, long after any other, at the first.

    They keep their places in the list, so that errors point at the right period.
    """
    unseen = periods.centre == centres
    day = FAR + np.arange(len(periods))
    return Periods.of(
        np.where(unseen, 0, periods.centre),
        *(np.where(unseen, day, each) for each in (periods.start, periods.end)),
        *(each * ~unseen for each in (periods.enrolled, periods.screened)),
    )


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
