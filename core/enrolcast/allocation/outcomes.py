"""The ways that a trial can end, whether enumerated or simulated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from enrolcast.allocation.contrasts import shapes
from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.beta import Beta

# No enumeration has as many as 10⁶ outcomes where this is used, so under 1e-6 is dropped in all.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Outcomes:
    """Tables of counts, as columns of (arms, outcomes) arrays, and the weight that each carries."""

    successes: Ints
    failures: Ints
    chances: Floats

    @property
    def patients(self) -> Ints:
        return self.successes + self.failures

    def chance_of(self, event: Bools) -> Floats:
        """For one event, or for each row of several."""
        return np.asarray(event @ self.chances)


@dataclass(frozen=True)
class Paths:
    """Tables of counts, each with the part of its probability that is the rule's doing.

    A table's chance is that weight times Π p^successes (1 − p)^failures, whatever the rule.
    """

    successes: Ints
    failures: Ints
    log_weights: Floats

    @classmethod
    def possible(cls, successes: Ints, failures: Ints, log_weights: Floats) -> "Paths":
        kept = np.isfinite(log_weights)
        return cls(successes[:, kept], failures[:, kept], log_weights[kept])

    def at_rates(self, rates: Floats, negligible: float = _NEGLIGIBLE) -> Outcomes:
        return self._weighed(np.log(rates) @ self.successes + np.log1p(-rates) @ self.failures, negligible)

    def predicted(self, beliefs: Sequence[Beta]) -> Outcomes:
        """With the rates integrated out (Elqasyr 2008, §6.3.1)."""
        a, b = shapes(beliefs)
        log_likelihoods = special.betaln(a + self.successes, b + self.failures) - special.betaln(a, b)
        return self._weighed(log_likelihoods.sum(axis=0), _NEGLIGIBLE)

    def _weighed(self, log_likelihoods: Floats, negligible: float) -> Outcomes:
        chances = np.exp(self.log_weights + log_likelihoods)
        kept = chances > negligible
        return Outcomes(self.successes[:, kept], self.failures[:, kept], chances[kept] / chances[kept].sum())
