"""Exact enumeration of a two-arm trial with immediate responses, for the rules that allow it."""

from collections.abc import Iterator, Sequence

import numpy as np

from enrolcast.allocation.outcomes import Paths
from enrolcast.allocation.play_the_winner import winner_paths
from enrolcast.allocation.rules.interface import Rule
from enrolcast.allocation.rules.winners import FollowsResponses, plays_the_winner
from enrolcast.allocation.state import State

MAX_WINNER_PATIENTS = 500
MAX_COUNTED_PATIENTS = 100


def enumeration_seconds(rule: Rule, arms: int, patients: int) -> float | None:
    """The rough cost of enumerating and analysing so many patients, or None if it is out of reach."""
    if plays_the_winner(rule, arms):
        return 0.2 + 2.5 * (patients / MAX_WINNER_PATIENTS) ** 2 if patients <= MAX_WINNER_PATIENTS else None
    counts_suffice = rule.first_weight(arms) is None and not isinstance(rule, FollowsResponses)
    if arms == 2 and counts_suffice and patients <= MAX_COUNTED_PATIENTS:
        return 0.2 + 2 * (patients / MAX_COUNTED_PATIENTS) ** 3
    return None


def enumerate_paths(rule: Rule, start: State, sizes: Sequence[int]) -> Iterator[Paths]:
    """The further counts after each of `sizes` further patients, in rising order."""
    if plays_the_winner(rule, start.arms):
        first_arm_probability = float(rule.probabilities(start)[0, 0])
        return (winner_paths(size, first_arm_probability) for size in sizes)
    return _count_paths(rule, start, sizes)


def _count_paths(rule: Rule, start: State, sizes: Sequence[int]) -> Iterator[Paths]:
    """Forward recursion on a cube of the first arm's successes and failures and the second's successes."""
    weights = np.ones((1, 1, 1))
    for size in range(sizes[-1] + 1):
        reached = weights > 0
        won, lost, other_won = np.nonzero(reached)
        successes, failures = np.stack([won, other_won]), np.stack([lost, size - won - lost - other_won])
        if size in sizes:
            yield Paths(successes, failures, np.log(weights[reached]))
        patients = start.patients + successes + failures
        state = State(
            patients, start.successes + successes, start.failures + failures, start.weights, start.waiting
        )
        to_first, to_second = np.zeros((2, *weights.shape))
        to_first[reached], to_second[reached] = weights[reached] * rule.probabilities(state)
        weights = np.pad(to_second, (0, 1))
        weights[:-1, :-1, 1:] += to_second
        weights[1:, :-1, :-1] += to_first
        weights[:-1, 1:, :-1] += to_first
