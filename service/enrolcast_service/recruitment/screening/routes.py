"""POST /dropout-forecast."""

from enrolcast.errors import InputError
from enrolcast.recruitment.forecasting.outlook import milestones_of
from enrolcast.recruitment.screening import Screening, dropout_forecast
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import assumptions
from enrolcast_service.recruitment import examples
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.convert import to_model, to_question, to_trial
from enrolcast_service.recruitment.present import forecast_fields
from enrolcast_service.recruitment.progress.answer import with_progress
from enrolcast_service.recruitment.screening.present import screening_fields
from enrolcast_service.recruitment.screening.schemas import DropoutRequest, DropoutResponse
from enrolcast_service.recruitment.screening.views import DROPOUT_VIEWS

# Screened, and of those still in screening, at the open centres of the example trial.
_COUNTS = [(22, 2), (13, 1), (9, 1), (24, 3), (6, 1), (1, 1)]
_CENTRES = examples.TRIAL_WITH_COUNTS["centres"]
_EXAMPLE = {
    **examples.FORECAST,
    "trial": {
        **examples.TRIAL_WITH_COUNTS,
        "centres": [
            *(
                {**centre, "screened": screened, "in_screening": waiting}
                for centre, (screened, waiting) in zip(_CENTRES, _COUNTS, strict=False)
            ),
            *_CENTRES[len(_COUNTS) :],
        ],
    },
    "screening": {"days": 28},
}


def answer_dropout_forecast(request: DropoutRequest) -> DropoutResponse:
    """When the target will be randomised, given screen failures, and how many must be screened for that."""
    choice, plan = request.screening, request.trial.screening
    if choice.days is not None:
        days = choice.days
    elif plan:
        days = plan.days
        choice = choice.model_copy(update={"days": days})
    else:
        field = ("screening", "days") if "screening" in request.model_fields_set else ("screening",)
        raise InputError("Say how many `days` screening takes, here or in the trial's `screening`.", *field)
    screening = Screening(days, None if choice.model == "auto" else choice.model, choice.failures_known)
    result = dropout_forecast(
        to_trial(request.trial), screening, to_question(request), to_model(request.model)
    )
    names = ["days", "model"] if result.fit.outcomes.spells else ["days", "model", "failures_known"]
    fields = forecast_fields(request, result.randomised, assumptions(choice, *names, prefix="screening."))
    fields["screening"] = screening_fields(result, Calendar(request.trial.as_of))
    ahead = result.randomised
    predictive = result.predictive or ahead.fitted.predictive
    milestones = milestones_of(ahead.fitted.trial, predictive, ahead.question, request.milestones)
    return with_progress(DropoutResponse, fields, request, ahead, milestones)


OPERATIONS = [
    Operation(
        "/dropout-forecast",
        answer_dropout_forecast,
        "Forecast randomisation after screening",
        "Recruitment",
        _EXAMPLE,
        DROPOUT_VIEWS,
    )
]
