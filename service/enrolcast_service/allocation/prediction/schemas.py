"""The request and response of /allocation/predictive-probability."""

from pydantic import Field

from enrolcast.allocation.contrasts import Contrast
from enrolcast_service.allocation.schemas import Level, ResponseDelay, RunningTrial, Simulations, WithPriors
from enrolcast_service.contract.schemas import DEFAULT_SEED, MonteCarlo, OpenProbability, Output, Result, Seed


class AllocationPredictionRequest(WithPriors, RunningTrial):
    """A trial in progress, and the conclusion wanted: that the first arm beats each of the others."""

    max_patients: int = Field(ge=1, le=10_000_000)
    """The size of the finished trial, with the patients so far."""
    contrast: Contrast = "difference"
    """How the first arm is compared with another."""
    margin: float | None = Field(None, gt=-1, le=1000)
    """What the contrast must exceed. By default no effect: 0 for the difference, 1 for a ratio."""
    posterior_threshold: Level = 0.95
    """The conclusion is reached if the posterior probability of exceeding the margin ends above this."""
    probability: OpenProbability = 0.8
    """The predictive probability for which `further_patients_needed` is found."""
    delay: ResponseDelay | None = None
    """Without it, each further response is known before the next patient comes."""
    enumerate: bool = True
    """Whether to compute exactly where the outcomes can be enumerated."""
    simulations: Simulations = 10_000
    """The continuations to simulate otherwise."""
    seed: Seed = DEFAULT_SEED
    """The seed of the simulation."""


class PredictivePoint(Output):
    """The chance of the conclusion if the trial ends at one size."""

    further_patients: int
    """The patients still to be allocated."""
    predictive_probability: float
    """The chance of the conclusion once all have responded."""


class StandingAgainstArm(Output):
    """Today's evidence for the first arm against another."""

    id: str
    """The other arm."""
    posterior_probability: float
    """The posterior probability that the contrast exceeds the margin."""


class AllocationPredictionResponse(Result):
    """The chance of the wanted conclusion."""

    predictive_probability: float
    """The chance of the conclusion at `max_patients`."""
    further_patients_needed: int | None
    """The further patients with whom the chance reaches `probability`: to the patient if `exact`, or else the
    first such point of `curve`. Null if no point of `curve` reaches it."""
    against: list[StandingAgainstArm]
    """Where the first arm stands today against each of the others."""
    curve: list[PredictivePoint]
    """The chance at sizes from today's to `max_patients`."""
    exact: bool
    """True if the outcomes were enumerated."""
    monte_carlo: MonteCarlo | None
    """How the result was drawn; null if it is exact."""
