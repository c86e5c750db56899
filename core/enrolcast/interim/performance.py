"""How a design behaves at given true rates, and where it stops."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from enrolcast.arrays import Bools, Floats
from enrolcast.errors import InputError
from enrolcast.interim.hypotheses import Hypothesis, Thresholds


@dataclass(frozen=True)
class Scenarios:
    """The true rates that judge a design: experimental `null` and `alternative`, and the `control`'s."""

    null: float
    alternative: float
    control: float

    @classmethod
    def of(
        cls, hypothesis: Hypothesis, control: float, alternative: float, null: float | None = None
    ) -> "Scenarios":
        """Checked scenarios. Without `null`, it is the hypothesis's own null rate."""
        if null is None:
            null = hypothesis.null_rate(control)
            if not 0 <= null <= 1:
                raise InputError(
                    f"With this margin the null hypothesis ends at a rate of {null:g}, which cannot occur. "
                    "Use a smaller margin, or give `rate_under_null`.",
                    "margin",
                )
        if alternative == null or (alternative < null and hypothesis.kind != "difference"):
            relation = "differ from" if hypothesis.kind == "difference" else "be above"
            raise InputError(
                f"The rate under the alternative must {relation} the rate under the null, {null:g}.",
                "rate_under_alternative",
            )
        return cls(null, alternative, control)

    def curve_rates(self) -> list[float]:
        """Round rates that reach well past both scenarios."""
        low, high = sorted((self.null, self.alternative))
        reach = max(high - low, 0.05)
        step = 0.005 if reach < 0.13 else 0.01 if reach < 0.3 else 0.02
        first, last = max(low - reach, 0) / step, min(high + reach, 1) / step
        return [round(k * step, 3) for k in range(round(first), round(last) + 1)]


@dataclass(frozen=True)
class Performance:
    """How a design ends at one true experimental `rate`.

    `efficacy` and `futility` are the chances of ending with that conclusion at each look, and `patients` is
    the size of each look over both arms. `expected_experimental_patients` and `expected_successes`, of both
    arms, are means at the trial's end.
    """

    rate: float
    patients: Sequence[int]
    efficacy: Floats
    futility: Floats
    expected_experimental_patients: float
    expected_successes: float

    @property
    def success_probability(self) -> float:
        """The chance of concluding efficacy at any look: the power, or under the null the type I error."""
        return min(float(self.efficacy.sum()), 1.0)

    @property
    def early_efficacy_probability(self) -> float:
        """The chance of stopping for efficacy before the final analysis."""
        return min(float(self.efficacy[:-1].sum()), 1.0)

    @property
    def early_futility_probability(self) -> float:
        """The chance of stopping for futility before the final analysis."""
        return min(float(self.futility[:-1].sum()), 1.0)

    @property
    def expected_patients(self) -> float:
        """The mean size of the trial, over both arms."""
        return float((self.efficacy + self.futility) @ self.patients)


@dataclass(frozen=True)
class Properties:
    """A design's performance under the `null`, the `alternative`, and along a `curve` of rising rates."""

    null: Performance
    alternative: Performance
    curve: list[Performance]

    @classmethod
    def of(cls, scenarios: Scenarios, curve: list[Performance]) -> "Properties":
        """From a curve that includes both scenarios' rates."""
        by_rate = {point.rate: point for point in curve}
        return cls(by_rate[scenarios.null], by_rate[scenarios.alternative], curve)


@dataclass(frozen=True)
class StopRegion:
    """A run of experimental successes, from `lowest` to `highest`, that ends the trial with this `decision`.

    It holds at one `look`, counted from 0, and one count of `control_successes`.
    """

    look: int
    control_successes: int
    decision: Literal["efficacy", "futility"]
    lowest: int
    highest: int


def stop_regions(look: int, efficacy: Bools, futility: Bools) -> list[StopRegion]:
    """The runs in two tables of decisions, which have experimental successes in rows."""
    codes = efficacy.T.astype(np.int8) - futility.T
    return [
        StopRegion(look, control, "efficacy" if column[start] > 0 else "futility", start, end - 1)
        for control, column in enumerate(codes)
        for start, end in pairwise([0, *(np.flatnonzero(np.diff(column)) + 1).tolist(), len(column)])
        if column[start]
    ]


def check_growing(totals: Sequence[int]) -> None:
    """Refuses looks whose cumulative sizes do not rise."""
    if not totals:
        raise InputError("Give at least one look; the last is the final analysis.", "looks")
    for index, (before, now) in enumerate(pairwise([0, *totals])):
        if now <= before:
            raise InputError(
                f"This look needs more than {before} patients: a look counts all patients so far.",
                "looks",
                index,
            )


def for_each_interim(thresholds: Thresholds | Sequence[Thresholds], looks: int) -> list[Thresholds]:
    """The thresholds of each look but the last, from one pair for all or a pair for each."""
    if isinstance(thresholds, Thresholds):
        return [thresholds] * (looks - 1)
    if len(thresholds) != looks - 1:
        raise InputError(f"Give thresholds for each of the {looks - 1} looks before the last.", "looks")
    return list(thresholds)
