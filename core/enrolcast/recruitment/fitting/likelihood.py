"""The Poisson-gamma likelihood (Anisimov and Fedorov 2007; Minois 2016, Theorem 1 and §2.2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.fitting.model import Prior


@dataclass(frozen=True, eq=False)
class Evidence:
    """Centre i enrolled `counts[i]` (k) in `exposure[i, j]` days (τ) with chance `chances[i, j]`.

    There is one variant j unless an opening is uncertain. Given τ the count is negative binomial:

        P(k) = Γ(α + k) / (Γ(α) k!) · (μτ/α)^k · (1 + μτ/α)^−(α + k).

    Methods take arrays of shapes α and mean rates μ that broadcast together.
    """

    counts: Floats
    exposure: Floats
    chances: Floats

    @classmethod
    def of(cls, counts: Floats, exposure: Floats) -> "Evidence":
        return cls(counts, exposure[:, None], np.ones((len(counts), 1)))

    def select(self, centres: Ints) -> "Evidence":
        return Evidence(self.counts[centres], self.exposure[centres], self.chances[centres])

    @property
    def certain(self) -> bool:
        return bool(self.exposure.shape[1] == 1)

    @cached_property
    def mean_exposure(self) -> Floats:
        mean: Floats = (self.exposure * self.chances).sum(axis=1)
        return mean

    @cached_property
    def pooled_rate(self) -> float:
        return float(self.counts.sum() / max(self.mean_exposure.sum(), 1e-9))

    @cached_property
    def _distinct_counts(self) -> tuple[Floats, Ints]:
        return np.unique(self.counts, return_inverse=True)

    @cached_property
    def _log_constant(self) -> Floats:
        counts = self.counts[:, None]
        with np.errstate(divide="ignore"):
            constant: Floats = np.log(self.chances) + special.xlogy(counts, self.exposure)
        return constant - special.gammaln(counts + 1)

    def _log_terms(self, shape: Floats, mean_rate: Floats) -> Floats:
        """All of log P(k, variant) that depends on the variant: shape (…, centres, variants)."""
        growth = np.log1p((mean_rate / shape)[..., None, None] * self.exposure)
        return self._log_constant - (shape[..., None, None] + self.counts[:, None]) * growth

    def by_centre(self, shape: Floats, mean_rate: Floats) -> Floats:
        """Each centre's log-likelihood, constants included: shape (…, centres)."""
        terms = self._log_terms(shape, mean_rate)
        if self.certain:
            total = terms[..., 0]
        else:
            top = terms.max(axis=-1)
            total = top + np.log(np.exp(terms - top[..., None]).sum(axis=-1))
        counts, place = self._distinct_counts
        rising = special.gammaln(shape[..., None] + counts) - special.gammaln(shape)[..., None]
        return total + rising.take(place, axis=-1) + self.counts * np.log(mean_rate / shape)[..., None]

    def log_likelihood(self, shape: Floats, mean_rate: Floats) -> Floats:
        total: Floats = self.by_centre(shape, mean_rate).sum(axis=-1)
        return total

    def variant_chances(self, shape: Floats, mean_rate: Floats) -> Floats:
        """The chance of each variant once the count is seen: shape (…, centres, variants)."""
        terms = self._log_terms(shape, mean_rate)
        chances: Floats = np.exp(terms - terms.max(axis=-1, keepdims=True))
        return np.asarray(chances / chances.sum(axis=-1, keepdims=True))

    def centre_rates(self, shape: Floats, mean_rate: Floats) -> tuple[Floats, Floats]:
        """Shape and scale of each centre's rate, Gamma(α + k, 1/(β + τ)): two of shape (…, centres).

        Over an uncertain opening it is a mixture, given here as the gamma with the same two moments.
        """
        shapes = shape[..., None] + self.counts
        scales = 1 / ((shape / mean_rate)[..., None, None] + self.exposure)
        if self.certain:
            return shapes, scales[..., 0]
        chances = self.variant_chances(shape, mean_rate)
        scale = (chances * scales).sum(axis=-1)
        spread = (chances * (scales / scale[..., None] - 1) ** 2).sum(axis=-1)
        widening = 1 + (shapes + 1) * spread
        return shapes / widening, scale * widening

    def best_rate(self, shape: Floats, prior: Prior | None, tolerance: float) -> tuple[Floats, Floats]:
        """For each shape, the most probable log μ and the curvature there, by Newton's method."""
        precision, centre = (prior.log_sd**-2, np.log(prior.mean_rate)) if prior else (0.0, 0.0)
        log_rate = np.full(shape.shape, np.log(self.pooled_rate) if self.pooled_rate else centre)
        shapes = shape[..., None, None] + self.counts[:, None]
        for _ in range(200):
            rate = np.exp(log_rate)
            odds = (rate / shape)[..., None, None] * self.exposure
            share = odds / (1 + odds)
            pull = shapes * share
            bend = pull * (1 - share)
            if self.certain:
                slope, curvature = pull.sum(axis=(-1, -2)), bend.sum(axis=(-1, -2))
            else:
                chances = self.variant_chances(shape, rate)
                mean_pull = (chances * pull).sum(axis=-1, keepdims=True)
                slope, curvature = mean_pull.sum(axis=(-1, -2)), (chances * bend).sum(axis=(-1, -2))
                # Not knowing the opening takes information away, but the step must stay uphill.
                lost = (chances * (pull - mean_pull) ** 2).sum(axis=(-1, -2))
                curvature = np.maximum(curvature - lost, 0.02 * curvature)
            curvature = curvature + precision
            step = (self.counts.sum() - slope - precision * (log_rate - centre)) / curvature
            log_rate = log_rate + step / np.sqrt(1 + step**2)
            if (step**2 * curvature).max() < tolerance**2:
                break
        return log_rate, curvature
