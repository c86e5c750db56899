"""What a forecast says of the trial's plan. A gap is actual less planned, so a negative one is behind."""

import datetime as dt
from typing import Literal

from enrolcast_service.contract.schemas import Notice, Output


class PlanGap(Output):
    """Patients against plan, at the end of `as_of`."""

    planned: float | None
    """The patients that the plan has by now; null if it does not say."""
    actual: int
    """Patients enrolled so far."""
    gap_patients: float | None
    """`actual` less `planned`."""
    gap_days: int | None
    """From `as_of` to the day on which the plan has `actual` patients: −30 is 30 days behind. Null with no
    plan, or with more patients than it ever has."""


class CountryAgainstPlan(PlanGap):
    """A country against its plan."""

    country: str | None
    """The country; null gathers the centres that have none."""
    target: float | None
    """The patients that its plan ends with; null if it has none, or no end."""
    centres_planned: float | None
    """The centres that the plan has open by now; null if it does not say."""
    centres_opened: int
    """The centres that have opened, those since closed included."""


class CentreAgainstPlan(PlanGap):
    """A centre against its own `planned_on`, and its `target` or expected rate."""

    id: str
    """The centre's identifier."""
    country: str | None
    """Its country."""
    target: int | None
    """The patients that the plan wants from it."""
    planned_on: dt.date | None
    """The day the plan has it open."""
    opened_on: dt.date | None
    """The day it opened, or else of its first patient; null if it is not open, or the day is not known."""
    days_late: int | None
    """From `planned_on` to its opening, or to `as_of` if it is overdue; negative if it opened early."""
    overdue: bool
    """Whether `planned_on` has passed and it has yet to open."""


class PlannedCount(Output):
    """A corner of the planned curve. Straight lines join them."""

    date: dt.date
    """The day, which is included."""
    enrolled: float
    """The patients that the plan has by then."""


class OpeningsPoint(Output):
    """Centres opened in all by a date."""

    date: dt.date
    """The day, which is included."""
    planned: float
    """The plan's number."""
    actual: int | None
    """The number that had opened; null after `as_of`, and before it if some opening days are not known."""


class OpeningsAgainstPlan(Output):
    """Centres opened against plan, at the end of `as_of`."""

    planned: float
    """The centres that the plan has open by now."""
    actual: int
    """The centres that have opened, those since closed included."""
    gap_centres: float
    """`actual` less `planned`."""
    gap_days: int | None
    """From `as_of` to the day on which the plan has `actual` centres; null if it never has as many."""
    overdue: list[str]
    """The ids of centres that are past their `planned_on` and have yet to open, longest overdue first."""
    median_days_late: float | None
    """Among the centres that have opened and had a `planned_on`; null if there are none."""
    curve: list[OpeningsPoint]
    """The planned and actual numbers, on up to 400 dates."""


class Pace(Output):
    """The pace that the remaining patients take, against today's. Both are for the whole trial."""

    by: dt.date | None
    """The day to finish by: the deadline, or else the day on which the plan reaches the target."""
    needed_per_month: float | None
    """Patients a month from now to `by`; null if there is no such day, or it has passed."""
    current_per_month: float | None
    """Patients a month over the last `current_days`; null before the trial has started."""
    current_days: int | None
    """About 90 with `patients` or `periods`. Bare counts give only the time since the trial started."""
    factor: float | None
    """`needed_per_month` over `current_per_month`: 1.3 takes 30% more. Null if today's pace is 0."""


class AgainstPlan(PlanGap):
    """The trial against its plan."""

    source: Literal["given", "derived"]
    """Whether the planned patients come from `plan`, or from the centres' own plans."""
    planned_completion_on: dt.date | None
    """The day on which the plan reaches the request's `target`; null if it never does."""
    curve: list[PlannedCount]
    """The planned curve, on up to 400 dates; empty if the plan has no patients for the whole trial."""
    pace: Pace
    """The pace needed from here, against today's."""
    openings: OpeningsAgainstPlan | None
    """Centres opened against plan; null if the plan does not say when they open."""
    countries: list[CountryAgainstPlan]
    """Each country, in order of name; empty with `breakdown: none`."""
    centres: list[CentreAgainstPlan]
    """Each centre, in the order given; empty with `breakdown: none`."""


class CentreAttention(Output):
    """A centre that is worth a call. This is a working list, not a test: `checks.flags` are the stricter."""

    id: str
    """The centre's identifier."""
    country: str | None
    """Its country."""
    patients_short: float | None
    """How far it is behind its plan, or else behind what the other centres enrol in as long; null if it is
    not behind either."""
    reasons: list[Notice]
    """Why: `silent`, `no_patients`, `low_count`, `behind_plan` or `overdue`, each with a sentence."""
