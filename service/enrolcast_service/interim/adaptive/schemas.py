"""Requests and responses for the adaptively randomised two-arm design."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field, Tag

from enrolcast.interim import AdaptivePlan
from enrolcast.interim.adaptive_design import MAX_ADAPTIVE_LOOKS
from enrolcast_service.contract.schemas import (
    DEFAULT_SEED,
    Assumption,
    MonteCarlo,
    Probability,
    Result,
    Seed,
    assumptions,
)
from enrolcast_service.interim.design.responses import (
    DesignCalibrationResponse,
    DesignProperties,
    StoppingBoundary,
)
from enrolcast_service.interim.design.schemas import (
    BY_FORM,
    ArmSizes,
    ChosenThresholds,
    PlainLook,
    ThresholdSearch,
    TrueRates,
)
from enrolcast_service.interim.schemas import AdaptiveRandomisation, Claim, Count, Size, Stopping

MAX_SIMULATIONS = 1_000_000
MAX_SIMULATED_RATES = 25


class AdaptiveLook(Stopping):
    """A look whose thresholds replace the design's."""

    total_patients: Size
    """Outcomes known on both arms together."""


class SimulatedArms(TrueRates):
    randomisation: AdaptiveRandomisation = AdaptiveRandomisation()
    """How patients are shared between the arms."""
    equal_patients: Count = 0
    """The patients, an even number, shared equally before randomisation adapts."""
    cohort_size: Size = 1
    """The allocation probability is worked out afresh after this many patients."""
    simulations: int = Field(10_000, ge=100, le=MAX_SIMULATIONS)
    """The trials to simulate at each true rate."""
    seed: Seed = DEFAULT_SEED
    """The seed of the simulation."""

    def to_plan(self, looks: Sequence[int | AdaptiveLook]) -> AdaptivePlan:
        totals = [look if isinstance(look, int) else look.total_patients for look in looks]
        return AdaptivePlan(
            self.to_hypothesis(), totals, self.randomisation.to_core(), self.equal_patients, self.cohort_size
        )

    def design_assumptions(self) -> list[Assumption]:
        allocation = self.randomisation.assumptions() + assumptions(self, "equal_patients", "cohort_size")
        return super().design_assumptions() + allocation


class AdaptiveDesignRequest(ChosenThresholds, SimulatedArms):
    """An adaptively randomised design, monitored by predictive probability."""

    looks: list[Annotated[PlainLook | Annotated[AdaptiveLook, Tag("object")], BY_FORM]] = Field(
        min_length=1, max_length=MAX_ADAPTIVE_LOOKS
    )
    """The patients on both arms together at each look; the last is the final analysis."""
    rates: list[Probability] = Field([], max_length=MAX_SIMULATED_RATES)
    """Further true experimental rates for the power curve. Each costs `simulations` more trials."""


class AdaptiveCalibrationRequest(ThresholdSearch, SimulatedArms):
    """An adaptively randomised design but for its thresholds, and what they must achieve."""

    looks: list[Size] = Field(min_length=1, max_length=MAX_ADAPTIVE_LOOKS)
    """The patients on both arms together at each look; the last is the final analysis."""


class AdaptiveBoundariesRequest(ChosenThresholds, Claim):
    """An adaptively randomised design, and the sizes of its arms at which to tabulate decisions."""

    looks: list[ArmSizes] = Field(min_length=1, max_length=MAX_ADAPTIVE_LOOKS)
    """The sizes of the arms, in any order. Chance decides them, so list those reached or likely."""
    max_total_patients: Size
    """The patients on both arms together at the final analysis."""
    randomisation: AdaptiveRandomisation = AdaptiveRandomisation()
    """How patients are shared between the arms."""


class AdaptiveDesignResponse(DesignProperties):
    """An adaptive design's simulated frequentist properties."""

    monte_carlo: MonteCarlo
    """How the result was drawn."""


class AdaptiveCalibrationResponse(DesignCalibrationResponse):
    """The thresholds that meet a stated type I error and power in simulation."""

    monte_carlo: MonteCarlo
    """How the result was drawn."""


class AdaptiveBoundariesResponse(Result):
    """An adaptive design's exact boundaries."""

    boundaries: list[StoppingBoundary]
    """The counts that end the trial, at each of the sizes asked for."""
