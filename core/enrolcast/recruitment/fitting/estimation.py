"""The maximum-likelihood fit of the constant-rate model, and how well it is determined."""

from dataclasses import dataclass

import numpy as np
import scipy  # `scipy.optimize` is slow to load, and this way loads at first use.
from scipy import special

from enrolcast.arrays import Floats
from enrolcast.recruitment.fitting.likelihood import Evidence
from enrolcast.recruitment.fitting.model import Parameters, Prior
from enrolcast.results import Estimate, Notice

# Stands for an infinite shape: centres differ by a tenth of a per cent, which no trial can tell from none.
POISSON_SHAPE = 1e6
_LOG_SHAPES = np.linspace(np.log(1e-6), np.log(POISSON_SHAPE), 29)


@dataclass(frozen=True, eq=False)
class MaximumLikelihood:
    """The `shape` α and the `mean_rate` μ, in patients per centre per day, at the greatest `log_likelihood`.

    `information` is Fisher's matrix for (α, μ), or None where the shape is infinite. The confidence region is
    the ellipse (θ − θ̂)ᵀ information (θ − θ̂) ≤ `region_bound`.
    """

    shape: Estimate
    mean_rate: Estimate
    log_likelihood: float
    information: Floats | None
    region_bound: float

    @property
    def notices(self) -> tuple[Notice, ...]:
        """A warning if the shape is unknown or unbounded."""
        if self.mean_rate.estimate == 0:
            return (
                Notice(
                    "nothing_to_fit", "With no patient to fit, the shape is unknown and the best rate is 0."
                ),
            )
        if np.isinf(self.shape.estimate):
            message = (
                "Centres differ no more than chance explains, so the shape is infinite: the Poisson model."
            )
            return (Notice("no_spread", message),)
        if np.isinf(self.shape.upper):
            return (
                Notice("spread_uncertain", "Centres may not differ at all, so the shape has no upper limit."),
            )
        return ()

    def region_outline(self, points: int = 48) -> Floats:
        """Points (α, μ) round the ellipse."""
        if self.information is None:
            return np.empty((0, 2))
        angles = np.linspace(0, 2 * np.pi, points, endpoint=False)
        circle = np.sqrt(self.region_bound) * np.array([np.cos(angles), np.sin(angles)])
        offsets = np.linalg.solve(np.linalg.cholesky(self.information).T, circle)
        return np.asarray(offsets.T + np.array([self.shape.estimate, self.mean_rate.estimate]), float)


def _profile(evidence: Evidence, log_shape: Floats) -> Floats:
    shape = np.exp(log_shape)
    return evidence.log_likelihood(shape, np.exp(evidence.best_rate(shape, None, tolerance=1e-4)[0]))


def best_parameters(evidence: Evidence, prior: Prior | None = None) -> Parameters:
    """The maximum of the likelihood; with a prior, the rate is then drawn towards the plan."""
    profile = _profile(evidence, _LOG_SHAPES)
    peak = int(profile.argmax())
    shape = POISSON_SHAPE
    # Rounding in the log-gamma function grows with the shape and the number of centres.
    if profile[peak] > profile[-1] + 1e-7 * len(evidence.counts):
        bounds = _LOG_SHAPES[max(peak - 1, 0)], _LOG_SHAPES[peak + 1]
        found = scipy.optimize.minimize_scalar(
            lambda x: -float(_profile(evidence, np.array([x]))[0]),
            bounds=bounds,
            method="bounded",
            options={"xatol": 1e-7},
        )
        shape = float(np.exp(found.x))
    return Parameters(shape, float(np.exp(evidence.best_rate(np.array([shape]), prior, 1e-6)[0][0])))


def maximum_likelihood(evidence: Evidence, level: float) -> MaximumLikelihood:
    """Returns the constant-rate fit to centres' counts and days in `evidence`, with intervals at `level`.

    The shape gets a profile-likelihood interval, and the mean rate a Wald interval on the log scale.
    """
    bound = float(-2 * np.log1p(-level))
    if not evidence.counts.any():
        return MaximumLikelihood(Estimate(np.nan, 0, np.inf), Estimate(0, 0, np.inf), 0, None, bound)
    best = best_parameters(evidence)
    peak = float(_profile(evidence, np.log([best.shape]))[0])
    z = float(special.ndtri(0.5 + level / 2))

    def limit(far: float, unbounded: float) -> float:
        def excess(log_shape: float) -> float:
            return float(_profile(evidence, np.array([log_shape]))[0]) - peak + z**2 / 2

        if excess(far) >= 0:
            return unbounded
        return float(np.exp(scipy.optimize.brentq(excess, np.log(best.shape), far, xtol=1e-6)))

    poisson = best.shape == POISSON_SHAPE
    shape = Estimate(
        np.inf if poisson else best.shape, limit(_LOG_SHAPES[0], 0), limit(_LOG_SHAPES[-1], np.inf)
    )
    information = None if poisson else fisher_information(evidence, best)
    if information is None:
        log_variance = 1 / evidence.best_rate(np.array([best.shape]), None, 1e-6)[1][0]
    else:
        log_variance = np.linalg.inv(information)[1, 1] / best.mean_rate**2
    factor = float(np.exp(min(z * np.sqrt(log_variance), 100)))
    rate = Estimate(best.mean_rate, best.mean_rate / factor, best.mean_rate * factor)
    return MaximumLikelihood(shape, rate, peak, information, bound)


def fisher_information(evidence: Evidence, best: Parameters) -> Floats | None:
    """Fisher's matrix for (α, μ a day) at the `best` parameters, or None if it is not positive definite."""
    matrix = (_expected_information if evidence.certain else _observed_information)(evidence, best)
    return matrix if matrix[0, 0] > 0 and np.linalg.det(matrix) > 0 else None


def _expected_information(evidence: Evidence, best: Parameters) -> Floats:
    """Minois (2016) §1.3.3, with E[ψ′(α) − ψ′(α + k)] = ∫ t e^(−αt) (1 − E[e^(−kt)]) / (1 − e^(−t)) dt."""
    shape, means = best.shape, best.mean_rate * evidence.mean_exposure
    step = 0.25
    t = np.exp(np.arange(-25 - np.log1p(means.max() / shape), 4, step)) / shape
    decay = -np.expm1(-t)
    missed = -np.expm1(-shape * np.log1p(np.outer(means / shape, decay))).sum(axis=0)
    trigamma_drop = step * np.sum(t**2 * np.exp(-shape * t) * missed / decay)
    share = np.sum(means / (shape + means))
    return np.diag([trigamma_drop - share / shape, shape * share / best.mean_rate**2])


def _observed_information(evidence: Evidence, best: Parameters) -> Floats:
    """By central differences, since uncertain openings leave no closed form."""
    point = np.array([best.shape, best.mean_rate])
    steps = point * np.array([2e-2, 1e-3])
    offsets = np.array([-1.0, 0.0, 1.0])
    value = evidence.log_likelihood((point[0] + steps[0] * offsets)[:, None], point[1] + steps[1] * offsets)
    cross = (value[2, 2] - value[2, 0] - value[0, 2] + value[0, 0]) / 4
    bends = [[np.diff(value[:, 1], 2)[0], cross], [cross, np.diff(value[1], 2)[0]]]
    return np.asarray(-np.array(bends, float) / np.outer(steps, steps))
