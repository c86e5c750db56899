"""pandas and Polars frames, in and out. Neither library is required, or loaded before it is wanted."""

from datetime import date
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Literal, TypeAlias

import numpy as np

from enrolcast.errors import InputError
from enrolcast_service.charts.tables import Table

Library: TypeAlias = Literal["pandas", "polars", "rows"]

_LIBRARIES: tuple[Library, ...] = ("pandas", "polars")


def library_of(value: object) -> Library | None:
    """The library whose data frame this is, if it is one."""
    homes = {
        kind.__module__.partition(".")[0] for kind in type(value).__mro__ if kind.__name__ == "DataFrame"
    }
    return next((name for name in _LIBRARIES if name in homes), None)


def _flat(frame: Any) -> Any:
    """A pandas index that has a name holds data."""
    return frame.reset_index([name for name in frame.index.names if name and name not in frame.columns])


def as_csv(frame: Any) -> bytes:
    text: str = frame.write_csv() if library_of(frame) == "polars" else _flat(frame).to_csv(index=False)
    return text.encode()


def records(frame: Any) -> list[dict[str, Any]]:
    """Each row's values by column, less the missing ones."""
    rows = frame.to_dicts() if library_of(frame) == "polars" else _flat(frame).to_dict("records")
    # NaN and NaT are not equal to themselves.
    return [{name: cell for name, cell in row.items() if cell is not None and cell == cell} for row in rows]


def from_table(table: Table, library: Library | None) -> Any:
    """With no library named, the first that is installed; failing both, a list of dictionaries."""
    library = library or next((name for name in _LIBRARIES if find_spec(name)), "rows")
    if library == "rows":
        return [dict(zip(table.columns, row, strict=True)) for row in table.rows]
    if library not in _LIBRARIES:
        raise InputError("Choose `pandas`, `polars` or `rows`.", "library")
    module = import_module(library)
    if library == "polars":
        rows = [list(row) for row in table.rows]
        return module.DataFrame(rows, schema=list(table.columns), orient="row", infer_schema_length=None)
    columns = {name: [row[at] for row in table.rows] for at, name in enumerate(table.columns)}
    return module.DataFrame(
        {
            name: np.array(cells, "datetime64[s]") if any(isinstance(cell, date) for cell in cells) else cells
            for name, cells in columns.items()
        }
    )
