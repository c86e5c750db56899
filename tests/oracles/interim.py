"""Interim monitoring the slow, obvious way: adaptive quadrature, and a walk over every path of a trial.

A claim is (kind, margin, prior, control), where a prior is (a, b) and the control a prior or a known rate.
A state is (successes, patients, control successes, control patients).
"""

from functools import cache
from itertools import product
from math import comb, exp, floor

import numpy as np
from scipy import integrate, optimize, special


@cache
def beta_binomial(k, n, a, b):
    return comb(n, k) * exp(special.betaln(a + k, b + n - k) - special.betaln(a, b))


def binomial(k, n, p):
    return comb(n, k) * p**k * (1 - p) ** (n - k)


def _exceeds(first, second, shift):
    """P(X > Y + shift) = P(Y < −shift) + ∫ f_Y(y) P(X > y + shift) dy."""
    (a, b), low, high = second, max(-shift, 0), min(1 - shift, 1)

    def integrand(y):
        return y ** (a - 1) * (1 - y) ** (b - 1) * special.betainc(*first[::-1], 1 - y - shift)

    area = integrate.quad(integrand, low, high, epsabs=0, epsrel=1e-8)[0]
    return special.betainc(a, b, low) + area / special.beta(a, b)


def _posteriors(claim, state):
    (a, b), control = claim[2:]
    x, n, y, m = state
    return (a + x, b + n - x), (control[0] + y, control[1] + m - y) if isinstance(control, tuple) else control


@cache
def posterior(claim, state):
    kind, margin = claim[:2]
    rate, control = _posteriors(claim, state)
    shift = -margin if kind == "non-inferiority" else margin
    if not isinstance(control, tuple):
        return 1 - special.betainc(*rate, control + shift)
    return _exceeds(rate, control, shift) + (_exceeds(control, rate, shift) if kind == "difference" else 0)


@cache
def predictive(claim, state, final, threshold):
    x, n, y, m = state
    rate, control = _posteriors(claim, state)
    more, more_control = final[0] - n, final[1] - m
    return sum(
        beta_binomial(i, more, *rate) * (beta_binomial(j, more_control, *control) if more_control else 1)
        for i, j in product(range(more + 1), range(more_control + 1))
        if posterior(claim, (x + i, final[0], y + j, final[1])) > threshold
    )


@cache
def allocation(claim, state, tuning, least):
    better = posterior(("superiority", 0, *claim[2:]), state)
    return min(max(better**tuning / (better**tuning + (1 - better) ** tuning), least), 1 - least)


def adaptive_predictive(claim, state, total, threshold, chance, split):
    _, n, _, m = state
    more = total - n - m
    if split == "expected":
        weights = {floor(round(more * chance, 6) + 0.5): 1}
    else:
        weights = {z: binomial(z, more, chance) for z in range(more + 1)}
    return sum(w * predictive(claim, state, (n + z, m + more - z), threshold) for z, w in weights.items())


def score_statistic(counts, difference):
    """The score z for p_e − p_c = `difference`, with the restricted likelihood maximised numerically."""
    x, n, y, m = counts

    def deviance(rate):
        return -np.log(binomial(x, n, rate + difference)) - np.log(binomial(y, m, rate))

    bounds = max(0, -difference), min(1, 1 - difference)
    control = optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-10}).x
    rate = control + difference
    return (x / n - y / m - difference) / (rate * (1 - rate) / n + control * (1 - control) / m) ** 0.5


def decide(probability, futility, efficacy):
    probability = round(probability, 9)
    return "efficacy" if probability > efficacy else "futility" if probability < futility else None


def walk(size, chance_of_experimental, decision, rates):
    """Follows every state patient by patient. Yields (state, decision, probability) wherever a trial ends."""
    running = {(0, 0, 0, 0): 1.0}
    for _ in range(size):
        following = {}
        for state, probability in running.items():
            chance = chance_of_experimental(state)
            steps = {
                (1, 1, 0, 0): chance * rates[0],
                (0, 1, 0, 0): chance * (1 - rates[0]),
                (0, 0, 1, 1): (1 - chance) * rates[1],
                (0, 0, 0, 1): (1 - chance) * (1 - rates[1]),
            }
            for step, weight in steps.items():
                if weight:
                    moved = tuple(map(sum, zip(state, step, strict=True)))
                    following[moved] = following.get(moved, 0) + probability * weight
        running = {}
        for state, probability in following.items():
            if verdict := decision(state):
                yield state, verdict, probability
            else:
                running[state] = probability


def summary(endings, totals):
    """The chances of efficacy and of futility by look, the mean experimental patients, and mean successes."""
    chances = {"efficacy": np.zeros(len(totals)), "futility": np.zeros(len(totals))}
    patients = successes = 0
    for (x, n, y, m), verdict, probability in endings:
        chances[verdict][totals.index(n + m)] += probability
        patients += probability * n
        successes += probability * (x + y)
    return chances["efficacy"], chances["futility"], patients, successes
