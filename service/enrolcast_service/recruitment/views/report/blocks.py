"""What a report is made of. Values stay numbers and dates, so that each form can show them its own way."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

from enrolcast_service.charts.style import Spec
from enrolcast_service.charts.tables import Cell

MOST_ROWS = 500

Kind: TypeAlias = Literal["text", "prose", "date", "count", "change", "mean", "rate", "chance", "level"]
Value: TypeAlias = Cell | tuple[Cell, Cell]


@dataclass(frozen=True)
class Column:
    """The values of a `span` are pairs: the two ends of an interval."""

    title: str
    kind: Kind = "count"
    span: bool = False


@dataclass(frozen=True)
class Grid:
    """A table. The workbook has it all, on a sheet of this `name`; the page has the first `printed` rows."""

    name: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]
    note: str = ""
    printed: int = MOST_ROWS

    @classmethod
    def of(
        cls, name: str, rows: Sequence[dict[Column, Value]], note: str = "", printed: int = MOST_ROWS
    ) -> "Grid":
        """From rows that all have the same columns. A column with nothing in it is left out."""
        blank = (None, "", (None, None))
        columns = [
            column for first in rows[:1] for column in first if any(row[column] not in blank for row in rows)
        ]
        return cls(name, columns, [[row[column] for column in columns] for row in rows], note, printed)


@dataclass(frozen=True)
class Facts:
    """A few figures that stand out. One that is None is left out."""

    values: dict[Column, Value]


@dataclass(frozen=True)
class Words:
    text: str
    style: Literal["lead", "plain", "question"] = "plain"


@dataclass(frozen=True)
class Cautions:
    texts: Sequence[str]


@dataclass(frozen=True)
class Figure:
    spec: Spec


Block: TypeAlias = Grid | Facts | Words | Cautions | Figure


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]

    @classmethod
    def of(cls, title: str, *blocks: Block | None) -> "Section":
        """Without the blocks that have nothing to show."""
        return cls(title, [block for block in blocks if block and not _is_empty(block)])


def _is_empty(block: Block) -> bool:
    match block:
        case Grid(rows=content) | Words(text=content) | Cautions(texts=content):
            return not content
    return False


@dataclass(frozen=True)
class Report:
    """The first section is the answer, and its title is the report's headline."""

    name: str | None
    as_of: date
    sections: Sequence[Section]

    @property
    def title(self) -> str:
        return f"{self.name}: recruitment forecast" if self.name else "Recruitment forecast"
