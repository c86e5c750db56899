"""One real trial: its state from what the caller knows, and the next patient's allocation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from enrolcast.allocation.rules.interface import Rule
from enrolcast.allocation.rules.losers import ImmigrationUrn
from enrolcast.allocation.rules.winners import FollowsResponses
from enrolcast.allocation.state import EVERY_TRIAL, Draw, State
from enrolcast.arrays import Floats
from enrolcast.errors import InputError
from enrolcast.results import Notice


@dataclass(frozen=True)
class ArmCounts:
    """One arm's known `successes` and `failures`, and its patients whose response is `pending`.

    `weight` is the arm's entry in `State.weights`.
    """

    successes: int = 0
    failures: int = 0
    pending: int = 0
    weight: float | None = None


@dataclass(frozen=True)
class Event:
    """A new patient on an `arm`, counted from 0, whose `success` is None while pending.

    If `late`, it is a pending patient's response instead. `immigration_draws` is for a new patient under the
    drop-the-loser rules.
    """

    arm: int
    success: bool | None
    late: bool = False
    immigration_draws: int | None = None


def _state(rule: Rule, arms: Sequence[ArmCounts], waiting: Sequence[tuple[int, bool]]) -> State:
    state = rule.start(len(arms))
    for index, arm in enumerate(arms):
        state.successes[index], state.failures[index] = arm.successes, arm.failures
        state.patients[index] = arm.successes + arm.failures + arm.pending
    if state.patients.any() or arms[0].weight is not None:
        state.weights[:, 0] = [np.nan if arm.weight is None else arm.weight for arm in arms]
    for index, success in waiting:
        state.waiting.push(np.array([0]), np.array([index]), np.array([success]))
    return state


def _latest_responses(rule: Rule, arms: Sequence[ArmCounts]) -> Iterator[list[tuple[int, bool]]]:
    """What can be waiting when responses are immediate: the latest one, or nothing."""
    if isinstance(rule, FollowsResponses):
        for index, arm in enumerate(arms):
            yield from (
                [(index, won)] for won, count in ((True, arm.successes), (False, arm.failures)) if count
            )
    yield []


def _impossible(rule: Rule, fault: str | None) -> InputError:
    return InputError(f"The rule `{rule.name}` cannot have produced these counts: {fault}.", "arms")


def possible_states(rule: Rule, arms: Sequence[ArmCounts]) -> list[State]:
    """The states that fit these counts if responses were immediate. Raises if there is none."""
    states = [_state(rule, arms, waiting) for waiting in _latest_responses(rule, arms)]
    possible = [state for state in states if not rule.fault(state)]
    if not possible:
        raise _impossible(rule, rule.fault(states[0]))
    return possible


def _check_weights(rule: Rule, arms: Sequence[ArmCounts]) -> None:
    first = rule.first_weight(len(arms))
    started = any(arm.successes or arm.failures or arm.pending for arm in arms)
    for index, arm in enumerate(arms):
        if first is None and arm.weight is not None:
            message = f"The rule `{rule.name}` keeps no weights with these settings; leave this out."
        elif (
            first is not None and arm.weight is None and (started or any(a.weight is not None for a in arms))
        ):
            message = (
                f"The counts alone do not settle the state of `{rule.name}`. Give each arm's `weight` "
                "from the last answer, or send the whole trial as `history`."
            )
        elif first is not None and arm.weight is not None and not started and abs(arm.weight - first) > 1e-6:
            message = f"Before the first patient every weight is {first:g}."
        else:
            continue
        raise InputError(message, "arms", index, "weight")


def _check_waiting(rule: Rule, arms: Sequence[ArmCounts], waiting: Sequence[tuple[int, bool]]) -> None:
    if waiting and not isinstance(rule, FollowsResponses):
        raise InputError(f"The rule `{rule.name}` keeps no waiting responses; leave this out.", "waiting")
    for index, arm in enumerate(arms):
        if waiting.count((index, True)) > arm.successes or waiting.count((index, False)) > arm.failures:
            message = "More responses are waiting than an arm has had. Count them in `arms` as well."
            raise InputError(message, "waiting")


def restore(
    rule: Rule, arms: Sequence[ArmCounts], waiting: Sequence[tuple[int, bool]] | None = None
) -> tuple[State, list[Notice]]:
    """Returns the state of a trial under a `rule` whose `arms` have these counts, and notices about it.

    `waiting` lists the responses that have not yet steered a patient, as (arm, success), the latest last.
    Without it, they are worked out from the counts where those leave no doubt.
    """
    _check_weights(rule, arms)
    if waiting is None and isinstance(rule, FollowsResponses) and any(a.successes + a.failures for a in arms):
        states = [] if any(arm.pending for arm in arms) else possible_states(rule, arms)
        if not states or np.ptp([rule.probabilities(state) for state in states], axis=0).max() > 0:
            raise InputError(
                f"`{rule.name}` follows the latest response, and the counts do not show which that was. "
                "Give `waiting`, or send the whole trial as `history`.",
                "waiting",
            )
        message = (
            "The next arm was worked out from the counts, taking each response as known before the next "
            "patient came. If any came later, give `waiting` or `history`."
        )
        return states[0], [Notice("immediate_responses_assumed", message)]
    _check_waiting(rule, arms, waiting or [])
    state = _state(rule, arms, waiting or [])
    if fault := rule.fault(state):
        raise _impossible(rule, fault)
    return state, []


def replay(rule: Rule, state: State, history: Sequence[Event]) -> None:
    """Moves `state` through a `history`, in place. Events that the `rule` could not have produced are
    refused.
    """
    for position, event in enumerate(history):
        arm = np.array([event.arm])
        if (event.immigration_draws is not None) != (isinstance(rule, ImmigrationUrn) and not event.late):
            message = (
                "Give `immigration_draws`, as it came with this patient's draw: the urn depends on it."
                if event.immigration_draws is None
                else "Only a new patient under a drop-the-loser rule has immigration draws; leave this out."
            )
            raise InputError(message, "history", position, "immigration_draws")
        if not event.late:
            draw = Draw(arm, event.immigration_draws or 0)
            if not rule.allows(state, draw):
                message = f"After what came before, `{rule.name}` could not have given this patient this arm."
                raise InputError(message, "history", position, "arm")
            rule.allocate(state, draw)
        elif event.success is None or not state.pending[event.arm, 0]:
            message = "A late entry is the success or failure of a patient who is pending on that arm."
            raise InputError(message, "history", position, "late")
        if event.success is not None:
            rule.observe(state, EVERY_TRIAL, arm, np.array([event.success]))


@dataclass(frozen=True)
class NextPatient:
    """`immigration_draws` is None for a rule without immigration balls."""

    number: int
    probabilities: Floats
    arm: int
    immigration_draws: int | None


def next_patient(rule: Rule, state: State, seed: int) -> NextPatient:
    """Returns each arm's chance of the next patient under a `rule`, and the draw. `state` does not change.

    Each patient number has its own random stream, so one `seed` serves a whole trial.

    >>> from enrolcast.allocation import ArmCounts, next_patient, restore
    >>> from enrolcast.allocation.rules import RandomisedPlayTheWinner
    >>> rule = RandomisedPlayTheWinner()
    >>> state, _ = restore(rule, [ArmCounts(successes=2), ArmCounts(failures=1)])
    >>> next_patient(rule, state, seed=4711).probabilities.tolist()
    [0.8, 0.2]
    """
    number = int(state.patients.sum()) + 1
    draw = rule.draw(state, np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,))))
    immigration_draws = int(np.sum(draw.immigration_draws)) if isinstance(rule, ImmigrationUrn) else None
    return NextPatient(number, rule.probabilities(state)[:, 0], int(draw.arm[0]), immigration_draws)
