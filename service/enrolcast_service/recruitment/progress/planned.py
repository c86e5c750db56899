"""A trial's plan, as given in `plan` or derived from its centres' own."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from enrolcast.arrays import Bools, Floats, Ints
from enrolcast.recruitment.forecasting.plan import Line, Ramps, centre_plans
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH
from enrolcast.results import Notice, listed
from enrolcast_service.recruitment.document import TrialDocument
from enrolcast_service.recruitment.plan_points import Counted, Series, plan_series
from enrolcast_service.recruitment.progress.actuals import Actuals


def has_plan(document: TrialDocument) -> bool:
    return bool(document.plan) or any(each.planned_on or each.target is not None for each in document.centres)


@dataclass(frozen=True, eq=False)
class Planned:
    """What is given for the trial or a country stands. What is not is the sum of its parts.

    `target` and `deadline`, in days, say when centres with a target and no rate should have met it.
    """

    actuals: Actuals
    target: int
    deadline: float | None

    @cached_property
    def _series(self) -> Series:
        return plan_series(self.actuals.document)

    @cached_property
    def members(self) -> dict[str | None, Ints]:
        """Each country's centres, in order of name, those with no country last."""
        found: dict[str | None, list[int]] = {name: [] for _, name in self._series if name}
        for index, centre in enumerate(self.actuals.centres):
            found.setdefault(centre.country, []).append(index)
        names = sorted(found, key=lambda name: (name is None, name))
        return {name: np.array(found[name], np.int64) for name in names}

    @property
    def given(self) -> bool:
        return any(counted == "enrolled" for counted, _ in self._series)

    @cached_property
    def centres(self) -> Ramps:
        """Each centre's planned patients; the amount is NaN for one with no plan."""
        actuals, screening = self.actuals, self.actuals.document.screening
        rows = [(each.target, each.expected_rate_per_month, each.cap) for each in actuals.centres]
        targets, rates, caps = np.array(rows, float).reshape(-1, 3).T
        # A promise with neither a date nor a target is a prior for the forecast, and no plan.
        rates = np.where(np.isnan(actuals.planned_on) & np.isnan(targets), np.nan, rates)
        starts = self._openings + (screening.days if screening else 0)
        return centre_plans(starts, targets, rates / DAYS_PER_MONTH, caps, self._end)

    def patients(self, country: str | None) -> Line | None:
        ramps, covered = self._parts("enrolled")[country]
        return ramps.total() if _enough(covered) else None

    def openings(self, country: str | None) -> Line | None:
        ramps, _ = self._parts("centres")[country]
        return ramps.total() if self._plans_openings(country) else None

    @cached_property
    def all_patients(self) -> Line | None:
        if given := self._given("enrolled", None):
            return given.total()
        parts = self._parts("enrolled").values()
        covered = np.concatenate([np.empty(0, bool), *(covered for _, covered in parts)])
        return Ramps.joined([ramps for ramps, _ in parts]).total() if _enough(covered) else None

    @cached_property
    def all_openings(self) -> Line | None:
        if given := self._given("centres", None):
            return given.total()
        if not any(map(self._plans_openings, self.members)):
            return None
        return Ramps.joined([ramps for ramps, _ in self._parts("centres").values()]).total()

    def notices(self) -> Iterator[Notice]:
        centres, line = self.actuals.centres, self.all_patients
        wanting = np.isnan(self.centres.amount) & np.array(
            [each.target is not None for each in centres], bool
        )
        if wanting.any():
            names = listed([centres[index].id for index in np.flatnonzero(wanting)])
            why = "there is no deadline" if np.isnan(self._end) else "they open after the plan ends"
            yield Notice(
                "targets_undated", f"Nothing says when these should meet their target, as {why}: {names}."
            )
        if ("enrolled", None) not in self._series:
            parts = self._parts("enrolled")
            left_out = [
                centres[index].id
                for name, members in self.members.items()
                for index in members[~parts[name][1][: len(members)]]
            ]
            if left_out and any(len(ramps) for ramps, _ in parts.values()):
                effect = "their patients count as a bonus" if line else "there is none for the whole trial"
                yield Notice(
                    "plan_incomplete", f"These centres have no plan, so {effect}: {listed(left_out)}."
                )
        if line and line.days[-1] < 0 and line.totals[-1] < self.target - 0.5:
            last = self.actuals.calendar.date(line.days[-1])
            message = (
                f"The plan stops at {line.totals[-1]:,.0f} patients on {last}, short of the target, and is "
                "taken as level since. Extend it for a fair comparison."
            )
            yield Notice("plan_ended", message)

    @cached_property
    def _openings(self) -> Floats:
        """A centre with no `planned_on` is taken to be on time."""
        days = self.actuals.opening
        return np.where(np.isnan(days), np.fmin(self.actuals.start, np.fmin.reduce(days, initial=0)), days)

    @cached_property
    def _end(self) -> float:
        """When the plan as given reaches the target; or else the deadline; or else where the plan stops."""
        given = self._given("enrolled", None)
        ends = [given.total().day_of(self.target) if given else None, self.deadline]
        ends.append(given.until[-1] if given else None)
        return next((float(day) for day in ends if day is not None and np.isfinite(day)), np.nan)

    def _given(self, counted: Counted, country: str | None) -> Ramps | None:
        if not (points := self._series.get((counted, country))):
            return None
        own = self._openings[self.members[country]] if country else np.empty(0)
        start = own.min() if len(own) else np.fmin.reduce(self._openings, initial=self.actuals.start)
        days = self.actuals.calendar.days(day for day, _ in points)
        return Ramps.through(days, np.array([total for _, total in points], float), start)

    def _plans_openings(self, country: str | None) -> bool:
        given = country is not None and ("centres", country) in self._series
        return given or not np.isnan(self.actuals.planned_on[self.members[country]]).all()

    def _parts(self, counted: Counted) -> dict[str | None, tuple[Ramps, Bools]]:
        """Each country's ramps, and which of its centres they cover."""
        if counted not in self._known_parts:
            each = self.centres if counted == "enrolled" else Ramps.on(self._openings)
            parts = self._known_parts[counted] = {}
            for name, members in self.members.items():
                if given := name and self._given(counted, name):
                    parts[name] = given, np.ones(max(len(members), 1), bool)
                else:
                    covered = ~np.isnan(each.amount[members])
                    parts[name] = each.where(members[covered]), covered
        return self._known_parts[counted]

    @cached_property
    def _known_parts(self) -> dict[Counted, dict[str | None, tuple[Ramps, Bools]]]:
        return {}


def _enough(covered: Bools) -> bool:
    """The plans of a few centres, set against the patients of all, would show any trial far ahead."""
    return bool(covered.any() and covered.mean() > 0.5)
