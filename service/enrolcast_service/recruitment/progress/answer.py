"""A whole forecast as a response, with what was asked beyond the date: milestones, the plan, attention."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from enrolcast import results
from enrolcast.recruitment.distribution.completion import Completion
from enrolcast.recruitment.forecasting.forecast import Forecast
from enrolcast.recruitment.forecasting.outlook import milestones_of
from enrolcast_service.contract.schemas import Notice
from enrolcast_service.recruitment.present import Fields, completion_fields
from enrolcast_service.recruitment.progress.actuals import Actuals
from enrolcast_service.recruitment.progress.against_plan import against_plan_fields
from enrolcast_service.recruitment.progress.attention import needing_attention
from enrolcast_service.recruitment.progress.planned import Planned, has_plan
from enrolcast_service.recruitment.requests import OutlookRequest
from enrolcast_service.recruitment.schemas import ForecastResponse

Response = TypeVar("Response", bound=ForecastResponse)


def with_progress(
    model: type[Response],
    fields: Fields,
    request: OutlookRequest,
    result: Forecast,
    milestones: Sequence[Completion] | None = None,
) -> Response:
    """`milestones` stand in for those of the fitted predictive distribution, where `result` had another."""
    fitted, question = result.fitted, result.question
    actuals = Actuals(request.trial, fitted.trial)
    if milestones is None:
        milestones = milestones_of(fitted.trial, fitted.predictive, question, request.milestones)
    fields["milestones"], notices = milestone_fields(request.milestones, milestones, actuals)
    if has_plan(request.trial):
        plan = Planned(actuals, request.target, question.deadline)
        fields["against_plan"] = against_plan_fields(plan, request.breakdown != "none")
        notices += plan.notices()
    response = model.model_validate(fields)
    response.warnings += Notice.all_of(notices)
    if request.attention:
        response.attention = needing_attention(response)
    return response


def milestone_fields(
    targets: Sequence[int], milestones: Sequence[Completion], actuals: Actuals
) -> tuple[list[Fields], list[results.Notice]]:
    """A response's `milestones`, and the warnings that go with them."""
    fields = [
        {"target": target, "completion": completion_fields(done, actuals.calendar)}
        for target, done in zip(targets, milestones, strict=True)
    ]
    return fields, list(_milestone_notices(targets, milestones, actuals))


def _milestone_notices(
    targets: Sequence[int], milestones: Sequence[Completion], actuals: Actuals
) -> Iterator[results.Notice]:
    enrolled = actuals.trial.enrolled.sum()
    if (past := [f"{target:,}" for target in targets if target <= enrolled]) and not actuals.dated:
        message = (
            f"Counts do not say when these were reached, so they are dated today: {results.listed(past)}."
        )
        yield results.Notice("milestone_undated", message)
    ends = zip(targets, milestones, strict=True)
    if far := [f"{target:,}" for target, done in ends if np.isinf(done.quantiles).any()]:
        message = f"Dates over 100 years ahead are left out, for these milestones: {results.listed(far)}."
        yield results.Notice("milestone_in_doubt", message)
