"""POST /simulate."""

from dataclasses import replace

import numpy as np

from enrolcast.recruitment.fitting.fit import fit_trial
from enrolcast.recruitment.simulation.study import AtTarget, Simulation, simulate
from enrolcast.study import Study
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import MonteCarlo, assumptions, finite
from enrolcast_service.recruitment import examples
from enrolcast_service.recruitment.calendar import Calendar
from enrolcast_service.recruitment.convert import to_model, to_question, to_trial
from enrolcast_service.recruitment.present import Fields, completion_fields, forecast_fields
from enrolcast_service.recruitment.progress.answer import with_progress
from enrolcast_service.recruitment.simulation.schemas import SimulateRequest, SimulateResponse
from enrolcast_service.recruitment.simulation.views import VIEWS


def simulate_forecast(request: SimulateRequest) -> Study[SimulateResponse]:
    """The forecast, from simulating the trial's future patient by patient.

    It adds what /forecast cannot give: country minimums, and each country's and centre's total at the moment
    the target is reached.
    """
    trial = to_trial(request.trial)
    # The request's caps are about the future, so an overruled one must not shape the fit either.
    standing = {name: cap for name, cap in trial.country_caps.items() if name not in request.country_caps}
    study = simulate(
        fit_trial(replace(trial, country_caps=standing), to_model(request.model)),
        to_question(request),
        request.simulations,
        request.seed,
        request.country_caps,
        request.country_minimums,
        request.milestones,
    )
    return study.then(lambda result: _response(request, result))


def _response(request: SimulateRequest, result: Simulation) -> SimulateResponse:
    calendar = Calendar(request.trial.as_of)
    fields = forecast_fields(
        request, result.forecast, assumptions(request, "country_caps", "country_minimums")
    )
    _add_final_totals(fields["centres"], result.at_target.get("centre"), request.quantiles)
    _add_final_totals(fields["countries"], result.at_target.get("country"), request.quantiles)
    _add_quota_chances(fields["countries"], result.at_target.get("country"), request)
    unlimited = result.without_quotas
    fields["completion_without_quotas"] = unlimited and completion_fields(unlimited, calendar)
    fields["monte_carlo"] = _monte_carlo(request, result, calendar)
    return with_progress(SimulateResponse, fields, request, result.forecast, result.milestones)


def _add_final_totals(parts: list[Fields], final: AtTarget | None, probabilities: list[float]) -> None:
    for part in parts:
        part["at_target"] = None
    if final:
        totals = final.curve(np.array(probabilities))
        figures = totals.mean.tolist(), final.further.standard_error.tolist(), totals.quantiles.tolist()
        for part, mean, error, values in zip(parts, *figures, strict=True):
            quantiles = [{"probability": p, "value": n} for p, n in zip(probabilities, values, strict=True)]
            part["at_target"] = {"mean": mean, "mean_standard_error": error, "quantiles": quantiles}


def _add_quota_chances(countries: list[Fields], final: AtTarget | None, request: SimulateRequest) -> None:
    caps, minimums = (
        np.array([given.get(country["country"], np.nan) for country in countries])
        for given in (request.all_country_caps, request.country_minimums)
    )
    at_cap = at_minimum = np.full(len(countries), np.nan)
    if final:
        at_cap = np.where(np.isnan(caps), np.nan, 1 - final.chance_of_at_most(caps - 1))
        at_minimum = np.where(np.isnan(minimums), np.nan, final.chance_of_at_most(minimums))
    for country, full, just_enough in zip(countries, at_cap, at_minimum, strict=True):
        country.update(probability_at_cap=finite(full), probability_at_minimum=finite(just_enough))


def _monte_carlo(request: SimulateRequest, result: Simulation, calendar: Calendar) -> Fields:
    errors = result.precision
    return {
        **MonteCarlo.of(request.simulations, request.seed).model_dump(),
        "finished_share": result.finished_share,
        "mean_days_standard_error": finite(errors.mean_days),
        "probability_by_deadline_standard_error": errors.by_deadline,
        "completion_quantiles": [
            {"probability": p, "lower": calendar.date_or_none(lower), "upper": calendar.date_or_none(upper)}
            for p, lower, upper in zip(request.quantiles, *errors.quantile_days, strict=True)
        ],
        "curve_mean_standard_errors": errors.curve_means.tolist(),
    }


OPERATIONS = [
    Operation(
        "/simulate",
        simulate_forecast,
        summary="Forecast by simulation, with country caps and minimums",
        tag="Recruitment",
        example={**examples.FORECAST, "country_caps": {"ES": 45}, "country_minimums": {"DE": 5}},
        views=VIEWS,
    )
]
