"""What the interim routes share: counts, the hypothesis, thresholds and adaptive randomisation."""

from typing import Annotated, Self

from pydantic import BaseModel, Field, model_validator

from enrolcast.errors import InputError
from enrolcast.interim import Counts, Hypothesis, Randomisation, Thresholds
from enrolcast.interim.hypotheses import Kind
from enrolcast.interim.randomisation import FutureSplit
from enrolcast_service.contract.priors import JEFFREYS_PRIOR, BetaPrior
from enrolcast_service.contract.schemas import Assumption, Input, Probability, assumptions

TAG = "Interim decisions"
MAX_OBSERVED = 1_000_000
DEFAULT_ALPHA = 0.025

Count = Annotated[int, Field(ge=0, le=MAX_OBSERVED)]
Size = Annotated[int, Field(ge=1, le=MAX_OBSERVED)]
Rate = Annotated[float, Field(ge=1e-6, le=1 - 1e-6)]
Margin = Annotated[float, Field(ge=0, lt=1)]
PosteriorThreshold = Annotated[float, Field(ge=1e-6, le=1 - 1e-6)]
Alpha = Annotated[float, Field(ge=1e-9, lt=0.5)]


def stated(model: BaseModel, *names: str, prefix: str = "") -> list[Assumption]:
    """The assumptions among `names` that have a value."""
    return assumptions(model, *(name for name in names if getattr(model, name) is not None), prefix=prefix)


class ArmOutcomes(Input):
    """The outcomes known on one arm."""

    successes: Count
    """Patients with a success."""
    patients: Count
    """Patients whose outcome is known."""

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        _ = self.counts
        return self

    @property
    def counts(self) -> Counts:
        return Counts(self.successes, self.patients)


class Claim(Input):
    """What the trial sets out to show about the experimental rate p_e and the control rate p_c."""

    hypothesis: Kind = "superiority"
    """`superiority` is p_e > p_c + margin, `non-inferiority` p_e > p_c − margin, and `difference`
    |p_e − p_c| > margin. A decision of `efficacy` means that it is shown: for a `difference`, in either
    arm's favour."""
    margin: Margin = 0.0
    """A difference of rates: 0.1 is ten percentage points."""
    prior: BetaPrior = JEFFREYS_PRIOR
    """The prior for the experimental rate."""
    control_prior: BetaPrior | None = None
    """The prior for the control rate; Jeffreys' Beta(0.5, 0.5) by default where there is a control arm.
    With no control arm, it describes the standard treatment."""

    @property
    def control_belief(self) -> BetaPrior | float:
        return self.control_prior or JEFFREYS_PRIOR

    def to_hypothesis(self) -> Hypothesis:
        belief = self.control_belief
        control = belief.to_core() if isinstance(belief, BetaPrior) else belief
        return Hypothesis(self.prior.to_core(), control, self.hypothesis, self.margin)

    def claim_assumptions(self) -> list[Assumption]:
        belief = self.control_belief
        if isinstance(belief, BetaPrior):
            control = Assumption(
                name="control_prior",
                value=belief.model_dump(),
                source="given" if self.control_prior else "defaulted",
            )
        else:
            control = Assumption(name="null_rate", value=belief, source="given")
        return [*assumptions(self, "hypothesis", "margin", "prior"), control]


class ClaimOnOneOrTwoArms(Claim):
    null_rate: Rate | None = None
    """For one arm, the standard treatment's rate p_c, taken as known."""

    @property
    def control_belief(self) -> BetaPrior | float:
        return super().control_belief if self.null_rate is None else self.null_rate

    def check_comparator(self, *, has_control_arm: bool) -> None:
        if self.null_rate is None and not (has_control_arm or self.control_prior):
            raise InputError(
                "Say what to compare with: a known `null_rate`, a `control_prior`, or a control arm.",
                "null_rate",
            )
        if self.null_rate is not None and (has_control_arm or self.control_prior):
            raise InputError(
                "A known `null_rate` takes the place of a control arm and of `control_prior`; give only one.",
                "null_rate",
            )


class Stopping(Input):
    futility_threshold: Probability | None = None
    """Stop for futility when the monitored probability is below this. By default, never."""
    efficacy_threshold: Probability | None = None
    """Stop for efficacy when the monitored probability is above this. By default, never."""

    @property
    def has_thresholds(self) -> bool:
        return self.futility_threshold is not None or self.efficacy_threshold is not None

    def to_thresholds(self, otherwise: Thresholds | None = None) -> Thresholds:
        otherwise = otherwise or Thresholds()
        return Thresholds(
            otherwise.futility if self.futility_threshold is None else self.futility_threshold,
            otherwise.efficacy if self.efficacy_threshold is None else self.efficacy_threshold,
        )

    def stopping_assumptions(self) -> list[Assumption]:
        return assumptions(self, "futility_threshold", "efficacy_threshold")


class AdaptiveRandomisation(Input):
    """A patient joins the experimental arm with chance P^τ / (P^τ + (1 − P)^τ), where P = P(p_e > p_c)."""

    tuning: float = Field(0.5, ge=0, le=10)
    """τ. At 0 the arms are equally likely; at 1 the chance is P itself."""
    min_allocation: float = Field(0.0, ge=0, le=0.5)
    """Neither arm's chance falls below this."""
    future_split: FutureSplit = "enumerated"
    """How a prediction shares the patients to come between the arms: `enumerated` averages over every
    binomial split at today's chance, and `expected` takes only the mean split, which is quicker."""

    def to_core(self) -> Randomisation:
        return Randomisation(self.tuning, self.min_allocation, self.future_split)

    def assumptions(self) -> list[Assumption]:
        return assumptions(self, "tuning", "min_allocation", "future_split", prefix="randomisation.")
