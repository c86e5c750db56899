"""From the core's result to the `screening` part of the response."""

from itertools import compress
from math import isfinite

import numpy as np

from enrolcast.recruitment.record.trial import DAYS_PER_MONTH
from enrolcast.recruitment.screening import DropoutForecast
from enrolcast.recruitment.screening.models import Candidate
from enrolcast_service.contract.schemas import Estimate, finite
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.present import Fields, curve_points, history_points

_DESCRIPTIONS = {
    1: "One pass chance for all centres",
    2: "Pass chances vary among centres",
    3: "One chance at entry, then one rate of loss",
    4: "One chance at entry, then rates of loss that vary among centres",
    5: "Chances at entry and rates of loss both vary among centres",
}
_UNUSUAL = {-1: "low", 0: None, 1: "high"}


def screening_fields(result: DropoutForecast, calendar: Calendar) -> Fields:
    fit, question = result.fit, result.randomised.question
    screened = int(fit.outcomes.screened.sum())
    needs = np.array([question.probabilities, result.still_to_screen, result.stop_days]).T.tolist()
    return {
        "model": fit.chosen.model,
        "pass_probability": Estimate.of(result.pass_probability),
        "level": question.level,
        "screened": screened,
        "failed": int(fit.outcomes.failed.sum()),
        "in_screening": int(fit.outcomes.waiting.sum()),
        "expected_from_in_screening": result.expected_from_waiting,
        "mean_days_to_randomisation": fit.mean_days,
        "needed": [
            {
                "probability": probability,
                "still_to_screen": int(further) if isfinite(further) else None,
                "total_screened": screened + int(further) if isfinite(further) else None,
                "stop_on": calendar.date_or_none(day),
            }
            for probability, further, day in needs
        ],
        "curve": curve_points(
            result.screened, result.randomised.outlook.days, question.probabilities, calendar
        ),
        "history": [
            {"date": point["date"], "screened": point["enrolled"]}
            for point in history_points(result.arrivals.trial, calendar)
        ],
        "comparison": [_model_fields(candidate) for candidate in fit.candidates],
        "centres": _centres(result),
    }


def _model_fields(candidate: Candidate) -> Fields:
    loss = candidate.loss
    return {
        "model": candidate.model,
        "description": _DESCRIPTIONS[candidate.model],
        "log_likelihood": candidate.log_likelihood,
        "parameters": candidate.parameters,
        "aic": candidate.aic,
        "entry_probability": candidate.entry.mean,
        "entry_concentration": finite(candidate.entry.alike),
        "loss_rate_per_month": loss and loss.mean * DAYS_PER_MONTH,
        "loss_shape": loss and finite(loss.alike),
    }


def _centres(result: DropoutForecast) -> list[Fields]:
    fit, outcomes = result.fit, result.fit.outcomes
    counts = np.array([outcomes.passed, outcomes.failed, outcomes.waiting, fit.unusual], int).T.tolist()
    chances = fit.passing.by_centre(result.randomised.question.level).T.tolist()
    trial, recorded = result.arrivals.trial, bool(fit.candidates) or outcomes.failed.any()
    return [
        {
            "id": name,
            "screened": passed + failed + waiting,
            "enrolled": passed,
            "failed": failed,
            "in_screening": waiting,
            "observed_pass_proportion": passed / (passed + failed) if passed + failed and recorded else None,
            "pass_probability": {"estimate": chance, "lower": lower, "upper": upper},
            "unusual": _UNUSUAL[sign],
        }
        for name, (passed, failed, waiting, sign), (chance, lower, upper) in compress(
            zip(trial.ids, counts, chances, strict=True), ~trial.unnamed
        )
    ]
