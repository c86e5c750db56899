"""Stretches in which the whole trial enrolled nobody, for longer than chance explains."""

from dataclasses import dataclass, replace

import numpy as np

from enrolcast.recruitment.fitting.observed import Observed
from enrolcast.recruitment.record.exposure import Pauses, Schedule

_SHORTEST_DAYS = 21
_CANDIDATES = 5
# The chance that a steady trial shows such a gap: one at the end is worth a word, while one in the middle is
# taken for a halt, and must be beyond doubt.
_SILENCE, _HALT = 1e-3, 1e-6


@dataclass(frozen=True)
class Gap:
    """Nobody came from day `start` to day `end`; `surprise` is minus the log of the chance of that."""

    start: float
    end: float
    surprise: float

    @property
    def days(self) -> float:
        return self.end - self.start + 1


def find_gaps(observed: Observed) -> list[Gap]:
    """Given each centre's count k and the share g of its exposure in a gap, P(empty) = Π (1 − g)^k.

    A gap in the middle could have followed any patient, so its chance is multiplied by their number.
    """
    past, counts = observed.past, observed.evidence.counts
    if not len(arrivals := observed.arrivals):
        return []
    lone = observed.last_patient[(counts == 0) & ~np.isnan(observed.last_patient)]
    begun, ended = np.append(arrivals.start, lone), np.append(arrivals.end, lone)
    order = np.argsort(begun, kind="stable")
    # A gap runs from the end of all the periods so far to the start of the next, or to today.
    before, after = np.maximum.accumulate(ended[order]), np.append(begun[order][1:], 1)
    lengths = after - before - 1
    chosen = np.union1d(np.argsort(-lengths, kind="stable")[:_CANDIDATES], [len(lengths) - 1])
    if not (chosen := chosen[lengths[chosen] >= _SHORTEST_DAYS]).size:
        return []
    starts, ends = before[chosen] + 1, after[chosen] - 1
    inside = past.exposure(past.latest[:, None], starts - 1, ends)[0]
    whole = past.exposure(past.earliest, -np.inf, 0)[0][:, None]
    surprise = -counts @ np.log1p(-np.minimum(inside / np.maximum(whole, 1), 1 - 1e-9))
    surprise -= np.where(ends < 0, np.log(counts.sum()), 0)
    found = surprise > -np.log(np.where(ends < 0, _HALT, _SILENCE))
    return [Gap(*row) for row in np.array([starts, ends, surprise]).T[found].tolist()]


def without_halts(past: Schedule, gaps: list[Gap]) -> Schedule:
    """The schedule with every centre paused during the gaps that have ended."""
    halts = [gap for gap in gaps if gap.end < 0]
    if not halts:
        return past
    pauses = Pauses.merged(
        np.append(past.pauses.centre, np.tile(np.arange(len(past)), len(halts))),
        np.append(past.pauses.start, np.repeat([gap.start for gap in halts], len(past))),
        np.append(past.pauses.end, np.repeat([gap.end for gap in halts], len(past))),
    )
    return replace(past, pauses=pauses)
