"""Finds the table in a sheet: its headings, and its data without titles, totals and notes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from enrolcast_service.contract.limits import MAX_CENTRES
from enrolcast_service.ingest.journal import Journal, Reason, Source
from enrolcast_service.ingest.limits import MAX_COLUMNS, Budget, UnreadableError
from enrolcast_service.ingest.readers.sheet import Reading, Row, Sheet
from enrolcast_service.ingest.tabulation.header import joined, rows_of_headings

_ROWS_SEARCHED = 50
_BATCH = 200
# Columns with unknown headings share this many different values. One with over its share is passed over.
_SPARE_TEXTS = 400_000
_MISSING = {"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", ".", "-", "--", "–", "—", "?"}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_TOTAL_WORD = r"(?:(?:grand|sub|overall|study)[ -]?)?(?:totals?|totaal|totale|gesamt|summe|sum)"
_TOTAL = re.compile(
    rf"(?:{_TOTAL_WORD}(?: (?:of |all |number of )?(?:patients|subjects|participants|sites|cent(?:re|er)s"
    r"|rows|records|enrolled|randomi[sz]ed|général))?|all(?: (?:sites|cent(?:re|er)s|countries))?|overall)"
    r"(?: ?[:=(].*| \d+)?|.+ (?:sub)?total|sub-?total .+",
    re.IGNORECASE,
)
_LIKE_A_DATE = re.compile(r"\d[-/. ]\w{1,9}[-/. ]\d\d|\d[A-Za-z]{3}\d\d|\d{5}|\d, \d{4}")
_NOTE = re.compile(r"EOF$|\W+$|[#*(]|.*:|\S+ \S+ \S+ ")

_TITLE = Reason("title", "Above the headings.", routine=True)
_EMPTY = Reason("empty", "The row is empty.", routine=True)
TOTALS = Reason("totals", "A totals row.", routine=True)
_LIKELY_TOTALS = Reason("totals", "It was taken for a totals row, since it has no date.")
_REPEATED = Reason("headings", "The headings again.", routine=True)
_FOOTER = Reason("note", "A note under the table.", routine=True)
_TOO_WIDE = Reason(
    "extra_cells",
    "It has more cells than there are headings, so its values may be in the wrong columns. "
    "Text that holds the delimiter needs quotation marks.",
)


def tidy(text: str) -> str:
    """A cell without stray spaces, invisible characters, or the ="007" that guards zeros in Excel."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = " ".join(text.split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def tidy_column(cells: Sequence[str], budget: Budget, *, keep_na: bool) -> list[str]:
    """Tidy cells, with the signs for a missing value made empty. "NA" may be Namibia or Naples."""
    tidied = dict.fromkeys(cells, "")
    budget.texts.spend(len(tidied))
    for cell in tidied:
        text = tidy(cell)
        tidied[cell] = "" if text.lower() in _MISSING and not (keep_na and text.lower() == "na") else text
    return [tidied[cell] for cell in cells]


def _metered(rows: Iterable[Row], budget: Budget) -> Iterator[Row]:
    for row in rows:
        if len(row[1]) > MAX_COLUMNS:
            raise UnreadableError(f"row {row[0]} has over {MAX_COLUMNS:,} columns.")
        budget.rows.spend(1)
        budget.cells.spend(len(row[1]))
        yield row


def _width(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _unique(headings: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for position, heading in enumerate(headings, start=1):
        name = tidy(heading[:500]) or f"(column {position})"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} (column {position})")
    return names


class Layout:
    """The headings of a sheet, and the rows under them."""

    def __init__(self, sheet: Sheet, source: Source, reading: Reading) -> None:
        self._sheet, self._source, self._budget = sheet, source, reading.budget
        self._rows = _metered(sheet.rows, reading.budget)
        self._above: list[Row] = []
        self._more_headings: list[int] = []
        self._header_rows: list[Sequence[str]] = []
        self.header_row: int | None = None
        self.labels: Sequence[str] = sheet.labels
        self.totals: list[Row] = []
        self.spare: dict[int, list[str]] = {}
        self._header = self._find_header(reading) if sheet.headings is None else sheet.headings
        if len(self._header) > MAX_COLUMNS:
            raise UnreadableError(f"it has over {MAX_COLUMNS:,} columns.")
        reading.budget.columns.spend(len(self._header))
        self.headings = _unique(self._header)

    def _find_header(self, reading: Reading) -> Sequence[str]:
        """The row that names the most roles or, failing that, the first that is about full."""
        start: list[Row] = []
        filled: list[int] = []
        cells = 0
        for row in self._rows:
            if any(row[1]):
                filled.append(len(start))
                cells += len(row[1])
            start.append(row)
            if len(filled) == _ROWS_SEARCHED or cells > MAX_COLUMNS:
                break
        if not filled:
            return []
        scores = {at: reading.heading_score(start[at][1]) for at in filled}
        widths = {at: _width(start[at][1]) for at in filled}
        best = max(filled, key=scores.__getitem__)
        if scores[best] < 2:
            best = next(at for at in filled if widths[at] >= 0.6 * max(widths.values()))
        rows = [cells for _, cells in start]
        first, last, is_grouped = rows_of_headings(rows, best, reading.heading_score)
        self._above, self._rows = start[:first], chain(start[last + 1 :], self._rows)
        self._more_headings = [start[at][0] for at in range(first, last + 1) if at != best]
        self._header_rows = rows[first : last + 1]
        self.header_row, header = start[best]
        if is_grouped:
            self.labels = rows[first + 1]
            return joined(rows[first], rows[first + 1])
        if last > first:
            self.labels = rows[first if best > first else first + 1]
        return header

    def data(
        self, positions: Sequence[int], journal: Journal, spare: Sequence[int] = ()
    ) -> tuple[list[int], list[list[str]]]:
        """The numbers of the data rows, and their cells at `positions`, column by column.

        The columns at `spare` go to `self.spare`, unless they have too many different values.
        """
        numbers: list[int] = []
        width, most_texts = len(self._header), max(50, _SPARE_TEXTS // max(len(spare), 1))
        columns: dict[int, list[str]] = {at: [] for at in (*positions, *spare)}
        texts: dict[int, dict[str, str]] = {at: {} for at in spare}
        body = iter(self._rows if self._sheet.headings is not None else self._body(journal))
        while batch := list(islice(body, _BATCH)):
            self._budget.values.spend(len(positions) * len(batch))
            self._budget.cells.spend(sum(max(width - len(cells), 0) for _, cells in batch))
            numbers += [number for number, _ in batch]
            filled = (
                cells if len(cells) >= width else [*cells, *[""] * (width - len(cells))] for _, cells in batch
            )
            for at, cells in enumerate(zip(*filled, strict=False)):
                if at in texts:
                    columns[at] += map(texts[at].setdefault, cells, cells)
                    if len(texts[at]) > most_texts:
                        del texts[at], columns[at]
                elif at in columns:
                    columns[at] += cells
        self.spare = {at: columns[at] for at in texts if any(texts[at])}
        return numbers, [columns[at] for at in positions]

    def _body(self, journal: Journal) -> Iterator[Row]:
        source, header = self._source, self._header
        for number, cells in self._above:
            journal.leave_out(_TITLE if any(cells) else _EMPTY, (source, number))
        journal.leave_out(_REPEATED, *((source, number) for number in self._more_headings))
        # Lone cells are notes only if no data follows them.
        lone: list[Row] = []
        after_gap = gap_before_data = False
        for number, cells in self._rows:
            first = next(filter(None, map(str.strip, cells)), "")
            if not first:
                journal.leave_out(_EMPTY, (source, number))
                after_gap = True
            elif is_total(first) and (reason := as_totals(first, cells)):
                journal.leave_out(reason, (source, number))
                if len(self.totals) < MAX_CENTRES:
                    self.totals.append((number, cells))
                after_gap = True
            elif cells in self._header_rows:
                journal.leave_out(_REPEATED, (source, number))
            elif len(cells) > len(header) and _width(cells[len(header) :]):
                journal.fault(_TOO_WIDE, (source, number))
            elif (
                len(header) > 1
                and cells.count("") == len(cells) - 1
                and (lone or (after_gap and not gap_before_data) or _NOTE.match(first[:200]))
            ):
                lone.append((number, cells))
            else:
                if lone:
                    yield from lone
                    lone = []
                gap_before_data, after_gap = after_gap, False
                yield number, cells
        journal.leave_out(_FOOTER, *((source, number) for number, _ in lone))


def is_total(text: str) -> bool:
    return bool(_TOTAL.fullmatch(text[:100]))


def as_totals(label: str, cells: Iterable[str]) -> Reason | None:
    """Why a row whose label `is_total` is left out, if it is: ALL or SUM may be a centre or a study."""
    if label.lower() not in ("all", "sum"):
        return TOTALS
    return None if _LIKE_A_DATE.search(";".join(cells)) else _LIKELY_TOTALS
