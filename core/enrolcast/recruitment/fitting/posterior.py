"""The posterior of the shape and the mean rate, as weighted quadrature nodes."""

from dataclasses import dataclass

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.recruitment.fitting.likelihood import Evidence
from enrolcast.recruitment.fitting.model import Parameters, Prior

# The log shape is Normal(log 1.5, 1.2²): nine times in ten between 0.2 and 11.
TYPICAL_SHAPE = 1.5
_LOG_SHAPE_SD = 1.2
# With no plan, the mean rate is within a factor 30 of the pooled rate. That is next to flat, but it keeps
# the expected enrolment of a new centre finite when only one or two centres have been seen.
_VAGUE_FACTOR = 30.0
_SHAPE_STEPS = np.linspace(-3, 3, 7)
RATE_NODES = 13


@dataclass(frozen=True, eq=False)
class Posterior:
    """Values of (α, μ) and their weights, which sum to 1."""

    weights: Floats
    shape: Floats
    mean_rate: Floats

    @classmethod
    def known(cls, parameters: Parameters) -> "Posterior":
        return cls(np.ones(1), np.array([parameters.shape]), np.array([parameters.mean_rate]))

    @property
    def typical(self) -> Parameters:
        """The geometric means."""
        shape, rate = (
            float(np.exp(self.weights @ np.log(values))) for values in (self.shape, self.mean_rate)
        )
        return Parameters(shape, rate)


def integrate(evidence: Evidence, prior: Prior | None) -> Posterior:
    """A grid that follows the posterior: rows of equal shape, each about its own best rate."""
    prior = prior or Prior(evidence.pooled_rate, _VAGUE_FACTOR)
    log_shape, spread = _locate_shape(evidence, prior)
    return _grid(evidence, prior, log_shape + spread * _SHAPE_STEPS, RATE_NODES)


def integrate_rate(evidence: Evidence, prior: Prior | None, shape: float, nodes: int) -> Posterior:
    """The same for the mean rate alone."""
    prior = prior or Prior(evidence.pooled_rate, _VAGUE_FACTOR)
    return _grid(evidence, prior, np.log([shape]), nodes)


def _log_posterior(evidence: Evidence, prior: Prior, log_shape: Floats, log_rate: Floats) -> Floats:
    surprise = ((log_shape - np.log(TYPICAL_SHAPE)) / _LOG_SHAPE_SD) ** 2
    surprise = surprise + ((log_rate - np.log(prior.mean_rate)) / prior.log_sd) ** 2
    return np.asarray(evidence.log_likelihood(np.exp(log_shape), np.exp(log_rate)) - surprise / 2)


def _locate_shape(evidence: Evidence, prior: Prior) -> tuple[float, float]:
    """Mean and standard deviation of the log shape, on a grid that zooms in until it resolves the peak."""
    centre, step = float(np.log(TYPICAL_SHAPE)), 0.9
    for _ in range(20):
        log_shape = centre + step * np.arange(-6, 7)
        log_rate, curvature = evidence.best_rate(np.exp(log_shape), prior, tolerance=0.3)
        weights = normalised(_log_posterior(evidence, prior, log_shape, log_rate) - np.log(curvature) / 2)
        centre = float(weights @ log_shape)
        spread = float(np.sqrt(weights @ (log_shape - centre) ** 2))
        if max(weights[0], weights[-1]) > 0.01:
            continue
        if spread > 0.55 * step:
            break
        step /= 5
    return centre, spread


def _grid(evidence: Evidence, prior: Prior, log_shape: Floats, nodes: int) -> Posterior:
    best, curvature = evidence.best_rate(np.exp(log_shape), prior, tolerance=0.3)
    # Rows are staggered so that no two share a rate, and stretched at the ends to reach heavy tails.
    stagger = (np.arange(len(log_shape)) * 0.618034 + 0.5) % 1 - 0.5
    steps = (np.arange(nodes) - (nodes - 1) / 2 + stagger[:, None]) * np.sqrt(5.5 / nodes)
    width = curvature[:, None] ** -0.5
    log_rate = best[:, None] + width * 4 * np.sinh(steps / 4)
    log_weights = _log_posterior(evidence, prior, log_shape[:, None], log_rate)
    weights = normalised(log_weights + np.log(width * np.cosh(steps / 4)))
    rows, columns = np.nonzero(weights > 2e-6)
    kept = weights[rows, columns]
    return Posterior(kept / kept.sum(), np.exp(log_shape[rows]), np.exp(log_rate[rows, columns]))


def normalised(log_weights: Floats) -> Floats:
    """Weights that add up to 1, from their logarithms up to a constant."""
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / float(weights.sum()))
