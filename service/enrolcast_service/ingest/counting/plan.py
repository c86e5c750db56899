"""Gathers planned counts into the trial's `plan`: cumulative, for the trial and for each country."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np

from enrolcast.errors import InputError
from enrolcast_service.contract.limits import MAX_CENTRES, MAX_COUNTRIES, MAX_PATIENTS, MAX_PLAN_POINTS
from enrolcast_service.ingest.counting.register import Register
from enrolcast_service.ingest.counting.series import Ledger, Series
from enrolcast_service.ingest.journal import Journal, quoted, some
from enrolcast_service.ingest.schemas import Role

Curve = dict[date, float]
_FIELDS: dict[Role, tuple[str, int]] = {
    "target": ("enrolled", MAX_PATIENTS),
    "planned_centres": ("centres", MAX_CENTRES),
}


def read_plan(ledgers: Sequence[Ledger], register: Register, journal: Journal) -> list[dict[str, Any]]:
    points: dict[tuple[date, str], dict[str, Any]] = {}
    for role, (name, most) in _FIELDS.items():
        planning = [each for each in ledgers if each.series.get(role)]
        if len(planning) > 1:
            others = some([each.table.name for each in planning[1:]])
            journal.warn("table_not_used", f"The plan is that of {planning[0].table.name}, not of {others}.")
        for country, curve in (_curves(planning[0].series[role], register) if planning else {}).items():
            for day, number in curve.items():
                if number > most:
                    raise planning[0].table.source.refusal(f"the plan has over {most:,} {name}.")
                points.setdefault((day, country), {"date": day} | ({"country": country} if country else {}))[
                    name
                ] = round(number, 3)
    if len(points) > MAX_PLAN_POINTS:
        raise InputError(f"The plan has over {MAX_PLAN_POINTS:,} points. Give it by month.", "files")
    return [point for _, point in sorted(points.items())]


def for_centres(
    plan: list[dict[str, Any]], centres: Sequence[dict[str, Any]], journal: Journal
) -> list[dict[str, Any]]:
    """Without the countries that have no centre, which the recruitment routes refuse."""
    known = {None, *(each.get("country") for each in centres)}
    if not (unknown := {point.get("country") for point in plan} - known):
        return plan
    names = some(sorted(quoted(str(each)) for each in unknown))
    journal.warn("plan_country_unknown", f"No centre is in {names}, whose plan counts only in the trial's.")
    return [point for point in plan if point.get("country") in known]


def _curves(series: Series, register: Register) -> dict[str, Curve]:
    """By country, with the whole trial under the empty name."""
    added: dict[str | None, Counter[date]] = {}
    for (name, country), counts in series.items():
        centre = register.known(name) if name else None
        home = register.country(country) or (centre and centre.facts.get("country")) or (None if name else "")
        steps = added.setdefault(home, Counter())
        if counts[0].span.start < counts[0].span.end:
            steps[counts[0].span.start - timedelta(1)] += 0
        for before, each in zip([None, *counts], counts, strict=False):
            if (
                before
                and each.span.start > before.span.end + timedelta(1)
                and each.span.start < each.span.end
            ):
                steps[each.span.start - timedelta(1)] += 0
            steps[each.span.end] += each.number  # type: ignore[assignment]
    if len(added) > MAX_COUNTRIES:
        raise InputError(f"The plan has over {MAX_COUNTRIES:,} countries.", "files")
    curves = {
        home: dict(zip(sorted(steps), np.cumsum([steps[day] for day in sorted(steps)]).tolist(), strict=True))
        for home, steps in added.items()
    }
    if "" not in curves:
        days = sorted({day for curve in curves.values() for day in curve})
        ordinals = [day.toordinal() for day in days]
        whole = sum(
            np.interp(ordinals, [day.toordinal() for day in curve], list(curve.values()), left=0)
            for curve in curves.values()
        )
        curves[""] = dict(zip(days, np.asarray(whole).tolist(), strict=True))
    return {home: curve for home, curve in curves.items() if home is not None}
