"""When centres that are not yet open will open, learnt from those that have."""

from dataclasses import replace

import numpy as np

from enrolcast.arrays import Bools, Floats
from enrolcast.recruitment.fitting.model import Model
from enrolcast.recruitment.record.trial import FurtherCentres, Trial
from enrolcast.results import Notice, counted

# The time over which centres open where no opening says otherwise, and the least that is ever taken.
_USUAL_DAYS, _FEWEST_DAYS = 180, 30
# Openings are forgotten over a fifth of the trial's age, and a part of one stands for those not yet seen.
_FORGETTING, _PRIOR_OPENINGS = 5, 0.3
# Centres that may or may not open are this many more than are expected to, so that their number is uncertain.
_SPARE_CENTRES = 6
_PARTS_OF_A_PERIOD = (np.arange(16) + 0.5) / 16


def with_openings(trial: Trial, model: Model) -> Trial:
    """The trial with an opening window for every centre to come. A second call changes nothing.

    Under the adaptive model, an incomplete list also gains the unnamed centres that may yet open.
    """
    schedule = trial.schedule
    waiting = np.isnan(schedule.earliest) & ~has_patients(trial)
    late, unnamed = waiting & ~np.isnan(trial.planned), waiting & trial.unnamed
    learn = model.adaptive and not (trial.centres_complete or trial.undivided or np.any(schedule.opens < 1))
    if not (learn or late.any() or unnamed.any()):
        return trial
    earliest, latest, notices = schedule.earliest.copy(), schedule.latest.copy(), list(trial.notices)
    opened = _opening_days(trial)
    if late.any():
        earliest[late], latest[late] = _late_windows(opened - trial.planned, trial.planned[late])
        if (overdue := late & (trial.planned <= 0) & (schedule.closes > 0)).any():
            message = f"Overdue, and forecast to open as late as others have: {trial.named(overdue)}."
            notices.append(Notice("centres_overdue", message))
    age, pace = _recent_openings(opened)
    if unnamed.any():
        earliest[unnamed], latest[unnamed], basis = _window_for(
            int(unnamed.sum()), age, pace, latest, earliest, model
        )
        message = (
            f"No dates were given for {counted(int(unnamed.sum()), 'further centre')}. Openings are taken to "
            f"fall within {latest[unnamed][0]:,.0f} days, {basis}."
        )
        notices.append(Notice("further_timing_learnt", message))
    trial = replace(
        trial, schedule=replace(schedule, earliest=earliest, latest=latest), notices=tuple(notices)
    )
    if not (learn and age):
        return trial
    days = np.ceil(max(model.tuning.openings_last * age / 2, _FEWEST_DAYS))
    expected = min(pace * days, 3 * np.count_nonzero(opened <= 0))
    size = int(np.ceil(expected)) + _SPARE_CENTRES
    return trial.with_centres([FurtherCentres(size, earliest=1, latest=days, chance=expected / size)])


def has_patients(trial: Trial) -> Bools:
    """Which centres have enrolled or screened anyone, and so are open."""
    return np.fmax(trial.enrolled, np.fmax(trial.screened, trial.in_screening)) > 0


def first_patient_days(trial: Trial) -> tuple[Floats, Floats]:
    """The day on which each centre's first patient is expected to have come, and the last on which they can.

    NaN where nothing says. Let a centre's first period have n patients, the first of them e days before its
    end, and let m more have come in the τ days since. With an exponential prior of mean 1/β for its rate,

        p(e) ∝ e^(n − 1) / (β + τ + e)^(n + m + 1).
    """
    expected, last = np.full((2, len(trial)), np.nan)
    np.fmin.at(expected, trial.patients.centre, trial.patients.arrived)
    if not len(periods := trial.periods.where(trial.periods.busy)) or not periods.by_centre:
        return expected, expected
    order = np.argsort(periods.start, kind="stable")
    centres, rows = np.unique(periods.centre[order], return_index=True)
    first, patients = periods.where(order[rows]), np.fmax(periods.enrolled, periods.screened)
    n, totals = patients[order[rows], None], np.bincount(periods.centre, patients)[centres, None]
    length = first.end - first.start + 1
    days = length[:, None] * _PARTS_OF_A_PERIOD
    prior_days = (length / 2 - first.end).sum() / totals.sum()
    log_chances = (n - 1) * np.log(days) - (totals + 1) * np.log(prior_days - first.end[:, None] + days)
    chances = np.exp(log_chances - log_chances.max(axis=1, keepdims=True))
    expected[centres] = first.end - np.floor((chances * days).sum(axis=1) / chances.sum(axis=1))
    last[centres] = first.end
    return expected, last


def _opening_days(trial: Trial) -> Floats:
    """The likeliest day on which each open centre opened; NaN for the others."""
    schedule = trial.schedule
    given = np.where(schedule.latest <= 0, (schedule.earliest + schedule.latest) / 2, np.nan)
    days = np.fmin(given, first_patient_days(trial)[0])
    return np.where(np.isnan(days) & has_patients(trial), np.fmax(trial.started, schedule.earliest) / 2, days)


def _recent_openings(opened: Floats) -> tuple[float, float]:
    """The days T since the first opening, and the recent openings a day; both 0 before any.

    Each later opening of age a counts e^(−ka/T), over the discounted time T(1 − e^(−k))/k.
    """
    ages = np.sort(0.5 - opened[opened <= 0])
    if not len(ages):
        return 0.0, 0.0
    age = max(float(ages[-1]), _FEWEST_DAYS)
    recent = _PRIOR_OPENINGS + np.exp(-_FORGETTING * ages[:-1] / ages[-1]).sum() * (ages[-1] / age)
    return age, float(recent / (age * -np.expm1(-_FORGETTING) / _FORGETTING))


def _window_for(
    centres: int, age: float, pace: float, latest: Floats, earliest: Floats, model: Model
) -> tuple[float, float, str]:
    """When so many more centres open, and on what that rests.

    A trial's last centres take nearly as long again as it has run. That is shortened or stretched a little
    by the time that they would take at the recent pace of openings, which alone is too noisy a guide.
    """
    if age:
        days = model.tuning.openings_last * age ** (3 / 4) * (centres / pace) ** (1 / 4)
        return 1, np.ceil(max(days, _FEWEST_DAYS)), "going by the openings so far"
    if (latest > 0).any():
        first = max(np.nanmin(earliest), 1)
        return first, max(np.nanmax(latest), first + _FEWEST_DAYS), "like the centres that have dates"
    return 1, _USUAL_DAYS, "as no opening says otherwise"


def _late_windows(delays: Floats, planned: Floats) -> tuple[Floats, Floats]:
    """Windows for unopened centres `planned` for these days, given the others' `delays` (NaN if unknown).

    Delays follow Kaplan and Meier's (1958) estimate, in which the overdue are censored. The share that it
    leaves beyond the longest delay waits an exponential time more. Each window has the mean and variance of
    the delay, given that the centre is not yet open.
    """
    seen, so_far = np.sort(delays[~np.isnan(delays)]), -planned
    censored = np.sort(so_far[so_far >= 0])
    at_risk = np.arange(len(seen), 0, -1) + len(censored) - np.searchsorted(censored, seen)
    surviving = np.append(1, np.cumprod(1 - 1 / at_risk))
    chances, beyond = -np.diff(surviving), surviving[-1]
    later = np.searchsorted(seen, so_far, side="right")
    mass, first, second = (
        np.append((chances * seen**power)[::-1].cumsum()[::-1], 0)[later] for power in range(3)
    )
    start = np.maximum(so_far, max(seen.max(initial=0), censored.max(initial=0)))
    wait = np.maximum(start / 2, _FEWEST_DAYS) * (len(censored) > 0)
    beyond = np.where(mass > 0, beyond, 1)
    mean = (first + beyond * (start + wait)) / (mass + beyond)
    square = (second + beyond * ((start + wait) ** 2 + wait**2)) / (mass + beyond)
    middle = np.maximum(planned + mean, 1)
    half = np.minimum(np.sqrt(3 * np.maximum(square - mean**2, 0)), middle - 1)
    return np.rint(middle - half), np.rint(middle + half)
