"""How often each interval misses the true value, over a trial's outcomes (Elqasyr 2008, ch. 7)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from enrolcast.allocation.asymptotic import wald_intervals
from enrolcast.allocation.contrasts import CONTRASTS, Contrast, PairedCounts, contrast_of, shapes
from enrolcast.allocation.credible import denser_mass
from enrolcast.allocation.outcomes import Outcomes
from enrolcast.allocation.play_the_winner import GivenFailures
from enrolcast.arrays import Bools, Floats
from enrolcast.beta import Beta

Method: TypeAlias = Literal["equal-tailed", "shortest", "asymptotic", "conditional"]


@dataclass(frozen=True)
class Coverage:
    """The chances that an interval holds the truth, lies wholly above or below it, or does not exist."""

    coverage: float
    too_high: float
    too_low: float
    undefined: float

    @classmethod
    def from_misses(cls, too_high: float, too_low: float, undefined: float = 0.0) -> "Coverage":
        return cls(max(1 - too_high - too_low - undefined, 0.0), too_high, too_low, undefined)


def intervals_on_offer(arms: int, shortest: bool, conditional: bool) -> list[tuple[Method, Contrast]]:
    """Each (method, contrast) that has an interval. Only a trial of two arms has any."""
    methods: list[Method] = ["equal-tailed", "shortest"] if shortest else ["equal-tailed"]
    methods = [*methods, "asymptotic"] if arms == 2 else []
    offered = [(method, contrast) for method in methods for contrast in CONTRASTS]
    return [*offered, ("conditional", "ratio")] if conditional else offered


def rate_misses(
    outcomes: Outcomes, rates: Floats, priors: Sequence[Beta], level: float
) -> tuple[Floats, Floats]:
    """Each arm's (too high, too low), and the chance that the intervals meant to hold together do not."""
    a, b = shapes(priors)
    below = special.betainc(a + outcomes.successes, b + outcomes.failures, rates[:, None])
    sides = [outcomes.chance_of(side) for side in (below < (1 - level) / 2, below > (1 + level) / 2)]
    jointly = (np.abs(2 * below - 1) > level ** (1 / rates.size)).any(axis=0)
    return np.column_stack(sides), outcomes.chance_of(jointly)


def contrast_misses(
    outcomes: Outcomes, pairs: PairedCounts, rates: Floats, level: float, method: Method, contrast: Contrast
) -> Floats:
    """(too high, too low, undefined). No interval is needed: the tail area at the true value tells."""
    truth, tail = contrast_of(contrast, *rates.tolist()), (1 - level) / 2
    undefined: Bools = np.zeros(outcomes.chances.size, bool)
    if method == "equal-tailed":
        high, low = pairs.surer_than(1 - tail, contrast, truth), ~pairs.surer_than(tail, contrast, truth)
    elif method == "shortest":
        high, low = _shortest_misses(outcomes, pairs, contrast, truth, level)
    elif method == "asymptotic":
        _, lower, upper = wald_intervals(contrast, outcomes.successes, outcomes.failures, level)
        high, low, undefined = lower > truth, upper < truth, np.isnan(lower)
    else:
        mid_p = _mid_p_values(outcomes, truth)
        high, low = mid_p < tail, mid_p > 1 - tail
    return outcomes.chance_of(np.stack([high, low, undefined]))


def _shortest_misses(
    outcomes: Outcomes, pairs: PairedCounts, contrast: Contrast, truth: float, level: float
) -> tuple[Bools, Bools]:
    """Any interval holds a value that leaves over 1 − level on both sides, so only the rest are examined."""
    high, low = pairs.surer_than(level, contrast, truth), ~pairs.surer_than(1 - level, contrast, truth)
    rarest_first = np.argsort(outcomes.chances, kind="stable")
    doubtful = high | low
    # The rarest outcomes are many and matter little: they are counted as misses.
    doubtful[rarest_first[outcomes.chances[rarest_first].cumsum() < 1e-4 * outcomes.chances.sum()]] = False
    missed = np.ones(pairs.a.shape[1], bool)
    if (columns := np.unique(pairs.column_of_trial[doubtful])).size:
        missed[columns] = denser_mass(contrast, truth, pairs.a[:, columns], pairs.b[:, columns]) > level
    return high & missed[pairs.column_of_trial], low & missed[pairs.column_of_trial]


def _mid_p_values(outcomes: Outcomes, ratio: float) -> Floats:
    # Failures differ by at most one, so this number tells their pairs apart.
    keys, values = 2 * outcomes.failures[0] + outcomes.failures[1], np.zeros(outcomes.chances.size)
    for key, example in zip(*np.unique(keys, return_index=True), strict=True):
        given = GivenFailures(int(outcomes.successes[:, example].sum()), outcomes.failures[:, example])
        alike = keys == key
        values[alike] = given.mid_p(math.log(ratio))[outcomes.successes[0, alike]]
    return values
