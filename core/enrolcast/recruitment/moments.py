"""Cumulants and probabilities of the counts that forecasts are built from."""

import numpy as np

from enrolcast.arrays import Floats


def poisson_mixture(first: Floats, second: Floats, third: Floats) -> Floats:
    """The cumulants of a Poisson count whose mean is random, with the given cumulants."""
    return np.array([first, first + second, first + 3 * second + third])


def factorial(cumulants: Floats) -> Floats:
    """The inverse of `poisson_mixture`."""
    mean, variance, third = cumulants
    return np.array([mean, variance - mean, third - 3 * variance + 2 * mean])


def negative_binomial(mean: Floats, odds: Floats) -> Floats:
    """The cumulants of a negative binomial with variance mean · (1 + odds)."""
    return poisson_mixture(mean, mean * odds, 2 * mean * odds**2)


def binomial(size: Floats, chance: Floats) -> Floats:
    variance = size * chance * (1 - chance)
    return np.array([size * chance, variance, variance * (1 - 2 * chance)])


def fourth_cumulant(cumulants: Floats) -> Floats:
    """That of the negative binomial or binomial which has the given first three."""
    variance = np.maximum(cumulants[1], 1e-12)
    fourth: Floats = 1.5 * cumulants[2] ** 2 / variance - variance / 2
    return fourth


def to_moments(cumulants: Floats) -> Floats:
    """Moments about 0, which can be averaged over a mixture."""
    mean, variance, third = cumulants
    raw = np.empty(cumulants.shape)
    raw[0] = mean
    raw[1] = second = mean * mean + variance
    raw[2] = (2 * variance + second) * mean + third
    return raw


def to_cumulants(moments: Floats) -> Floats:
    mean, second, third = moments
    variance = second - mean * mean
    return np.array([mean, variance, third - mean * (3 * variance + mean * mean)])


def mixed(cumulants: Floats, chances: Floats) -> Floats:
    """The cumulants of a mixture over the last axis."""
    if cumulants.shape[-1] == 1:
        return cumulants[..., 0]
    return to_cumulants((to_moments(cumulants) * chances).sum(axis=-1))


def negative_binomial_pmf(mean: Floats, odds: Floats, size: int) -> Floats:
    """P(0), …, P(size − 1), on a new last axis."""
    n = np.arange(size - 1.0)
    steps = np.empty((*mean.shape, size))
    steps[..., 0] = -mean / odds * np.log1p(odds)
    mean, odds = mean[..., None], odds[..., None]
    np.log((mean + odds * n) / ((1 + odds) * (n + 1)) + 1e-300, out=steps[..., 1:])
    return np.asarray(np.exp(np.maximum(steps.cumsum(axis=-1), -200)))


def reach(mean: Floats, odds: Floats) -> Floats:
    """A count that a negative binomial passes less than once in a million times."""
    return np.asarray(mean + 5 * np.sqrt(mean * (1 + odds)) + 10 * odds + 5)
