"""What the allocation routes share: arms, priors, delays and a trial in progress."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

from enrolcast import allocation, results
from enrolcast.allocation.state import MAX_ARMS, State
from enrolcast.beta import Beta
from enrolcast.errors import InputError
from enrolcast_service.allocation.rules import AnyRule
from enrolcast_service.contract.priors import JEFFREYS_PRIOR, BetaPrior
from enrolcast_service.contract.schemas import Assumption, Id, Input, assumptions

TAG = "Adaptive allocation"
MAX_COUNT = 100_000
MAX_HISTORY = 20_000
MAX_SIMULATIONS = 10_000_000

Count = Annotated[int, Field(ge=0, le=MAX_COUNT)]
SuccessRate = Annotated[float, Field(ge=0.001, le=0.999)]
Level = Annotated[float, Field(ge=0.5, le=0.9999)]
Simulations = Annotated[int, Field(ge=100, le=MAX_SIMULATIONS)]
_Days = Annotated[float, Field(ge=0, le=36_525)]


class NamedArm(Input):
    id: Id | None = None
    """The arm's name. By default its position in the list, from 1."""


def arm_ids(arms: Sequence[NamedArm]) -> list[str]:
    ids = [arm.id or str(position) for position, arm in enumerate(arms, start=1)]
    for index, name in enumerate(ids):
        if name in ids[:index]:
            raise InputError(f"Two arms are called {name!r}; give each its own id.", "arms", index, "id")
    return ids


class PlannedArm(NamedArm):
    """An arm of a trial that is being planned."""

    success_rate: SuccessRate
    """The arm's true chance of success."""


class WithPriors(Input):
    prior: BetaPrior | Annotated[list[BetaPrior], Field(max_length=MAX_ARMS)] = JEFFREYS_PRIOR
    """One prior for every arm's success rate, or a list with one for each arm. Jeffreys' by default."""

    def priors(self, arms: int) -> list[Beta]:
        priors = self.prior if isinstance(self.prior, list) else [self.prior] * arms
        if len(priors) != arms:
            raise InputError(f"Give one prior for all arms, or a list of {arms}.", "prior")
        return [prior.to_core() for prior in priors]


class ResponseDelay(Input):
    """Patients arrive at random, and each response becomes known some time after its allocation."""

    days_between_patients: float = Field(ge=0.001, le=36_525)
    """The mean time from one patient to the next."""
    response_days: _Days | Annotated[list[_Days], Field(max_length=MAX_ARMS)]
    """The mean time to a response: one number for all arms, or one for each."""
    distribution: Literal["exponential", "fixed"] = "exponential"
    """Whether that time varies, or is the same for every patient."""

    def to_core(self, arms: int) -> allocation.Delay:
        days = self.response_days if isinstance(self.response_days, list) else [self.response_days] * arms
        return allocation.Delay(self.days_between_patients, days, self.distribution == "fixed")


class RunningArm(NamedArm):
    """An arm of a trial in progress, as it stood before the first entry of `history`."""

    successes: Count = 0
    """The successes known."""
    failures: Count = 0
    """The failures known."""
    pending: Count = 0
    """The patients whose response is not yet known."""
    weight: float | None = Field(None, ge=-1, le=1e9)
    """For a rule whose state the counts do not settle: the arm's balls in the urn, or under `constant-linear`
    with `memory` the last patient's probability. Copy it from the `state` of the last answer."""


class WaitingResponse(Input):
    """A known response that has not yet steered a patient."""

    arm: Id
    """The arm that it came from."""
    outcome: Literal["success", "failure"]
    """The response."""


class HistoryEntry(Input):
    """A patient's allocation or, if `late`, the arrival of an earlier patient's response."""

    arm: Id
    """The patient's arm."""
    outcome: Literal["success", "failure", "pending"]
    """`pending` if the response was not known before the next entry."""
    late: bool = False
    """True if this is no new patient, but the response of one who was pending."""
    immigration_draws: int | None = Field(None, ge=0, le=1000)
    """Required for a new patient under the drop-the-loser rules: the number that came with the draw."""


class RunningTrial(Input):
    rule: AnyRule
    """The allocation rule and its settings."""
    arms: list[RunningArm] = Field(min_length=2, max_length=MAX_ARMS)
    """The arms, with their counts. If `history` holds the whole trial, give their ids alone."""
    waiting: list[WaitingResponse] | None = Field(None, max_length=MAX_HISTORY)
    """For `play-the-winner`, `constant-linear` and `list`: the responses counted in `arms` that have not
    yet steered a patient, the latest last. It may be left out where the counts settle it."""
    history: list[HistoryEntry] = Field([], max_length=MAX_HISTORY)
    """What happened after the counts in `arms`, in the order that it became known."""

    def state(self) -> tuple[State, list[results.Notice]]:
        ids, rule = arm_ids(self.arms), self.rule.to_core()

        def index_of(arm: str, field: str, position: int) -> int:
            if arm not in ids:
                message = f"There is no arm {arm!r}. The arms are: {', '.join(ids)}."
                raise InputError(message, field, position, "arm")
            return ids.index(arm)

        waiting = [
            (index_of(entry.arm, "waiting", position), entry.outcome == "success")
            for position, entry in enumerate(self.waiting or [])
        ]
        history = [
            allocation.Event(
                index_of(entry.arm, "history", position),
                None if entry.outcome == "pending" else entry.outcome == "success",
                entry.late,
                entry.immigration_draws,
            )
            for position, entry in enumerate(self.history)
        ]
        counts = [allocation.ArmCounts(**arm.model_dump(exclude={"id"})) for arm in self.arms]
        state, notices = allocation.restore(rule, counts, None if self.waiting is None else waiting)
        allocation.replay(rule, state, history)
        return state, notices


def delay_assumptions(delay: ResponseDelay | None) -> list[Assumption]:
    if delay is None:
        return [Assumption(name="delay", value=None, source="defaulted")]
    return assumptions(delay, *ResponseDelay.model_fields, prefix="delay.")
