"""Reads a table with one dated visit, milestone or status a row, such as SDTM's DS and SV."""

from collections import Counter
from datetime import date

from enrolcast_service.ingest.counting.record import PatientRecord
from enrolcast_service.ingest.counting.verdicts import MEANINGS, REMOVED
from enrolcast_service.ingest.journal import Journal, Place, Reason, quoted
from enrolcast_service.ingest.language.headings import squashed
from enrolcast_service.ingest.language.wording import Status, status_ideas, status_of
from enrolcast_service.ingest.questions import meaning, question, rows
from enrolcast_service.ingest.schemas import Meaning, Role
from enrolcast_service.ingest.tabulation.values import Values

_OTHER_MILESTONE = Reason(
    "other_milestone", "A visit or milestone that is not about recruitment.", routine=True
)
_UNREADABLE = Reason("unreadable_date", "The milestone's date is not a whole date, such as 2025-03-04.")
_DATES: dict[Status, Role] = {
    Status.SCREENING: "screened_on",
    Status.RANDOMISED: "enrolled_on",
    Status.FAILED: "failed_on",
    Status.LEFT: "failed_on",
}
_ANSWERS: dict[Meaning, str] = {
    "enrolled": "Enrolled, on that row's date",
    "screen_failure": "Screen failure",
    "in_screening": "In screening",
    "no_effect": "It says nothing of recruitment",
}


class Milestones:
    def __init__(
        self, values: Values, journal: Journal, *, is_only_source: bool, has_randomisation: bool
    ) -> None:
        """`is_only_source` says that no other table dates enrolment; `has_randomisation`, that one dates it
        more surely than a visit does."""
        self._table = table = values.table
        self._journal, self._column = journal, table.used["milestone"]
        self._names, self._texts = table.texts("milestone"), table.texts("milestone_on")
        self._days = values.readable_dates("milestone_on")
        self._meanings = {name: status_of(name) for name in dict.fromkeys(self._names)}
        self._meanings |= {
            name: Status.LEFT for name, status in self._meanings.items() if status is Status.EXCLUDED
        }
        self._patients = [
            key if key[1] else at
            for at, key in enumerate(zip(table.texts("centre"), table.texts("patient"), strict=True))
        ]
        domain = squashed(table.heading("milestone_on"))
        if domain == "svstdtc":
            # Patients attend a randomisation visit and still fail, so SV only dates screening.
            by_number = squashed(table.heading("milestone")) == "visitnum"
            self._meanings = {
                name: Status.SCREENING if (name == "1" if by_number else status is Status.SCREENING) else None
                for name, status in self._meanings.items()
            }
        else:
            self._prefer_randomisation()
        if has_randomisation and not self._column.ideas.isdisjoint(("visit", "event")):
            self._meanings |= {
                name: None for name, status in self._meanings.items() if status is Status.RANDOMISED
            }
        given = table.meanings(self._column)
        self._meanings |= {name: MEANINGS.get(means) for name, means in given.items()}
        if is_only_source and domain != "svstdtc" and not table.is_dismissed(self._column):
            self._account_for_words(set(given))
        self._replaces_dm = domain.startswith("dsst")
        self._replaced: set[PatientRecord] = set()

    def _prefer_randomisation(self) -> None:
        """Where patients are enrolled and then randomised, the first is screening."""
        entered = [name for name, status in self._meanings.items() if status is Status.RANDOMISED]
        randomised = {name for name in entered if "randomised" in status_ideas(name)}
        if 0 < len(randomised) < len(entered):
            those = {
                patient
                for patient, name in zip(self._patients, self._names, strict=True)
                if name in randomised
            }
            twice = {
                name for patient, name in zip(self._patients, self._names, strict=True) if patient in those
            }
            self._meanings |= {
                name: Status.SCREENING
                for name in set(entered) - randomised
                if name in twice or squashed(name).startswith("enrol")
            }

    def _account_for_words(self, given: set[str]) -> None:
        """A word matters if it is all that says whether some patient was enrolled."""
        meanings, pairs = self._meanings, list(zip(self._patients, self._names, self._texts, strict=True))
        settled = {
            patient
            for patient, name, _ in pairs
            if meanings[name] in (Status.RANDOMISED, Status.FAILED, Status.REMOVED)
        }
        screened = {patient for patient, name, _ in pairs if meanings[name] is Status.SCREENING}
        has_word = Status.RANDOMISED in meanings.values()
        is_of_visits = not self._column.ideas.isdisjoint(("visit", "event"))
        is_current = len(set(self._patients)) == len(self._patients)
        # In a study with no randomisation, "Consented" may be all that the enrolled are called.
        is_nobody_in = is_current and not has_word and Status.PARTICIPATING not in meanings.values()
        open_words = Counter(
            name
            for patient, name, text in pairs
            if text
            and name not in given
            and patient not in settled
            and (meanings[name] is not Status.SCREENING or is_nobody_in)
            if not (patient in screened and (meanings[name] is Status.LEFT or (has_word and is_of_visits)))
        )
        table, column = self._table.name, self._column.name

        for name, count in open_words.most_common(10):
            is_in = meanings[name] is Status.PARTICIPATING and is_current
            meanings[name] = Status.RANDOMISED if is_in else meanings[name]
            options = [meaning(label, column, name, means) for means, label in _ANSWERS.items()]
            text = (
                f"{table}: what does {quoted(name) if name else 'an empty cell'} in column {quoted(column)} "
                f"({rows(count)}) mean?"
            )
            self._journal.ask(question("unknown_status", text, options, table, column, 0 if is_in else None))

    def matters(self, at: int, place: Place) -> bool:
        status, text = self._meanings[self._names[at]], self._texts[at]
        if status not in _DATES:
            self._journal.leave_out(REMOVED if status is Status.REMOVED else _OTHER_MILESTONE, place)
            return False
        if text and text not in self._days and status is not Status.LEFT:
            self._journal.fault(
                _UNREADABLE, place, detail=f"{quoted(text)} is not a whole date, such as 2025-03-04."
            )
            return False
        return True

    def apply(self, at: int, patient: PatientRecord, found: dict[Role, date]) -> Status | None:
        """Adds the row's date to `found`, and gives the status that it implies."""
        status, day = self._meanings[self._names[at]], self._days.get(self._texts[at])
        if day and status is Status.LEFT:
            patient.left_on = min(day, patient.left_on or day)
        elif day and status:
            found[_DATES[status]] = day
            patient.is_randomised |= status is Status.RANDOMISED
            # DM's reference start is often the first dose; DS has the randomisation itself.
            if status is Status.RANDOMISED and self._replaces_dm and patient not in self._replaced:
                self._replaced.add(patient)
                patient.dates.pop("enrolled_on", None)
        # A form has a row for randomisation whether or not it took place.
        return (
            status
            if day or status is not Status.RANDOMISED or self._column.ideas.isdisjoint(("visit", "event"))
            else None
        )
