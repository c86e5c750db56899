"""POST /sensitivity."""

from enrolcast.recruitment.sensitivity.study import Case, Outcome, Plan, sensitivity
from enrolcast.study import Study
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Assumption, Method, MonteCarlo, Notice, assumptions
from enrolcast_service.recruitment.sensitivity.convert import to_cases, to_design, to_plan
from enrolcast_service.recruitment.sensitivity.present import notices, present_scenario
from enrolcast_service.recruitment.sensitivity.schemas import SensitivityRequest, SensitivityResponse
from enrolcast_service.recruitment.sensitivity.views import VIEWS


def study_sensitivity(request: SensitivityRequest) -> Study[SensitivityResponse]:
    """Simulates a design under departures from the model, and scores the forecasts made part-way through.

    The scenarios are fewer centres or another shape, pauses, undeclared opening delays, and learning and
    drying-up. Each level gets the error of the forecast duration and the coverage of its interval; each
    scenario gets the threshold at which the error passes `tolerance`.
    """
    design = to_design(request.design)
    plan, cases = to_plan(request, design), to_cases(request, design)

    def present(outcomes: dict[Case, Outcome]) -> SensitivityResponse:
        fewest = min(score.trials for outcome in outcomes.values() for score in outcome.scores.values())
        monte_carlo = MonteCarlo.of(plan.simulations, plan.seed)
        # A level's shares are over the trials that could be forecast, which may be fewer.
        monte_carlo.probability_standard_error = 0.5 / max(fewest, 1) ** 0.5
        return SensitivityResponse(
            planned_days=design.planned_days,
            interim_days=list(plan.interim_days),
            tolerance=request.tolerance,
            level=request.level,
            scenarios=[present_scenario(request, plan, name, cases[name], outcomes) for name in cases],
            monte_carlo=monte_carlo,
            method=_method(request, plan),
            warnings=Notice.all_of(notices(plan, outcomes)),
        )

    return sensitivity([case for levels in cases.values() for case in levels], plan).then(present)


def _method(request: SensitivityRequest, plan: Plan) -> Method:
    settled = [
        Assumption(name=name, value=value, source="given" if given else "defaulted")
        for name, value, given in (
            ("model.uncertainty", plan.forecaster.model.uncertainty, request.model.uncertainty),
            ("interim_days", list(plan.interim_days), request.interim_days),
        )
    ]
    return Method(
        model="Poisson-gamma forecasts of simulated, disturbed trials (Minois 2016)",
        assumptions=[
            *assumptions(request.design, "shape", "opening_spread_days", prefix="design."),
            *assumptions(request.model, "rates", "long_pause_days", prefix="model."),
            *settled,
            *assumptions(request, "tolerance", "tolerance_on", "level", "pause_correction"),
        ],
    )


OPERATIONS = [
    Operation(
        "/sensitivity",
        study_sensitivity,
        summary="How far departures from the model throw the forecast",
        tag="Recruitment",
        example={
            "design": {"centres": 30, "target": 360, "rate_per_month": 1, "shape": 2},
            "simulations": 200,
        },
        views=VIEWS,
    )
]
