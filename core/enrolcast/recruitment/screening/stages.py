"""The two stages of screening, each common to all centres or varying among them (Minois 2016, §2.3.3).

At entry a patient of centre i stays with chance r_i, and is then lost at the rate θ_i a day.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from enrolcast.arrays import Floats
from enrolcast.recruitment.fitting.likelihood import Evidence
from enrolcast.recruitment.fitting.model import Prior
from enrolcast.recruitment.fitting.posterior import integrate, normalised

# A concentration or a shape this large stands for centres that do not differ.
_ALIKE = 1e9
_LOG_SPREADS = np.linspace(np.log(0.02), np.log(1e5), 15)
# The log concentration is Normal(log 15, 1.5²): about a mean of 0.7, centres' standard deviation is
# between 0.03 and 0.3 nine times in ten.
_LOG_CONCENTRATION, _LOG_CONCENTRATION_SD = np.log(15), 1.5
_VAGUE_FACTOR = 30.0
_NEVER = 1e-9


def normal_nodes(count: int) -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes, as probabilities of the standard normal distribution, and their weights."""
    scores, weights = np.polynomial.hermite_e.hermegauss(count)
    return special.ndtr(scores), weights / weights.sum()


@dataclass(frozen=True, eq=False)
class Belief:
    """With chance `weights[n]`, centres' values are independent with `mean[n, i]` and `variance[n, i]`."""

    weights: Floats
    mean: Floats
    variance: Floats

    def overall(self) -> tuple[Floats, Floats]:
        """Each centre's mean and variance over all nodes."""
        mean = self.weights @ self.mean
        return mean, self.weights @ (self.variance + (self.mean - mean) ** 2)


@dataclass(frozen=True)
class Peak:
    """The maximum of a likelihood. `alike` is the concentration or the shape: infinite if centres agree."""

    mean: float
    alike: float
    log_likelihood: float


def _peak(profile: Callable[[Floats], tuple[Floats, Floats]], common: Peak) -> Peak:
    """`profile` gives the best mean and its log-likelihood for each log concentration or log shape."""
    grid = _LOG_SPREADS
    for _ in range(2):
        heights = profile(grid)[1]
        top, step = int(np.clip(heights.argmax(), 1, len(grid) - 2)), grid[1] - grid[0]
        if grid is _LOG_SPREADS and heights.max() < common.log_likelihood + 1e-3:
            return common
        best, grid = grid[top], grid[top] + step * np.linspace(-1, 1, 9)
    left, middle, right = heights[top - 1 : top + 2]
    best += step * np.clip((right - left) / max(2 * (2 * middle - left - right), 1e-12), -1, 1)
    mean, height = profile(np.array([best]))
    return Peak(float(mean[0]), float(np.exp(best)), float(height[0]))


@dataclass(frozen=True, eq=False)
class Entry:
    """Each centre's patients who `stayed` and who `left`. With r_i ~ Beta(ψ₁, ψ₂) the log-likelihood is

        Σ ln B(stayed + ψ₁, left + ψ₂) − ln B(ψ₁, ψ₂),

    written here with the mean ψ₁/(ψ₁ + ψ₂) and the concentration ψ₁ + ψ₂.
    """

    stayed: Floats
    left: Floats

    @cached_property
    def common(self) -> Peak:
        totals = np.array([self.stayed.sum(), self.left.sum()])
        shares = totals / totals.sum() if totals.sum() > _NEVER else np.full(2, 0.5)
        return Peak(float(shares[0]), np.inf, float(special.xlogy(totals, shares).sum()))

    @cached_property
    def varying(self) -> Peak:
        def profile(log_concentration: Floats) -> tuple[Floats, Floats]:
            concentration = np.exp(log_concentration)
            mean = special.expit(self._best_logit(concentration, 0, 0.01)[0])
            return mean, self.log_likelihood(mean, concentration)

        both = min(self.stayed.sum(), self.left.sum()) > 1e-3
        return _peak(profile, self.common) if both else self.common

    @cached_property
    def _tallies(self) -> list[tuple[Floats, Floats]]:
        """The distinct counts of those who stayed, who left and of both, and how many centres have each."""
        sides = (self.stayed, self.left, self.stayed + self.left)
        return [(values, times.astype(float)) for values, times in map(np.unique_counts, sides)]

    def _rise(self, function: np.ufunc, side: int, start: Floats) -> Floats:
        values, times = self._tallies[side]
        rise: Floats = (function(start[..., None] + values) - function(start)[..., None]) @ times
        return rise

    def log_likelihood(self, mean: Floats, concentration: Floats) -> Floats:
        starts = (mean * concentration, (1 - mean) * concentration, concentration)
        stayed, left, both = (self._rise(special.gammaln, side, start) for side, start in enumerate(starts))
        return stayed + left - both

    def _best_logit(self, concentration: Floats, imagined: int, tolerance: float) -> tuple[Floats, Floats]:
        """The best logit of the mean and its curvature, with `imagined` patients added on each side.

        Each step sets the odds to ψ₁ ∂/∂ψ₁ over ψ₂ ∂/∂ψ₂ of the log-gamma terms, a fixed point that
        cannot overshoot (after Minka 2000).
        """
        logit = np.full(concentration.shape, np.log((self.stayed.sum() + 0.5) / (self.left.sum() + 0.5)))
        for _ in range(100):
            first, second = concentration * special.expit(logit), concentration * special.expit(-logit)
            stayed = first * self._rise(special.digamma, 0, first) + imagined
            left = second * self._rise(special.digamma, 1, second) + imagined
            step = np.log(stayed / left) - logit
            logit = logit + step
            if (step**2 * stayed * left / (stayed + left)).max() < tolerance**2:
                break
        sizes, times = self._tallies[2]
        worth = sizes / (1 + np.maximum(sizes - 1, 0) / (1 + concentration[:, None])) @ times + 2 * imagined
        return logit, worth * special.expit(logit) * special.expit(-logit)

    def _grid(self, log_concentration: Floats, steps: Floats) -> tuple[Floats, Floats]:
        """Means and their posterior weights, one row for each concentration. The mean's prior is flat."""
        concentration = np.exp(log_concentration)
        best, curvature = self._best_logit(concentration, 1, 0.2)
        width = curvature[:, None] ** -0.5
        mean = special.expit(best[:, None] + width * steps)
        surprise = ((log_concentration[:, None] - _LOG_CONCENTRATION) / _LOG_CONCENTRATION_SD) ** 2
        log_prior = np.log(mean * (1 - mean) * width) - surprise / 2
        return mean, normalised(self.log_likelihood(mean, concentration[:, None]) + log_prior)

    def _posterior(self) -> tuple[Floats, Floats, Floats]:
        """Weights, means and concentrations, on a grid that zooms in until it resolves the peak."""
        centre, step = _LOG_CONCENTRATION, 1.2
        for _ in range(20):
            logs = centre + step * np.arange(-5.0, 6)
            mean, weights = self._grid(logs, np.linspace(-4.4, 4.4, 9))
            rows = weights.sum(axis=1)
            centre = rows @ logs
            if max(rows[0], rows[-1]) < 0.01:
                if rows @ (logs - centre) ** 2 > (0.5 * step) ** 2:
                    break
                step /= 3
        row, column = np.nonzero(weights > 1e-5)
        return weights[row, column] / weights[row, column].sum(), mean[row, column], np.exp(logs[row])

    def belief(self, varies: bool, integrated: bool) -> Belief:
        """About each centre's r."""
        if not integrated:
            peak = self.varying if varies else self.common
            weights, mean, concentration = np.array([[1], [peak.mean], [min(peak.alike, _ALIKE)]])
        elif varies:
            weights, mean, concentration = self._posterior()
        else:
            levels, weights = normal_nodes(9)
            mean = special.betaincinv(self.stayed.sum() + 1, self.left.sum() + 1, levels)
            concentration = np.full(len(mean), _ALIKE)
        total = concentration[:, None] + self.stayed + self.left
        own = np.clip(((mean * concentration)[:, None] + self.stayed) / total, _NEVER, 1 - _NEVER)
        return Belief(weights, own, own * (1 - own) / (total + 1))


@dataclass(frozen=True, eq=False)
class Loss:
    """Each centre's patients `lost` in `days` of screening, with likelihood θ^lost · e^(−θ days).

    With gamma θ_i that is the Poisson-gamma likelihood of recruitment, less its constants.
    """

    lost: Floats
    days: Floats

    @cached_property
    def _evidence(self) -> Evidence:
        return Evidence.of(self.lost, self.days)

    @cached_property
    def common(self) -> Peak:
        lost, rate = self.lost.sum(), self._evidence.pooled_rate
        return Peak(rate, np.inf, float(special.xlogy(lost, rate) - lost))

    @cached_property
    def varying(self) -> Peak:
        constants = (special.xlogy(self.lost, self.days) - special.gammaln(self.lost + 1)).sum()

        def profile(log_shape: Floats) -> tuple[Floats, Floats]:
            shape = np.exp(log_shape)
            rate = np.exp(self._evidence.best_rate(shape, None, tolerance=0.1)[0])
            return rate, self._evidence.log_likelihood(shape, rate) - constants

        return _peak(profile, self.common) if self.lost.any() else self.common

    def belief(self, varies: bool, integrated: bool) -> Belief:
        """About each centre's θ."""
        # Jeffreys's prior, and one day more, so that a trial whose screening began today has a rate.
        lost, days = self.lost.sum() + 0.5, self.days.sum() + 1
        if not integrated:
            peak = self.varying if varies else self.common
            weights, rate, shape = np.array([[1], [max(peak.mean, _NEVER)], [min(peak.alike, _ALIKE)]])
        elif varies:
            posterior = integrate(self._evidence, Prior(lost / days, _VAGUE_FACTOR))
            weights, rate, shape = posterior.weights, posterior.mean_rate, posterior.shape
        else:
            levels, weights = normal_nodes(9)
            rate, shape = special.gammaincinv(lost, levels) / days, np.full(len(levels), _ALIKE)
        shapes, scales = self._evidence.centre_rates(shape, rate)
        return Belief(weights, shapes * scales, shapes * scales**2)


def staying(mean: Floats, variance: Floats, days: Floats | float) -> Floats:
    """E[e^(−θ days)] = (1 + days/β)^(−α) for a gamma θ. Minois (2016, (2.25)) misprints the sign."""
    scale = variance / mean
    return np.exp(-mean / scale * np.log1p(scale * days))
