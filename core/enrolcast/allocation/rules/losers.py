"""Urns that lose balls, and are refilled when an immigration ball is drawn (Elqasyr 2008, §1.4, §2.6)."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from enrolcast.allocation.rules.interface import Rule, credit_limit, pick, setting, shares
from enrolcast.allocation.state import EVERY_TRIAL, Draw, Responses, State
from enrolcast.arrays import Floats

_NEGLIGIBLE = 1e-17


@dataclass(frozen=True, kw_only=True)
class ImmigrationUrn(Rule):
    """Drawing goes on until an arm's ball comes out. Each immigration ball goes back with new balls.

    An arm's balls may be fractions, and so may fall below 0; it then has no chance until they are made up.
    """

    initial_balls: int = setting(1, "The balls of each arm in the urn at the start.", (0, 1000))
    immigration_balls: int = setting(1, "The immigration balls, which never leave the urn.", (1, 10))

    @abstractmethod
    def inflow(self, state: State) -> Floats:
        """The balls that one immigration draw adds for each arm."""

    def first_weight(self, arms: int) -> float:
        return self.initial_balls

    def probabilities(self, state: State) -> Floats:
        inflow, balls = self.inflow(state), state.weights
        chances, still_drawing = np.zeros_like(balls), np.ones(state.trials)
        while still_drawing.max() > _NEGLIGIBLE:
            present = np.maximum(balls, 0)
            per_ball = still_drawing / (present.sum(axis=0) + self.immigration_balls)
            chances += present * per_ball
            still_drawing, balls = self.immigration_balls * per_ball, balls + inflow
        return shares(chances)

    def draw(self, state: State, rng: np.random.Generator) -> Draw:
        inflow, balls = self.inflow(state), state.weights
        arm, immigration_draws = np.zeros((2, state.trials), np.int64)
        drawing = np.arange(state.trials)
        while drawing.size:
            immigration = np.full((1, drawing.size), self.immigration_balls)
            arm[drawing] = picked = pick(np.vstack([np.maximum(balls, 0), immigration]), rng)
            again = np.flatnonzero(picked == state.arms)
            drawing, inflow = drawing[again], inflow.take(again, axis=1)
            balls = balls.take(again, axis=1) + inflow
            immigration_draws[drawing] += 1
        return Draw(arm, immigration_draws)

    def allows(self, state: State, draw: Draw) -> bool:
        return bool((state.weights + draw.immigration_draws * self.inflow(state))[draw.arm[0], 0] > 0)

    def after_draw(self, state: State, draw: Draw) -> None:
        state.weights += draw.immigration_draws * self.inflow(state) - state.marks(draw.arm)


@dataclass(frozen=True, kw_only=True)
class DropTheLoser(ImmigrationUrn):
    """Ivanova (2003): a patient's ball goes back after a success and is dropped after a failure."""

    name = "drop-the-loser"

    def inflow(self, state: State) -> Floats:
        return np.ones_like(state.weights)

    def after_responses(self, state: State, responses: Responses) -> None:
        state.weights[:, responses.trials] += responses.own & responses.success

    def limit(self, rates: Floats) -> Floats:
        return shares(1 / (1 - rates))

    def fault(self, state: State) -> str | None:
        refills = state.weights + state.patients - state.successes - self.initial_balls
        if np.ptp(refills) > 0 or refills.min() < 0 or refills[0, 0] % 1 > 0 or state.weights.min() < 0:
            return (
                "weight + failures + pending must be the same whole number on every arm, namely "
                "initial_balls plus the immigration draws so far, and no weight can be negative"
            )
        return None


@dataclass(frozen=True, kw_only=True)
class GeneralisedDropTheLoser(ImmigrationUrn):
    """Zhang and others (2007): no ball goes back, and refills follow a target from the estimated rates."""

    name = "generalised-drop-the-loser"
    refill_balls: float = setting(2.0, "C: the balls that an immigration draw adds, over all arms.", (1, 20))
    target: Literal["inverse-failure-rate", "square-root", "bai-hu-shen"] = setting(
        "inverse-failure-rate",
        "The shares aimed at: in proportion to 1/(1 − p), to √p, or as in Bai, Hu and Shen's limit.",
    )

    def inflow(self, state: State) -> Floats:
        return self.refill_balls * self.limit(state.estimated_rates(EVERY_TRIAL, 1, 1))

    def limit(self, rates: Floats) -> Floats:
        if self.target == "bai-hu-shen":
            return credit_limit(rates, rates)
        return shares(np.sqrt(rates) if self.target == "square-root" else 1 / (1 - rates))

    def fault(self, state: State) -> str | None:
        added = state.weights + state.patients - self.initial_balls
        refills = added.sum() / self.refill_balls
        if abs(refills - np.rint(refills)) > 1e-3 or added.min() < -1e-3 or state.weights.min() < -1:
            return (
                "the weights are the initial balls, plus refill_balls for each immigration draw, "
                "less one for each patient"
            )
        return None
