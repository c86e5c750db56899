"""The points of a trial's `plan`, checked and put in order."""

from datetime import date
from itertools import pairwise
from typing import Literal, TypeAlias

from enrolcast.errors import InputError
from enrolcast_service.recruitment.document import TrialDocument

Counted: TypeAlias = Literal["enrolled", "centres"]
Series: TypeAlias = dict[tuple[Counted, str | None], list[tuple[date, float]]]

_COUNTED: tuple[Counted, ...] = ("enrolled", "centres")


def plan_series(document: TrialDocument) -> Series:
    """The points by what they count and their country, in order of date. A faulty plan is refused."""
    if not document.plan:
        return {}
    countries = {centre.country for centre in document.centres}
    countries |= {None, *(group.country for group in document.further_centres)}
    found: dict[tuple[Counted, str | None], list[tuple[date, int, float]]] = {}
    for index, point in enumerate(document.plan):
        if point.enrolled is None and point.centres is None:
            raise InputError("The point plans nothing. Give `enrolled` or `centres`.", "trial", "plan", index)
        if point.country not in countries:
            message = (
                f"No centre is in {point.country!r}. Correct the name, or list the country's centres in "
                "`centres` or `further_centres`."
            )
            raise InputError(message, "trial", "plan", index, "country")
        for name in _COUNTED:
            if (total := getattr(point, name)) is not None:
                found.setdefault((name, point.country), []).append((point.date, index, total))
    for (name, _), points in found.items():
        points.sort()
        _check_rising(points, name)
    return {key: list({day: total for day, _, total in points}.items()) for key, points in found.items()}


def _check_rising(points: list[tuple[date, int, float]], name: Counted) -> None:
    for (earlier, other, before), (day, index, total) in pairwise(points):
        if day == earlier and total != before:
            message = f"Point {other} has {before:,.10g} for the same day. Keep one of the two."
            raise InputError(message, "trial", "plan", index, name)
        if total < before:
            message = (
                f"The plan falls from {before:,.10g} on {earlier} to {total:,.10g} on {day}. Give running "
                "totals, not each month's own number."
            )
            raise InputError(message, "trial", "plan", index, name)
