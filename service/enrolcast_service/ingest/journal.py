"""Records what was left out, adjusted or doubted, and names places in the files."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import NamedTuple

from enrolcast.errors import InputError
from enrolcast_service.contract.schemas import Notice
from enrolcast_service.ingest.questions import MOST_ASKED, UnansweredError
from enrolcast_service.ingest.schemas import Question, RowNote


def short_name(table: str) -> str:
    """The sheet's name, or the file's without its folders and its ending."""
    return table.rpartition(" [")[2][:-1] if table.endswith("]") else PurePosixPath(table).stem


class Source(NamedTuple):
    """A table, and the position of its file among those sent."""

    name: str
    upload: int

    def refusal(self, cause: str, row: int | None = None) -> InputError:
        place = self.name if row is None else f"{self.name}, row {row}"
        return InputError(f"{place}: {cause}", "files", self.upload)


Place = tuple[Source, int]


class Reason(NamedTuple):
    """Why rows were left out or adjusted. A routine one needs no warning."""

    code: str
    text: str
    routine: bool = False


def quoted(text: str) -> str:
    return f"“{text}”" if len(text) <= 60 else f"“{text[:57]}…”"


def some(items: Sequence[object], most: int = 5) -> str:
    listed = ", ".join(map(str, items[:most]))
    return listed if len(items) <= most else f"{listed} and {len(items) - most:,} more"


def _rows(rows: Sequence[int]) -> str:
    return f"row{'s' * (len(rows) > 1)} {some(rows)}"


Entries = defaultdict[tuple[Source, Reason], list[int]]


@dataclass
class Journal:
    left_out: Entries = field(default_factory=lambda: defaultdict(list))
    adjusted: Entries = field(default_factory=lambda: defaultdict(list))
    notices: list[Notice] = field(default_factory=list)
    first_fault: tuple[Place, str] | None = None
    faults: int = 0
    questions: list[Question] = field(default_factory=list)
    assumed: list[Question] = field(default_factory=list)
    outside: set[Place] = field(default_factory=set)
    """Titles, notes and the like, which were left out before any row was counted as data."""

    def leave_out(self, reason: Reason, *places: Place) -> None:
        for source, row in places:
            self.left_out[source, reason].append(row)

    def adjust(self, reason: Reason, place: Place) -> None:
        self.adjusted[place[0], reason].append(place[1])

    def fault(self, reason: Reason, *places: Place, detail: str = "") -> None:
        """Rows that stop the import, unless the caller asks for them to be left out."""
        self.first_fault = self.first_fault or (places[0], detail or reason.text)
        self.faults += 1
        self.leave_out(reason, *places)

    def warn(self, code: str, message: str) -> None:
        self.notices.append(Notice(code=code, message=message))

    def ask(self, asked: Question) -> None:
        """One with no assumed answer stops the import. Several tables may raise the same one."""
        known = self.questions if asked.assumed is None else self.assumed
        if len(known) < MOST_ASKED and all(each.options != asked.options for each in known):
            known.append(asked)
            if asked.assumed is not None:
                self.warn(asked.code, f"{asked.text} Taken as: {asked.options[asked.assumed].label}.")

    def refuse_questions(self) -> None:
        if self.questions:
            raise UnansweredError.of(self.questions)

    def take_over(self, other: "Journal") -> None:
        """Adds the rows that another journal left out of a table that is new to this one."""
        self.left_out.update(other.left_out)
        self.first_fault = self.first_fault or other.first_fault
        self.faults += other.faults
        self.outside |= other.outside
        for asked in (*other.questions, *other.assumed):
            self.ask(asked)

    def refuse_faults(self) -> None:
        if self.first_fault:
            (source, row), cause = self.first_fault
            others = f" The files have {self.faults:,} faults in all." if self.faults > 1 else ""
            advice = "Correct the file, or set `faulty_rows` to leave-out."
            raise source.refusal(f"{cause}{others} {advice}", row)

    def warnings(self) -> list[Notice]:
        return [
            *_row_warnings(self.left_out, "rows_left_out", "left out"),
            *_row_warnings(self.adjusted, "rows_adjusted", "adjusted"),
            *self.notices,
        ]


def notes(entries: Entries) -> list[RowNote]:
    return [
        RowNote(table=source.name, code=reason.code, reason=reason.text, rows=sorted(set(rows)))
        for (source, reason), rows in entries.items()
    ]


def _row_warnings(entries: Entries, code: str, verb: str) -> Iterable[Notice]:
    for (source, reason), rows in entries.items():
        if not reason.routine:
            message = f"{source.name}, {_rows(sorted(set(rows)))} {verb}: {reason.text}"
            yield Notice(code=code, message=message)
