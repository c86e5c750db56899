"""Credible intervals, equal-tailed or shortest, for a rate and for contrasts (Elqasyr 2008, §6.2.2)."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Literal, TypeAlias

import numpy as np
import scipy
from scipy import special

from enrolcast.allocation.contrasts import Contrast, probabilities_above, probability_above, shapes
from enrolcast.arrays import Floats
from enrolcast.beta import Beta
from enrolcast.results import Estimate

IntervalKind: TypeAlias = Literal["equal-tailed", "shortest"]
_LARGEST_LOG = 690.0


def rising_root(function: Callable[[float], float], guess: float = 0.0, step: float = 1.0) -> float:
    """Where a rising function of a logarithm is 0; infinite if that is beyond what a float can hold."""
    function = cache(function)
    near = min(max(guess, -_LARGEST_LOG), _LARGEST_LOG)
    direction = 1 if function(near) < 0 else -1
    while direction * near < _LARGEST_LOG:
        far = direction * min(direction * near + step, _LARGEST_LOG)
        if direction * function(far) >= 0:
            return float(scipy.optimize.brentq(function, near, far, xtol=1e-10, maxiter=500))
        near, step = far, 3 * step
    return direction * math.inf


def _rough_normal(contrast: Contrast, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Each pair's approximate mean and standard deviation, on the log scale for ratios."""
    if contrast == "difference":
        means = a / (a + b)
        variances = means * (1 - means) / (a + b + 1)
    elif contrast == "ratio":
        means, variances = np.log(a / (a + b)), b / (a * (a + b))
    else:
        means, variances = np.log(a / b), 1 / a + 1 / b
    return means[0] - means[1], np.sqrt(variances.sum(axis=0))


def contrast_quantile(
    contrast: Contrast,
    pair: Sequence[Beta],
    probability: float,
    above: Callable[[float], float] | None = None,
) -> float:
    """The value that the `contrast` of a `pair` of rates falls below with this `probability`.

    `above(value)` gives the upper tail of a distribution that is only near the pair's. The search starts from
    a normal approximation, on a scale without ends.
    """
    tail = above or partial(probability_above, contrast, pair=pair)
    a, b = shapes(pair)
    unscale = math.tanh if contrast == "difference" else math.exp
    if not 0 < probability < 1:
        return unscale(math.inf if probability > 0 else -math.inf)

    def excess(point: float) -> float:
        return 1 - probability - tail(unscale(point))

    mean, sd = (values.item() for values in _rough_normal(contrast, a, b))
    return unscale(rising_root(excess, mean + sd * special.ndtri(probability), sd / 4))


def credible_ends(
    quantile: Callable[[float], float], level: float, kind: IntervalKind
) -> tuple[float, float]:
    """The ends of the interval that holds `level` of the distribution with this `quantile` function."""

    @cache
    def ends(part_below: float) -> tuple[float, float]:
        return quantile(part_below * (1 - level)), quantile(1 - (1 - part_below) * (1 - level))

    def log_width(part_below: float) -> float:
        lower, upper = ends(part_below)
        return math.log(min(max(upper - lower, 1e-300), 1e300)) if math.isfinite(lower) else math.log(1e300)

    if kind == "equal-tailed":
        return ends(0.5)
    # A density that is highest at an end of its range has its shortest interval there.
    end = min(0.0, 1.0, key=log_width)
    if log_width(end) <= min(log_width(abs(end - 1e-4)), log_width(0.5)):
        return ends(end)
    inner = scipy.optimize.minimize_scalar(log_width, bounds=(0, 1), method="bounded").x
    return ends(min(end, float(inner), key=log_width))


def rate_interval(rate: Beta, level: float, kind: IntervalKind) -> Estimate:
    """The posterior mean and the interval."""
    return Estimate(
        rate.mean, *credible_ends(lambda p: float(special.betaincinv(rate.a, rate.b, p)), level, kind)
    )


def contrast_interval(contrast: Contrast, pair: Sequence[Beta], level: float, kind: IntervalKind) -> Estimate:
    """The posterior median, since a ratio may have no mean, and the interval."""
    quantile = partial(contrast_quantile, contrast, pair)
    return Estimate(quantile(0.5), *credible_ends(quantile, level, kind))


def denser_mass(contrast: Contrast, value: float, a: Floats, b: Floats) -> Floats:
    """For each pair, the posterior probability of the values that are denser than `value`.

    With one mode, the shortest interval holds `value` if this is below its level. The distribution
    function is found at 121 points round `value` and interpolated as a probit, which is nearly straight.
    """
    bounded = contrast == "difference"
    centre, unscale, reach = (math.atanh(value), np.tanh, 8) if bounded else (math.log(value), np.exp, 20)
    sd = float(np.median(_rough_normal(contrast, a, b)[1]))
    fine = centre + sd * np.sinh(np.linspace(-1, 1, 2401) * math.asinh(reach / sd))
    coarse, values = fine[::20], np.append(-1.0 if bounded else 0.0, unscale(fine))
    above = np.array([probabilities_above(contrast, float(unscale(point)), a, b) for point in coarse])
    probits = -special.ndtri(above.clip(1e-7, 1 - 1e-7))
    masses = []
    for block in np.array_split(probits, -(-a.shape[1] // 256), axis=1):
        below = special.ndtr(scipy.interpolate.Akima1DInterpolator(coarse, block, method="makima")(fine))
        cells = np.diff(below, axis=0, prepend=0)
        densities = cells / np.diff(values)[:, None]
        at_value = densities[fine.size // 2 : fine.size // 2 + 2].mean(axis=0)
        # A cell in which the density crosses that at the value counts in part.
        rise = np.maximum(np.abs(np.gradient(densities, axis=0)), 1e-100)
        masses.append((cells * (0.5 + (densities - at_value) / rise).clip(0, 1)).sum(axis=0))
    return np.concatenate(masses)
