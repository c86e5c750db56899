"""Whether finished trials recruited alike: the regression and Wald tests of Minois (2016, §3.1.3)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.feasibility.hypotheses import FEWEST_SHARED
from enrolcast.recruitment.feasibility.precedent import Precedent
from enrolcast.recruitment.fitting.estimation import POISSON_SHAPE, best_parameters, fisher_information
from enrolcast.recruitment.fitting.likelihood import Evidence
from enrolcast.results import Estimate, Notice

CentreSet: TypeAlias = Literal["all", "shared", "unshared"]


@dataclass(frozen=True)
class RateRegression:
    """The least-squares line of shared centres' own rates in the second trial on those in the first.

    Rates and the `intercept` are in patients a day. `p_value` is Student's, two-sided, for a slope of 1.
    Chance in the first trial's counts flattens the line: were every centre's true rate the same in both,
    the slope would be about `slope_if_unchanged`. What cannot be worked out is NaN.
    """

    slope: Estimate
    intercept: Estimate
    correlation: float
    p_value: float
    slope_if_unchanged: float


@dataclass(frozen=True, eq=False)
class GammaFit:
    """The maximum-likelihood gamma of the rates of so many `centres`, with its `mean_rate` in patients a day.

    `covariance` is that of (log shape, log mean rate). The shape's part is NaN where the centres differ no
    more than chance explains.
    """

    centres: int
    shape: float
    mean_rate: float
    covariance: Floats


@dataclass(frozen=True, eq=False)
class WaldTest:
    """Two trials' gammas compared, on the logarithms of their parameters.

    `rate_ratio` is the second's mean rate over the first's, and `rate_p_value` tests that it is 1.
    `statistic` (χ² on 2 degrees of freedom) and `p_value` test shape and mean rate together; they are NaN
    where either shape is unbounded.
    """

    centres: CentreSet
    first: GammaFit
    second: GammaFit
    rate_ratio: Estimate
    rate_p_value: float
    statistic: float
    p_value: float


@dataclass(frozen=True, eq=False)
class TrialPair:
    """Two trials, by their places in the history.

    `regression` needs three shared centres whose first rates differ. `tests` has each set of centres of
    which both trials have three, with a patient among them.
    """

    first: int
    second: int
    shared_centres: int
    regression: RateRegression | None
    tests: tuple[WaldTest, ...]


def compare_trials(past: Precedent, level: float = 0.95) -> list[TrialPair]:
    """Compares every pair of the finished trials in `past`, with intervals at `level`."""
    fits: dict[tuple[int, bytes], GammaFit | None] = {}

    def fit(trial: int, centres: Ints) -> GammaFit | None:
        if (key := (trial, np.sort(centres).tobytes())) not in fits:
            fits[key] = _fit(past.trials[trial].evidence.select(centres))
        return fits[key]

    pairs = []
    for (h, first), (n, second) in combinations(enumerate(past.trials), 2):
        _, *shared = np.intersect1d(first.centres, second.centres, return_indices=True)
        everyone = [np.arange(len(trial.centres)) for trial in (first, second)]
        unshared = [np.setdiff1d(*each) for each in zip(everyone, shared, strict=True)]
        sets: dict[CentreSet, list[Ints]] = {"all": everyone, "shared": shared, "unshared": unshared}
        tests = tuple(
            _wald_test(name, before, after, level)
            for name, centres in sets.items()
            if (before := fit(h, centres[0])) and (after := fit(n, centres[1]))
        )
        line = _regression(first.evidence.select(shared[0]), second.evidence.select(shared[1]), level)
        pairs.append(TrialPair(h, n, len(shared[0]), line, tests))
    return pairs


def comparison_notices(pairs: list[TrialPair]) -> Iterator[Notice]:
    """Why figures are missing from these comparisons."""
    if any(not pair.regression for pair in pairs):
        message = (
            f"A regression between two past trials needs {FEWEST_SHARED} centres in common, with rates that "
            "differ. Pairs that lack them have none."
        )
        yield Notice("too_few_shared_to_regress", message)
    if any(np.isnan(test.p_value) for pair in pairs for test in pair.tests):
        message = (
            "In some past trial, centres differ no more than chance explains. Its shape is unbounded, so "
            "only its mean rate is compared."
        )
        yield Notice("no_spread_to_compare", message)


def _fit(evidence: Evidence) -> GammaFit | None:
    if len(evidence.counts) < FEWEST_SHARED or not evidence.counts.any():
        return None
    best = best_parameters(evidence)
    information = fisher_information(evidence, best) if best.shape < POISSON_SHAPE else None
    if information is None:
        curvature = evidence.best_rate(np.array([best.shape]), None, 1e-6)[1][0]
        covariance = np.diag([np.nan, 1 / curvature])
    else:
        point = np.array([best.shape, best.mean_rate])
        covariance = np.linalg.inv(information * np.outer(point, point))
    return GammaFit(len(evidence.counts), best.shape, best.mean_rate, covariance)


def _wald_test(centres: CentreSet, first: GammaFit, second: GammaFit, level: float) -> WaldTest:
    """W = dᵀ (V₁ + V₂)⁻¹ d, for the difference d between the fits, which are taken as independent."""
    gap = np.log([second.shape / first.shape, second.mean_rate / first.mean_rate])
    covariance = first.covariance + second.covariance
    statistic = np.nan if np.isnan(covariance).any() else float(gap @ np.linalg.solve(covariance, gap))
    error = np.sqrt(covariance[1, 1])
    margin = special.ndtri(0.5 + level / 2) * error
    ratio = Estimate(*np.exp(gap[1] + np.clip([0, -margin, margin], -100, 100)).tolist())
    rate_p_value = float(2 * special.ndtr(-abs(gap[1]) / error))
    return WaldTest(centres, first, second, ratio, rate_p_value, statistic, float(np.exp(-statistic / 2)))


def _regression(first: Evidence, second: Evidence, level: float) -> RateRegression | None:
    x, y = (trial.counts / trial.mean_exposure for trial in (first, second))
    if (centres := len(x)) < FEWEST_SHARED or np.ptp(x) <= 1e-12 * x.max():
        return None
    (x_variance, covariance), (_, y_variance) = np.cov(x, y)
    slope = covariance / x_variance
    intercept = y.mean() - slope * x.mean()
    # Var(slope) = s² / Σ(x − x̄)², and Var(intercept) = Var(slope) · mean(x²).
    scatter = np.square(y - intercept - slope * x).sum() / (centres - 2)
    slope_error = np.sqrt(scatter / (x_variance * (centres - 1)))
    margin = special.stdtrit(centres - 2, 0.5 + level / 2) * slope_error
    line = _within(slope, margin), _within(intercept, margin * np.sqrt(np.square(x).mean()))
    # A line through every point leaves no error to test against.
    scattered = slope_error > 1e-9 * abs(slope)
    p_value = 2 * special.stdtr(centres - 2, -abs(slope - 1) / slope_error) if scattered else np.nan
    varies = np.ptp(y) > 1e-12 * y.max()
    correlation = np.clip(covariance / np.sqrt(x_variance * y_variance), -1, 1) if varies else np.nan
    # An own rate k/τ has a Poisson variance of about k/τ², which is no part of the true rates' variance.
    reliability = max(1 - (x / first.mean_exposure).mean() / x_variance, 0)
    return RateRegression(*line, float(correlation), float(p_value), float(reliability))


def _within(value: float, margin: float) -> Estimate:
    return Estimate(float(value), float(value - margin), float(value + margin))
