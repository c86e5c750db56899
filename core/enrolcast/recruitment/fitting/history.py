"""A trial's past, cut into stretches of time."""

from dataclasses import dataclass

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.recruitment.fitting.model import Parameters
from enrolcast.recruitment.fitting.observed import Observed

_BINS = 24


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
        exposure = past.exposure(opens[:, None], edges[:-1], edges[1:])[0]
        bins = np.clip(np.searchsorted(edges, observed.arrival_day) - 1, 0, len(edges) - 2)
        cells = observed.arrival_centre * exposure.shape[1] + bins
        counts = np.bincount(cells, minlength=exposure.size).reshape(exposure.shape).astype(float)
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
