"""A trial's past, cut into stretches of time."""

from dataclasses import dataclass

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.recruitment.fitting.model import Parameters
from enrolcast.recruitment.fitting.observed import Observed
from enrolcast.recruitment.record.periods import Periods

_BINS = 24
_RAKING_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class History:
    """`counts` and `exposure` are (centres, bins), and `ages` are each centre's at the bins' `edges`.

    `counts` are all 0 when enrolment came without dates; `totals` are each centre's count either way.
    """

    edges: Floats
    counts: Floats
    exposure: Floats
    ages: Floats
    totals: Floats

    @classmethod
    def of(cls, observed: Observed, typical: Parameters) -> "History":
        past, evidence = observed.past, observed.evidence
        chances = evidence.variant_chances(np.array(typical.shape), np.array(typical.mean_rate))
        opens = np.minimum((chances * np.minimum(observed.opening_days, 1)).sum(axis=1), 1)
        length = max(1 - opens.min(), 1)
        # Whole weeks, so that weekends do not look like drift; and shorter bins towards today.
        unit = 7 if length > 70 else 1
        edges = np.unique(-unit * np.ceil(length / unit * np.linspace(0, 1, _BINS + 1) ** 1.5))
        edges = _between_periods(edges, observed.arrivals)
        exposure = past.exposure(opens[:, None], edges[:-1], edges[1:])[0]
        if observed.arrivals.by_centre:
            counts = _binned(observed.arrivals, edges, exposure)
        else:
            counts = _raked(observed.arrivals, edges, exposure, evidence.counts)
        # A patient who came during a pause shows that the centre recruited for a day at least.
        exposure = np.maximum(exposure, counts > 0)
        exposure[:, -1] += (evidence.counts > 0) & ~exposure.any(axis=1)
        ages = np.maximum(edges - opens[:, None] + 1, 0)
        return cls(edges, counts, exposure, ages, evidence.counts)

    @property
    def dated(self) -> bool:
        return bool(self.counts.any())

    @property
    def middles(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def overall_rate(self) -> float:
        """Patients per centre per day; NaN before any centre has opened."""
        return float(self.totals.sum() / self.exposure.sum()) if self.exposure.any() else np.nan

    def recent(self) -> tuple[float, float]:
        """The days that hold the last quarter or so of the exposure, and the rate in them; NaN if undated."""
        if not self.dated:
            return np.nan, np.nan
        exposure = self.exposure.sum(axis=0)[::-1].cumsum()
        bins = int(np.searchsorted(exposure, exposure[-1] / 4)) + 1
        return float(-self.edges[-1 - bins]), float(self.counts[:, -bins:].sum() / exposure[bins - 1])


def _between_periods(edges: Floats, periods: Periods) -> Floats:
    """Moves each edge that would split a period to the nearest day on which one starts or ends."""
    if not (periods.end > periods.start).any():
        return edges
    starts, ends = np.sort(periods.start - 1), np.sort(periods.end)
    splits = np.searchsorted(starts, edges) > np.searchsorted(ends, edges, side="right")
    bounds = np.union1d(starts, ends)
    nearest = bounds[np.abs(bounds[:, None] - edges).argmin(axis=0)]
    inner = np.where(splits, nearest, edges)[1:]
    return np.union1d(min(edges[0], starts[0]) if splits[0] else edges[0], inner[inner > edges[0]])


def _binned(periods: Periods, edges: Floats, exposure: Floats) -> Floats:
    """Patients by centre and bin. A period that spans bins is divided as its centre's exposure in it is."""
    first, last = (
        np.clip(np.searchsorted(edges, day) - 1, 0, len(edges) - 2) for day in (periods.start, periods.end)
    )
    within = first == last
    cells = periods.centre * exposure.shape[1] + last
    counts = (
        np.bincount(cells, periods.enrolled * within, exposure.size).reshape(exposure.shape).astype(float)
    )
    if len(split := periods.where(~within)):
        overlap = np.minimum(split.end[:, None], edges[1:]) - np.maximum(split.start[:, None] - 1, edges[:-1])
        shares = np.maximum(overlap, 0) * exposure[split.centre] / np.diff(edges)
        shares[np.arange(len(split)), last[~within]] += ~shares.any(axis=1)
        np.add.at(counts, split.centre, shares * (split.enrolled / shares.sum(axis=1))[:, None])
    return counts


def _raked(periods: Periods, edges: Floats, exposure: Floats, totals: Floats) -> Floats:
    """The whole trial's periods, divided so as to match each centre's total (Deming and Stephan 1940)."""
    pooled = Periods.of(np.zeros(len(periods)), periods.start, periods.end, periods.enrolled)
    by_bin, counts = _binned(pooled, edges, exposure.sum(axis=0, keepdims=True)), exposure.copy()
    for _ in range(_RAKING_ROUNDS):
        counts *= by_bin / np.maximum(counts.sum(axis=0), 1e-100)
        counts *= (totals / np.maximum(counts.sum(axis=1), 1e-100))[:, None]
    return counts
