"""Screening patient by patient, as Minois (2016) §2.3.1 tells it. The library only holds the rows."""

from dataclasses import dataclass

import numpy as np

from enrolcast.recruitment.record.exposure import Schedule
from enrolcast.recruitment.record.patients import Patients
from enrolcast.recruitment.record.trial import Trial


@dataclass(frozen=True)
class Truth:
    """One of the five models. Rates are per day; `jitter` spreads the screening time evenly either way."""

    model: int
    days: int = 28
    jitter: int = 0
    shape: float = 2.0
    mean_rate: float = 0.08
    stay: float = 0.75
    concentration: float = 6.0
    loss_rate: float = 0.012
    loss_shape: float = 1.5

    def centres(self, rng, count):
        """Each centre's arrival rate, chance of staying at entry and rate of loss."""
        rate = rng.gamma(self.shape, self.mean_rate / self.shape, count)
        stay, loss = np.full(count, self.stay), np.full(count, self.loss_rate if self.model > 2 else 0.0)
        if self.model in (2, 5):
            stay = rng.beta(self.stay * self.concentration, (1 - self.stay) * self.concentration, count)
        if self.model in (4, 5):
            loss = rng.gamma(self.loss_shape, self.loss_rate / self.loss_shape, count)
        return rate, stay, loss


def screen(rng, truth, stay, loss):
    """One patient's days in screening, and whether they end in randomisation."""
    if rng.random() >= stay:
        return 0, False
    due = truth.days + (int(rng.integers(-truth.jitter, truth.jitter + 1)) if truth.jitter else 0)
    lost = rng.exponential(1 / loss) if loss else np.inf
    return (due, True) if lost > due else (int(np.ceil(lost)), False)


def patients(rng, truth, opens, until):
    """Rows (centre, day screened, day decided, passed) of a whole trial, up to day `until`."""
    rows = []
    for centre, (rate, stay, loss) in enumerate(zip(*truth.centres(rng, len(opens)), strict=True)):
        time = opens[centre] - 1
        while (time := time + rng.exponential(1 / rate)) <= until:
            length, passed = screen(rng, truth, stay, loss)
            rows.append((centre, np.ceil(time), np.ceil(time) + length, passed))
    return np.array(rows, float).reshape(-1, 4)


def columns(rows):
    """The rows as keyword arguments for `Patients.of`."""
    centre, screened, decided, passed = rows.T
    return {
        "centre": centre,
        "screened": screened,
        "enrolled": np.where(passed == 1, decided, np.nan),
        "failed": np.where(passed == 0, decided, np.nan),
    }


def finish(rows, target):
    """The day the target is randomised, the day the last patient needed is screened, and how many by then."""
    in_order = rows[np.argsort(rows[:, 1], kind="stable")]
    needed = np.flatnonzero(in_order[:, 3])[target - 1]
    return np.sort(rows[rows[:, 3] == 1, 2])[target - 1], in_order[needed, 1], needed + 1


def futures(rng, runs, days, by, centres):
    """Further patients randomised by each of the rising days `by`, as (runs, days); screening takes `days`.

    A centre is a dict of `rate`, `stay` and `loss`, each with a value for every run; `opens`; `ages`, the
    days that its patients in screening have waited; `cleared`, their chance that no failure has yet to
    show; and `room`, how many more it may randomise.
    """
    total = np.zeros((len(by), runs), np.int32)
    for centre in centres:
        added = np.zeros_like(total)
        for age in centre["ages"]:
            lasts = rng.exponential(1, runs) > centre["loss"] * (days - age)
            added[np.searchsorted(by, days - age)] += lasts & (rng.random(runs) < centre["cleared"])
        run, day = np.arange(runs), np.full(runs, max(centre["opens"] - 1.0, 0) + days)
        while len(run):
            day = day + rng.standard_exponential(len(run)) / centre["rate"][run]
            run, day = run[day <= by[-1]], day[day <= by[-1]]
            stays = rng.random(len(run)) < centre["stay"][run]
            passes = stays & (rng.standard_exponential(len(run)) > centre["loss"][run] * days)
            added[np.searchsorted(by, day[passes]), run[passes]] += 1
        total += np.minimum(added.cumsum(axis=0), centre["room"]).astype(np.int32)
    return total.T


def trial_on(rows, opens, day, caps=np.inf):
    """The library's view of the rows at the end of `day`."""
    dated = {name: values if name == "centre" else values - day for name, values in columns(rows).items()}
    ids = [f"C{index}" for index in range(len(opens))]
    schedule = Schedule.opening(np.asarray(opens, float) - day)
    return Trial.of(ids, schedule, caps=caps, patients=Patients.of(**dated).known_on(0))


def as_counts(trial):
    counts = {name: getattr(trial, name) for name in ("caps", "enrolled", "screened", "in_screening")}
    return Trial.of(trial.ids, trial.schedule, **counts)
