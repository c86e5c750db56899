"""Accounts for every column that could say whether a patient counts: each is understood, or is a question."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import compress

from enrolcast_service.ingest.counting.flags import Flags, Reading, gives_a_refusal
from enrolcast_service.ingest.counting.plausibility import ask_of_unallocated, ask_of_voided
from enrolcast_service.ingest.journal import Journal, Reason, quoted
from enrolcast_service.ingest.language.headings import FLAGS, may_bear
from enrolcast_service.ingest.language.vocabulary import UNKNOWN, listed, squashed
from enrolcast_service.ingest.language.wording import Status, status_ideas, status_of, yes_or_no
from enrolcast_service.ingest.questions import meaning, option, question, rows
from enrolcast_service.ingest.schemas import Meaning, Role
from enrolcast_service.ingest.tabulation.columns import Column
from enrolcast_service.ingest.tabulation.mapping import key_of
from enrolcast_service.ingest.tabulation.values import Values

REMOVED = Reason("archived", "The record is marked as deleted, void, a duplicate or a test.")
MEANINGS: dict[Meaning, Status] = {
    "enrolled": Status.RANDOMISED,
    "screen_failure": Status.FAILED,
    "in_screening": Status.SCREENING,
    "withdrawn": Status.LEFT,
}
_IN_A_ROW = (
    None,
    Status.PARTICIPATING,
    Status.SCREENING,
    Status.LEFT,
    Status.EXCLUDED,
    Status.RANDOMISED,
    Status.FAILED,
    Status.REMOVED,
)
_STILL_IN = (None, Status.PARTICIPATING, Status.LEFT)
_NOT_DENIED = tuple(each for each in _IN_A_ROW if each not in (Status.FAILED, Status.REMOVED))
_STRENGTH = {status: rank for rank, status in enumerate(_IN_A_ROW)}
_TEST_ID = re.compile(
    r"(?:z+[-_ ]?)?(?:test|dummy|demo|training)(?:[-_ ]?(?:patient|subject|pt|pat))?[-_ \d]*", re.IGNORECASE
)
_MOST_WORDINGS = 2_000
_MOST_STATUSES = 12


def verdicts(values: Values, journal: Journal) -> list[Status | None]:
    """What the columns together say of each row. A void row of a patient who has a sound one is set aside."""
    return _Judge(values, journal).verdicts()


class _Judge:
    def __init__(self, values: Values, journal: Journal) -> None:
        self._values, self._table, self._journal = values, values.table, journal
        table = values.table
        self._is_primary, self._is_firm = table.is_about_recruitment, table.has_randomisation()
        self._has_enrolment = "enrolled_on" in table.cells
        # The rows that would count as enrolled if no column said otherwise.
        self._counted = (
            list(map(bool, values.days("enrolled_on"))) if self._has_enrolment else [True] * len(table.rows)
        )
        self._flags = Flags(table, self._counted, journal)

    def verdicts(self) -> list[Status | None]:
        table = self._table
        roles: list[tuple[Role | None, Column]] = [
            (role, table.used[role]) for role in ("status", *FLAGS) if role in table.used
        ]
        found: list[Status | None] = [None] * len(table.rows)
        for role, column in (*roles, *((None, each) for each in table.others)):
            reading = self._reading(column, role)
            if not any(reading.values()):
                continue
            shown = table.report.columns[column.at]
            shown.role, shown.source = shown.role or "status", shown.source or "recognised"
            said = list(map(reading.get, column.cells))
            if Status.REMOVED in reading.values():
                self._set_aside_spare_rows(column, said)
            found = [
                new if _STRENGTH[new] > _STRENGTH[old] else old for old, new in zip(found, said, strict=True)
            ]
        self._flags.ask()
        if self._has_enrolment:
            if not self._is_firm:
                ask_of_unallocated(table, self._counted_as(_STILL_IN, found), self._journal)
            ask_of_voided(table, self._counted_as(_NOT_DENIED, found), self._journal)
        self._remove_tests(found)
        # Found ineligible, and nothing says enrolled: only a randomisation outweighs that.
        excluded = Status.LEFT if self._is_firm else Status.FAILED
        return (
            [excluded if each is Status.EXCLUDED else each for each in found]
            if Status.EXCLUDED in found
            else found
        )

    def _counted_as(self, statuses: Collection[Status | None], found: Sequence[Status | None]) -> list[bool]:
        return [
            is_counted and each in statuses for is_counted, each in zip(self._counted, found, strict=True)
        ]

    def _reading(self, column: Column, role: Role | None) -> Reading:
        table = self._table
        given = table.meanings(column)
        is_off = any(each in table.switched_off for each, _ in column.matches)
        if (
            table.rules.values.get(key_of(column.name), {}) is None
            or is_off
            or not (role or may_bear(column.ideas))
        ):
            found: Reading = {}
        elif role in FLAGS or (
            column.is_flag and (role is None or column.ideas - {"status", "person", "record"})
        ):
            found = self._flags.reading(column, role, given)
        elif role == "status":
            found = self._statuses(column, given)
        elif (
            "status" in table.switched_off
            or len(column.tally) > _MOST_WORDINGS
            or column in table.ids
            or column.is_dates
            or column.is_numbers
        ):
            found = {}
        else:
            found = self._remarks(column, given)
        return found | {text: MEANINGS.get(means) for text, means in given.items()}

    def _statuses(self, column: Column, given: Mapping[str, Meaning]) -> Reading:
        reading: Reading = {text: status_of(text) for text in column.tally if text not in given}
        if "arm" in column.ideas:
            return {text: status for text, status in reading.items() if status is Status.FAILED}
        counted = Counter(compress(column.cells, self._counted))
        entered = {text for text, status in reading.items() if status is Status.RANDOMISED}
        consented = {text for text in entered if "randomised" not in status_ideas(text)}
        others = {*reading.values(), *(MEANINGS.get(each) for each in given.values())}
        doubtful = [
            text
            for text, status in reading.items()
            if status is None and (len(column.tally) > 1 or not counted[text])
        ]
        if self._is_firm:
            # Beside a randomisation date, "enrolled" often means no more than consented.
            reading |= dict.fromkeys(consented, Status.PARTICIPATING)
        elif consented < entered and self._has_enrolment:
            doubtful += [text for text in consented if counted[text] and text.lower().startswith("enrol")]
        for text, status in list(reading.items()):
            if status is Status.EXCLUDED and counted[text] and not self._is_firm:
                doubtful.append(text)
            if status is Status.SCREENING and counted[text] and self._has_enrolment:
                is_outranked = Status.RANDOMISED in others and not self._is_firm
                reading[text] = status if is_outranked else None
                if (
                    not is_outranked
                    and others & {Status.RANDOMISED, Status.PARTICIPATING}
                    and self._is_last_word(column, text)
                ):
                    doubtful.append(text)
        if self._is_primary or any(
            status in (Status.FAILED, Status.RANDOMISED) for status in reading.values()
        ):
            self._ask_of_words(column, doubtful, counted)
            return reading
        return {}

    def _is_last_word(self, column: Column, text: str) -> bool:
        """Whether some patient has no other status, as those in a history of statuses have."""
        ids = self._table.texts("patient")
        later = (
            {
                name
                for name, cell in zip(ids, column.cells, strict=True)
                if name and cell and status_of(cell) is not Status.SCREENING
            }
            if len(set(ids)) < len(ids)
            else set()
        )
        return any(cell == text and name not in later for name, cell in zip(ids, column.cells, strict=True))

    def _remarks(self, column: Column, given: Mapping[str, Meaning]) -> Reading:
        """A column that is not headed as a status, but whose values may be statuses all the same."""
        ideas = column.ideas
        if gives_a_refusal(ideas):
            return {text: Status.EXCLUDED for text in column.tally if yes_or_no(text) is None}
        if ideas & {"site", "place", "country", "name", "initials", "study"} and "status" not in ideas:
            return {}
        reading: Reading = {text: status_of(text) for text in column.tally if text not in given}
        kinds = set(reading.values())
        is_plain = (
            ideas.isdisjoint(("arm", "visit", "event", "milestone", "reason"))
            and len(column.tally) <= _MOST_STATUSES
        )
        is_status = Status.RANDOMISED in kinds and (
            kinds & {Status.FAILED, Status.REMOVED, Status.SCREENING} or "status" in ideas or len(kinds) > 1
        )
        if (
            is_plain
            and not column.is_unrelated
            and is_status
            and "" not in compress(column.cells, self._counted)
            and not self._varies_in_patient(column)
        ):
            return self._statuses(column, given)
        damning = (Status.FAILED,) if "arm" in ideas else (Status.FAILED, Status.REMOVED)
        suspect = self._suspect(column, reading) if is_plain else set()
        reading = {text: status for text, status in reading.items() if status in damning or text in suspect}
        counted = Counter(compress(column.cells, self._counted)) if reading else Counter()
        unsure = [
            text
            for text in reading
            if counted[text]
            and (
                UNKNOWN in (said := status_ideas(text))
                or column.is_unrelated
                or text in suspect
                or said in (["failed"], ["test"])
            )
        ]
        if self._has_enrolment:
            self._ask_of_words(column, unsure, counted)
        return {
            text: status
            for text, status in reading.items()
            if text not in unsure and (self._is_primary or status is Status.FAILED)
        }

    def _suspect(self, column: Column, reading: Reading) -> set[str]:
        """The words that are harmless alone, but not beside the column's others."""
        if real := {text for text in column.tally if squashed(text) in listed("cells", "production")}:
            return reading.keys() - real
        is_stage = Status.PARTICIPATING in reading.values() or "person" in column.ideas
        if self._is_firm or not is_stage or len(column.tally) < 2 or self._varies_in_patient(column):
            return set()
        return {text for text, status in reading.items() if status is Status.SCREENING}

    def _varies_in_patient(self, column: Column) -> bool:
        patient = self._table.used.get("patient")
        return bool(
            patient and not patient.is_unique and patient.conflicts(column.cells) > len(patient.tally) // 2
        )

    def _ask_of_words(self, column: Column, texts: Sequence[str], counted: Mapping[str, int]) -> None:
        table = self._table
        dated = (
            set(
                compress(
                    column.cells,
                    map(
                        any,
                        zip(
                            *(
                                table.texts(role)
                                for role in ("screened_on", "enrolled_on", "failed_on", "milestone_on")
                            ),
                            strict=True,
                        ),
                    ),
                )
            )
            if texts and self._is_primary
            else set(texts)
        )
        for text in (each for each in texts if each in dated and not table.is_dismissed(column)):
            answers: dict[Meaning, str] = (
                {"no_effect": "Enrolled, where there is an enrolment date"} if counted.get(text) else {}
            )
            answers |= {
                "screen_failure": "Screen failure",
                "in_screening": "Still in screening",
                "leave_out": "Not a patient: leave them out",
            }
            options = [meaning(label, column.name, text, means) for means, label in answers.items()]
            options.append(
                option(f"{quoted(column.name)} has no bearing on who counts", {"values": {column.name: None}})
            )
            asked = (
                f"{table.name}: what does {quoted(text)} in column {quoted(column.name)} "
                f"({rows(column.tally[text])}) mean?"
            )
            self._journal.ask(question("unknown_status", asked, options, table.name, column.name))

    def _set_aside_spare_rows(self, column: Column, said: list[Status | None]) -> None:
        """A duplicate has the id of the record that it repeats, which must stay."""
        keys = list(zip(self._table.texts("centre"), self._table.texts("patient"), strict=True))
        sound = [at for at, status in enumerate(said) if status is not Status.REMOVED]
        marked = {keys[at] for at in sound if column.cells[at]}
        dated = {keys[at] for at in sound if self._counted[at]}
        spare = [
            at
            for at, status in enumerate(said)
            if status is Status.REMOVED and (keys[at] in marked or (self._counted[at] and keys[at] in dated))
        ]
        self._values.skip(spare, REMOVED)

    def _remove_tests(self, found: list[Status | None]) -> None:
        column = self._table.used.get("patient")
        if column and not self._table.is_dismissed(column):
            tests = set(filter(_TEST_ID.fullmatch, column.tally))
            for at, text in enumerate(column.cells if 0 < 2 * len(tests) < len(column.tally) else ()):
                found[at] = Status.REMOVED if text in tests else found[at]
