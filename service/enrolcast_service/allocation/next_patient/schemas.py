"""The request and response of /allocation/next-patient."""

from typing import Literal

from enrolcast_service.allocation.schemas import RunningTrial
from enrolcast_service.contract.schemas import DEFAULT_SEED, Output, Result, Seed


class NextPatientRequest(RunningTrial):
    """A trial's state, its history, or a state and what has happened since."""

    seed: Seed = DEFAULT_SEED
    """Decides the draw, together with the patient's number. Keep one secret seed for the whole trial."""


class ArmProbability(Output):
    """One arm's chance of getting the next patient."""

    id: str
    """The arm."""
    probability: float
    """The chance."""


class AllocationDraw(Output):
    """The seeded draw. Add `outcome` to it to make this patient's entry in `history`."""

    arm: str
    """The arm drawn."""
    immigration_draws: int | None
    """The immigration balls drawn first; null for a rule that has none."""


class ArmState(Output):
    """An arm after all of `history`."""

    id: str
    """The arm."""
    successes: int
    """The successes known."""
    failures: int
    """The failures known."""
    pending: int
    """The patients whose response is not yet known."""
    weight: float | None
    """The balls in the urn, or the last patient's probability; null where the rule needs neither."""


class UnusedResponse(Output):
    """A known response that has not yet steered a patient."""

    arm: str
    """The arm that it came from."""
    outcome: Literal["success", "failure"]
    """The response."""


class AllocationState(Output):
    """All that the rule remembers."""

    arms: list[ArmState]
    """Each arm's counts."""
    waiting: list[UnusedResponse]
    """The responses that have not yet steered a patient, the latest last."""


class NextPatientResponse(Result):
    """The next patient's probabilities and draw."""

    patient_number: int
    """The next patient's place in the trial, from 1."""
    arms: list[ArmProbability]
    """Each arm's chance."""
    draw: AllocationDraw
    """The arm drawn with these chances."""
    state: AllocationState
    """The state before the draw. Next time, send its two fields, with `history` from this patient on."""
