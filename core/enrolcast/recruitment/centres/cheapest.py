"""The cheapest mix of centres that meets the goal.

Under a normal approximation the goal is mean − z√variance ≥ remaining. The root is the least of its
tangents, so the cheapest mix also solves a knapsack problem with values mean − κ · variance for some κ.
Knapsack frontiers (Nemhauser and Ullmann 1969) for several κ therefore supply candidates. The sketch ranks
them, and only the predictive distribution itself accepts one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.centres.chances import Goal, Sketch
from enrolcast.recruitment.fitting.posterior import normalised
from enrolcast.search import probit

_ALL_TRIED, _ALL_SKETCHED = 32, 4096
_LONGEST_FRONTIER = 3000
# Changes to κ, in inverse standard deviations, for each of the first rounds. The very first only gets close.
_TILTS = ((0.0,), (-0.5, -0.2, 0, 0.2, 0.5, 1.2), (0.0,))
_ROUNDS, _NEAR_MISSES = 10, 12
# A mix that the sketch puts further short than this, in probits, is not worth an exact look.
_SKETCH_ERROR = 0.1


def cheapest(goal: Goal, least: Ints, most: Ints, costs: Floats) -> Ints:
    """`most` must meet the goal, and `least` must not. Among equal costs, fewer centres win."""
    costs = costs + 1e-9 * max(costs.max(), 1e-100)
    space = _Space(least, most, costs)
    if space.size <= _ALL_TRIED:
        mixes = space.everything()
        found: Ints = next(filter(goal.met_by, mixes[np.argsort(mixes @ costs, kind="stable")]))
        return found
    wanted = probit(np.array(goal.probability))
    best, near, margin = most, most, 0.0
    mixes = space.everything() if space.size <= _ALL_SKETCHED else most[None]
    for attempt in range(_ROUNDS):
        sketch = goal.sketch(near)
        if space.size > _ALL_SKETCHED:
            if attempt < len(_TILTS):
                mixes = np.vstack(
                    [
                        mixes,
                        space.promising(sketch, goal.probability, near, float(best @ costs), _TILTS[attempt]),
                    ]
                )
            mixes = np.unique(np.vstack([mixes, space.neighbours(near)]), axis=0)
        mixes = mixes[
            (mixes @ costs < best @ costs) & [tuple(mix) not in goal.known for mix in mixes.tolist()]
        ]
        surplus = probit(sketch.chances(mixes)) - wanted
        if not (likely := surplus >= margin).any():
            break
        near = mixes[likely][(mixes[likely] @ costs).argmin()]
        if goal.met_by(near):
            best, margin = near, 0
            if goal.hurried:
                break
        elif attempt >= len(_TILTS):
            margin = 4 * margin + 0.002
    tries = _NEAR_MISSES
    for index in np.argsort(-surplus, kind="stable").tolist():
        if not tries or goal.hurried or surplus[index] < -_SKETCH_ERROR:
            break
        if mixes[index] @ costs < best @ costs:
            tries -= 1
            best = mixes[index] if goal.met_by(mixes[index]) else best
    return best


@dataclass(frozen=True, eq=False)
class _Space:
    least: Ints
    most: Ints
    costs: Floats

    @property
    def size(self) -> int:
        return int(prod((self.most - self.least + 1).tolist()))

    def everything(self) -> Ints:
        return np.array(list(product(*map(range, self.least, self.most + 1))), np.int64)

    def neighbours(self, mix: Ints) -> Ints:
        """The mixes with one centre more, one fewer, or one moved."""
        unit = np.eye(len(mix) + 1, len(mix), dtype=np.int64)
        more, fewer = unit[np.append(mix < self.most, True)], unit[np.append(mix > self.least, True)]
        moved: Ints = (mix + more[:, None] - fewer).reshape(-1, len(mix))
        return moved

    def promising(
        self, sketch: Sketch, probability: float, near: Ints, budget: float, tilts: Sequence[float]
    ) -> Ints:
        """From each frontier, the mixes round the first that meets the goal."""
        mean, variance, _ = sketch.cumulants(near[None])[:, 0]
        sd = np.sqrt(variance + 0.25)
        score = (mean - sketch.remaining + 0.5) / sd
        # The components in which the outcome is in the balance are those that a centre can turn.
        turning = normalised(np.log(sketch.weights / sd) - score**2 / 2)
        found = []
        for tilt in tilts:
            penalty = (np.clip(score, -3, 3) / 2 + tilt) / sd
            values = np.maximum(sketch.each[0] - penalty * sketch.each[1], 0.01 * sketch.each[0]) @ turning
            mixes = self._frontier(values, budget)
            step = len(mixes) // 48 + 1
            short = np.append(sketch.chances(mixes[::step]) < probability, False)
            crossing = step * int(short.argmin())
            found += [mixes[max(crossing - step - 48, 0) : crossing + 48], mixes[:: 4 * step]]
        return np.vstack(found)

    def _frontier(self, values: Floats, budget: float) -> Ints:
        """The mixes within the budget that no cheaper one equals in value, cheapest first."""
        cost, value = np.array([self.least @ self.costs]), np.zeros(1)
        trail = []
        for kind in np.argsort(-values / self.costs, kind="stable").tolist():
            for lot in _lots(int(self.most[kind] - self.least[kind])):
                before = len(cost)
                cost = np.append(cost, cost + lot * self.costs[kind])
                value = np.append(value, value + lot * values[kind])
                kept = np.argsort(cost, kind="stable")
                better = np.append(True, np.diff(np.maximum.accumulate(value[kept])) > 0)
                kept = kept[better & (cost[kept] <= max(budget, cost[0]))]
                if len(kept) > _LONGEST_FRONTIER:
                    band = np.floor((cost[kept] - cost[0]) / (cost[kept[-1]] - cost[0]) * _LONGEST_FRONTIER)
                    kept = kept[np.append(True, np.diff(band) > 0)]
                cost, value = cost[kept], value[kept]
                trail.append((kind, lot, before, kept))
        mixes, state = np.tile(self.least, (len(cost), 1)), np.arange(len(cost))
        for kind, lot, before, kept in reversed(trail):
            taken, state = np.divmod(kept[state], before)
            mixes[:, kind] += lot * taken
        return mixes


def _lots(total: int) -> list[int]:
    """1, 2, 4, … and the rest: some of them add up to any number up to the total."""
    lots = [1 << power for power in range((total + 1).bit_length() - 1)]
    return lots + [total - sum(lots)] * (total > sum(lots))
