"""POST /feasibility."""

import math

from enrolcast.errors import InputError
from enrolcast.recruitment.feasibility import Feasibility, Plan, feasibility
from enrolcast.recruitment.feasibility.hypotheses import Sources
from enrolcast.recruitment.feasibility.precedent import in_history
from enrolcast.recruitment.feasibility.similarity import GammaFit, TrialPair
from enrolcast.recruitment.fitting.posterior import Posterior
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH, Trial
from enrolcast_service.contract.limits import MAX_CENTRES, MAX_PATIENT_ROWS
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Assumption, Estimate, Source, assumptions, finite
from enrolcast_service.recruitment import examples
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.centres.unfitted import mark_unfitted
from enrolcast_service.recruitment.convert import to_model, to_question, to_trial
from enrolcast_service.recruitment.feasibility.schemas import FeasibilityRequest, FeasibilityResponse
from enrolcast_service.recruitment.feasibility.views import FEASIBILITY_VIEWS
from enrolcast_service.recruitment.present import Fields, completion_fields, forecast_fields
from enrolcast_service.recruitment.progress.answer import with_progress

_WINDOW = {"earliest": "2026-01-15", "latest": "2026-06-30"}
_EXAMPLE = {
    "trial": {
        "as_of": "2025-12-31",
        "centres": [
            {"id": name, "country": name[:2], "opening_window": _WINDOW}
            for name in ("FR-01", "FR-02", "ES-01", "ES-02", "IT-01", "IT-02")
        ],
    },
    "target": 100,
    "deadline": "2027-12-31",
    "history": [examples.TRIAL_WITH_COUNTS],
}


def answer_feasibility(request: FeasibilityRequest) -> FeasibilityResponse:
    """How long a trial that has not started will take, from finished trials or investigators' rates."""
    trial, model = to_trial(request.trial), to_model(request.model)
    plan = Plan(
        _history(request),
        request.shared_centres,
        request.new_centres,
        {name: rate / DAYS_PER_MONTH for name, rate in request.centre_rates.items()},
        request.centre_rate_shape,
        request.centre_hypotheses,
        request.between_trial_sd,
        request.compare_hypotheses,
        request.compare_history,
    )
    result = feasibility(trial, plan, to_question(request), model)
    fields = forecast_fields(request, result.forecast, _assumptions(request, result, plan.rate_shape(model)))
    if not request.history:
        mark_unfitted(
            fields["method"], shape_given=bool(request.model.parameters or request.centre_rate_shape)
        )
    for centre, place, basis in zip(fields["centres"], result.sources.places, result.bases, strict=False):
        centre.update(shared=bool(place >= 0), basis=basis)
    calendar, level = Calendar(request.trial.as_of), result.level
    fields["trial_factor"] = {
        "between_trial_sd": level.sd,
        "source": level.source,
        "median": math.exp(level.shift),
        "change_in_a_year": result.change_in_a_year,
    }
    fields["hypotheses"] = [
        {"shared_centres": shared, "new_centres": new, "completion": completion_fields(done, calendar)}
        for (shared, new), done in result.comparison.items()
    ]
    fields["overlap"] = _overlap(result.sources)
    fields["history_pairs"] = list(map(_history_pair, result.past_pairs))
    return with_progress(FeasibilityResponse, fields, request, result.forecast)


def _history(request: FeasibilityRequest) -> list[Trial]:
    if sum(len(document.patients) for document in request.history) > MAX_PATIENT_ROWS:
        message = f"The trials have over {MAX_PATIENT_ROWS:,} patient rows in all. Give counts instead."
        raise InputError(message, "history")
    trials: list[Trial] = []
    for index, document in enumerate(request.history):
        with in_history(index):
            trials.append(to_trial(document))
        if sum(map(len, trials)) > MAX_CENTRES:
            raise InputError(f"The trials have over {MAX_CENTRES:,} centres in all. Give fewer.", "history")
    return trials


def _assumptions(request: FeasibilityRequest, result: Feasibility, rate_shape: float) -> list[Assumption]:
    sources: dict[str, Source] = {"given": "given", "history": "estimated"}
    source = sources.get(result.level.source, "defaulted")
    listed = [
        *assumptions(request, "shared_centres", "new_centres"),
        Assumption(name="between_trial_sd", value=result.level.sd, source=source),
    ]
    if "given-rate" in result.bases and (request.centre_rates or not request.model.parameters):
        source = "given" if request.centre_rate_shape else "defaulted"
        listed.append(Assumption(name="centre_rate_shape", value=rate_shape, source=source))
    return listed


def _overlap(sources: Sources) -> Fields | None:
    if not (past := sources.past):
        return None
    return {
        "past_centres": len(past.ids),
        "shared_centres": len(sources.shared),
        "share_of_centres": len(sources.shared) / len(sources.places),
        "share_of_past_patients": past.enrolled[sources.shared].sum() / past.enrolled.sum(),
        "gamma_all": _gamma(sources.everyone),
        "gamma_shared": sources.of_shared and _gamma(sources.of_shared),
        "trial_paces": past.paces.tolist(),
    }


def _gamma(posterior: Posterior) -> Fields:
    return {"shape": posterior.typical.shape, "rate_per_month": posterior.typical.mean_rate * DAYS_PER_MONTH}


def _history_pair(pair: TrialPair) -> Fields:
    def gamma(fit: GammaFit) -> Fields:
        return {"centres": fit.centres, "shape": fit.shape, "rate_per_month": fit.mean_rate * DAYS_PER_MONTH}

    line = pair.regression
    return {
        "first": pair.first,
        "second": pair.second,
        "shared_centres": pair.shared_centres,
        "regression": line
        and {
            "slope": Estimate.of(line.slope),
            "intercept_per_month": Estimate.of(line.intercept.scaled(DAYS_PER_MONTH)),
            "correlation": finite(line.correlation),
            "p_value": finite(line.p_value),
            "slope_if_unchanged": line.slope_if_unchanged,
        },
        "wald_tests": [
            {
                "centres": test.centres,
                "first": gamma(test.first),
                "second": gamma(test.second),
                "rate_ratio": Estimate.of(test.rate_ratio),
                "rate_p_value": test.rate_p_value,
                "statistic": finite(test.statistic),
                "p_value": finite(test.p_value),
            }
            for test in pair.tests
        ],
    }


OPERATIONS = [
    Operation(
        "/feasibility",
        answer_feasibility,
        "Forecast a trial that has not started",
        "Recruitment",
        _EXAMPLE,
        FEASIBILITY_VIEWS,
    )
]
