"""Tables, and their CSV form."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import TypeAlias

Cell: TypeAlias = str | int | float | bool | date | None


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def csv(self) -> bytes:
        text = io.StringIO()
        csv.writer(text).writerows([_inert(cell) for cell in row] for row in (self.columns, *self.rows))
        return text.getvalue().encode()


def _inert(cell: Cell) -> Cell:
    """A spreadsheet runs text that starts like a formula; a leading apostrophe keeps it text."""
    if isinstance(cell, str) and (cell.lstrip()[:1] in ("=", "+", "-", "@") or cell[:1] in ("\t", "\r")):
        return "'" + cell
    return cell
