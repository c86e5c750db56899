"""What a route says of recruitment beside its own answer, where that is not a whole forecast."""

from collections.abc import Sequence

from enrolcast.recruitment.distribution.completion import Completion
from enrolcast.recruitment.fitting.fit import Fitted
from enrolcast.recruitment.forecasting.outlook import Question, milestones_of
from enrolcast.recruitment.forecasting.to_come import further_centres, to_screen
from enrolcast.results import Notice
from enrolcast_service.recruitment.document import TrialDocument
from enrolcast_service.recruitment.present import Fields, completion_fields, to_come_fields
from enrolcast_service.recruitment.progress.actuals import Actuals
from enrolcast_service.recruitment.progress.answer import milestone_fields


def recruitment_fields(
    document: TrialDocument, fitted: Fitted, question: Question, done: Completion, milestones: Sequence[int]
) -> tuple[Fields, list[Notice]]:
    """`completion`, `milestones`, `further_centres` and `to_screen`, and the warnings that go with them."""
    trial, levels, horizon = fitted.trial, question.probabilities, question.horizon(done)
    actuals = Actuals(document, trial)
    dated = milestones_of(trial, fitted.predictive, question, milestones)
    listed, notices = milestone_fields(milestones, dated, actuals)
    further = further_centres(trial, fitted.predictive, horizon, levels)
    screening = to_screen(trial, max(question.target - int(trial.enrolled.sum()), 0), levels)
    return {
        "completion": completion_fields(done, actuals.calendar),
        "milestones": listed,
        **to_come_fields(further, screening, horizon, levels, actuals.calendar),
    }, notices
