"""Headings that take more than one row: groups over their parts, or labels over variable names."""

import re
from collections.abc import Callable, Sequence
from itertools import zip_longest

from enrolcast_service.ingest.language.dates import NoDate, month_of, read_date
from enrolcast_service.ingest.language.headings import ideas_of, matches
from enrolcast_service.ingest.language.spans import named_span
from enrolcast_service.ingest.language.vocabulary import UNKNOWN

_HINT = re.compile(
    r"\(\D*\)|(?:dd|mm|mmm|yy|yyyy|[-/. ])+|text|string|char|date|datetime|integer|numeric|num", re.IGNORECASE
)
Cells = Sequence[str]
Score = Callable[[Cells], int]


def joined(upper: Cells, lower: Cells) -> list[str]:
    """A group's name stands over its first part, and holds for those to the right."""
    names, group = [], ""
    for above, below in zip_longest(map(str.strip, upper), map(str.strip, lower), fillvalue=""):
        group = above or (group if below else "")
        is_one = not below or above == below
        names.append(above if is_one else f"{group} {below}".strip())
        group = "" if is_one else group
    return names


def rows_of_headings(rows: Sequence[Cells], best: int, score: Score) -> tuple[int, int, bool]:
    """The first and last row of the headings round `best`, and whether the first two are to be joined."""
    own = score(rows[best])
    if (
        best + 1 < len(rows)
        and _is_grouping(rows[best], rows[best + 1])
        and _has_parts(rows[best], rows[best + 1])
    ):
        return best, best + 1, True
    if best and _is_grouping(rows[best - 1], rows[best]) and score(joined(rows[best - 1], rows[best])) > own:
        return best - 1, best, True
    if best and _repeats(rows[best]) and sum(map(bool, rows[best - 1])) > 1:
        return best - 1, best, score(joined(rows[best - 1], rows[best])) >= own
    first = best - 1 if best and _is_twin(rows[best - 1], rows[best], rows[best + 1 :], score) else best
    last = best
    while (
        last + 1 < len(rows)
        and last < best + 2
        and _is_twin(rows[last + 1], rows[best], rows[last + 2 :], score)
    ):
        last += 1
    return first, last, False


def _is_value(text: str) -> bool:
    return text[:1].isdigit() or read_date(text) not in (None, NoDate)


def _repeats(cells: Cells) -> bool:
    filled = list(filter(None, cells))
    return len(set(filled)) < len(filled)


def _is_grouping(upper: Cells, lower: Cells) -> bool:
    """A title has one cell, at the left. Groups leave gaps, or are written over each part."""
    has_gaps = any(below and not above for above, below in zip_longest(upper, lower))
    return any(upper[1:]) and (has_gaps or _repeats(upper))


def _has_parts(upper: Cells, lower: Cells) -> bool:
    """Whether `lower` is headings too, and not the first row of data."""
    pairs = [(above, below) for above, below in zip_longest(upper, lower, fillvalue="") if below != above]
    parts = [below.strip() for _, below in pairs if below.strip()]
    if len(parts) < 2:
        return False
    if all(named_span(part) or month_of(part) or matches(part) for part in parts):
        return not all(part.isdecimal() for part in parts) or not lower[0]
    known = sum(bool(ideas := ideas_of(part)) and UNKNOWN not in ideas for part in parts)
    is_under_one = not lower[0] or lower[0] == upper[0]
    return not any(map(_is_value, parts)) and (2 * known > len(parts) or (is_under_one and known > 0))


def _is_twin(row: Cells, header: Cells, data: Sequence[Cells], score: Score) -> bool:
    """Hints such as (dd/mm/yyyy); or text all along, even where the data have dates or numbers, and
    a heading there or in two places."""
    if any(row) and all(_HINT.fullmatch(text.strip()) for text in row if text):
        return True
    if any(name and not text for name, text in zip_longest(header, row)) or any(map(_is_value, row)):
        return False
    numeric = [
        text
        for at, text in enumerate(row)
        if text and any(at < len(cells) and _is_value(cells[at]) for cells in data[:10])
    ]
    is_coded = all(text.startswith("{") for text in filter(None, row))
    is_named = any(
        ideas_of(text) & {"date", "count", "number"} for text in numeric if read_date(text) is None
    )
    return bool(numeric) and (is_coded or is_named or score(row) > 1)
