"""A trial as it stood at the end of day 0, checked for contradictions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count, islice

import numpy as np
from numpy.typing import ArrayLike

from enrolcast.arrays import Bools, Floats, Ints, in_days
from enrolcast.errors import InputError
from enrolcast.recruitment.record import checks
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.patients import DAY_FIELDS, Patients
from enrolcast.recruitment.record.periods import Periods
from enrolcast.recruitment.record.rate_changes import RateChange, Spans
from enrolcast.results import Notice, counted, listed

DAYS_PER_MONTH = 30.4375


@in_days("earliest", "latest")
@dataclass(frozen=True)
class FurtherCentres:
    """So many centres to come. Each opens on a day from `earliest` to `latest`; NaN leaves that to be learnt.

    `expected_rate` is in patients a day at each that is not idle; NaN if they are like the others.
    `chance` is that of opening at all.
    """

    count: int
    country: str | None = None
    earliest: float = np.nan
    latest: float = np.nan
    expected_rate: float = np.nan
    idle_share: float = 0
    cap: float = np.inf
    chance: float = 1


@in_days("days")
@dataclass(frozen=True)
class ScreeningPlan:
    """Patients take `days` from screening to enrolment, and pass with this chance; NaN if it is not known."""

    days: float = 0
    pass_probability: float = np.nan


def _for_each_centre() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Trial:
    """Arrays have one entry for each centre; days are counted from `as_of`. Build one with `Trial.of`.

    NaN marks what is not known: an opening in `schedule`, `screened`, `in_screening`, `started`, a `planned`
    opening day, an `expected_rates` promise in patients a day. `patients` is empty when enrolment came as
    `periods` or counts. `centres_listed` is false when the centres were taken from those rows, and
    `centres_complete` when others may yet open. `unnamed` marks the centres that stand for `FurtherCentres`.

    Centres have `ids` and `countries`, and have `enrolled` so many patients of their `caps`, which are ∞ for
    none. `rate_changes`, `country_caps` in patients, and the plan's `screening` hold for the trial. `notices`
    are the warnings about its data.
    """

    ids: tuple[str, ...]
    countries: tuple[str | None, ...]
    schedule: Schedule
    caps: Floats
    enrolled: Ints
    screened: Floats
    in_screening: Floats
    patients: Patients
    started: float
    centres_listed: bool
    notices: tuple[Notice, ...]
    periods: Periods = field(default_factory=Periods.of)
    planned: Floats = field(default_factory=_for_each_centre)
    expected_rates: Floats = field(default_factory=_for_each_centre)
    unnamed: Bools = field(default_factory=lambda: np.empty(0, bool))
    centres_complete: bool = True
    rate_changes: tuple[RateChange, ...] = ()
    country_caps: Mapping[str, float] = field(default_factory=dict)
    screening: ScreeningPlan | None = None

    def __post_init__(self) -> None:
        for name, blank in (("planned", np.nan), ("expected_rates", np.nan), ("unnamed", False)):
            if (missing := len(self) - len(values := getattr(self, name))) > 0:
                object.__setattr__(self, name, np.append(values, np.full(missing, blank)))

    def __len__(self) -> int:
        return len(self.ids)

    @classmethod
    @in_days("started", "planned")
    def of(
        cls,
        ids: Sequence[str],
        schedule: Schedule | None = None,
        *,
        countries: Sequence[str | None] | None = None,
        caps: ArrayLike = np.inf,
        enrolled: ArrayLike = np.nan,
        screened: ArrayLike = np.nan,
        in_screening: ArrayLike = np.nan,
        patients: Patients | None = None,
        started: float | None = None,
        centres_listed: bool = True,
        periods: Periods | None = None,
        planned: ArrayLike = np.nan,
        expected_rates: ArrayLike = np.nan,
        centres_complete: bool = True,
        further: Sequence[FurtherCentres] = (),
        rate_changes: Sequence[RateChange] = (),
        country_caps: Mapping[str, float] | None = None,
        screening: ScreeningPlan | None = None,
    ) -> "Trial":
        """Checks the parts, leaves out what is dated after day 0, and counts the rows.

        >>> trial = Trial.of(["Lyon", "Graz"], Schedule.opening([-200, -90]), enrolled=[14, 3])
        >>> int(trial.enrolled.sum()), trial.started
        (17, -200.0)
        """
        if not ids and not any(group.count for group in further):
            message = "The trial has no centres. Give `centres`, or `patients` up to `as_of`."
            raise InputError(message, "trial")
        size = len(ids)

        def each(values: ArrayLike) -> Floats:
            return np.broadcast_to(np.asarray(values, float), size)

        schedule = schedule or Schedule.opening(np.full(size, np.nan))
        rows, spans = patients or Patients.of(), periods or Periods.of()
        checks.check_centres(ids, schedule, started)
        checks.check_patients(rows, schedule, started)
        known = rows.known_on(0)
        notices: list[Notice] = []
        counts = {"enrolled": each(enrolled), "screened": each(screened), "in_screening": each(in_screening)}
        if len(rows):
            counts = checks.counts_from_rows(counts, rows, known)
        if len(spans):
            spans, counts, notices = _counted_periods(spans, counts, schedule, started, len(rows))
        checks.check_counts(counts, schedule)
        if started is None:
            days = [schedule.earliest, schedule.closes, schedule.pauses.start, known.arrived]
            started = _first(*days, spans.start[spans.busy & np.isnan(schedule.earliest[spans.centre])])
            started = _first(each(planned)) if np.isnan(started) else started
        total = np.nan_to_num(counts["enrolled"]).astype(np.int64)
        trial = cls(
            tuple(ids),
            tuple(countries or [None] * size),
            schedule,
            each(caps),
            total,
            counts["screened"],
            counts["in_screening"],
            known,
            started,
            centres_listed,
            (*_oddities(ids, schedule, total > each(caps), rows, known), *notices),
            periods=spans,
            planned=each(planned),
            expected_rates=each(expected_rates),
            centres_complete=centres_complete,
            screening=screening,
        )
        return trial.with_centres(further).with_rate_changes(rate_changes).with_country_caps(country_caps)

    def with_centres(self, groups: Sequence[FurtherCentres], named: bool = False) -> "Trial":
        """These come last, group by group. The trial's rate changes and country caps hold for them too."""
        sizes = [group.count for group in groups]
        if not (size := sum(sizes)):
            return self
        columns = ("earliest", "latest", "expected_rate", "idle_share", "cap", "chance")
        table = np.array([[getattr(group, name) for name in columns] for group in groups], float)
        earliest, latest, rates, idle, caps, chance = np.repeat(table, sizes, axis=0).T
        added = Schedule(earliest, latest, np.full(size, np.inf), opens=chance, idle=idle)
        taken, stem = set(self.ids), "new" if named else "further"
        free = (name for number in count(1) if (name := f"{stem}-{number}") not in taken)
        unknown = np.full(size, np.nan)
        return replace(
            self,
            ids=(*self.ids, *islice(free, size)),
            countries=(*self.countries, *(group.country for group in groups for _ in range(group.count))),
            schedule=Schedule.joined([self.schedule, added]),
            caps=np.append(self.caps, caps),
            enrolled=np.append(self.enrolled, np.zeros(size, np.int64)),
            screened=np.append(self.screened, unknown),
            in_screening=np.append(self.in_screening, unknown),
            started=self.started if len(self) else _first(np.array([self.started]), earliest),
            expected_rates=np.append(self.expected_rates, rates),
            unnamed=np.append(self.unnamed, np.full(size, not named)),
        ).with_rate_changes(())

    def with_rate_changes(self, changes: Sequence[RateChange]) -> "Trial":
        """With these changes as well as its own."""
        if not (changes := (*self.rate_changes, *changes)):
            return self
        schedule = replace(self.schedule, changes=Spans.of(changes, self.ids, self.countries))
        return replace(self, rate_changes=changes, schedule=schedule)

    def with_country_caps(self, caps: Mapping[str, float] | None) -> "Trial":
        """With these caps on countries' totals, which overrule its own for the same countries."""
        if not caps:
            return self
        if unknown := [name for name in caps if name not in self.countries]:
            message = f"No centre has the country {unknown[0]!r}. Correct or remove it."
            raise InputError(message, "trial", "country_caps", unknown[0])
        return replace(self, country_caps={**self.country_caps, **caps})

    @cached_property
    def enrolments(self) -> Periods:
        """When patients were enrolled, from rows or periods; empty if they came as bare counts."""
        if len(self.periods):
            return self.periods.where(self.periods.enrolled > 0)
        return Periods.of_patients(self.patients)

    @cached_property
    def country_room(self) -> tuple[Ints, Floats]:
        """Each centre's place in `country_caps`, or −1; and how many more each of those may enrol."""
        place: dict[str | None, int] = {name: index for index, name in enumerate(self.country_caps)}
        country = np.array([place.get(name, -1) for name in self.countries], np.int64)
        enrolled = np.bincount(country + 1, self.enrolled, len(place) + 1)[1:]
        return country, np.maximum(np.array(list(self.country_caps.values()), float) - enrolled, 0)

    @property
    def full(self) -> Bools:
        """Which centres have met their own cap or their country's."""
        full = self.enrolled >= self.caps
        if self.country_caps:
            country, room = self.country_room
            full |= (country >= 0) & (room[country] == 0)
        return full

    @property
    def has_future(self) -> Bools:
        """Which centres are neither closed nor full."""
        return (self.schedule.closes > 0) & ~self.full

    @property
    def undivided(self) -> bool:
        """Whether its one centre stands for a whole trial, as in a file that names no centres."""
        return int((~self.unnamed).sum()) == 1 and not (self.centres_listed and self.centres_complete)

    def named(self, which: Bools) -> str:
        """The chosen centres' ids, for a message. Those with no name are counted."""
        further = int((which & self.unnamed).sum())
        parts = (_named(self.ids, which & ~self.unnamed), further and counted(further, "further centre"))
        return ", and ".join(part for part in parts if part)


def _first(*days: Floats) -> float:
    every = np.concatenate(days)
    return float(np.fmin.reduce(every[np.isfinite(every)], initial=np.nan))


def _named(ids: Sequence[str], which: Bools) -> str:
    return listed([ids[index] for index in np.flatnonzero(which).tolist()])


def _counted_periods(
    periods: Periods, given: dict[str, Floats], schedule: Schedule, started: float | None, rows: int
) -> tuple[Periods, dict[str, Floats], list[Notice]]:
    if rows:
        message = "The trial has both `patients` and `periods`, so patients could count twice. Keep one."
        raise InputError(message, "trial", "periods")
    checks.check_periods(periods, schedule, started)
    if len(schedule) == 1:
        periods = replace(periods, centre=np.zeros(len(periods), np.int64))
    known, notices = periods.known_on(0), []
    counts, shared_out = checks.counts_from_periods(given, periods, known, schedule)
    if later := int((periods.busy & (periods.start > 0)).sum()):
        notices.append(
            Notice("after_as_of", f"Left out, as they are after `as_of`: {counted(later, 'period')}.")
        )
    if (periods.busy & (periods.start <= 0) & (periods.end > 0)).any():
        message = "The last period runs past `as_of`. All its patients are taken to have come by then."
        notices.append(Notice("period_unfinished", message))
    if shared_out:
        message = (
            "The periods are for the whole trial, so its patients were shared out among the centres. "
            "The trial's figures hold; each centre's and country's are only shares."
        )
        notices.append(Notice("counts_shared_out", message))
    return known, counts, notices


def _oddities(
    ids: Sequence[str], schedule: Schedule, over_cap: Bools, rows: Patients, known: Patients
) -> Iterator[Notice]:
    if later := int(np.any([getattr(rows, name) > 0 for name in DAY_FIELDS], axis=0).sum()):
        yield Notice("after_as_of", f"Dates after `as_of` were left out, in {counted(later, 'patient row')}.")
    if over_cap.any():
        yield Notice("over_cap", f"Past their cap, and taken to enrol no more: {_named(ids, over_cap)}.")
    if during := int(schedule.pauses.cover(known.centre, known.arrived).sum()):
        message = f"{counted(during, 'patient')} came during a pause. They count; check the pause dates."
        yield Notice("patient_in_pause", message)
