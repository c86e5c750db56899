"""The chance of meeting the deadline with a mix of added centres: exactly, and for thousands at a time."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.centres.expansion import Expansion, chance_by
from enrolcast.recruitment.distribution.counts import Counts
from enrolcast.recruitment.distribution.pooling import pool
from enrolcast.recruitment.distribution.totals import Totals
from enrolcast.search import probit

# Components this narrow leave centres next to independent within each, so that their cumulants add.
_COARSENESS = 0.35
_BATCH = 4096
# Further out, two chances that differ by nothing that matters can lie whole probits apart.
_TAIL = 1e-3
# Where the sketch's error changes by this much between two exact chances, another is put between them.
_DRIFT, _SPARE_ANCHORS = 0.015, 4


def _gap(exact: Floats, rough: Floats) -> Floats:
    return probit(np.clip(exact, _TAIL, 1 - _TAIL)) - probit(np.clip(rough, _TAIL, 1 - _TAIL))


@dataclass(frozen=True, eq=False)
class Sketch:
    """A quick stand-in for the predictive distribution, to steer a search. Its chances are close, not exact.

    `base` is (3, components), the cumulants of the existing centres' count by the deadline, and `each` is
    (3, kinds, components), those of one added centre. `offset` is added to every probit.
    """

    weights: Floats
    base: Floats
    each: Floats
    remaining: int
    offset: float = 0

    def cumulants(self, mixes: Ints) -> Floats:
        total: Floats = self.base[:, None] + mixes.astype(float) @ self.each
        return total

    def chances(self, mixes: Ints) -> Floats:
        parts = [np.empty(0)]
        for first in range(0, len(mixes), _BATCH):
            cumulants = self.cumulants(mixes[first : first + _BATCH])
            size = cumulants.shape[1]
            counts = Counts(self.weights, cumulants, np.full(size, np.inf))
            parts.append(1 - counts.at_most(np.full(size, self.remaining - 1.0), np.arange(size)))
        return special.ndtr(probit(np.concatenate(parts)) + self.offset)


@dataclass(frozen=True, eq=False)
class Goal:
    """To enrol `remaining` more patients by day `deadline` with at least `probability`."""

    expansion: Expansion
    remaining: int
    deadline: float
    probability: float
    known: dict[tuple[int, ...], float] = field(default_factory=dict, init=False)

    def chance(self, mix: Ints) -> float:
        key = tuple(mix.tolist())
        if key not in self.known:
            self.known[key] = 0.0
            if self.expansion.trial or mix.any():
                self.known[key] = chance_by(self.expansion.fitted(mix), self.remaining, self.deadline)
        return self.known[key]

    @property
    def hurried(self) -> bool:
        """Whether a search must settle for what it has, to leave enough of the budget for the forecast."""
        return self.expansion.model.budget.spare <= 0

    def met_by(self, mix: Ints) -> bool:
        return self.chance(mix) >= self.probability

    def sketch(self, near: Ints) -> Sketch:
        """One that is exact at the mix `near`."""
        expansion, kinds = self.expansion, len(near)
        fitted = expansion.fitted(near if expansion.trial or near.any() else near + 1)
        pooled = pool(fitted.predictive, _COARSENESS)
        group = np.append(np.zeros(expansion.existing, np.int64), np.arange(kinds) + bool(expansion.trial))
        totals = Totals(expansion.one_of_each(fitted), pooled, group)
        parts = totals.cumulants(np.array([max(self.deadline, 0)], float))[:3, :, 0]
        base = parts[:, 0] * bool(expansion.trial)
        rough = Sketch(pooled.weights, base, parts[:, -kinds:], self.remaining)
        return replace(rough, offset=float(_gap(np.array([self.chance(near)]), rough.chances(near[None]))[0]))

    def along(self, mixes: Ints, sketch: Sketch) -> Floats:
        """The chance at each of a growing run of mixes: the sketch's, bent to pass through exact ones."""
        rough, last = sketch.chances(mixes), len(mixes) - 1
        telling = np.flatnonzero((rough > 0.01) & (rough < 0.995))
        anchors = {0, max(last - 1, 0), last}
        if len(telling):
            anchors |= {int(telling[0]), int(telling[len(telling) // 3])}
        anchors |= {index for index, mix in enumerate(mixes.tolist()) if tuple(mix) in self.known}
        for spare in range(_SPARE_ANCHORS, -1, -1):
            at = np.array(sorted(anchors))
            exact = np.array([self.chance(mixes[index]) for index in at])
            # A change in the gap of probits matters most where the chance is nearest a half.
            steepest = np.exp(-(probit(np.clip(0.5, exact[:-1], exact[1:])) ** 2) / 2) / np.sqrt(2 * np.pi)
            drift = np.abs(np.diff(_gap(exact, rough[at]))) * steepest * (np.diff(at) > 1)
            if not spare or drift.max(initial=0) < _DRIFT:
                break
            anchors.add(int(at[drift.argmax() :][:2].sum()) // 2)
        steps = np.arange(len(mixes))
        bent = special.ndtr(probit(rough) + np.interp(steps, at, _gap(exact, rough[at])))
        before, after = exact[np.searchsorted(at, steps, "right") - 1], exact[np.searchsorted(at, steps)]
        return np.clip(bent, np.minimum(before, after), np.maximum(before, after))
