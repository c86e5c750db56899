"""What /add-centres, /close-centres and /what-if take."""

from typing import Annotated

from pydantic import Field

from enrolcast_service.contract.limits import MAX_CENTRES, MAX_MILESTONES, MAX_PATIENTS
from enrolcast_service.contract.schemas import Day, Id, Input
from enrolcast_service.recruitment.document import ExpectedRate, OpeningWindow, Pause, RateChange
from enrolcast_service.recruitment.requests import OutlookRequest, RateParameters, Target, TargetRequest

MAX_EXISTING = 5_000
MAX_ROWS = 100_000
MAX_ADDED = 5_000
MAX_SCENARIO_CENTRES = 25_000
MAX_OPTIONS = 100
MAX_SCENARIOS = 20
MAX_CHANGES = 50

Added = Annotated[int, Field(ge=0, le=MAX_ADDED)]
Price = Annotated[float, Field(ge=0, le=1e15)]


class CentreKind(Input):
    """Centres that could be added. Give `opened_on` or `opening_window`, after `as_of`."""

    opened_on: Day | None = None
    """Their first day of recruitment."""
    opening_window: OpeningWindow | None = None
    """When each opens, if the day is not known."""
    country: Id | None = None
    """Their country, whose cap and rate changes hold for them."""
    expected_rate_per_month: ExpectedRate | None = None
    """Their promise, as for a centre of the trial: in patients enrolled by each that is not idle."""
    idle_share: float = Field(default=0, ge=0, lt=1)
    """The chance that one of them never enrols anyone."""
    parameters: RateParameters | None = None
    """The gamma distribution of their rates. By default they are like any new centre of this trial."""
    pass_probability: float = Field(default=1, ge=0.001, le=1)
    """If `parameters` count patients screened, the share of those who are enrolled."""
    cap: int | None = Field(default=None, ge=1, le=MAX_PATIENTS)
    """The most patients that each may enrol."""


class NewCentres(CentreKind):
    """Any number of like centres. Give `opened_on` or `opening_window`, after `as_of`."""

    max_centres: Added = 2_000
    """The most that could be opened."""


class PricedOption(CentreKind):
    """Centres on offer in one country, with prices in any one currency."""

    min_centres: Added = 0
    """The fewest that must be opened."""
    max_centres: Added
    """The most that can be opened."""
    cost_per_centre: Price = 0
    """Paid once for each centre."""
    cost_per_centre_month: Price = 0
    """Paid for each month that a centre is open."""
    cost_per_patient: Price = 0
    """Paid for each patient enrolled."""
    cost_per_screen_failure: Price = 0
    """Paid for each patient screened and not enrolled: at `pass_probability`, or else as the trial's
    `screening` has it."""


class DeadlineRequest(OutlookRequest):
    """A trial that must meet a deadline."""

    deadline: Day
    """The day by which the target must be reached."""
    probability: float = Field(default=0.9, ge=0.01, le=0.999)
    """The wanted chance of making the deadline."""


class AddCentresRequest(DeadlineRequest):
    """A trial, its deadline, and either `new_centres` or priced `options`."""

    new_centres: NewCentres | None = None
    """The kind of centre to add; the answer is the fewest that will do."""
    options: list[PricedOption] | None = Field(default=None, min_length=1, max_length=MAX_OPTIONS)
    """Kinds of centre with their prices; the answer is the cheapest mix that will do."""


class CloseCentresRequest(DeadlineRequest):
    """A trial that may have more centres than it needs."""

    closed_on: Day | None = None
    """The last day of recruitment for the centres that close; `as_of` by default."""
    keep: list[Id] = Field(default_factory=list, max_length=MAX_CENTRES)
    """The ids of centres that must stay open."""


class AddedCentres(CentreKind):
    """A number of like centres. Give `opened_on` or `opening_window`, after `as_of`."""

    centres: int = Field(ge=1, le=MAX_ADDED)
    """How many are added."""


class Selection(Input):
    """Some of the trial's own centres: those named, and those of the countries named. With neither, all."""

    centres: list[Id] | None = Field(default=None, min_length=1, max_length=MAX_CENTRES)
    """Centre ids."""
    countries: list[Id] | None = Field(default=None, min_length=1, max_length=MAX_CENTRES)
    """Countries."""


class Closing(Selection):
    """Centres that close: those named, and those of the countries named. With neither, all."""

    closed_on: Day | None = None
    """Their last day of recruitment; `as_of` by default."""


class Pausing(Pause, Selection):
    """Centres that pause after `as_of`: those named, and those of the countries named. With neither, all."""


class ScenarioChoice(Input):
    """Changes to the trial's future, made together."""

    name: Id
    """What to call it."""
    add: list[AddedCentres] = Field(default_factory=list, max_length=MAX_CHANGES)
    """Centres to add."""
    close: list[Closing] = Field(default_factory=list, max_length=MAX_CHANGES)
    """Centres to close. Naming a country drops it, with its centres that are yet to open."""
    pause: list[Pausing] = Field(default_factory=list, max_length=MAX_CHANGES)
    """Centres to pause."""
    rate_changes: list[RateChange] = Field(default_factory=list, max_length=MAX_CHANGES)
    """Changes in rates, on top of the trial's own; added centres get them too. All but those that come
    `every_year` start on `as_of` or later."""
    target: Target | None = None
    """Another target."""
    deadline: Day | None = None
    """Another deadline."""


class WhatIfRequest(TargetRequest):
    """A trial, and changes to compare."""

    scenarios: list[ScenarioChoice] = Field(min_length=1, max_length=MAX_SCENARIOS)
    """Each is compared with the trial as it is."""
    milestones: list[Target] = Field(default_factory=list, max_length=MAX_MILESTONES)
    """Other totals of patients. Each gets its own `completion` in every scenario."""
