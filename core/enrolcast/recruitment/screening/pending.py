"""Pending patients whose chances differ between a few nodes only, not between all rows of the rates."""

from dataclasses import dataclass, replace

import numpy as np

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.distribution.predictive import Curve, Predictive
from enrolcast.recruitment.distribution.process import Pending
from enrolcast.recruitment.distribution.totals import Totals, sum_by


@dataclass(frozen=True, eq=False)
class PendingByNode(Pending):
    """`compact` has chances for each node, and `node[m]` is the node of row m."""

    compact: Pending
    node: Ints

    @classmethod
    def of(cls, compact: Pending, node: Ints) -> "PendingByNode":
        return cls(compact.centre, compact.size, lambda days: compact.chance(days)[node], compact, node)

    def select(self, centres: Ints, among: int) -> "PendingByNode":
        return self.of(self.compact.select(centres, among), self.node)


class _TotalsByNode(Totals):
    def _pending(self, days: Floats) -> Floats | None:
        pending = self.process.pending
        if not isinstance(pending, PendingByNode):
            return super()._pending(days)
        by_node = _TotalsByNode(replace(self.process, pending=pending.compact), self.pool, self.group)
        sums = by_node._pending(days)
        return None if sums is None else sums[:, :, pending.node]


class PredictiveByNode(Predictive):
    """Gives the same answers, but sums the pending patients once a node instead of once a row."""

    def totals_by(self, group: Ints) -> Totals:
        return (
            super().totals_by(group) if self.country_caps else _TotalsByNode(replace(self), self._pool, group)
        )

    def centre_curves(self, days: Floats, probabilities: Floats) -> Curve:
        """In a capped country, those in screening add their mean, and later arrivals share the room left."""
        if not (self.pending and (caps := self.country_caps)):
            return super().centre_curves(days, probabilities)
        alone = replace(self, country_caps=None).centre_curves(days, probabilities)
        waiting, later = self._in_turn(days)
        shared, capped = later.centre_curves(days, probabilities), caps.country >= 0
        alone.mean[capped] = (shared.mean + waiting)[capped]
        alone.quantiles[capped] = (shared.quantiles + np.rint(waiting)[..., None])[capped]
        np.minimum(alone.quantiles, self.ceiling()[:, None, None], out=alone.quantiles)
        return alone

    def part_curve(self, centres: Ints, days: Floats, probabilities: Floats) -> Curve:
        """The curve of the chosen centres together."""
        if not (self.pending and self.country_caps) or np.isin(self.pending.centre, centres).any():
            return super().part_curve(centres, days, probabilities)
        return self._in_turn(days)[1].part_curve(centres, days, probabilities)

    def _in_turn(self, days: Floats) -> tuple[Floats, Predictive]:
        """Each centre's mean from those in screening, within its country's room; and the later arrivals."""
        pending, caps = self.pending, self.country_caps
        assert pending
        assert caps
        chances = pending.chance(days)
        chances = np.tensordot(self.rates.row_weights, chances, 1) if len(chances) > 1 else chances[0]
        waiting = sum_by(pending.centre, pending.size[:, None] * chances, len(self))
        wanted = np.bincount(caps.country + 1, waiting.max(axis=1), len(caps.room) + 1)[1:]
        waiting *= np.append(np.minimum(caps.room / (wanted + 1e-100), 1), 1)[caps.country, None]
        left = replace(caps, room=np.rint(np.maximum(caps.room - wanted, 0)))
        return waiting, replace(self, pending=None, country_caps=left)
