"""Boundaries, frequentist properties and calibrations, for fixed and adaptive designs alike."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any, Literal, Self

from enrolcast import interim
from enrolcast_service.contract.schemas import Output, Result


class StoppingBoundary(Output):
    """A run of counts that end the trial. At any count that no row covers, it goes on."""

    look: int
    """The look's number, from 1."""
    patients: int
    """Outcomes known on the experimental arm."""
    control_patients: int
    """Outcomes known on the control arm."""
    control_successes: int
    """The control successes to which this row applies."""
    decision: Literal["efficacy", "futility"]
    """`efficacy` means that the hypothesis is shown; for a `difference`, in either arm's favour."""
    min_successes: int
    """The fewest experimental successes in the run."""
    max_successes: int
    """The most experimental successes in the run."""

    @classmethod
    def all_of(cls, regions: Iterable[interim.StopRegion], looks: Sequence[interim.Look]) -> list[Self]:
        return [
            cls(
                look=region.look + 1,
                patients=looks[region.look].experimental,
                control_patients=looks[region.look].control,
                control_successes=region.control_successes,
                decision=region.decision,
                min_successes=region.lowest,
                max_successes=region.highest,
            )
            for region in regions
        ]


class DesignPerformance(Output):
    """How the design behaves at one true experimental rate."""

    rate: float
    """The true experimental rate."""
    success_probability: float
    """The chance of concluding efficacy, at any look."""
    early_efficacy_probability: float
    """The chance of stopping for efficacy before the final analysis."""
    early_futility_probability: float
    """The chance of stopping for futility before the final analysis."""
    expected_patients: float
    """The mean size of the trial, on both arms."""
    expected_experimental_patients: float
    """The mean size of the experimental arm."""
    expected_successes: float
    """The mean number of successes, on both arms."""

    @classmethod
    def of(cls, performance: interim.Performance) -> Self:
        return cls.model_validate(performance, from_attributes=True)


class LookChances(Output):
    """The chance that the trial ends at one look, by conclusion and scenario."""

    look: int
    """The look's number, from 1."""
    total_patients: int
    """Outcomes known on both arms."""
    efficacy_under_null: float
    """The chance of concluding efficacy here under the null: this look's part of the type I error."""
    futility_under_null: float
    """The chance of concluding futility here under the null."""
    efficacy_under_alternative: float
    """The chance of concluding efficacy here under the alternative: this look's part of the power."""
    futility_under_alternative: float
    """The chance of concluding futility here under the alternative."""


class DesignProperties(Result):
    type_one_error: float
    """The chance of concluding efficacy at `rate_under_null`."""
    power: float
    """The chance of concluding efficacy at `rate_under_alternative`."""
    under_null: DesignPerformance
    """The design at `rate_under_null`."""
    under_alternative: DesignPerformance
    """The design at `rate_under_alternative`."""
    looks: list[LookChances]
    """The chance of ending at each look."""
    curve: list[DesignPerformance]
    """The power curve, in order of rate."""


def property_fields(properties: interim.Properties) -> dict[str, Any]:
    """The fields of `DesignProperties`."""
    null, alternative = properties.null, properties.alternative
    return {
        "type_one_error": null.success_probability,
        "power": alternative.success_probability,
        "under_null": DesignPerformance.of(null),
        "under_alternative": DesignPerformance.of(alternative),
        "looks": [
            LookChances(
                look=index + 1,
                total_patients=patients,
                efficacy_under_null=null.efficacy[index],
                futility_under_null=null.futility[index],
                efficacy_under_alternative=alternative.efficacy[index],
                futility_under_alternative=alternative.futility[index],
            )
            for index, patients in enumerate(null.patients)
        ],
        "curve": [DesignPerformance.of(point) for point in properties.curve],
    }


class WorstTypeOneError(Output):
    """The largest type I error as the true control rate moves, in hundredths, with the same difference."""

    control_rate: float
    """The control rate at which it occurs."""
    type_one_error: float
    """The type I error there."""


class DesignResponse(DesignProperties):
    """A design's boundaries and its exact frequentist properties."""

    worst_case: WorstTypeOneError | None
    """For two arms, the type I error if the control rate is not as assumed."""
    boundaries: list[StoppingBoundary]
    """The counts that end the trial, at each look."""


class ThresholdCandidate(Output):
    """One combination of thresholds, and how the design behaves with it."""

    posterior_threshold: float
    """The threshold of the final analysis."""
    futility_threshold: float
    """The interim looks' threshold for futility."""
    efficacy_threshold: float
    """The interim looks' threshold for efficacy."""
    type_one_error: float
    """The chance of concluding efficacy at `rate_under_null`."""
    power: float
    """The chance of concluding efficacy at `rate_under_alternative`."""
    expected_patients_under_null: float
    """The mean size of the trial at `rate_under_null`."""
    expected_patients_under_alternative: float
    """The mean size of the trial at `rate_under_alternative`."""
    meets_constraints: bool
    """Whether both `max_type_one_error` and `min_power` are met."""


class DesignCalibrationResponse(Result):
    """The thresholds that meet a stated type I error and power."""

    best: ThresholdCandidate | None
    """The best thresholds that meet both constraints; null, with a warning, if none does."""
    candidates_tried: int
    """The combinations evaluated."""
    candidates_meeting_constraints: int
    """How many of them meet both constraints."""
    candidates: list[ThresholdCandidate]
    """The shortlist, best first. Those that miss a constraint come last, the nearest first."""


def calibration_fields(calibration: interim.Calibration, shortlist: int) -> dict[str, Any]:
    """The fields of `DesignCalibrationResponse`."""
    listed = [ThresholdCandidate(**asdict(candidate)) for candidate in calibration.candidates[:shortlist]]
    return {
        "best": listed[0] if calibration.best else None,
        "candidates_tried": len(calibration.candidates),
        "candidates_meeting_constraints": sum(each.meets_constraints for each in calibration.candidates),
        "candidates": listed,
    }
