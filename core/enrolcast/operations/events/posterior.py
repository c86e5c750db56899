"""Posteriors of a few parameters that have no closed form: Laplace's approximation, and its correction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # `scipy.optimize` is slow to load, and this way loads at first use.
from scipy import special

from enrolcast.arrays import Floats
from enrolcast.operations.events.durations import Durations
from enrolcast.operations.events.hazards import Belief, Hazards

_STEP = 1e-3
_LEAST_CURVATURE = 10**-2
_POINTS_A_PARAMETER, _ROUNDS = 200, 4
# The efficiency at which another round is not worth its time.
_ENOUGH = 0.35
_FLATTENING = 0.7
# The slope at the start grows with the number of ends, and is a few times that.
_CAUTION = 4
# Logistic points at this scale have 1.27 times the normal's deviation, and heavier tails.
_PROPOSAL_SCALE = 0.7


@dataclass(frozen=True)
class Prior:
    """One parameter's log density, up to a constant. Its mode is sought between ±`bound`."""

    log_density: Callable[[Floats], Floats]
    bound: float


def normal_prior(deviation: float, bound: float) -> Prior:
    """A normal prior about 0 with this standard `deviation`, whose mode is sought within ±`bound`."""
    return Prior(lambda values: -((values / deviation) ** 2) / 2, bound)


@dataclass(frozen=True, eq=False)
class SampledBelief(Belief):
    """With chance `chances[j]` the parameters are `points[j]`. `at` turns rows of them into hazards."""

    at: Callable[[Floats], Hazards]
    mode: Floats
    points: Floats
    chances: Floats

    @property
    def efficiency(self) -> float:
        """The effective number of points, as a share of them all."""
        return float(1 / (self.chances**2).sum() / len(self.chances))

    def draw(self, draws: int, rng: np.random.Generator) -> Hazards:
        return self.at(self.points[rng.choice(len(self.points), draws, p=self.chances)])


def laplace(
    data: Durations, at: Callable[[Floats], Hazards], priors: Sequence[Prior], unit: float = 1
) -> tuple[Floats, Floats]:
    """The posterior is about that of mode + spread @ standard normals. Returns the mode and the spread.

    The search's first step is the slope over `unit`. A long one can end where the likelihood underflows.
    """
    size = len(priors)
    steps = _STEP * np.eye(size)

    def cost_and_slope(point: Floats) -> tuple[float, Floats]:
        costs = -_log_posterior(data, at, priors, point + np.vstack([np.zeros(size), steps, -steps])) / unit
        return float(costs[0]), (costs[1 : size + 1] - costs[size + 1 :]) / (2 * _STEP)

    bounds = [(-prior.bound, prior.bound) for prior in priors]
    found = scipy.optimize.minimize(
        cost_and_slope, np.zeros(size), jac=True, method="L-BFGS-B", bounds=bounds
    )
    slopes = [cost_and_slope(found.x + step)[1] - cost_and_slope(found.x - step)[1] for step in steps]
    curvatures, axes = np.linalg.eigh(unit * np.array(slopes) / (2 * _STEP))
    return found.x, axes / np.sqrt(np.maximum(curvatures, _LEAST_CURVATURE))


def sampled_posterior(
    data: Durations, at: Callable[[Floats], Hazards], priors: Sequence[Prior]
) -> SampledBelief:
    """Importance sampling round Laplace's approximation, at evenly spread points, so it needs no seed."""
    grouped = data.grouped()
    mode, spread = laplace(grouped, at, priors, unit=_CAUTION * (1 + data.count))
    uniform = _even_points(_POINTS_A_PARAMETER * len(priors), len(priors))
    offsets, log_proposal = _PROPOSAL_SCALE * special.logit(uniform), np.log(uniform - uniform**2).sum(axis=1)
    centre, tries = mode, []
    for _ in range(_ROUNDS):
        points = centre + offsets @ spread.T
        log_weights = _log_posterior(grouped, at, priors, points) - log_proposal
        tries.append(SampledBelief(at, mode, points, special.softmax(log_weights)))
        if tries[-1].efficiency > _ENOUGH:
            break
        # The posterior is far from normal, so try again round its mean. Flattened weights keep one heavy
        # point from deciding.
        flattened = special.softmax(_FLATTENING * log_weights)
        centre = flattened @ points
        covariance = (points - centre).T * flattened @ (points - centre)
        spread = np.linalg.cholesky(covariance + spread @ spread.T / 20)
    return max(tries, key=lambda belief: belief.efficiency)


def _log_posterior(
    data: Durations, at: Callable[[Floats], Hazards], priors: Sequence[Prior], points: Floats
) -> Floats:
    log_prior = sum(prior.log_density(values) for prior, values in zip(priors, points.T, strict=True))
    return log_prior + data.log_likelihood(at(points))


def _even_points(count: int, dimensions: int) -> Floats:
    """Multiples of the powers of 1/φ, modulo 1, where φ^(dimensions + 1) = φ + 1: a Kronecker sequence."""
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (dimensions + 1))
    points: Floats = (0.5 + np.arange(count)[:, None] / root ** np.arange(1, dimensions + 1)) % 1
    return points
