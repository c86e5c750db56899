"""POST /fit and POST /forecast."""

import numpy as np

from enrolcast.recruitment.fitting.estimation import MaximumLikelihood, maximum_likelihood
from enrolcast.recruitment.forecasting.forecast import forecast, standing
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Estimate, Notice
from enrolcast_service.recruitment import examples, present
from enrolcast_service.recruitment.convert import to_fitted, to_question
from enrolcast_service.recruitment.progress.answer import with_progress
from enrolcast_service.recruitment.progress.change import change_fields
from enrolcast_service.recruitment.requests import FitRequest, ForecastRequest
from enrolcast_service.recruitment.schemas import FitResponse, ForecastResponse
from enrolcast_service.recruitment.views.forecast import FIT_VIEWS, FORECAST_VIEWS


def answer_fit(request: FitRequest) -> FitResponse:
    """How fast centres recruit, how much they differ, whether the model fits, and which centres stand out."""
    fitted = to_fitted(request)
    best, today = maximum_likelihood(fitted.observed.evidence, request.level), standing(fitted, request.level)
    return FitResponse.model_validate(
        {
            "enrolled": int(fitted.trial.enrolled.sum()),
            "parameters": {
                "shape": Estimate.of(best.shape),
                "rate_per_month": Estimate.of(best.mean_rate.scaled(DAYS_PER_MONTH)),
            },
            "log_likelihood": best.log_likelihood,
            "level": request.level,
            "confidence_region": _region(best),
            "occupancy": present.occupancy_fields(today.occupancy),
            "trend": fitted.drift and present.trend_fields(fitted.drift),
            "centres": present.centre_standings(fitted.trial, today),
            "method": present.method(request, fitted),
            "warnings": Notice.all_of((*fitted.notices, *best.notices, *today.notices)),
        }
    )


def _region(best: MaximumLikelihood) -> present.Fields | None:
    if best.information is None:
        return None
    units = np.array([1, DAYS_PER_MONTH])
    outline = (best.region_outline() * units).tolist()
    return {
        "information": (best.information / np.outer(units, units)).tolist(),
        "bound": best.region_bound,
        "outline": [{"shape": shape, "rate_per_month": rate} for shape, rate in outline],
    }


def answer_forecast(request: ForecastRequest) -> ForecastResponse:
    """When the target will be reached and how sure that is, for the trial, each country and each centre."""
    result = forecast(to_fitted(request), to_question(request))
    fields = present.forecast_fields(request, result)
    if request.compare_with:
        fields["change"], notices = change_fields(request, result, request.compare_with)
        fields["warnings"] += Notice.all_of(notices)
    return with_progress(ForecastResponse, fields, request, result)


OPERATIONS = [
    Operation(
        "/forecast", answer_forecast, "Forecast enrolment", "Recruitment", examples.FORECAST, FORECAST_VIEWS
    ),
    Operation(
        "/fit", answer_fit, "Fit the model", "Recruitment", {"trial": examples.TRIAL_WITH_COUNTS}, FIT_VIEWS
    ),
]
