"""What is known of one patient."""

from dataclasses import dataclass
from datetime import date

from enrolcast_service.ingest.counting.register import CentreRecord
from enrolcast_service.ingest.journal import Place
from enrolcast_service.ingest.language.wording import Status
from enrolcast_service.ingest.schemas import Role


@dataclass(slots=True, eq=False)
class PatientRecord:
    centre: CentreRecord | None
    places: list[Place]
    dates: dict[Role, date]
    status: Status | None = None
    unknown_status: str = ""
    """Always empty: an unknown status is a question."""
    left_on: date | None = None
    is_randomised: bool = False
    """Whether the enrolment date is that of a randomisation."""
    is_denied: bool = False
    """Whether a row with no dates of its own says that the patient was not enrolled."""

    def may_be(self, other: "PatientRecord") -> bool:
        """Whether the dates are those of one person, or one record has none."""
        for role in ("enrolled_on", "screened_on"):
            if role in self.dates and role in other.dates:
                return self.dates[role] == other.dates[role]
        return not self.dates or not other.dates
