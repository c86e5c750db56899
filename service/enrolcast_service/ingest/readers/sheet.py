"""What every reader is given and what it returns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date

from enrolcast_service.ingest.limits import Budget

Row = tuple[int, Sequence[str]]


@dataclass(frozen=True)
class Reading:
    """What the readers of one import share."""

    encoding: str | None
    heading_score: Callable[[Sequence[str]], int]
    budget: Budget = field(default_factory=Budget)


@dataclass(frozen=True)
class Sheet:
    """Numbered rows of text. Without `headings`, they are still to be found among the rows."""

    format: str
    rows: Iterable[Row]
    name: str = ""
    headings: Sequence[str] | None = None
    encoding: str | None = None
    encoding_guessed: bool = False
    hidden: bool = False
    labels: Sequence[str] = ()
    """Other words for each heading, where the format has them."""
    caution: str = ""
    """A warning that follows the table's name."""


def cell_text(value: object) -> str:
    """A typed cell as a CSV file would hold it; centre 701 is not 701.0."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else "" if value != value else repr(value)
    if isinstance(value, date):
        return value.isoformat()[:10]
    return "" if value is None else str(value)


def encodable_text(value: object) -> str:
    """JSON can escape half a surrogate pair, which no response could carry."""
    text = cell_text(value)
    return text if text.isascii() else text.encode(errors="replace").decode()
