"""The trial document, which every recruitment route takes and /import returns."""

from typing import Annotated

from pydantic import Field

from enrolcast.recruitment.screening.outcomes import MOST_SCREENING_DAYS
from enrolcast_service.contract.limits import (
    MAX_CENTRES,
    MAX_COUNTRIES,
    MAX_FURTHER_GROUPS,
    MAX_PATIENT_ROWS,
    MAX_PATIENTS,
    MAX_PERIODS,
    MAX_PLAN_POINTS,
    MAX_RATE_CHANGES,
)
from enrolcast_service.contract.schemas import Day, Id, Input

Count = Annotated[int, Field(ge=0, le=MAX_PATIENTS)]
ExpectedRate = Annotated[float, Field(ge=1e-6, le=1e6)]


class Pause(Input):
    """Days on which a centre does not recruit."""

    start: Day
    """The first day of the pause."""
    end: Day
    """The last day of the pause."""


class OpeningWindow(Input):
    """A centre opens on one of these days, each as likely as the others."""

    earliest: Day
    """The first possible opening day."""
    latest: Day
    """The last possible opening day."""


class Centre(Input):
    """A centre that is open, closed or planned."""

    id: Id
    """The centre's identifier, unique in the trial."""
    country: Id | None = None
    """The country, or any other group to total by."""
    opened_on: Day | None = None
    """The first day of recruitment. A day after `as_of` is a planned opening."""
    opening_window: OpeningWindow | None = None
    """When the centre opens, if the day is not known. With neither this nor `opened_on`, it is unknown."""
    planned_on: Day | None = None
    """The day the plan has it open. With no other opening date and no patient it is not open yet, even if
    overdue, and its opening is forecast from how late the others were."""
    closed_on: Day | None = None
    """The last day of recruitment, past or planned."""
    cap: Count | None = None
    """The most patients this centre may enrol, those already enrolled included."""
    target: Count | None = None
    """The patients that the plan wants from it. Unlike `cap`, this stops nothing."""
    expected_rate_per_month: ExpectedRate | None = None
    """Its own promise, in patients enrolled. Once the trial runs, the data decide how far promises hold."""
    pauses: list[Pause] = Field(default_factory=list, max_length=2_000, fail_fast=True)
    """Past and planned pauses. They may overlap."""
    enrolled: Count | None = None
    """Patients enrolled (randomised) up to `as_of`. Not needed when `patients` lists them."""
    screened: Count | None = None
    """Patients who entered screening up to `as_of`: enrolled, failed or still in screening."""
    in_screening: Count | None = None
    """Patients in screening on `as_of`."""


class FurtherCentres(Input):
    """Centres to come that have no name yet."""

    count: int = Field(ge=0, le=MAX_CENTRES)
    """How many there are."""
    country: Id | None = None
    """Their country."""
    opening_window: OpeningWindow | None = None
    """When each opens. By default that is learnt from the openings so far."""
    expected_rate_per_month: ExpectedRate | None = None
    """The patients enrolled a month by each that is not idle. By default they are like the others."""
    idle_share: float = Field(default=0, ge=0, lt=1)
    """The chance that one of them never enrols anyone."""
    cap: Count | None = None
    """The most patients that each may enrol."""


class Period(Input):
    """The patients of a week, a month or any other span."""

    centre: Id | None = None
    """The centre's id. Leave it out of every period to give counts for the whole trial."""
    start: Day
    """The first day of the span."""
    end: Day
    """The last day of the span."""
    enrolled: Count = 0
    """Patients enrolled in the span; not a running total."""
    screened: Count | None = None
    """Patients who entered screening in the span."""


class RateChange(Input):
    """A season, an amendment, a competing trial or a planned ramp. Changes that overlap multiply."""

    start: Day
    """The first day."""
    end: Day | None = None
    """The last day; by default it lasts for good."""
    factor: float = Field(ge=0, le=100)
    """What rates are multiplied by: 1.2 is a fifth more, and 0 is a pause."""
    centres: list[Id] | None = Field(default=None, min_length=1, max_length=MAX_CENTRES, fail_fast=True)
    """The centres that it touches. With neither these nor `countries`, it touches all."""
    countries: list[Id] | None = Field(default=None, min_length=1, max_length=MAX_COUNTRIES, fail_fast=True)
    """The countries that it touches."""
    every_year: bool = False
    """Whether it falls on the same dates of every year, earlier years included."""


class ScreeningPlan(Input):
    """The plan's assumptions about screening. They stand where the trial has no screening data of its own."""

    days: int = Field(default=0, ge=0, le=MOST_SCREENING_DAYS)
    """Days from entering screening to randomisation. A new centre's first patient comes that much later."""
    pass_probability: float | None = Field(default=None, ge=0.001, le=1)
    """The chance that a patient who is screened is enrolled."""


class PlanPoint(Input):
    """Where the plan has the trial, or a country, by a date. Straight lines join the points."""

    date: Day
    """The day, which is included."""
    country: Id | None = None
    """The country; by default the whole trial."""
    enrolled: float | None = Field(default=None, ge=0, le=MAX_PATIENTS)
    """Patients enrolled in all by then."""
    centres: float | None = Field(default=None, ge=0, le=MAX_CENTRES)
    """Centres opened in all by then."""


class Patient(Input):
    """One patient. No identifier is needed."""

    centre: Id
    """The id of the patient's centre."""
    screened_on: Day | None = None
    """The day screening began."""
    enrolled_on: Day | None = None
    """The day the patient was randomised, and so counted towards the target."""
    failed_on: Day | None = None
    """The day the patient failed or left screening."""
    event_on: Day | None = None
    """The day of the patient's endpoint event."""
    last_seen_on: Day | None = None
    """The last day the patient was known to be free of the event."""
    lost_on: Day | None = None
    """The day the patient left follow-up without the event."""


class TrialDocument(Input):
    """A trial as it stood at the end of `as_of`. Give enrolment as `patients`, `periods` or counts."""

    name: Id | None = None
    """What the trial is called, for reports."""
    as_of: Day
    """The last day observed, whole. Later patient dates are left out, so moving it back replays the past."""
    started_on: Day | None = None
    """The first day any centre could have opened; by default the earliest date in the document."""
    centres: list[Centre] = Field(default_factory=list, max_length=MAX_CENTRES, fail_fast=True)
    """The centres, planned ones included. If empty, they are taken from `patients` or `periods`."""
    centres_complete: bool = True
    """Whether no centre opens but those in `centres` and `further_centres`. If false, more may, and the model
    learns how many and when from the openings so far."""
    further_centres: list[FurtherCentres] = Field(
        default_factory=list, max_length=MAX_FURTHER_GROUPS, fail_fast=True
    )
    """Centres to come that have no name yet."""
    patients: list[Patient] = Field(default_factory=list, max_length=MAX_PATIENT_ROWS, fail_fast=True)
    """One row for each patient. Dated rows let the adaptive model learn the trial's trend."""
    periods: list[Period] = Field(default_factory=list, max_length=MAX_PERIODS, fail_fast=True)
    """Counts by span, in place of `patients`. They too teach the trend. Unlisted spans are empty."""
    rate_changes: list[RateChange] = Field(default_factory=list, max_length=MAX_RATE_CHANGES, fail_fast=True)
    """Known changes in rates. Past ones adjust exposure, and future ones the forecast."""
    country_caps: dict[str, Count] = Field(default_factory=dict, max_length=MAX_COUNTRIES)
    """The most patients that each country may enrol, those already enrolled included."""
    screening: ScreeningPlan | None = None
    """The plan's assumptions about screening. With them, an answer says how many to screen."""
    plan: list[PlanPoint] = Field(default_factory=list, max_length=MAX_PLAN_POINTS, fail_fast=True)
    """The planned curve. Without one, it comes from centres' `planned_on` and `target` or expected rate."""
