"""The trial document, which every recruitment route takes and /import returns."""

from typing import Annotated

from pydantic import Field

from enrolcast_service.contract.limits import MAX_CENTRES, MAX_PATIENT_ROWS, MAX_PATIENTS
from enrolcast_service.contract.schemas import Day, Id, Input

Count = Annotated[int, Field(ge=0, le=MAX_PATIENTS)]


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
    closed_on: Day | None = None
    """The last day of recruitment, past or planned."""
    cap: Count | None = None
    """The most patients this centre may enrol, those already enrolled included."""
    pauses: list[Pause] = Field(default_factory=list, max_length=2_000, fail_fast=True)
    """Past and planned pauses. They may overlap."""
    enrolled: Count | None = None
    """Patients enrolled (randomised) up to `as_of`. Not needed when `patients` lists them."""
    screened: Count | None = None
    """Patients who entered screening up to `as_of`: enrolled, failed or still in screening."""
    in_screening: Count | None = None
    """Patients in screening on `as_of`."""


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
    """A trial as it stood at the end of `as_of`. Give enrolment as counts on `centres` or as `patients`."""

    as_of: Day
    """The last day observed, whole. Later patient dates are left out, so moving it back replays the past."""
    started_on: Day | None = None
    """The first day any centre could have opened; by default the earliest date in the document."""
    centres: list[Centre] = Field(default_factory=list, max_length=MAX_CENTRES, fail_fast=True)
    """The centres, planned ones included. If empty, they are taken from `patients`."""
    patients: list[Patient] = Field(default_factory=list, max_length=MAX_PATIENT_ROWS, fail_fast=True)
    """One row for each patient. Dated rows let the adaptive model learn the trial's trend."""
