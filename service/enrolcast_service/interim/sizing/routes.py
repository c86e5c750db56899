"""How many patients a trial needs, and the power to expect when the effect is uncertain."""

from enrolcast import interim
from enrolcast_service.charts.style import Spec, chart
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Method, Notice, assumptions, finite
from enrolcast_service.contract.views import Views
from enrolcast_service.interim.schemas import TAG
from enrolcast_service.interim.sizing.schemas import (
    ExactOneArmDesign,
    ExpectedPowerPoint,
    ExpectedPowerRequest,
    ExpectedPowerResponse,
    OneArmSizing,
    TrialSizeRequest,
    TrialSizeResponse,
    TwoMeansSizing,
)
from enrolcast_service.interim.tables import listing


def sample_size(request: TrialSizeRequest) -> TrialSizeResponse:
    """The patients needed for a stated power: one arm, two rates or two means."""
    size, design = _size(request), request.design
    used = assumptions(request, "alpha", "power") + assumptions(
        design, *type(design).model_fields, prefix="design."
    )
    return TrialSizeResponse(
        total_patients=size.patients,
        patients=size.experimental,
        control_patients=size.control,
        unrounded_patients=size.unrounded,
        exact=ExactOneArmDesign.model_validate(size.exact, from_attributes=True) if size.exact else None,
        method=Method(model="normal approximation", assumptions=used),
        warnings=Notice.all_of(size.notices),
    )


def _size(request: TrialSizeRequest) -> interim.SampleSize:
    design, alpha, power = request.design, request.alpha, request.power
    if isinstance(design, OneArmSizing):
        return interim.one_arm_size(design.null_rate, design.rate_under_alternative, alpha=alpha, power=power)
    if isinstance(design, TwoMeansSizing):
        return interim.two_means_size(
            design.effect_size, alpha=alpha, power=power, ratio=design.allocation_ratio
        )
    return interim.two_rates_size(
        design.rate_under_alternative,
        design.control_rate,
        hypothesis=design.hypothesis,
        margin=design.margin,
        alpha=alpha,
        power=power,
        ratio=design.allocation_ratio,
    )


def expected_power(request: ExpectedPowerRequest) -> ExpectedPowerResponse:
    """Power averaged over a discrete, uniform or normal prior for the effect, and the size needed."""
    found = interim.assurance(
        request.effect_prior.to_core(), request.total_patients, alpha=request.alpha, power=request.power
    )
    used = assumptions(request, "effect_prior", "alpha", "power")
    return ExpectedPowerResponse(
        total_patients=request.total_patients,
        expected_power=found.planned.expected_power,
        power_at_mean_effect=found.planned.power_at_mean_effect,
        total_patients_needed=found.patients_needed,
        expected_sample_size=finite(found.expected_sample_size),
        curve=[ExpectedPowerPoint.model_validate(point, from_attributes=True) for point in found.curve],
        method=Method(model="normal test of two means, averaged over the prior", assumptions=used),
        warnings=Notice.all_of(found.notices),
    )


def _power_chart(_: ExpectedPowerRequest, response: ExpectedPowerResponse) -> Spec:
    series = {"expected_power": "Averaged over the prior", "power_at_mean_effect": "At the mean effect"}
    values = [
        {"patients": point.total_patients, "power": getattr(point, field), "kind": label}
        for field, label in series.items()
        for point in response.curve
    ]
    return chart(
        "Expected power",
        f"{response.expected_power:.1%} with {response.total_patients:,} patients, "
        f"against {response.power_at_mean_effect:.1%} at the mean effect",
        data={"values": values},
        mark="line",
        encoding={
            "x": {"field": "patients", "type": "quantitative", "title": "Patients on both arms"},
            "y": {"field": "power", "type": "quantitative", "title": "Power", "axis": {"format": "~%"}},
            "color": {"field": "kind", "type": "nominal", "title": None, "sort": list(series.values())},
        },
    )


OPERATIONS = [
    Operation(
        "/interim/sample-size",
        sample_size,
        "Patients needed for a stated power",
        TAG,
        {"design": {"kind": "one-arm", "null_rate": 0.1, "rate_under_alternative": 0.2}, "alpha": 0.05},
    ),
    Operation(
        "/interim/expected-power",
        expected_power,
        "Power when the effect is uncertain",
        TAG,
        {"total_patients": 502, "effect_prior": {"kind": "discrete", "values": [0.1, 0.25, 0.4]}},
        Views(charts={"power": _power_chart}, tables={"power": listing("curve", ExpectedPowerPoint)}),
    ),
]
