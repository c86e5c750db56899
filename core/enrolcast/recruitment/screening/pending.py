"""Pending patients whose chances differ between a few nodes only, not between all rows of the rates."""

from dataclasses import dataclass, replace

from enrolcast.arrays import Floats, Ints
from enrolcast.recruitment.distribution.predictive import Predictive
from enrolcast.recruitment.distribution.process import Pending
from enrolcast.recruitment.distribution.totals import Totals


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
        return _TotalsByNode(replace(self), self._pool, group)
