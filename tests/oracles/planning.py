"""Trials simulated one patient at a time, Minois's (2016) hypotheses drawn literally, and enumeration."""

from itertools import product

import numpy as np
from scipy import optimize, stats


def finishing_times(rng, rates, opens, target, closes=np.inf, caps=np.inf):
    """When each trial, a row of `rates`, has `target` patients. A centre opening on day d starts at d − 1.

    Every centre holds the time of its next patient; the earliest is enrolled, and that centre draws again.
    """
    trials = np.arange(len(rates))
    rates = np.maximum(rates, 1e-300)
    room = np.broadcast_to(caps, rates.shape).astype(float)
    closes = np.broadcast_to(closes, rates.shape[1])
    due = np.maximum(opens - 1, 0) + rng.exponential(size=rates.shape) / rates
    due[due > closes] = np.inf
    for _ in range(target):
        centre = due.argmin(axis=1)
        now = due[trials, centre]
        room[trials, centre] -= 1
        following = now + rng.exponential(size=len(trials)) / rates[trials, centre]
        due[trials, centre] = np.where(
            (room[trials, centre] > 0) & (following <= closes[centre]), following, np.inf
        )
    return now


def fitted_gamma(counts, days):
    """The distribution of rates that maximises the negative binomial likelihood."""

    def misfit(logs):
        shape, mean = np.exp(logs)
        return -stats.nbinom.logpmf(counts, shape, shape / (shape + mean * days)).sum()

    start = np.log([1, counts.sum() / days.sum()])
    shape, mean = np.exp(optimize.minimize(misfit, start, method="Nelder-Mead", tol=1e-9).x)
    return stats.gamma(shape, scale=mean / shape)


def thesis_rates(rng, hypothesis, counts, days, shared, size):
    """Rates under one hypothesis of Minois (2016, §3.1.4). `shared` marks the past centres that return."""
    own, everyone = counts / days, fitted_gamma(counts, days)
    shape, scale = everyone.args[0], everyone.kwds["scale"]
    thirds = ["low-third", "medium-third", "high-third"]
    if hypothesis in thirds:
        return everyone.ppf((thirds.index(hypothesis) + rng.random(size)) / 3)
    return {
        "own-rate": lambda: np.broadcast_to(own[shared], size),
        "own-posterior": lambda: rng.gamma(shape + counts[shared], 1 / (1 / scale + days[shared]), size),
        "gamma-all": lambda: everyone.rvs(size, rng),
        "gamma-shared": lambda: fitted_gamma(counts[shared], days[shared]).rvs(size, rng),
        "gamma": lambda: everyone.rvs(size, rng),
        "mean-all": lambda: np.full(size, own.mean()),
        "mean-unshared": lambda: np.full(size, own[~shared].mean()),
    }[hypothesis]()


def cheapest_by_enumeration(ranges, costs, good_enough):
    """Tries every mix in order of cost. None if none will do."""
    mixes = sorted(product(*ranges), key=lambda mix: np.dot(mix, costs))
    return next((mix for mix in mixes if good_enough(np.array(mix))), None)
