"""The chance of meeting the deadline with a mix of added centres: exactly, and for thousands at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.recruitment.centres.expansion import Expansion, chance_by
from enrolcast.recruitment.distribution.country_caps import CappedTotals, capped_sum
from enrolcast.recruitment.distribution.counts import Counts
from enrolcast.recruitment.distribution.pooling import pool
from enrolcast.recruitment.distribution.process import CountryCaps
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
class CappedCountry:
    """A country with `room` for so many more, to which centres of these `kinds` may be added.

    `base` is (3, components), the cumulants of what its existing centres would enrol but for the cap.
    """

    kinds: Ints
    room: float
    base: Floats

    def cumulants(self, mixes: Ints, each: Floats) -> Floats:
        """Those of its capped count, as (3, mixes, components). Many mixes differ only elsewhere."""
        own, place = np.unique(mixes[:, self.kinds], axis=0, return_inverse=True)
        offered = self.base[:, None] + own.astype(float) @ each[:, self.kinds]
        return capped_sum(offered, np.full(offered.shape[1:], self.room))[0][:, place.ravel()]


@dataclass(frozen=True, eq=False)
class Sketch:
    """A quick stand-in for the predictive distribution, to steer a search. Its chances are close, not exact.

    `base` is (3, components), the cumulants of the existing centres' count by the deadline, and `each` is
    (3, kinds, components), those of one added centre. `offset` is added to every probit. The centres of the
    `capped` countries are not in `base`, as their counts do not simply add.
    """

    weights: Floats
    base: Floats
    each: Floats
    remaining: int
    offset: float = 0
    capped: Sequence[CappedCountry] = ()

    @property
    def free(self) -> Bools:
        """Which kinds are in no capped country."""
        kinds = [kind for country in self.capped for kind in country.kinds.tolist()]
        return ~np.isin(np.arange(self.each.shape[1]), kinds)

    def cumulants(self, mixes: Ints) -> Floats:
        total: Floats = self.base[:, None] + (mixes * self.free).astype(float) @ self.each
        return sum((country.cumulants(mixes, self.each) for country in self.capped), start=total)

    def patients(self, mixes: Ints) -> Floats:
        """What each kind of each mix is expected to add. In a capped country, they share what it gains."""
        patients: Floats = mixes * np.maximum(self.each[0] @ self.weights, 0)
        for country in self.capped:
            means = country.cumulants(np.vstack([0 * mixes[:1], mixes]), self.each)[0] @ self.weights
            offered = patients[:, country.kinds].sum(axis=1)
            patients[:, country.kinds] *= np.clip((means[1:] - means[0]) / (offered + 1e-100), 0, 1)[:, None]
        return patients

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
        trial, existing = expansion.sample.trial, expansion.existing
        # The sample's own distribution takes a country with one centre as a cap on that centre.
        whole = replace(
            expansion.one_of_each(), room=np.maximum(trial.caps - trial.enrolled, 0), country_caps=None
        )
        numbers = near if existing or near.any() else near + 1
        pooled = pool(
            whole.select(np.repeat(np.arange(len(trial)), [1] * existing + numbers.tolist())), _COARSENESS
        )
        country, room = trial.country_room
        contested = np.setdiff1d(country[existing:], -1)
        apart = np.isin(country, contested)
        group = np.where(apart, 1 + np.searchsorted(contested, country), 0)
        group[existing:] = 1 + len(contested) + np.arange(kinds)
        used, group = np.unique(group, return_inverse=True)
        others = CountryCaps(np.where(apart, -1, country), room).select(np.arange(len(trial)))
        totals = (CappedTotals if others else Totals)(replace(whole, country_caps=others), pooled, group)
        parts = np.zeros((3, 1 + len(contested) + kinds, len(pooled)))
        parts[:, used] = totals.cumulants(np.array([max(self.deadline, 0)], float))[:3, :, 0]
        capped = [
            CappedCountry(np.flatnonzero(country[existing:] == each), room[each], parts[:, 1 + index])
            for index, each in enumerate(contested.tolist())
        ]
        rough = Sketch(pooled.weights, parts[:, 0], parts[:, -kinds:], self.remaining, capped=capped)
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
