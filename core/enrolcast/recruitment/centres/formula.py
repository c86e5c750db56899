"""The closed form for the number of centres to add (Minois 2016, Theorem 6)."""

from dataclasses import replace

import numpy as np
from scipy import special

from enrolcast.recruitment.centres.chances import Goal
from enrolcast.recruitment.centres.expansion import mean_exposure
from enrolcast.recruitment.fitting.estimation import best_parameters
from enrolcast.recruitment.fitting.fit import Fitted


def theorem_6(goal: Goal, fitted: Fitted) -> float:
    """The least M with αMB ≥ A + Bz²/2 + z√(AB + Q + B²z²/4); infinite if new centres open too late.

    With n patients to go, A is n less the mean of the existing centres' summed rate × exposure, Q is n plus
    its variance, and B is a new centre's exposure × μ/α. The theorem gives all centres one exposure; here
    each has its own. It takes rates as constant, parameters as known and the total as normal, and knows no
    caps or windows, so a window counts as its mean exposure.
    """
    if goal.remaining <= 0:
        return 0
    expansion, evidence, model = goal.expansion, fitted.observed.evidence, fitted.model
    fit = best_parameters(evidence, model.prior) if evidence.counts.any() and not model.parameters else None
    known = fit or fitted.typical
    shape, scale = evidence.centre_rates(np.array(known.shape), np.array(known.mean_rate))
    existing, sample = np.arange(expansion.existing), expansion.sample
    exposure = mean_exposure(sample.predictive.schedule, goal.deadline) * (1 - fitted.future_paused_share)
    shape, scale = shape[existing], (scale * fitted.observed.promises.relative)[existing] * exposure[:-1]
    promised = sample.observed.promises.relative[-1]
    new = expansion.kinds[0].parameters or replace(known, mean_rate=known.mean_rate * promised)
    a, q = goal.remaining - shape @ scale, goal.remaining + shape @ scale**2
    b, z = new.mean_rate * exposure[-1] / new.shape, special.ndtri(goal.probability)
    if a + z * np.sqrt(q) <= 0:
        return 0
    if b <= 0:
        return np.inf
    mean = a + b * z**2 / 2 + z * np.sqrt(max(a * b + q + (b * z) ** 2 / 4, 0))
    return float(max(np.ceil(mean / (new.shape * b)), 0))
