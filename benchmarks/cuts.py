"""Past cuts of real and simulated trials, each with what happened next."""

import calendar
import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from enrolcast.arrays import Floats
from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.patients import Patients
from enrolcast.recruitment.record.trial import Trial

# Files whose dates are good only to the month are cut at month ends.
MONTHLY = ("ist-", "va-")
# How a centre's rate is multiplied, given its age and the trial's day.
PATTERNS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "steady": lambda age, day: np.ones_like(age),
    "steady after 4 weeks of screening": lambda age, day: 1.0 * (age >= 28),
    "centres ramp up in 3 months": lambda age, day: np.minimum(age / 90, 1),
    "centres ramp up slowly": lambda age, day: 1 - 0.8 * np.exp(-age / 120),
    "the trial ramps up": lambda age, day: 0.4 + day / 400 + 0 * age,
    "centres decay": lambda age, day: 0.3 + 1.2 * np.exp(-age / 150),
    "the trial decays": lambda age, day: 1.5 * np.exp(-day / 400) + 0 * age,
}


@dataclass(frozen=True, eq=False)
class Cut:
    """`outcomes[j]` further patients came by `days[j]`. Cuts of one `source` are not independent."""

    source: str
    trial: Trial
    days: Floats
    outcomes: Floats


def _cut(source: str, centre: Floats, day: Floats, ends: Floats, opens: Floats | None = None) -> Cut:
    """Day 0 is the cut. Without opening days, only centres that have enrolled by then are followed."""
    known = np.unique(centre[day <= 0]) if opens is None else np.arange(len(opens))
    rows = Patients.of(np.searchsorted(known, centre[day <= 0]), enrolled=day[day <= 0])
    schedule = None if opens is None else Schedule.opening(opens)
    later = day[np.isin(centre, known) & (day > 0)]
    outcomes = (later <= ends[:, None]).sum(axis=1).astype(float)
    return Cut(source, Trial.of([str(name) for name in known], schedule, patients=rows), ends, outcomes)


def trial_name(path: Path) -> str:
    """Files whose names agree up to the first hyphen are parts of one trial."""
    return path.stem.partition("-")[0]


def month_end(ordinal: float) -> float:
    day = date.fromordinal(int(ordinal))
    return day.replace(day=calendar.monthrange(day.year, day.month)[1]).toordinal()


def real_cuts(folder: Path) -> Iterator[Cut]:
    """Each file is cut seven times between 15% and 75% of its patients, and followed to three dates."""
    for path in sorted(folder.glob("*.csv")):
        with path.open() as file:
            rows = list(csv.DictReader(file))
        centre = np.unique([row["centre"] for row in rows], return_inverse=True)[1].astype(float)
        day = np.array([date.fromisoformat(row["enrolled_on"]).toordinal() for row in rows], float)
        settle = month_end if path.name.startswith(MONTHLY) else np.floor
        for today in sorted({settle(x) for x in np.quantile(day, np.linspace(0.15, 0.75, 7))}):
            left, centres = day.max() - today, len(np.unique(centre[day <= today]))
            if centres >= 3 and (day <= today).sum() >= centres + 15 and left >= 18:
                ends = np.unique([settle(today + share * left) - today for share in (0.25, 0.55, 0.9)])
                yield _cut(trial_name(path), centre, day - today, ends[ends > 0])


def simulated_cuts(pattern: str, trials: int, seed: int) -> Iterator[Cut]:
    """20, 60 or 150 centres open over 8 months. The cut falls on days 150 to 400, and the end on day 600."""
    rng, days = np.random.default_rng(seed), np.arange(600.0)
    for number in range(trials):
        size = (20, 60, 150)[number % 3]
        opens = rng.integers(0, 240, size).astype(float)
        age = days - opens[:, None]
        means = rng.gamma(2, 0.015, (size, 1)) * PATTERNS[pattern](np.maximum(age, 0), days) * (age >= 0)
        centre, day = np.divmod(np.repeat(np.arange(means.size), rng.poisson(means).ravel()), len(days))
        today = float(rng.integers(150, 400))
        yield _cut(pattern, centre.astype(float), day - today, np.array([599 - today]), opens - today)
