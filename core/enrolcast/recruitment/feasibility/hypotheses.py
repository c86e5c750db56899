"""The rate that each hypothesis of Minois (2016, §3.1.4) gives a centre of the new trial."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.feasibility.precedent import Precedent
from enrolcast.recruitment.fitting.estimation import POISSON_SHAPE, best_parameters
from enrolcast.recruitment.fitting.likelihood import Evidence
from enrolcast.recruitment.fitting.model import Model, Parameters, Prior
from enrolcast.recruitment.fitting.posterior import TYPICAL_SHAPE, Posterior, integrate, normalised

# In Minois (2016): S1, S2(g), S2(s), and one that is not there; then U1(g), U1(u), U2 and the three U3.
SharedHypothesis: TypeAlias = Literal["own-rate", "gamma-all", "gamma-shared", "own-posterior"]
NewHypothesis: TypeAlias = Literal[
    "mean-all", "mean-unshared", "gamma", "low-third", "medium-third", "high-third"
]
Hypothesis: TypeAlias = Literal[SharedHypothesis, NewHypothesis]
THIRDS = ("low-third", "medium-third", "high-third")
FEWEST_SHARED = 3
# A rate of 0 is no gamma. This one gives less than a patient in a million years.
_NEXT_TO_NOTHING = 1e-9
# Standard normal scores for the log shape and the log mean rate, staggered so that no two rows share a rate.
_NODES, _NODE_CHANCES = np.polynomial.hermite_e.hermegauss(5)
_SCORES = np.array([np.tile(_NODES, 7), 0.22 * np.arange(-17, 18)])
_CHANCES = normalised(np.log(np.tile(_NODE_CHANCES, 7)) - _SCORES[1] ** 2 / 2)


@dataclass(frozen=True, eq=False)
class Sources:
    """What is known of rates. `places` are the new trial's centres among the past ones, or −1.

    Every gamma is given on the same rows, so that parameters fitted to the same patients err together.
    """

    model: Model
    past: Precedent | None
    places: Ints

    @property
    def _integrated(self) -> bool:
        fitted = self.past or self.model.prior
        return bool(fitted) and self.model.uncertainty == "integrated" and not self.model.parameters

    @cached_property
    def weights(self) -> Floats:
        return _CHANCES if self._integrated else np.ones(1)

    @cached_property
    def shared(self) -> Ints:
        return self.places[self.places >= 0]

    @cached_property
    def unshared(self) -> Ints:
        return np.setdiff1d(np.arange(len(self.past.ids) if self.past else 0), self.shared)

    @cached_property
    def everyone(self) -> Posterior:
        """The gamma of all centres."""
        if self.past:
            return self._fit(self.past.evidence)
        if not (prior := self.model.prior):
            return Posterior.known(self.model.parameters or Parameters(POISSON_SHAPE, _NEXT_TO_NOTHING))
        if not self._integrated:
            return Posterior.known(Parameters(TYPICAL_SHAPE, prior.mean_rate))
        # Doubt about the plan's rate belongs to the trial-wide factor, which leaves only the shape's.
        unseen = integrate(Evidence.of(np.zeros(1), np.zeros(1)), Prior(prior.mean_rate))
        return Posterior(
            self.weights, self._on_rows(unseen).shape, np.full(len(self.weights), prior.mean_rate)
        )

    @cached_property
    def of_shared(self) -> Posterior | None:
        """The gamma of the shared centres, if there are enough of them to fit."""
        if not self.past or len(self.shared) < FEWEST_SHARED:
            return None
        evidence = self.past.evidence.select(self.shared)
        if not evidence.counts.any():
            return None
        return self._fit(evidence) if len(self.unshared) else self.everyone

    def gammas(self, hypothesis: str, centres: Ints) -> tuple[Floats, Floats]:
        """Shape and scale for the given centres of the new trial; they broadcast to (rows, centres)."""
        population = (hypothesis == "gamma-shared" and self.of_shared) or self.everyone
        shape, mean = population.shape[:, None], population.mean_rate[:, None]
        if hypothesis in THIRDS:
            shape, mean = third_of_gamma(shape, mean, THIRDS.index(hypothesis))
        elif self.past and hypothesis == "own-posterior":
            return self.past.evidence.select(self.places[centres]).centre_rates(shape[:, 0], mean[:, 0])
        elif self.past and hypothesis == "own-rate":
            shape, mean = np.array(POISSON_SHAPE), self.past.own_rates[self.places[centres]]
        elif hypothesis in ("mean-all", "mean-unshared"):
            shape = np.array(POISSON_SHAPE)
            if self.past:
                some = hypothesis == "mean-unshared" and len(self.unshared)
                mean = np.array(self.past.own_rates[self.unshared if some else slice(None)].mean())
        return shape, np.maximum(mean, _NEXT_TO_NOTHING) / shape

    def _fit(self, evidence: Evidence) -> Posterior:
        if self._integrated:
            return self._on_rows(integrate(evidence, None))
        return Posterior.known(self.model.parameters or best_parameters(evidence))

    def _on_rows(self, posterior: Posterior) -> Posterior:
        """Independent log-normals with the posterior's means and variances."""
        logs = np.log([posterior.shape, posterior.mean_rate])
        centre = logs @ posterior.weights
        sd = np.sqrt((logs - centre[:, None]) ** 2 @ posterior.weights)
        shape, rate = np.exp(centre[:, None] + sd[:, None] * _SCORES)
        return Posterior(self.weights, shape, rate)


def third_of_gamma(shape: Floats, mean: Floats, third: int) -> tuple[Floats, Floats]:
    """Shape and mean of the gamma with the mean and variance of the lowest (0) to highest (2) third.

    For a unit gamma X cut to (a, b), E[Xʲ] = 3 α(α + 1)…(α + j − 1) · (P(α + j, b) − P(α + j, a)).
    """
    low, high = (special.gammaincinv(shape, end / 3) for end in (third, third + 1))
    first, second = (
        3 * (special.gammainc(shape + j, high) - special.gammainc(shape + j, low)) for j in (1, 2)
    )
    first = np.maximum(first, 1e-100)
    squared_variation = (1 + 1 / shape) * second / first**2 - 1
    return 1 / np.maximum(squared_variation, 1 / POISSON_SHAPE), mean * first
