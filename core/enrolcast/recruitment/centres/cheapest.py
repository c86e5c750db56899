"""The cheapest mix of centres that meets the goal.

Under a normal approximation the goal is mean − z√variance ≥ remaining. The root is the least of its
tangents, so the cheapest mix also solves a knapsack problem with values mean − κ · variance for some κ.
Knapsack frontiers (Nemhauser and Ullmann 1969) for several κ therefore supply candidates. The sketch ranks
them, and only the predictive distribution itself accepts one. The centres of a capped country are
not worth their sum, so it enters the knapsack as one choice among the mixes on its own frontier.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.centres.chances import CappedCountry, Goal, Sketch
from enrolcast.recruitment.fitting.posterior import normalised
from enrolcast.search import probit

_ALL_TRIED, _ALL_SKETCHED = 32, 4096
_LONGEST_FRONTIER = 3000
# Mixes to choose from, shared among the capped countries; and the fewest for each.
_CHOICES, _FEWEST_CHOICES = 400, 12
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
class _Choice:
    """Rows of centres that could be `added`, by kind, of which one is taken. The first adds none."""

    added: Ints
    costs: Floats
    values: Floats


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
        found = []
        for tilt in tilts:
            penalty = (np.clip(score, -3, 3) / 2 + tilt) / sd

            def worth(gains: Floats, penalty: Floats = penalty) -> Floats:
                return np.asarray(np.maximum(gains[0] - penalty * gains[1], 0.01 * gains[0]) @ turning)

            choices = [
                *self._lots(np.flatnonzero(sketch.free), worth(sketch.each)),
                *(self._in_country(sketch, country, near, worth) for country in sketch.capped),
            ]
            mixes = self.least + _frontier(choices, float(self.price(self.least[None])[0]), budget, len(near))
            step = len(mixes) // 48 + 1
            short = np.append(sketch.chances(mixes[::step]) < probability, False)
            crossing = step * int(short.argmin())
            found += [mixes[max(crossing - step - 48, 0) : crossing + 48], mixes[:: 4 * step]]
        return np.vstack(found)

    @cached_property
    def _unit_costs(self) -> Floats:
        return self.price(np.eye(len(self.least), dtype=np.int64))

    def _lots(self, kinds: Ints, values: Floats) -> Iterator[_Choice]:
        """For kinds whose centres' `values` add up: so many more of one kind, or none. Best value first."""
        costs = self._unit_costs
        for kind in kinds[np.argsort(-(values / costs)[kinds], kind="stable")].tolist():
            for lot in _lots(int(self.most[kind] - self.least[kind])):
                numbers = np.array([0, lot])
                added = np.outer(numbers, np.arange(len(costs)) == kind)
                yield _Choice(added, numbers * costs[kind], numbers * values[kind])

    def _in_country(
        self, sketch: Sketch, country: CappedCountry, near: Ints, worth: Callable[[Floats], Floats]
    ) -> _Choice:
        """Mixes that would be best value but for the cap: a spread of them, and those closest to `near`."""
        added = _frontier(list(self._lots(country.kinds, worth(sketch.each))), 0, np.inf, len(near))
        half = max(_CHOICES // len(sketch.capped), _FEWEST_CHOICES) // 2
        gaps = np.abs((added - (near - self.least))[:, country.kinds] @ self._unit_costs[country.kinds])
        spread = np.geomspace(1, len(added), half).round().astype(np.int64) - 1
        added = added[np.union1d(spread, np.argsort(gaps, kind="stable")[:half])]
        cumulants, costs = country.cumulants(self.least + added, sketch.each), self.price(self.least + added)
        return _Choice(added, costs - costs[0], worth(cumulants - cumulants[:, :1]))


def _frontier(choices: Sequence[_Choice], spent: float, budget: float, kinds: int) -> Ints:
    """Sums of one row of each choice, within the budget, that no cheaper equals in value; cheapest first."""
    cost, value = np.array([spent]), np.zeros(1)
    trail = []
    for choice in choices:
        before = len(cost)
        cost, value = np.add.outer(choice.costs, cost).ravel(), np.add.outer(choice.values, value).ravel()
        kept = np.argsort(cost, kind="stable")
        better = np.append(True, np.diff(np.maximum.accumulate(value[kept])) > 0)
        kept = kept[better & (cost[kept] <= max(budget, cost[0]))]
        if len(kept) > _LONGEST_FRONTIER:
            band = np.floor((cost[kept] - cost[0]) / (cost[kept[-1]] - cost[0]) * _LONGEST_FRONTIER)
            kept = kept[np.append(True, np.diff(band) > 0)]
        cost, value = cost[kept], value[kept]
        trail.append((choice.added, before, kept))
    mixes, state = np.zeros((len(cost), kinds), np.int64), np.arange(len(cost))
    for added, before, kept in reversed(trail):
        taken, state = np.divmod(kept[state], before)
        touched = added.any(axis=0)
        mixes[:, touched] += added[:, touched][taken]
    return mixes


def _lots(total: int) -> list[int]:
    """1, 2, 4, … and the rest: some of them add up to any number up to the total."""
    lots = [1 << power for power in range((total + 1).bit_length() - 1)]
    return lots + [total - sum(lots)] * (total > sum(lots))
