"""Chooses by their contents among columns whose headings could all be the centre, the id or the count."""

import re
from collections.abc import Sequence

from enrolcast_service.ingest.journal import quoted, some
from enrolcast_service.ingest.language.places import centre_key, is_part_of_the_body
from enrolcast_service.ingest.language.vocabulary import lexicon
from enrolcast_service.ingest.questions import question, setting
from enrolcast_service.ingest.schemas import Question, Role
from enrolcast_service.ingest.tabulation.columns import Column

_INITIALS = re.compile(r"(?:[^\W\d_][-. ]{0,2}){2,4}")
_REMARK = re.compile(r"[(\[]([^)\]]*)")
_OF_THE_WHOLE = {
    "count",
    "number",
    "total",
    "running",
    "actual",
    "people",
    "date",
    "study",
    "enrolled",
    "randomised",
}
RECENT = frozenset({"recent", "new", "month", "week", "year"})


def rank_of(column: Column, role: Role) -> int:
    return next((rank for each, rank in column.matches if each == role), 0)


def ask_which(role: Role, table: str, text: str, columns: Sequence[Column], *, none: str = "") -> Question:
    """`none` is the label of the answer that no column has the role."""
    options = [setting(quoted(column.name), table, **{role: column.name}) for column in columns]
    options += [setting(none, table, **{role: None})] if none else []
    return question(f"which_{role}", f"{table}: {text}", options, table)


def is_anatomy(column: Column) -> bool:
    """The site of a tumour or an injection."""
    return 2 * sum(map(is_part_of_the_body, column.sample)) > len(column.sample)


def centres_of_patients(
    found: Sequence[Column], patient: Column | None, others: Sequence[Column], table: str
) -> tuple[list[Column], list[Question]]:
    """The columns that may be the centre in a patient list, best first."""
    people = len(patient.tally) if patient else len(found[0].cells)

    def is_personal(column: Column) -> bool:
        """A hospital number. A young trial may well have nearly a centre for each patient."""
        if "site" in column.ideas or rank_of(column, "centre") < 0:
            return 12 <= people <= len(column.tally)
        return people >= (6 if len(found) == 1 else 3) and len(column.tally) > 0.9 * people

    shared = [column for column in found if not is_personal(column)]
    if not shared:
        text = (
            f"{quoted(found[0].name)} has {len(found[0].tally):,} values for {people:,} patients, so it may "
            "be the patient's own number. Which column is the centre?"
        )
        few = [each for each in others if 1 < len(each.tally) < people / 2 and not each.is_dates]
        return list(found), [ask_which("centre", table, text, [*few, *found], none="None")]
    best = shared[0]
    crossing = [
        column
        for column in shared[1:]
        if ("location" not in column.ideas or "location" in best.ideas) and best.conflicts(column.cells) > 1
        if column.conflicts(best.cells) > 1
        or ("name" in column.ideas and 2 * len(set(map(centre_key, column.tally))) >= 3 * len(best.tally))
    ]
    if crossing and rank_of(best, "centre") >= 0:
        names = some([quoted(column.name) for column in (best, *crossing)])
        text = f"{names} group the patients in different ways. Which is the centre?"
        return shared, [ask_which("centre", table, text, [best, *crossing])]
    return shared, []


def patient_ids(found: Sequence[Column], centre: Column | None, enrolled: Column | None) -> list[Column]:
    """The columns that tell patients apart, best first."""

    def clashes(column: Column) -> bool:
        """One patient has one enrolment date."""
        if column.is_unique or not enrolled:
            return False
        ids = column.cells
        if centre:
            ids = [name and f"{place} {name}" for place, name in zip(centre.cells, ids, strict=True)]
        return Column(0, "", ids).conflicts(enrolled.cells) > max(1, len(column.tally) // 10)

    def is_initials(column: Column) -> bool:
        return len(column.sample) > 1 and all(map(_INITIALS.fullmatch, column.sample))

    def is_study(column: Column) -> bool:
        is_few = len(column.tally) <= max(1, len(column.cells) // 50)
        return "study" in column.ideas and "person" not in column.ideas and (is_few or clashes(column))

    ids = [column for column in found if not is_initials(column) and not is_study(column)]
    if len(ids) < 2:
        return ids
    ids = [column for column in ids if not clashes(column)] or ids
    # A number for each row hides that rows are of one patient.
    if ids[0].is_unique and enrolled:
        most = len(ids[0].tally) * (0.75 if "person" in ids[0].ideas else 1)
        for column in ids[1:]:
            if len(column.tally) < most and "" not in column.cells and not column.conflicts(enrolled.cells):
                return [column, *(each for each in ids if each is not column)]
    return ids


def is_part(column: Column) -> bool:
    """Whether a count is of an arm, or has a remark in brackets that may make it one of several."""
    remarks = {
        idea for text in _REMARK.findall(column.name) for idea in lexicon("headings").ideas(text) or "?"
    }
    return "arm" in column.ideas or not (_OF_THE_WHOLE | RECENT).issuperset(remarks)


def adds_up(whole: Column, parts: Sequence[Column]) -> bool:
    return len(parts) > 1 and whole.numbers == list(
        map(sum, zip(*(part.numbers for part in parts), strict=True))
    )


def enrolled_counts(found: Sequence[Column], table: str) -> tuple[list[Column], list[Question]]:
    """The column with each centre's whole number enrolled, or the columns whose sum it is."""
    lasting = [each for each in found if each.ideas.isdisjoint(RECENT) or "running" in each.ideas]
    if not lasting:
        text = f"{quoted(found[0].name)} may count only the latest patients. Which column counts them all?"
        return list(found[:1]), [ask_which("enrolled", table, text, found)]
    if len(found) == 1 and "arm" not in found[0].ideas:
        return lasting, []
    parts = [each for each in lasting if is_part(each)]
    wholes = [each for each in lasting if each not in parts]
    if total := next((each for each in lasting if adds_up(each, [p for p in parts if p is not each])), None):
        return [total], []
    best = rank_of(lasting[0], "enrolled")
    if wholes and (len(parts) < 2 or rank_of(wholes[0], "enrolled") == best):
        equals = [each for each in wholes if rank_of(each, "enrolled") == rank_of(wholes[0], "enrolled")]
        equals = [each for each in equals if each.ideas & {"running", "total", "actual"}] or equals
        if all(each.numbers == equals[0].numbers for each in equals):
            return equals[:1], []
    # Four parts may be two arms and two sexes.
    elif 2 <= len(parts) <= 3 and any("arm" in each.ideas for each in parts):
        return parts, []
    return lasting[:1], [ask_for_count(table, "which column is each centre's number enrolled?", lasting)]


def ask_for_count(table: str, text: str, columns: Sequence[Column], none: str = "") -> Question:
    asked = ask_which("enrolled", table, text, columns[:20], none=none)
    arms = [column for column in columns if "arm" in column.ideas]
    sums = dict.fromkeys(tuple(each.name for each in parts) for parts in (arms[:2], arms, columns))
    for names in sums:
        if 1 < len(names) <= 20:
            asked.options.append(
                setting(f"The sum of {some(list(map(quoted, names)))}", table, add_up=list(names))
            )
    return asked
