"""Each centre's chance that a screened patient is randomised, and how those chances move together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from enrolcast._moved import keep_released_names
from enrolcast.arrays import Floats
from enrolcast.recruitment.screening.stages import Belief, normal_nodes
from enrolcast.results import Estimate

_EDGE = 1e-9


def beta_quantiles(mean: Floats | float, variance: Floats | float, levels: Floats) -> Floats:
    """Of the beta distribution with this mean and variance."""
    mean = np.clip(mean, _EDGE, 1 - _EDGE)
    size = np.clip(mean * (1 - mean) / np.maximum(variance, 1e-30) - 1, 1e-3, 1e9)
    return np.asarray(special.betaincinv(mean * size, (1 - mean) * size, levels), float)


@dataclass(frozen=True, eq=False)
class Passing:
    """The pass chance p_i is the product of independent `stages`: staying at entry, then not being lost."""

    stages: tuple[Belief, ...]

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """Each centre's mean and variance."""
        parts = [stage.overall() for stage in self.stages]
        mean = np.prod([mean for mean, _ in parts], axis=0)
        square = np.prod([mean**2 + variance for mean, variance in parts], axis=0)
        return np.maximum(mean, _EDGE), np.maximum(square - mean**2, 0)

    def _shared(self, shares: Floats) -> tuple[Floats, float]:
        """What the unknown parameters add to each Cov(p_i, Σ shares·p), and to the variance of that sum."""
        mean = self.moments[0]
        covariance = np.zeros(len(mean))
        for stage in self.stages:
            own = np.maximum(stage.weights @ stage.mean, _EDGE)
            swing = (stage.mean - stage.weights @ stage.mean) * (mean / own)
            covariance += (stage.weights * (swing @ shares)) @ swing
        return covariance, max(float(covariance @ shares), 0)

    def shared_spread(self, shares: Floats) -> float:
        """The coefficient of variation that the unknown parameters give to Σ shares·p."""
        return float(np.sqrt(self._shared(shares)[1]) / (shares @ self.moments[0]))

    def nodes(self, shares: Floats, count: int) -> Belief:
        """A few nodes for the trial-wide chance Σ shares·p, with each centre regressed on it.

        Every centre keeps its mean and variance, and the trial-wide chance keeps its own.
        """
        mean, variance = self.moments
        covariance, shared = self._shared(shares)
        if count == 1 or shared < 1e-14:
            return Belief(np.ones(1), mean[None], variance[None])
        levels, weights = normal_nodes(count)
        score = beta_quantiles(float(shares @ mean), shared, levels)
        score -= weights @ score
        score /= np.sqrt(weights @ score**2) + 1e-30
        loading = covariance / np.sqrt(shared)
        means = np.clip(mean + score[:, None] * loading, 1e-3 * mean, 1)
        # What is left of the variance is shared out as a beta's would be, so that it fits near 0 and 1.
        room = np.maximum(means * (1 - means), _EDGE**2)
        return Belief(weights, means, room * np.maximum(variance - loading**2, 0) / (weights @ room))

    def covariance(self, shares: Floats) -> Floats:
        """Each Cov(p_i, Σ shares·p): through the parameters, and through the centre's own share."""
        covariance, shared = self._shared(shares)
        own = np.maximum(self.moments[1] - covariance**2 / max(shared, 1e-30), 0)
        return covariance + shares * own

    def overall(self, shares: Floats, level: float) -> Estimate:
        mean, variance = float(shares @ self.moments[0]), float(shares @ self.covariance(shares))
        lower, upper = beta_quantiles(mean, variance, 0.5 + np.array([-level, level]) / 2)
        return Estimate(mean, min(float(lower), mean), max(float(upper), mean))

    def by_centre(self, level: float) -> Floats:
        """Each centre's mean and the ends of its interval: shape (3, centres)."""
        mean, variance = self.moments
        lower, upper = beta_quantiles(mean, variance, 0.5 + np.array([[-level], [level]]) / 2)
        return np.array([mean, np.minimum(lower, mean), np.maximum(upper, mean)])


keep_released_names(__name__)
