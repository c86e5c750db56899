"""The adaptively randomised two-arm design: exact boundaries, simulated properties, and calibration."""

from enrolcast import interim
from enrolcast.study import Study
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Method, MonteCarlo, Notice
from enrolcast_service.interim.adaptive.schemas import (
    AdaptiveBoundariesRequest,
    AdaptiveBoundariesResponse,
    AdaptiveCalibrationRequest,
    AdaptiveCalibrationResponse,
    AdaptiveDesignRequest,
    AdaptiveDesignResponse,
)
from enrolcast_service.interim.design.responses import StoppingBoundary, calibration_fields, property_fields
from enrolcast_service.interim.design.schemas import to_look
from enrolcast_service.interim.design.views import BOUNDARY_VIEWS, CALIBRATION_VIEWS, PROPERTY_VIEWS
from enrolcast_service.interim.schemas import TAG

_MODEL = "adaptive randomisation with predictive monitoring"


def adaptive_design(request: AdaptiveDesignRequest) -> Study[AdaptiveDesignResponse]:
    """Type I error, power, the chance of stopping at each look and expected size, by simulation.

    The design is Yin, Chen and Lee's (2012). Within each simulated trial the probabilities are exact.
    """
    study = interim.simulate_adaptive_design(
        request.to_plan(request.looks),
        request.to_scenarios(),
        posterior_threshold=request.posterior_threshold,
        thresholds=request.by_look(request.looks),
        rates=request.rates,
        simulations=request.simulations,
        seed=request.seed,
    )
    method = Method(model=_MODEL, assumptions=request.design_assumptions() + request.threshold_assumptions())
    drawn = MonteCarlo.of(request.simulations, request.seed)
    return study.then(
        lambda found: AdaptiveDesignResponse(
            **property_fields(found), monte_carlo=drawn, method=method, warnings=[]
        )
    )


def adaptive_calibrate(request: AdaptiveCalibrationRequest) -> Study[AdaptiveCalibrationResponse]:
    """Searches the thresholds that meet a stated type I error and power, all on the same simulated trials."""
    study = interim.calibrate_adaptive_design(
        request.to_plan(request.looks),
        request.to_scenarios(),
        request.to_search(),
        simulations=request.simulations,
        seed=request.seed,
    )
    return study.then(
        lambda found: AdaptiveCalibrationResponse(
            **calibration_fields(found, request.shortlist),
            monte_carlo=MonteCarlo.of(request.simulations, request.seed),
            method=Method(
                model=_MODEL, assumptions=request.design_assumptions() + request.search_assumptions()
            ),
            warnings=Notice.all_of(found.notices),
        )
    )


def adaptive_boundaries(request: AdaptiveBoundariesRequest) -> AdaptiveBoundariesResponse:
    """The counts that stop an adaptively randomised trial, at given sizes of its two arms. Exact."""
    looks = [to_look(look) for look in request.looks]
    regions = interim.adaptive_boundaries(
        request.to_hypothesis(),
        looks,
        request.randomisation.to_core(),
        max_total_patients=request.max_total_patients,
        posterior_threshold=request.posterior_threshold,
        thresholds=request.to_thresholds(),
    )
    used = request.claim_assumptions() + request.randomisation.assumptions() + request.threshold_assumptions()
    return AdaptiveBoundariesResponse(
        boundaries=StoppingBoundary.all_of(regions, looks),
        method=Method(model=_MODEL, assumptions=used),
        warnings=[],
    )


_CLAIM = {"hypothesis": "difference", "margin": 0.05}
_THRESHOLDS = {"posterior_threshold": 0.85, "futility_threshold": 0.05, "efficacy_threshold": 0.99}
_SIMULATED = {
    **_CLAIM,
    "looks": [20, 40, 60],
    "equal_patients": 20,
    "control_rate": 0.2,
    "rate_under_alternative": 0.55,
    "simulations": 1000,
}

OPERATIONS = [
    Operation(
        "/interim/adaptive-design",
        adaptive_design,
        "Properties of an adaptively randomised design",
        TAG,
        {**_SIMULATED, **_THRESHOLDS, "rates": [0.3, 0.4, 0.7]},
        PROPERTY_VIEWS,
    ),
    Operation(
        "/interim/adaptive-boundaries",
        adaptive_boundaries,
        "Boundaries of an adaptively randomised design",
        TAG,
        {
            **_CLAIM,
            **_THRESHOLDS,
            "max_total_patients": 60,
            "looks": [{"patients": 10, "control_patients": 10}, {"patients": 24, "control_patients": 16}],
        },
        BOUNDARY_VIEWS,
    ),
    Operation(
        "/interim/adaptive-calibrate",
        adaptive_calibrate,
        "Thresholds for an adaptively randomised design",
        TAG,
        {
            **_SIMULATED,
            "max_type_one_error": 0.15,
            "min_power": 0.75,
            "posterior_thresholds": [0.85, 0.9, 0.95],
        },
        CALIBRATION_VIEWS,
    ),
]
