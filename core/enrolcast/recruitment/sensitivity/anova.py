"""Which settings of a scenario move the forecast's error: an analysis of variance (Minois 2016, §2.1)."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, TypeAlias, get_args

import numpy as np
from scipy import special

from enrolcast.arrays import Floats
from enrolcast.recruitment.sensitivity.disturbances import (
    FixedPauses,
    OpeningDelays,
    RandomPauses,
    RateChanges,
)
from enrolcast.recruitment.sensitivity.study import Case, Mean

Factor: TypeAlias = Literal[
    "level",
    "centres",
    "shape",
    "rate",
    "pause_gap",
    "pause_length",
    "delay",
    "learning",
    "drying_start",
    "decline",
]


@dataclass(frozen=True)
class Effect:
    """One factor, or the interaction of several. The factor "level" sets every case apart.

    The sum of squares is of type II: it allows for every effect that does not contain this one. `share` is
    its part of the total sum of squares. `f_statistic` is over the pooled variance within cases, and
    `p_value` allows for those variances being unequal. All three are NaN if errors do not vary.
    """

    factors: tuple[Factor, ...]
    degrees_of_freedom: int
    sum_of_squares: float
    share: float
    f_statistic: float
    p_value: float


@dataclass(frozen=True)
class Anova:
    """The `effects` that the cases can tell apart, and the variation left among each case's trials."""

    effects: list[Effect]
    residual_degrees_of_freedom: int
    residual_sum_of_squares: float


def analyse_variance(errors: Mapping[Case, tuple[int, Mean]]) -> Anova:
    """Takes each case's number of trials and their mean error. A case with under two trials is left out."""
    cases = [case for case, (trials, _) in errors.items() if trials >= 2]
    trials = np.array([errors[case][0] for case in cases], float)
    means = np.array([errors[case][1].value for case in cases])
    variances = trials * np.array([errors[case][1].standard_error for case in cases]) ** 2
    residual, residual_degrees = float((trials - 1) @ variances), int((trials - 1).sum())
    if len(cases) < 2:
        return Anova([], residual_degrees, residual)
    # Scaled by √n, the cases' means stand for all their trials in least squares.
    scaled = np.sqrt(trials) * (means - np.average(means, weights=trials))
    total, effects = residual + float(scaled @ scaled), []
    for factors, projection in _projections(cases, np.sqrt(trials)):
        if degrees := round(np.trace(projection)):
            squares = max(float(scaled @ projection @ scaled), 0)
            figures = np.nan, np.nan, np.nan
            if np.diag(projection) @ variances > 1e-14 * max(total, 1):
                statistic = squares / degrees / (residual / residual_degrees)
                figures = squares / total, statistic, _p_value(squares, projection, variances, trials)
            effects.append(Effect(factors, degrees, squares, *figures))
    return Anova(effects, residual_degrees, residual)


def _settings(case: Case) -> dict[Factor, Hashable]:
    """The value of each factor that applies to a case."""
    design, change = case.design, case.disturbance
    found: dict[Factor, Hashable] = {
        "centres": design.centres,
        "shape": design.shape,
        "rate": design.mean_rate,
    }
    if isinstance(change, RandomPauses):
        return found | {"pause_gap": change.mean_gap, "pause_length": change.length}
    if isinstance(change, FixedPauses):
        gaps = tuple(period - days for period, days, _ in change.cycles)
        return found | {"pause_gap": gaps, "pause_length": tuple(days for _, days, _ in change.cycles)}
    if isinstance(change, OpeningDelays) and change.days.mean:
        found["delay"] = change.days
    if isinstance(change, RateChanges) and change.learning.mean:
        found["learning"] = change.learning
    if isinstance(change, RateChanges) and change.decline.mean:
        found |= {"drying_start": change.drying_from, "decline": change.decline}
    return found


def _projections(cases: Sequence[Case], weights: Floats) -> Iterator[tuple[tuple[Factor, ...], Floats]]:
    """For each effect, the projection on what it adds to the effects that do not contain it."""
    settings = [_settings(case) for case in cases]

    def varies(factor: Factor) -> bool:
        values = {each.get(factor) for each in settings}
        # These say when a disturbance comes, so having none is no value of theirs.
        return len(values - {None} if factor in ("pause_gap", "drying_start") else values) > 1

    def span(terms: Sequence[tuple[Factor, ...]]) -> Floats:
        cells = [[tuple(each.get(factor) for factor in term) for each in settings] for term in terms]
        marks = np.array([[own == cell for own in term] for term in cells for cell in dict.fromkeys(term)])
        basis, sizes, _ = np.linalg.svd(marks.T * weights[:, None], full_matrices=False)
        basis = basis[:, sizes > 1e-10 * sizes[0]]
        return np.asarray(basis @ basis.T)

    yield ("level",), np.eye(len(cases)) - span([()])
    factors = [name for name in get_args(Factor) if varies(name)]
    terms = [term for order in range(len(factors) + 1) for term in combinations(factors, order)]
    for term in terms[1:]:
        others = [other for other in terms if not set(term) <= set(other)]
        yield term, span([*others, term]) - span(others)


def _p_value(squares: float, projection: Floats, variances: Floats, trials: Floats) -> float:
    """After Box (1954): Q / tr(AV) is about F, on tr(AV)² / tr(AVAV) and Satterthwaite's degrees."""
    parts = np.diag(projection) * variances
    expected = parts.sum()
    degrees = expected**2 / (variances @ projection**2 @ variances)
    error_degrees = expected**2 / (parts**2 / (trials - 1)).sum()
    return float(special.fdtrc(degrees, error_degrees, squares / expected))
