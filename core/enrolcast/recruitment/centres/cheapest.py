"""The cheapest mix of centres that meets the goal.

Under a normal approximation the goal is mean − z√variance ≥ remaining. The root is the least of its
tangents, so the cheapest mix also solves a knapsack problem with values mean − κ · variance for some κ.
Knapsack frontiers (Nemhauser and Ullmann 1969) for several κ therefore supply candidates. The sketch ranks
them, and only the predictive distribution itself accepts one. In a capped country each further centre is
worth less than the one before, so there the knapsack's items are successive steps.
"""

from collections.abc import Callable, Iterator, Sequence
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
# Steps in the number of centres, shared among the kinds in capped countries; and the fewest for each.
_STEPS, _FEWEST_STEPS = 120, 8
# Changes to κ, in inverse standard deviations, for each of the first rounds. The very first only gets close.
_TILTS = ((0.0,), (-0.5, -0.2, 0, 0.2, 0.5, 1.2), (0.0,))
_ROUNDS, _NEAR_MISSES = 10, 12
# A mix that the sketch puts further short than this, in probits, is not worth an exact look.
_SKETCH_ERROR = 0.1


def cheapest(
    goal: Goal, least: Ints, most: Ints, costs: Floats, price: Callable[[Ints], Floats] | None = None
) -> Ints:
    """`most` must meet the goal, and `least` must not. Among equal costs, fewer centres win.

    `costs` are for one centre of each kind. `price` gives the cost of each of some mixes, if not their sum.
    """
    tie = 1e-9 * max(costs.max(), 1e-100)

    def priced(mixes: Ints) -> Floats:
        return np.asarray((price(mixes) if price else mixes @ costs) + tie * mixes.sum(axis=1))

    space = _Space(least, most, priced)
    if space.size <= _ALL_TRIED:
        mixes = space.everything()
        found: Ints = next(filter(goal.met_by, mixes[np.argsort(priced(mixes), kind="stable")]))
        return found
    wanted = probit(np.array(goal.probability))
    best, lowest, near, margin = most, float(priced(most[None])[0]), most, 0.0
    mixes = space.everything() if space.size <= _ALL_SKETCHED else most[None]
    for attempt in range(_ROUNDS):
        sketch = goal.sketch(near)
        if space.size > _ALL_SKETCHED:
            if attempt < len(_TILTS):
                mixes = np.vstack(
                    [
                        mixes,
                        space.promising(sketch, goal.probability, near, lowest, _TILTS[attempt]),
                    ]
                )
            mixes = np.unique(np.vstack([mixes, space.neighbours(near)]), axis=0)
        prices = priced(mixes)
        hopeful = (prices < lowest) & [tuple(mix) not in goal.known for mix in mixes.tolist()]
        mixes, prices = mixes[hopeful], prices[hopeful]
        surplus = probit(sketch.chances(mixes)) - wanted
        if not (likely := surplus >= margin).any():
            break
        near = mixes[likely][prices[likely].argmin()]
        if goal.met_by(near):
            best, lowest, margin = near, prices[likely].min(), 0
            if goal.hurried:
                break
        elif attempt >= len(_TILTS):
            margin = 4 * margin + 0.002
    tries = _NEAR_MISSES
    for index in np.argsort(-surplus, kind="stable").tolist():
        if not tries or goal.hurried or surplus[index] < -_SKETCH_ERROR:
            break
        if prices[index] < lowest:
            tries -= 1
            if goal.met_by(mixes[index]):
                best, lowest = mixes[index], prices[index]
    return best


@dataclass(frozen=True, eq=False)
class _Space:
    least: Ints
    most: Ints
    price: Callable[[Ints], Floats]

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
        kinds, sizes, costs, gains = (
            np.array(column) for column in zip(*self._lots(sketch, near), strict=True)
        )
        found = []
        for tilt in tilts:
            penalty = (np.clip(score, -3, 3) / 2 + tilt) / sd
            values = np.maximum(gains[:, 0] - penalty * gains[:, 1], 0.01 * gains[:, 0]) @ turning
            mixes = self._frontier(kinds, sizes, costs, values, budget)
            step = len(mixes) // 48 + 1
            short = np.append(sketch.chances(mixes[::step]) < probability, False)
            crossing = step * int(short.argmin())
            found += [mixes[max(crossing - step - 48, 0) : crossing + 48], mixes[:: 4 * step]]
        return np.vstack(found)

    def _lots(self, sketch: Sketch, near: Ints) -> Iterator[tuple[int, int, float, Floats]]:
        """Centres that can be added together: their kind, their number, their cost and their cumulants."""
        free, unit = sketch.free, np.eye(len(near), dtype=np.int64)
        steps, unit_costs = max(_STEPS // max(int((~free).sum()), 1), _FEWEST_STEPS), self.price(unit)
        for kind, spare in enumerate((self.most - self.least).tolist()):
            if free[kind]:
                yield from ((kind, n, n * unit_costs[kind], n * sketch.each[:, kind]) for n in _lots(spare))
            elif spare:
                numbers = np.append(0, np.unique(np.geomspace(1, spare, steps).round().astype(np.int64)))
                mixes = near + np.outer(self.least[kind] + numbers - near[kind], unit[kind])
                gains = np.diff(sketch.cumulants(mixes), axis=1).swapaxes(0, 1)
                costs = np.maximum(np.diff(self.price(mixes)), 1e-200)
                yield from zip([kind] * len(gains), np.diff(numbers).tolist(), costs, gains, strict=True)

    def _frontier(self, kinds: Ints, sizes: Ints, costs: Floats, values: Floats, budget: float) -> Ints:
        """The mixes of these lots, within the budget, that no cheaper one equals in value; cheapest first."""
        cost, value = self.price(self.least[None]), np.zeros(1)
        trail = []
        for lot in np.argsort(-values / costs, kind="stable").tolist():
            before = len(cost)
            cost, value = np.append(cost, cost + costs[lot]), np.append(value, value + values[lot])
            kept = np.argsort(cost, kind="stable")
            better = np.append(True, np.diff(np.maximum.accumulate(value[kept])) > 0)
            kept = kept[better & (cost[kept] <= max(budget, cost[0]))]
            if len(kept) > _LONGEST_FRONTIER:
                band = np.floor((cost[kept] - cost[0]) / (cost[kept[-1]] - cost[0]) * _LONGEST_FRONTIER)
                kept = kept[np.append(True, np.diff(band) > 0)]
            cost, value = cost[kept], value[kept]
            trail.append((kinds[lot], sizes[lot], before, kept))
        mixes, state = np.tile(self.least, (len(cost), 1)), np.arange(len(cost))
        for kind, lot, before, kept in reversed(trail):
            taken, state = np.divmod(kept[state], before)
            mixes[:, kind] += lot * taken
        return mixes


def _lots(total: int) -> list[int]:
    """1, 2, 4, … and the rest: some of them add up to any number up to the total."""
    lots = [1 << power for power in range((total + 1).bit_length() - 1)]
    return lots + [total - sum(lots)] * (total > sum(lots))
