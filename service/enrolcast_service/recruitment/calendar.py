"""Between dates and the core's days, which are counted from `as_of`."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil, isfinite, nan

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.errors import InputError
from enrolcast.recruitment.distribution.completion import LAST_DAY

_FEWEST_DATES, _MOST_DATES = 25, 60


@dataclass(frozen=True)
class Calendar:
    as_of: dt.date

    def day(self, when: dt.date) -> int:
        return (when - self.as_of).days

    def day_asked(self, when: dt.date | None, *field: str | int) -> int | None:
        """The day of a date that a request asks about, which must be within the forecast's reach."""
        if when is not None and self.day(when) > LAST_DAY:
            raise InputError("This is more than 100 years after `as_of`. Check the year.", *field)
        return None if when is None else self.day(when)

    def days(self, dates: Iterable[dt.date | None], missing: float = nan) -> Floats:
        dates = list(dates)
        if not any(dates):
            return np.full(len(dates), missing)
        ordinals = np.array([missing if when is None else when.toordinal() for when in dates], float)
        return np.asarray(ordinals - self.as_of.toordinal())

    def date(self, day: float) -> dt.date:
        return dt.date.fromordinal(self.as_of.toordinal() + int(day))

    def dates(self, days: Floats) -> list[dt.date]:
        dates: list[dt.date] = (np.datetime64(self.as_of, "D") + days.astype(np.int64)).tolist()
        return dates

    def date_or_none(self, day: float) -> dt.date | None:
        return self.date(day) if isfinite(day) else None

    def round_days(self, last: float) -> Floats:
        """25 to 60 days that reach `last`: every few days, Sundays, half months or month ends."""
        today = np.datetime64(self.as_of, "D")
        if last <= 4 * _MOST_DATES:
            step = ceil(max(last, 1) / _MOST_DATES)
            return np.arange(step, max(last, step * _FEWEST_DATES) + step, step, dtype=float)
        months = today.astype("datetime64[M]") + np.arange(int(last) // 28 + 50)
        ends = ((months + 1).astype("datetime64[D]") - 1 - today).astype(float)
        middles = (months.astype("datetime64[D]") + 14 - today).astype(float)
        choices = [
            np.arange(6 - self.as_of.weekday(), last + 8, 7, dtype=float),
            np.union1d(middles, ends),
            *(ends[(months.astype(np.int64) + 1) % step == 0] for step in (1, 2, 3, 6, 12, 24)),
        ]
        runs: list[Floats] = [days[days > 0][: np.searchsorted(days[days > 0], last) + 1] for days in choices]
        return next((run for run in runs if len(run) <= _MOST_DATES), runs[-1])
