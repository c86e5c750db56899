"""Rules that follow the latest response (Elqasyr 2008, ch. 3).

Each response steers one patient. With delays, several may be waiting: the latest is used first (§4.1.3).
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from enrolcast.allocation.rules.interface import Rule, credit, credit_limit, setting, shares
from enrolcast.allocation.state import EVERY_TRIAL, Draw, Responses, State
from enrolcast.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class FollowsResponses(Rule):
    """A rule that keeps a list of waiting responses."""

    def after_responses(self, state: State, responses: Responses) -> None:
        trials = np.arange(state.trials)[responses.trials]
        state.waiting.push(trials, np.arange(state.arms) @ responses.own, responses.success)

    def after_draw(self, state: State, draw: Draw) -> None:
        state.waiting.use_latest()

    def limit(self, rates: Floats) -> Floats:
        return shares(1 / (1 - rates))


def _follow_latest(state: State, preference: Floats, winner_weight: float = 1) -> Floats:
    arm, success = state.waiting.latest()
    followed = credit(state.marks(arm), np.where(success, winner_weight, 1 - winner_weight), preference)
    return (
        followed if state.waiting.depth.all() else np.where(state.waiting.depth, followed, shares(preference))
    )


def _used(state: State) -> tuple[Floats, Floats]:
    """A single trial's successes and failures that have already steered a patient."""
    waiting = np.bincount(state.waiting.codes[0, : state.waiting.depth[0]], minlength=2 * state.arms)
    return state.successes[:, 0] - waiting[1::2], state.failures[:, 0] - waiting[::2]


def _unopened_arm(state: State) -> str | None:
    patients = state.patients[:, 0]
    if ((patients > 0) & (_used(state)[0] == patients)).any():
        return "a success sends a later patient to the same arm, and an arm has too few patients for that"
    return None


def _latest_is_missing(state: State) -> str | None:
    successes, failures = _used(state)
    if 0 < state.patients.sum() == successes.sum() + failures.sum():
        return "no response is pending, so the latest one is still unused and must be in `waiting`"
    return None


def _switching_fault(state: State) -> str | None:
    successes, failures = _used(state)
    arrivals = state.patients[:, 0] - successes
    if (failures > arrivals.sum() - arrivals).any():
        return (
            "a failure sends a later patient to another arm, so with immediate responses no arm's failures "
            "can exceed all the others' by more than one"
        )
    return _unopened_arm(state)


@dataclass(frozen=True, kw_only=True)
class PlayTheWinner(FollowsResponses):
    """Zelen (1969): stay after a success; after a failure, move to one of the other arms at random."""

    name = "play-the-winner"

    def probabilities(self, state: State) -> Floats:
        return _follow_latest(state, np.ones((state.arms, 1)))

    def fault(self, state: State) -> str | None:
        return _latest_is_missing(state) or _switching_fault(state)


@dataclass(frozen=True, kw_only=True)
class ConstantLinear(FollowsResponses):
    """Lecoutre and Elqasyr (2008): probabilities move a fixed part of the way to play-the-winner's."""

    name = "constant-linear"
    memory: float = setting(0.0, "a: the weight left on the last patient's probabilities.", (0, 0.99))
    winner_weight: float = setting(
        1.0, "b: the part of the move that a success gives its arm and a failure gives the others.", (0.5, 1)
    )
    split: Literal["estimated-rates", "equal"] = setting(
        "estimated-rates", "How the other arms share a move, and all arms when no response is waiting."
    )

    @property
    def all_or_nothing(self) -> bool:
        """Whether the latest response alone decides, as under play-the-winner."""
        return self.memory == 0 and self.winner_weight == 1

    def first_weight(self, arms: int) -> float | None:
        return 1 / arms if self.memory else None

    def probabilities(self, state: State) -> Floats:
        even = self.split == "equal"
        preference = np.ones((state.arms, 1)) if even else state.estimated_rates(EVERY_TRIAL, 1, 0)
        followed = _follow_latest(state, preference, self.winner_weight)
        return self.memory * state.weights + (1 - self.memory) * followed if self.memory else followed

    def after_draw(self, state: State, draw: Draw) -> None:
        if self.memory:
            state.weights = self.probabilities(state)
        super().after_draw(state, draw)

    def limit(self, rates: Floats) -> Floats:
        return credit_limit(
            rates, np.ones_like(rates) if self.split == "equal" else rates, self.winner_weight
        )

    def fault(self, state: State) -> str | None:
        if abs(state.weights.sum() - 1) > 1e-6 or (state.weights < 0).any():
            return "the weights are the last patient's probabilities, so they must add up to 1"
        return _latest_is_missing(state) or (_switching_fault(state) if self.all_or_nothing else None)


@dataclass(frozen=True, kw_only=True)
class ListRule(FollowsResponses):
    """Rouillat (2003): each success earns its arm one more patient; when none is owed, draw evenly."""

    name = "list"

    def after_responses(self, state: State, responses: Responses) -> None:
        won = responses.success
        trials = np.arange(state.trials)[responses.trials][won]
        super().after_responses(state, Responses(trials, responses.own[:, won], won[won]))

    def probabilities(self, state: State) -> Floats:
        return _follow_latest(state, np.ones((state.arms, 1)))

    def fault(self, state: State) -> str | None:
        if (_used(state)[1] < state.failures[:, 0]).any():
            return "its list holds successes only, and `waiting` has a failure"
        return _unopened_arm(state)


def plays_the_winner(rule: Rule, arms: int) -> bool:
    """Whether, given immediate responses, the exact theory of two-arm play-the-winner applies."""
    same = isinstance(rule, ConstantLinear) and rule.all_or_nothing
    return arms == 2 and (same or isinstance(rule, PlayTheWinner))
