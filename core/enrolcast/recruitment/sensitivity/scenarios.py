"""The four scenarios of Minois (2016) §2.1: their usual levels, and the curves that give thresholds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from enrolcast.recruitment.record.trial import DAYS_PER_MONTH
from enrolcast.recruitment.sensitivity.design import Design
from enrolcast.recruitment.sensitivity.disturbances import (
    Choice,
    Exponential,
    OpeningDelays,
    RandomPauses,
    RateChanges,
)
from enrolcast.recruitment.sensitivity.study import STRATEGIES, Case, Outcome, Score, Strategy

Scenario: TypeAlias = Literal["centres", "pauses", "opening_delays", "rate_changes"]


def _about(mean: float) -> Choice:
    return Choice((0, mean, 2 * mean), (1, 1, 1))


def usual_levels(scenario: Scenario, design: Design) -> list[Case]:
    """From mild to severe, in proportion to the design's planned duration."""
    planned = design.planned_days
    if scenario == "centres":
        sizes = dict.fromkeys(max(round(design.centres / 2**halvings), 1) for halvings in range(5))
        shapes = (design.shape / 2, design.shape, design.shape * 2)
        return [Case(replace(design, centres=size, shape=shape)) for shape in shapes for size in sizes]
    if scenario == "pauses":
        gap = max(round(planned / 6), 1)
        return [Case(design, RandomPauses(gap, Exponential(gap * part))) for part in (0.1, 0.25, 0.5, 1)]
    if scenario == "opening_delays":
        return [
            Case(design, OpeningDelays(_about(round(planned * part)))) for part in (0.05, 0.1, 0.15, 0.25)
        ]
    learning = [RateChanges(_about(round(planned * part))) for part in (0.1, 0.2, 0.4)]
    start = round(planned * 2 / 3)
    # `lost` is the share of its rate that the middling centre has lost by the planned end.
    drying = [
        RateChanges(drying_from=start, decline=_about(3 * lost / planned)) for lost in (0.1, 0.25, 0.5, 1)
    ]
    return [Case(design, change) for change in learning + drying]


@dataclass(frozen=True)
class Point:
    """A level on a curve. `disturbance` is the number of centres, or else the share of recruitment lost."""

    level: int
    disturbance: float
    score: Score


def curves(
    scenario: Scenario, cases: Sequence[Case], outcomes: Mapping[Case, Outcome], day: int
) -> dict[str, list[Point]]:
    """Levels that can be compared, mildest first. Unless centres vary, the first case is the undisturbed one.

    Learning and drying-up err in opposite directions, so they are kept on curves of their own.
    """
    found: dict[str, list[Point]] = {}
    for level, case in enumerate(cases):
        outcome = outcomes[case]
        if scenario == "centres":
            rate = case.design.mean_rate * DAYS_PER_MONTH
            name = f"shape {case.design.shape:.4g}, rate {rate:.4g} a month"
            found.setdefault(name, []).append(
                Point(level, case.design.centres, outcome.scores[day, "ignore"])
            )
        elif level:
            for name, strategy in _curves_of(case):
                points = found.setdefault(name, [Point(0, 0, outcomes[cases[0]].scores[day, "ignore"])])
                points.append(Point(level, outcome.lost_share.value, outcome.scores[day, strategy]))
    sign = -1 if scenario == "centres" else 1
    return {
        name: sorted(points, key=lambda point: sign * point.disturbance) for name, points in found.items()
    }


def _curves_of(case: Case) -> Iterator[tuple[str, Strategy]]:
    change = case.disturbance
    if isinstance(change, OpeningDelays):
        yield "opening delays", "ignore"
    elif isinstance(change, RateChanges):
        parts = [("learning", change.learning), ("drying-up", change.decline)]
        yield " and ".join(name for name, choice in parts if choice.mean) or "no change", "ignore"
    else:
        names = ("pauses ignored", "all pauses recorded", "long pauses recorded")
        yield from zip(names, STRATEGIES, strict=True)
