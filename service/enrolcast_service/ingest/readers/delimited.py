"""Reads CSV and TSV."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from enrolcast_service.ingest.limits import UnreadableError
from enrolcast_service.ingest.readers.sheet import Reading, Row, Sheet
from enrolcast_service.ingest.readers.text import Text

_DELIMITERS = ",;\t|"
_CELLS_TRIED = 1_000
_SINGLE_QUOTED = re.compile(r"^'[^'\n]*'[,;\t|] ?'", re.MULTILINE)
_APOSTROPHE = re.compile(r"(?<=\w)'(?=\w| \w)")
_EXCEL_HINT = re.compile(r'"?sep=([,;\t|])"?[\r\n]', re.IGNORECASE)


def read_delimited(text: Text, reading: Reading) -> Sheet:
    hint = _EXCEL_HINT.match(text.content)
    start = text.content[:200_000]
    quote = "'" if _SINGLE_QUOTED.search(start[:10_000]) else '"'
    content = _APOSTROPHE.sub("''", text.content) if quote == "'" else text.content
    delimiter = hint[1] if hint else max(_DELIMITERS, key=lambda each: _fit(start, each, quote, reading))
    return Sheet(
        "tsv" if delimiter == "\t" else "csv",
        _rows(content.encode(), delimiter, quote),
        encoding=text.encoding,
        encoding_guessed=text.guessed,
    )


def _fit(start: str, delimiter: str, quote: str, reading: Reading) -> tuple[int, int]:
    """The right delimiter brings out known headings or, failing that, splits the most lines."""
    score = split = cells = 0
    rows = csv.reader(
        io.StringIO(start, newline=""), delimiter=delimiter, quotechar=quote, skipinitialspace=True
    )
    with suppress(csv.Error):
        for row in islice(filter(any, rows), 50):
            score = max(score, reading.heading_score(row[:_CELLS_TRIED]))
            split += len(row) > 1
            if (cells := cells + sum(map(bool, row))) > _CELLS_TRIED:
                break
    return score if split else 0, split


def _rows(data: bytes, delimiter: str, quote: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    number = 0
    try:
        # Strict, because a quotation mark left open would swallow the rows after it.
        for number, row in enumerate(
            csv.reader(lines, delimiter=delimiter, quotechar=quote, skipinitialspace=True, strict=True),
            start=1,
        ):
            yield number, row
    except csv.Error as error:
        cause = (
            f"a cell of over {csv.field_size_limit():,} characters, or a quotation mark that is never closed"
            if "limit" in str(error)
            else "a quotation mark that is not closed at the end of its cell"
        )
        raise UnreadableError(f"row {number + 1} has {cause}. Correct it, or export again.") from None
