"""The `against_plan` of a forecast."""

from math import ceil, isfinite

import numpy as np

from enrolcast.arrays import Bools, Floats
from enrolcast.recruitment.distribution.completion import LAST_DAY
from enrolcast.recruitment.forecasting.plan import Line, Ramps
from enrolcast.recruitment.record.trial import DAYS_PER_MONTH
from enrolcast_service.contract.schemas import finite
from enrolcast_service.recruitment.present import Fields
from enrolcast_service.recruitment.progress.actuals import Actuals
from enrolcast_service.recruitment.progress.planned import Planned

RECENT_DAYS = 90
_MOST_POINTS = 400


def against_plan_fields(plan: Planned, breakdown: bool) -> Fields:
    actuals, line = plan.actuals, plan.all_patients
    enrolled = int(actuals.trial.enrolled.sum())
    reached = line.day_of(plan.target) if line else np.inf
    finish = ceil(reached - 1e-6) if reached <= LAST_DAY else None
    in_parts = breakdown and actuals.by_centre
    return {
        **_gap(line, enrolled),
        "source": "given" if plan.given else "derived",
        "planned_completion_on": None if finish is None else actuals.calendar.date(finish),
        "curve": _planned_curve(line, plan, finish) if line else [],
        "pace": _pace(actuals, plan.target - enrolled, finish if plan.deadline is None else plan.deadline),
        "openings": _openings(plan.all_openings, actuals) if plan.all_openings else None,
        "countries": _countries(plan) if in_parts else [],
        "centres": _centres(plan) if in_parts else [],
    }


def _whole(days: float) -> int | None:
    return round(days) if isfinite(days) and abs(days) <= LAST_DAY else None


def _gap(line: Line | None, actual: int) -> Fields:
    if line is None:
        return {"planned": None, "actual": actual, "gap_patients": None, "gap_days": None}
    planned = float(line.at(0))
    days = _whole(line.gap_days(actual))
    return {"planned": planned, "actual": actual, "gap_patients": actual - planned, "gap_days": days}


def _some(days: Floats) -> Floats:
    """Whole days, few enough to send, with today's among them."""
    days = np.unique(np.ceil(days - 1e-6))
    if len(days) >= _MOST_POINTS:
        days = days[np.linspace(0, len(days) - 1, _MOST_POINTS - 1).astype(int)]
    return np.union1d(days, [0])


def _planned_curve(line: Line, plan: Planned, finish: int | None) -> list[Fields]:
    end = line.days[-1]
    if end > LAST_DAY - 1:  # Some centre's plan has no end.
        end = max(plan.deadline or 365 if finish is None else finish, 0)
    days = _some(np.append(line.days[line.days < end], end))
    totals = zip(plan.actuals.calendar.dates(days), line.at(days).tolist(), strict=True)
    return [{"date": day, "enrolled": total} for day, total in totals]


def _pace(actuals: Actuals, remaining: int, by: float | None) -> Fields:
    age, enrolled = 1 - actuals.start, float(actuals.trial.enrolled.sum())
    days = current = None
    if age > 0:
        days = min(age, RECENT_DAYS) if actuals.dated else age
        current = (
            (enrolled - (float(actuals.dated.at(-days)) if actuals.dated else 0)) / days * DAYS_PER_MONTH
        )
    needed = max(remaining, 0) / by * DAYS_PER_MONTH if by is not None and by > 0 else None
    return {
        "by": None if by is None else actuals.calendar.date(by),
        "needed_per_month": needed,
        "current_per_month": current,
        "current_days": days,
        "factor": needed / current if needed is not None and current else None,
    }


def _overdue(actuals: Actuals) -> Bools:
    """One that was given up before it opened is no longer awaited."""
    closed = actuals.calendar.days(centre.closed_on for centre in actuals.centres) <= 0
    overdue: Bools = (actuals.planned_on <= 0) & ~actuals.opened & ~closed
    return overdue


def _openings(line: Line, actuals: Actuals) -> Fields:
    opened, planned = int(actuals.opened.sum()), float(line.at(0))
    overdue = np.flatnonzero(_overdue(actuals))
    late = actuals.opened_on - actuals.planned_on
    late, known = late[~np.isnan(late)], actuals.opened_on[~np.isnan(actuals.opened_on)]
    so_far = Ramps.on(known).total()
    days = _some(np.concatenate([line.days, so_far.days]))
    counts = np.where((days < 0) & (len(known) == opened), so_far.at(days), np.nan)
    counts[days == 0] = opened
    points = zip(actuals.calendar.dates(days), line.at(days).tolist(), counts.tolist(), strict=True)
    return {
        "planned": planned,
        "actual": opened,
        "gap_centres": opened - planned,
        "gap_days": _whole(line.gap_days(opened)),
        "overdue": [
            actuals.centres[i].id for i in overdue[np.argsort(actuals.planned_on[overdue], kind="stable")]
        ],
        "median_days_late": float(np.median(late)) if len(late) else None,
        "curve": [{"date": day, "planned": due, "actual": finite(n)} for day, due, n in points],
    }


def _countries(plan: Planned) -> list[Fields]:
    actuals, rows = plan.actuals, []
    for name, members in plan.members.items() if list(plan.members) != [None] else ():
        line, openings = plan.patients(name), plan.openings(name)
        rows.append(
            {
                **_gap(line, int(actuals.enrolled[members].sum())),
                "country": name,
                "target": line.totals[-1] if line and line.days[-1] <= LAST_DAY - 1 else None,
                "centres_planned": float(openings.at(0)) if openings else None,
                "centres_opened": int(actuals.opened[members].sum()),
            }
        )
    return rows


def _centres(plan: Planned) -> list[Fields]:
    actuals, ramps = plan.actuals, plan.centres
    overdue = _overdue(actuals)
    late = np.where(overdue, 0, actuals.opened_on) - actuals.planned_on
    columns = (
        actuals.enrolled,
        ramps.each_by(0),
        ramps.each_gap_days(actuals.enrolled),
        actuals.opened_on,
        late,
    )
    rows = zip(actuals.centres, overdue.tolist(), np.array(columns).T.tolist(), strict=True)
    return [
        {
            "id": centre.id,
            "country": centre.country,
            "planned": finite(planned),
            "actual": actual,
            "gap_patients": finite(actual - planned),
            "gap_days": _whole(gap_days),
            "target": centre.target,
            "planned_on": centre.planned_on,
            "opened_on": actuals.calendar.date_or_none(opened),
            "days_late": finite(days_late),
            "overdue": is_overdue,
        }
        for centre, is_overdue, (actual, planned, gap_days, opened, days_late) in rows
    ]
