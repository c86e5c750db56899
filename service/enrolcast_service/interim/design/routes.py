"""Exact evaluation and calibration of designs whose arms have fixed sizes."""

from enrolcast import interim
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Method, Notice, assumptions
from enrolcast_service.contract.views import Views
from enrolcast_service.interim.design.responses import (
    DesignCalibrationResponse,
    DesignResponse,
    StoppingBoundary,
    WorstTypeOneError,
    calibration_fields,
    property_fields,
)
from enrolcast_service.interim.design.schemas import DesignCalibrationRequest, DesignRequest
from enrolcast_service.interim.design.views import BOUNDARY_VIEWS, CALIBRATION_VIEWS, PROPERTY_VIEWS
from enrolcast_service.interim.schemas import TAG


def _model(plan: interim.Plan) -> str:
    arms = "two arms" if plan.looks[-1].control else "one arm"
    return f"beta-binomial monitoring of {arms}, summed over every outcome"


def design(request: DesignRequest) -> DesignResponse:
    """Stopping boundaries, type I error, power, the chance of stopping at each look, and expected size.

    For one arm or two, monitored by posterior or predictive probability. Nothing is simulated.
    """
    plan = request.to_plan()
    evaluation = interim.evaluate_design(
        plan,
        request.to_scenarios(),
        posterior_threshold=request.posterior_threshold,
        thresholds=request.by_look(request.looks),
        rates=request.rates,
    )
    worst = evaluation.worst_null
    used = request.design_assumptions() + assumptions(request, "rule") + request.threshold_assumptions()
    return DesignResponse(
        **property_fields(evaluation.properties),
        worst_case=WorstTypeOneError(control_rate=worst[0], type_one_error=worst[1]) if worst else None,
        boundaries=StoppingBoundary.all_of(evaluation.boundaries, plan.looks),
        method=Method(model=_model(plan), assumptions=used),
        warnings=Notice.all_of(evaluation.notices),
    )


def calibrate(request: DesignCalibrationRequest) -> DesignCalibrationResponse:
    """Searches the thresholds that meet a stated type I error and power, evaluating each exactly."""
    plan = request.to_plan()
    calibration = interim.calibrate(plan, request.to_scenarios(), request.to_search())
    used = request.design_assumptions() + assumptions(request, "rule") + request.search_assumptions()
    return DesignCalibrationResponse(
        **calibration_fields(calibration, request.shortlist),
        method=Method(model=_model(plan), assumptions=used),
        warnings=Notice.all_of(calibration.notices),
    )


_ONE_ARM = {
    "looks": [10, 15, 20, 25, 30, 36],
    "rule": "predictive",
    "null_rate": 0.2,
    "prior": {"a": 0.2, "b": 0.8},
    "rate_under_alternative": 0.4,
}

OPERATIONS = [
    Operation(
        "/interim/design",
        design,
        "Boundaries and properties of a design",
        TAG,
        {**_ONE_ARM, "posterior_threshold": 0.9, "futility_threshold": 0.02, "efficacy_threshold": 0.99},
        Views(
            charts={**BOUNDARY_VIEWS.charts, **PROPERTY_VIEWS.charts},
            tables={**BOUNDARY_VIEWS.tables, **PROPERTY_VIEWS.tables},
        ),
    ),
    Operation(
        "/interim/calibrate",
        calibrate,
        "Thresholds that meet a type I error and power",
        TAG,
        {**_ONE_ARM, "max_type_one_error": 0.1, "min_power": 0.85},
        CALIBRATION_VIEWS,
    ),
]
