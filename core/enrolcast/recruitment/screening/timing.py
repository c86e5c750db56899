"""How long screening takes: a life table by day since entry (Aalen and Johansen 1978)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from enrolcast.arrays import Floats
from enrolcast.recruitment.distribution.process import Delay
from enrolcast.recruitment.screening.outcomes import Spells

_DELAY_NODES = 6


def later(chances: Floats) -> Floats:
    """For each day, the sum over the days after it."""
    return np.append(chances[:0:-1].cumsum()[::-1], 0)


@dataclass(frozen=True, eq=False)
class LifeTable:
    """On each day of screening: how many patients began it, and how many of them failed or passed.

    Patients still waiting after the last of these days are decided evenly over `extra_days` more.
    """

    at_risk: Floats
    failed: Floats
    passed: Floats
    protocol_days: int
    extra_days: int

    @classmethod
    def of(cls, spells: Spells, days: int) -> "LifeTable":
        size = int(spells.length[~spells.waiting].max(initial=days)) + 1
        ended = np.bincount(np.minimum(spells.length, size - 1), minlength=size)
        failed, passed = (
            np.bincount(spells.length[kind], minlength=size).astype(float)
            for kind in (spells.failed, spells.passed)
        )
        overdue = int(spells.length[spells.waiting].max(initial=-1)) - (size - 1)
        extra_days = overdue + max(days, 1) if overdue >= 0 else 0
        return cls(ended[::-1].cumsum()[::-1].astype(float), failed, passed, days, extra_days)

    @cached_property
    def _hazards(self) -> tuple[Floats, Floats]:
        """Of failing and, failing that, of passing.

        One imagined patient, as likely to pass as not, takes the protocol's time. That fills the table
        of a trial in which nobody has got so far.
        """
        day = np.arange(len(self.at_risk))
        at_risk, half = self.at_risk + (day <= self.protocol_days), (day == self.protocol_days) / 2
        failed = self.failed + half
        return failed / at_risk, (self.passed + half) / np.maximum(at_risk - failed, 0.5)

    def _with_tail(self, chances: Floats, left: float) -> Floats:
        return np.append(chances, np.full(self.extra_days, left / max(self.extra_days, 1)))

    def fates(self) -> tuple[Floats, Floats]:
        """The chances of passing and of failing on each day."""
        failing, passing = self._hazards
        reach = np.cumprod(np.append(1, (1 - failing) * (1 - passing)))
        passes, fails = reach[:-1] * (1 - failing) * passing, reach[:-1] * failing
        # The overdue fare like others who got past the day of entry.
        first = min(len(passes) - 1, 1)
        share = passes[first:].sum() / (passes + fails)[first:].sum()
        return self._with_tail(passes, reach[-1] * share), self._with_tail(fails, reach[-1] * (1 - share))

    def due(self) -> Floats:
        """The chance of being randomised on each day, for a patient who is never lost."""
        passing = self._hazards[1]
        reach = np.cumprod(np.append(1, 1 - passing))
        # With nobody overdue, whatever is left comes due on the last day.
        due = self._with_tail(reach[:-1] * passing, reach[-1])
        due[-1] += 0 if self.extra_days else reach[-1]
        return due

    def failure_fit(self) -> tuple[float, int]:
        """The log-likelihood of a free chance of failing on each day, and the parameters that it spends.

        Those are one for entry, one for each later day with a failure, and the log of the number of ways
        to choose those days: they too were picked to fit.
        """
        hazard = self.failed / np.maximum(self.at_risk, 1)
        terms = special.xlogy(self.failed, hazard) + special.xlog1py(self.at_risk - self.failed, -hazard)
        days, used = len(hazard) - 1, np.count_nonzero(self.failed[1:])
        choice = -np.log(days + 1) - special.betaln(used + 1, days - used + 1)
        return float(terms.sum()), int(1 + used + np.rint(choice))


def delay_of(passes: Floats) -> Delay:
    """The day of passing as a few nodes: the mean day within each equal slice of its distribution."""
    days = np.flatnonzero(passes)
    chances = passes[days] / passes.sum()
    if len(days) <= _DELAY_NODES:
        return Delay(days.astype(float), chances)
    edges = np.linspace(0, 1, _DELAY_NODES + 1)
    area = np.interp(edges, np.append(0, chances.cumsum()), np.append(0, (days * chances).cumsum()))
    nodes, slices = np.unique(np.round(np.diff(area) * _DELAY_NODES, 6), return_counts=True)
    return Delay(nodes, slices / _DELAY_NODES)
