"""Reads the columns of yes and no in a patient list, and asks about those whose meaning is unknown."""

from collections.abc import Mapping, Sequence
from itertools import compress

from enrolcast_service.ingest.journal import Journal, quoted, some
from enrolcast_service.ingest.language.headings import FLAGS, is_hurdle
from enrolcast_service.ingest.language.vocabulary import DIGITS, UNKNOWN
from enrolcast_service.ingest.language.wording import Status, yes_or_no
from enrolcast_service.ingest.questions import meaning, option, question, rows
from enrolcast_service.ingest.schemas import Meaning, Role
from enrolcast_service.ingest.tabulation.columns import Column, is_day
from enrolcast_service.ingest.tabulation.table import Table

Reading = dict[str, Status | None]
_ENTRY = {"randomised", "enrolled"}
_ON_A_FLAG = {
    "flag",
    "person",
    "study",
    "record",
    "status",
    "outcome",
    "screened",
    "total",
    "registered",
    "actual",
    "date",
}
_TELLING = {
    "void",
    "valid",
    "failed",
    "withdrawn",
    "declined",
    "excluded",
    "eligible",
    "consent",
    "not",
    *_ENTRY,
}
_REFUSING = {"failed", "not", "excluded", "declined", "eligible", "screened"}
_FLAG_IDEAS: dict[Role, set[str]] = {
    "randomised": {"randomised"},
    "screen_failure": {"failed"},
    "eligible": {"eligible"},
    "archived": {"void"},
}
# With more unknown yes-or-no columns than this, the table is a case report form, and they are its items.
_MOST_FLAGS_ASKED = 3


def gives_a_refusal(ideas: frozenset[str]) -> bool:
    """Whether a heading is like "Reason not randomised", so that any text under it is a No."""
    return "reason" in ideas and bool(ideas & _REFUSING) and ideas <= {"reason", *_TELLING, *_ON_A_FLAG}


class Flags:
    def __init__(self, table: Table, counted: Sequence[bool], journal: Journal) -> None:
        """`counted` marks the rows that would count as enrolled if no column said otherwise."""
        self._table, self._counted, self._journal = table, counted, journal
        self._has_enrolment, self._is_firm = "enrolled_on" in table.cells, table.has_randomisation()
        self._unknown_flags: list[Column] = []

    def reading(self, column: Column, role: Role | None, given: Mapping[str, Meaning]) -> Reading:
        may_deny = not role and is_hurdle(column.ideas)
        if column.is_unrelated and not role and not may_deny:
            return {}
        ideas = (
            _FLAG_IDEAS[role]
            if role in FLAGS and (self._table.is_given(role) or role == "eligible")
            else set(column.ideas)
        )
        answers = {
            text: True if role == "archived" and is_day(text) else yes_or_no(text) for text in column.tally
        }
        meant = self._meaning_of_flag(
            ideas - _ON_A_FLAG if ideas != {"record", "active"} else {"valid"}, ideas
        )
        counted = {answers.get(text) for text in set(compress(column.cells, self._counted))}
        if may_deny and (self._is_firm or not counted >= {True, False}):
            # It casts doubt only on dates that may be no more than consent.
            return {}
        # Whatever else the heading says, those who fail a criterion and were not enrolled are failures.
        if meant is None and self._has_enrolment and ideas & {"eligible", "excluded"} and len(counted) == 1:
            meant = (None, Status.EXCLUDED) if True in counted else (Status.EXCLUDED, None)
        if meant is None:
            uncounted = sum(
                count for text, count in column.tally.items() if answers[text] not in (None, *counted)
            )
            is_split = (True in counted and len(counted) > 1) or (
                None not in counted
                and uncounted > 1
                and sum(self._counted) > 9
                and "screened_on" in self._table.cells
            )
            if is_split and not given and not self._table.is_dismissed(column) and self._has_enrolment:
                self._unknown_flags.append(column)
            return {}
        yes, no = meant
        # A bare "Failed" may be the trial's endpoint.
        is_vague = yes is Status.EXCLUDED or (
            ideas == {"failed"} and self._is_firm and "fail" in column.name.lower()[:4]
        )
        if (
            is_vague
            and True in counted
            and self._has_enrolment
            and not given
            and not (role and self._table.is_given(role))
        ):
            self._unknown_flags.append(column)
        if yes is Status.RANDOMISED:
            is_doubtful = counted == {False} or (
                counted == {True, None} and "" in column.cells and not self._is_firm
            )
            if is_doubtful and not given and self._has_enrolment and not self._table.is_dismissed(column):
                self._unknown_flags.append(column)
            if self._is_firm and "randomised" not in ideas:
                yes = None
            # "No" beside no date may be "not yet".
            if self._has_enrolment and False not in counted and not self._denies_a_date(column, answers):
                no = None
        return {text: yes if answer else no for text, answer in answers.items() if answer is not None}

    def _denies_a_date(self, column: Column, answers: Mapping[str, bool | None]) -> bool:
        """Whether a No is in another row of a patient who has an enrolment date."""
        ids = self._table.texts("patient")
        dated = set(compress(ids, self._counted)) - {""}
        return any(
            answers.get(text) is False and name in dated for name, text in zip(ids, column.cells, strict=True)
        )

    @staticmethod
    def _meaning_of_flag(ideas: set[str], whole: set[str]) -> tuple[Status | None, Status | None] | None:
        """What yes means, and what no means; or None if the heading does not say."""
        if not ideas <= _TELLING:
            is_idle = ideas & {"arm", "event", "endpoint", "visit", "contact"} and not ideas & {
                UNKNOWN,
                "void",
                *_ENTRY,
            }
            return (None, None) if is_idle else None
        if "void" in ideas:
            return Status.REMOVED, None
        if ideas - _ENTRY == {"valid"}:
            return None, Status.REMOVED
        if "failed" in ideas or ("not" in ideas and ideas & {*_ENTRY, "eligible"}):
            return Status.FAILED, None
        if ideas & {"withdrawn", "declined"}:
            return Status.LEFT if "withdrawn" in ideas else Status.EXCLUDED, None
        if "excluded" in ideas:
            return Status.EXCLUDED, None
        if ideas & {"eligible", "consent"} and "not" not in ideas:
            return None, Status.EXCLUDED
        if ideas and ideas <= _ENTRY:
            return Status.RANDOMISED, Status.FAILED
        return (None, None) if not ideas and "screened" in whole else None

    def ask(self) -> None:
        table = self._table
        items = [
            each
            for each in self._unknown_flags
            if each.ideas <= {UNKNOWN, DIGITS, "flag", "person", "date", "last", "first", "not"}
        ]
        is_form = len(items) > _MOST_FLAGS_ASKED
        if is_form:
            names = some([quoted(each.name) for each in items])
            text = f"{table.name}: {names} hold yes and no, and were taken to have no bearing on who counts."
            self._journal.warn(
                "columns_not_understood", f"{text} If one has, give its `values` in `mapping`."
            )
        for column in (each for each in self._unknown_flags if not is_form or each not in items):
            options = [option("No: it has no bearing on who counts", {"values": {column.name: None}})]
            for text in dict.fromkeys(column.cells):
                shown = quoted(text) if text else "nothing"
                options.append(
                    meaning(f"Those with {shown} are not enrolled", column.name, text, "screen_failure")
                )
                options.append(
                    meaning(f"Those with {shown} are void: leave them out", column.name, text, "leave_out")
                )
            split = some([f"{quoted(text)} in {rows(count)}" for text, count in column.tally.items()])
            asked = f"{table.name}: column {quoted(column.name)} has {split}. Does it say who counts?"
            self._journal.ask(question("unknown_flag", asked, options, table.name, column.name))
