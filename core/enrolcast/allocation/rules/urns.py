"""Pólya urns: a ball is drawn and put back, and each response adds balls (Elqasyr 2008, ch. 2)."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from enrolcast.allocation.rules.interface import Rule, credit, credit_limit, setting, shares
from enrolcast.allocation.state import MAX_ARMS, Responses, State, Trials
from enrolcast.arrays import Floats
from enrolcast.errors import InputError


@dataclass(frozen=True, kw_only=True)
class _Urn(Rule):
    initial_balls: float = setting(1.0, "The balls of each arm in the urn at the start.", (0.001, 1000))


def _even_urn(state: State, initial: float, winner: float, loser: float) -> Floats:
    """The chances from an urn that splits evenly among the other arms, so that the counts determine it."""
    kept = winner * state.successes + loser * state.failures
    passed_on = loser * state.successes + winner * state.failures
    return shares(initial + kept + (passed_on.sum(axis=0) - passed_on) / (state.arms - 1))


@dataclass(frozen=True, kw_only=True)
class RandomisedPlayTheWinner(_Urn):
    """Wei and Durham (1978): a success adds balls for its own arm, a failure for the others."""

    name = "randomised-play-the-winner"
    winner_balls: float = setting(
        1.0,
        "u: the balls added for an arm after its success, or for the others after its failure.",
        (0.001, 1000),
    )
    loser_balls: float = setting(
        0.0,
        "v: the balls added for an arm after its failure, or for the others after its success.",
        (0, 1000),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.loser_balls > self.winner_balls:
            raise InputError(
                "loser_balls is above winner_balls, which would favour the worse arm.", "loser_balls"
            )

    def probabilities(self, state: State) -> Floats:
        return _even_urn(state, self.initial_balls, self.winner_balls, self.loser_balls)

    def limit(self, rates: Floats) -> Floats:
        winner_weight = self.winner_balls / (self.winner_balls + self.loser_balls)
        return credit_limit(rates, np.ones_like(rates), winner_weight)


@dataclass(frozen=True, kw_only=True)
class WeiUrn(_Urn):
    """Wei (1979): a success adds a ball for its arm; a failure splits one evenly among the others."""

    name = "wei-urn"

    def probabilities(self, state: State) -> Floats:
        return _even_urn(state, self.initial_balls, 1, 0)

    def limit(self, rates: Floats) -> Floats:
        return shares(1 / (1 - rates))


@dataclass(frozen=True, kw_only=True)
class _UnevenUrn(_Urn):
    @abstractmethod
    def preference(self, state: State, trials: Trials) -> Floats:
        """In what proportions a failure's ball is split."""

    def first_weight(self, arms: int) -> float:
        return self.initial_balls

    def probabilities(self, state: State) -> Floats:
        return shares(state.weights)

    def after_responses(self, state: State, responses: Responses) -> None:
        preference = self.preference(state, responses.trials)
        state.weights[:, responses.trials] += credit(responses.own, responses.success, preference)

    def fault(self, state: State) -> str | None:
        # Unknown weights are NaN, and so pass both comparisons.
        from_failures = state.weights - self.initial_balls - state.successes
        failures = state.failures.sum()
        if abs(from_failures.sum() - failures) > 1e-3:
            expected = state.arms * self.initial_balls + state.successes.sum() + failures
            return f"each response adds one ball, so the weights must add up to {expected:g}"
        if (from_failures < -1e-3).any() or (from_failures > failures - state.failures + 1e-3).any():
            return "an arm's weight is its initial balls, its successes and a part of the others' failures"
        return None


@dataclass(frozen=True, kw_only=True)
class AndersenFariesTamura(_UnevenUrn):
    """Andersen, Faries and Tamura (1994): a failure's ball is split by the balls that the others have."""

    name = "andersen-faries-tamura"

    def preference(self, state: State, trials: Trials) -> Floats:
        return state.weights[:, trials]

    def limit(self, rates: Floats) -> Floats:
        """The stable point of the urn's drift, z_t = max(0, 1 − q_t / c), with q the failure rates.

        Elqasyr (2008, §2.4) gives Wei's limit instead, which holds only for two arms.
        """
        ordered = np.sort(1 - rates)
        level = (np.cumsum(ordered)[1:] / np.arange(1, rates.size)).min()
        return shares(np.maximum(1 - (1 - rates) / level, 0))


@dataclass(frozen=True, kw_only=True)
class BaiHuShen(_UnevenUrn):
    """Bai, Hu and Shen (2002): a failure's ball is split by the others' success rates, estimated or known."""

    name = "bai-hu-shen"
    known_rates: Sequence[float] | None = setting(
        None,
        "Each arm's success rate, to split by in place of its estimate (Elqasyr 2008, §2.5.1).",
        (0.001, 0.999),
    )

    def __post_init__(self) -> None:
        if self.known_rates is not None and not 2 <= len(self.known_rates) <= MAX_ARMS:
            raise InputError(f"Give one rate for each arm, so 2 to {MAX_ARMS}.", "known_rates")
        super().__post_init__()

    def check_arms(self, arms: int, *field: str | int) -> None:
        if self.known_rates is not None and len(self.known_rates) != arms:
            message = f"Give one rate for each of the {arms} arms, not {len(self.known_rates)}."
            raise InputError(message, *field, "known_rates")

    def preference(self, state: State, trials: Trials) -> Floats:
        if self.known_rates is None:
            return state.estimated_rates(trials, 1, 0)
        return np.array(self.known_rates, float)[:, None]

    def limit(self, rates: Floats) -> Floats:
        self.check_arms(len(rates), "rule")
        return credit_limit(rates, rates if self.known_rates is None else np.array(self.known_rates, float))
