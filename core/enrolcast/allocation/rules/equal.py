"""Equal allocation, which ignores the responses."""

from dataclasses import dataclass

import numpy as np

from enrolcast.allocation.rules.interface import Rule, setting, shares
from enrolcast.allocation.state import State
from enrolcast.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class EqualAllocation(Rule):
    """Every arm is equally likely, patient by patient or in permuted blocks."""

    name = "equal"
    per_block: int | None = setting(
        None, "The patients of each arm in a permuted block; without it, simple randomisation.", (1, 100)
    )

    def _places_left(self, state: State) -> Floats:
        if self.per_block is None:
            return np.ones_like(state.patients)
        block = np.floor(state.patients.sum(axis=0) / (self.per_block * state.arms)) + 1
        places: Floats = block * self.per_block - state.patients
        return places

    def probabilities(self, state: State) -> Floats:
        return shares(self._places_left(state))

    def limit(self, rates: Floats) -> Floats:
        return shares(np.ones_like(rates))

    def fault(self, state: State) -> str | None:
        places = self._places_left(state)
        if self.per_block and (places.min() < 0 or places.max() > self.per_block):
            return f"each full block has {self.per_block} on every arm, and the arms are too uneven for that"
        return None
