"""What a rule is. A new one subclasses `Rule` and is listed in `RULES`; the service then offers it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from typing import ClassVar, Literal, TypeVar, get_args, get_origin

import numpy as np

from enrolcast.allocation.state import Draw, Responses, State, Trials, Waiting, require_arms
from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.errors import InputError

Value = TypeVar("Value")


def setting(default: Value, description: str, within: tuple[float, float] | None = None) -> Value:
    """A parameter of a rule. The service publishes it with this description and range."""
    return field(default=default, metadata={"description": description, "within": within})


@dataclass(frozen=True, kw_only=True)
class Rule(ABC):
    """A rule holds only its settings; the trials' memory is the `State` that it is handed.

    A subclass gives `probabilities` and `limit`, and overrides the hooks that it needs.
    """

    name: ClassVar[str]

    def __post_init__(self) -> None:
        for parameter in fields(self):
            value, within = getattr(self, parameter.name), parameter.metadata["within"]
            if within and value is not None and not within[0] <= np.min(value) <= np.max(value) <= within[1]:
                raise InputError(f"{parameter.name} must be from {within[0]} to {within[1]}.", parameter.name)
            if get_origin(parameter.type) is Literal and value not in get_args(parameter.type):
                choices = ", ".join(get_args(parameter.type))
                raise InputError(f"{parameter.name} must be one of: {choices}.", parameter.name)

    @abstractmethod
    def probabilities(self, state: State) -> Floats:
        """The chance that the next patient goes to each arm."""

    @abstractmethod
    def limit(self, rates: Floats) -> Floats:
        """Each arm's share of the patients in a very long trial with these success rates."""

    def check_arms(self, arms: int, *field: str | int) -> None:  # noqa: B027
        """Hook: refuses settings that do not fit so many arms. `field` is the rule's path in the request."""

    def first_weight(self, arms: int) -> float | None:
        """Hook: each arm's weight before the first patient, if the rule keeps weights."""
        return None

    def after_draw(self, state: State, draw: Draw) -> None:  # noqa: B027
        """Hook: what allocating a patient does to the rule's memory."""

    def after_responses(self, state: State, responses: Responses) -> None:  # noqa: B027
        """Hook: what responses, already counted, do to the rule's memory."""

    def fault(self, state: State) -> str | None:
        """Hook: why the rule cannot have reached this single trial's state, if that can be told."""
        return None

    def draw(self, state: State, rng: np.random.Generator) -> Draw:
        """The next patient's arm in each trial. The state does not change until `allocate`."""
        return Draw(pick(self.probabilities(state), rng))

    def allows(self, state: State, draw: Draw) -> bool:
        """Whether a single trial could have had this draw."""
        return bool(self.probabilities(state)[draw.arm[0], 0] > 0)

    def start(self, arms: int, trials: int = 1) -> State:
        """The state of so many trials before their first patient."""
        require_arms(arms)
        self.check_arms(arms, "rule")
        weight = self.first_weight(arms)
        patients, successes, failures = np.zeros((3, arms, trials))
        weights = np.full((arms, trials), np.nan if weight is None else weight, dtype=float)
        return State(patients, successes, failures, weights, Waiting.empty(trials))

    def allocate(self, state: State, draw: Draw) -> None:
        """Gives each trial's next patient the arm drawn, in place."""
        self.after_draw(state, draw)
        state.patients += state.marks(draw.arm)

    def observe(self, state: State, trials: Trials, arm: Ints, success: Bools) -> None:
        """Counts one response in each of these `trials`, from its `arm`, in place."""
        own = state.marks(arm)
        state.successes[:, trials] += own & success
        state.failures[:, trials] += own & ~success
        self.after_responses(state, Responses(trials, own, success))


def shares(weights: Floats) -> Floats:
    """Weights by arm (the first axis), scaled to add up to 1."""
    result: Floats = weights / weights.sum(axis=0)
    return result


def pick(weights: Floats, rng: np.random.Generator) -> Ints:
    """A row for each column, with chances in proportion to the weights. A weight of 0 is never picked."""
    ends = [weights[0]]
    for row in weights[1:]:
        ends.append(ends[-1] + row)
    point = rng.random(weights.shape[1]) * ends[-1]
    picked = np.zeros(weights.shape[1], np.int64)
    for end in ends[:-1]:
        picked += point >= end
    return picked


def credit(own: Bools, kept: Floats | Bools, preference: Floats) -> Floats:
    """One unit of credit for a response: `kept` to its own arm, the rest to the others by preference."""
    others = preference * ~own
    result: Floats = own * kept + others * ((1.0 - kept) / others.sum(axis=0))
    return result


def credit_limit(rates: Floats, preference: Floats, winner_weight: float = 1) -> Floats:
    """The shares at which the credit that each arm passes on equals what it receives.

    With preference w, summing to W, and a fraction ℓ of its credit passed on, arm t's share is in
    proportion to w_t (W − w_t) / ℓ_t, by detailed balance. ℓ is the failure rate if `winner_weight` is 1.
    """
    passed_on = winner_weight * (1 - rates) + (1 - winner_weight) * rates
    return shares(preference * (preference.sum(axis=0) - preference) / passed_on)
