"""The `change` of a forecast since an earlier day."""

from collections.abc import Hashable
from dataclasses import fields
from datetime import date

import numpy as np

from enrolcast.errors import InputError
from enrolcast.recruitment.forecasting.change import Comparison, Movements
from enrolcast.recruitment.forecasting.forecast import Forecast
from enrolcast.recruitment.forecasting.outlook import outlook
from enrolcast.results import Notice
from enrolcast_service.contract.schemas import finite
from enrolcast_service.recruitment.convert import to_fitted, to_question
from enrolcast_service.recruitment.present import Fields, completion_fields, curve_points
from enrolcast_service.recruitment.progress.actuals import Actuals
from enrolcast_service.recruitment.progress.earlier import as_it_stood, day_to_compare
from enrolcast_service.recruitment.requests import ForecastRequest


def change_fields(request: ForecastRequest, result: Forecast, asked: date) -> tuple[Fields, list[Notice]]:
    today = Actuals(request.trial, result.fitted.trial)
    day = day_to_compare(today, asked)
    document, notices = as_it_stood(today, day)
    whole_trial_only: Fields = {
        "breakdown": "none",
        "country_targets": {},
        "centre_targets": {},
        "dates": None,
    }
    earlier = request.model_copy(update={"trial": document, **whole_trial_only})
    if not (document.patients or any(each.enrolled for each in document.periods) or _has_rates(request)):
        raise InputError(
            f"Nobody had been enrolled by {day}, so there was nothing to forecast from.", "compare_with"
        )
    try:
        fitted = to_fitted(earlier)
        then = outlook(fitted.trial, fitted.predictive, to_question(earlier))
    except InputError as error:
        raise InputError(f"No forecast could have been made on {day}. {error}", "compare_with") from None
    before, now, elapsed = Actuals(document, fitted.trial), result.outlook, -today.calendar.day(day)
    comparison = Comparison.of(fitted, result.fitted, elapsed, now.horizon)
    (whole,) = _rows(*comparison.by([0] * len(fitted.trial), [0] * len(today.trial))).values()
    chances = then.completion.by_deadline, now.completion.by_deadline
    if day != asked:
        notices.append(
            Notice("compared_at_period_end", f"The comparison is with {day}, when a period ended.")
        )
    change = {
        **whole,
        "as_of": day,
        "enrolled": then.enrolled,
        "completion": completion_fields(then.completion, before.calendar),
        "curve": curve_points(then.curve, then.days, then.completion.probabilities, before.calendar),
        "median_moved_days": finite(now.completion.median - then.completion.median + elapsed),
        "probability_moved": None if chances[0] is None or chances[1] is None else chances[1] - chances[0],
        "horizon": today.calendar.date(now.horizon),
        **_parts(comparison, before, today, request.breakdown != "none"),
    }
    return change, notices


def _has_rates(request: ForecastRequest) -> bool:
    promised = any(centre.expected_rate_per_month for centre in request.trial.centres)
    return promised or bool(request.model.prior or request.model.parameters)


def _rows(labels: list[Hashable], moves: Movements) -> dict[Hashable, Fields]:
    """By label, the largest move first."""
    columns = {
        name: getattr(moves, name).tolist() for name in [*(each.name for each in fields(moves)), "moved"]
    }
    order = np.argsort(-np.abs(moves.moved), kind="stable").tolist()
    return {labels[at]: {name: values[at] for name, values in columns.items()} for at in order}


def _names(actuals: Actuals) -> list[str | None]:
    """Each of the fit's centres by its id, and None for those that have none."""
    names = [centre.id for centre in actuals.centres]
    return [*names, *[None] * (len(actuals.trial) - len(names))]


def _parts(comparison: Comparison, before: Actuals, today: Actuals, breakdown: bool) -> Fields:
    if not (breakdown and today.trial.periods.by_centre):
        return {"countries": [], "centres": [], "further": None}
    centres = _rows(*comparison.by(_names(before), _names(today)))
    countries = _rows(*comparison.by(before.trial.countries, today.trial.countries))
    country_of = {centre.id: centre.country for centre in today.centres}
    further = centres.pop(None, None)
    return {
        "countries": [
            {"country": name, **row} for name, row in countries.items() if list(countries) != [None]
        ],
        "centres": [
            {"id": name, "country": country_of.get(str(name)), **row} for name, row in centres.items()
        ],
        "further": further,
    }
