"""Requests and responses for one look at a running trial."""

from typing import Self

from pydantic import Field, model_validator

from enrolcast.errors import InputError
from enrolcast.interim import Counts
from enrolcast.interim.hypotheses import NO_PATIENTS, Decision
from enrolcast_service.contract.schemas import Estimate, Output, Result
from enrolcast_service.interim.schemas import (
    AdaptiveRandomisation,
    ArmOutcomes,
    ClaimOnOneOrTwoArms,
    Count,
    PosteriorThreshold,
    Size,
    Stopping,
)


class PosteriorProbabilityRequest(Stopping, ClaimOnOneOrTwoArms, ArmOutcomes):
    """`successes` and `patients` are the experimental arm's."""

    control: ArmOutcomes | None = None
    """The control arm, if there is one."""
    level: float = Field(0.95, ge=0.01, le=0.9999)
    """The probability that the intervals for the rates hold."""

    @model_validator(mode="after")
    def _check_comparator(self) -> Self:
        self.check_comparator(has_control_arm=self.control is not None)
        return self

    @property
    def control_counts(self) -> Counts:
        return self.control.counts if self.control else NO_PATIENTS


class RunningControlArm(ArmOutcomes):
    """The control arm of a trial that has patients to come."""

    max_patients: Count | None = None
    """Its size at the final analysis. Needed unless randomisation is adaptive."""


class PredictiveProbabilityRequest(PosteriorProbabilityRequest):
    """`successes`, `patients` and `max_patients` are the experimental arm's."""

    max_patients: Size | None = None
    """The experimental arm's size at the final analysis. Needed unless randomisation is adaptive."""
    posterior_threshold: PosteriorThreshold
    """The final analysis succeeds if the hypothesis's posterior probability is above this."""
    control: RunningControlArm | None = None
    """The control arm, if there is one."""
    randomisation: AdaptiveRandomisation | None = None
    """Given, even as `{}`, if patients are randomised adaptively."""
    max_total_patients: Size | None = None
    """With `randomisation`, the patients on both arms together at the final analysis."""

    @model_validator(mode="after")
    def _check_final_sizes(self) -> Self:
        adaptive = self.randomisation is not None
        if adaptive and not self.control:
            raise InputError("Adaptive randomisation needs the control arm's outcomes.", "control")
        arms: dict[tuple[str, ...], int | None] = {("max_patients",): self.max_patients}
        if self.control:
            arms["control", "max_patients"] = self.control.max_patients
        for field, size in arms.items():
            if adaptive and size is not None:
                raise InputError(
                    "Adaptive randomisation leaves an arm's size open; give `max_total_patients` instead.",
                    *field,
                )
            if not adaptive and size is None:
                raise InputError("Give this arm's size at the final analysis.", *field)
        if adaptive != (self.max_total_patients is not None):
            raise InputError("Give this and `randomisation` together, or neither.", "max_total_patients")
        return self


class PosteriorProbabilityResponse(Result):
    """The evidence so far."""

    posterior_probability: float
    """The probability of the hypothesis, given the outcomes so far."""
    decision: Decision | None
    """What the thresholds say to do; null if none was given."""
    rate: Estimate
    """The experimental rate: its posterior mean and equal-tailed interval."""
    control_rate: Estimate | None
    """The same for the control; null where `null_rate` is known."""
    level: float
    """The probability that those intervals hold."""


class TrialEnding(Output):
    """One way in which the experimental arm may end."""

    further_successes: int
    """Successes among its patients to come."""
    probability: float
    """The predictive chance of that count."""
    posterior_probability: float
    """The hypothesis's final probability then, averaged over any control outcomes to come."""
    success_probability: float
    """The chance that the trial then succeeds: 0 or 1, unless control outcomes are to come."""


class PredictiveProbabilityResponse(PosteriorProbabilityResponse):
    """The evidence so far, and where it leads."""

    predictive_probability: float
    """The chance that the trial succeeds if it runs to its final analysis with no further look."""
    decision: Decision | None
    """What the thresholds say of the predictive probability; null if none was given. Once every outcome
    is known, it is the final analysis's verdict."""
    allocation_probability: float | None
    """Under adaptive randomisation, the next patient's chance of the experimental arm."""
    endings: list[TrialEnding]
    """The terms of the predictive probability; empty under adaptive randomisation."""
