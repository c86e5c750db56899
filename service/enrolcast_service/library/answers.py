"""A route's response, with its tables, charts and report to hand."""

import json
import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from enrolcast.errors import InputError
from enrolcast_service.charts.style import Spec
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.views import CSV, HTML, JSON, PNG, SVG, VEGA_LITE, XLSX, Format, draw
from enrolcast_service.library import frames
from enrolcast_service.recruitment.schemas import Completion
from enrolcast_service.recruitment.views.words import headline

_PICTURES = {".png": PNG, ".svg": SVG, ".json": VEGA_LITE}
_FORMS = {".html": HTML, ".xlsx": XLSX, ".json": JSON, ".csv": CSV, ".png": PNG, ".svg": SVG}


def _form(path: Path, forms: dict[str, str]) -> str:
    if path.suffix.lower() not in forms:
        raise InputError(f"The file's name must end in one of: {', '.join(forms)}.", "path")
    return forms[path.suffix.lower()]


def _chosen(view: str | None, names: Collection[str], kind: str) -> str:
    if not names or (view is not None and view not in names):
        raise InputError(f"This answer's {kind} are: {', '.join(names) or 'none'}.", "view")
    return view or next(iter(names))


@dataclass(frozen=True, repr=False)
class Chart:
    """A chart, which draws itself in a notebook. `spec` is its Vega-Lite specification."""

    spec: Spec

    def save(self, path: str | os.PathLike[str]) -> None:
        """As a picture, `.png` or `.svg`, or as the specification, `.json`."""
        Path(path).write_bytes(draw(self.spec, _form(Path(path), _PICTURES)))

    def _repr_svg_(self) -> str:
        return draw(self.spec, SVG).decode()

    def _repr_png_(self) -> bytes:
        return draw(self.spec, PNG)

    def __repr__(self) -> str:
        return f"<Chart: {self.spec['title']['text']}>"


@dataclass(frozen=True, repr=False)
class Answer:
    """Each field of the route's response is an attribute, with dates as `datetime.date`."""

    operation: Operation
    request: BaseModel
    response: BaseModel
    library: frames.Library | None = None

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "response":
            raise AttributeError(name)
        return getattr(self.response, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *type(self.response).model_fields]

    def table(self, view: str | None = None, library: frames.Library | None = None) -> Any:
        """One of the route's CSV views as a frame, by default of the library that the data came in.

        `library` is `pandas`, `polars`, or `rows` for a list of dictionaries.
        """
        tables = self.operation.views.tables
        table = tables[_chosen(view, tables, "tables")](self.request, self.response)
        return frames.from_table(table, library or self.library)

    def chart(self, view: str | None = None) -> Chart:
        """One of the route's charts; by default its main one."""
        charts = self.operation.views.charts
        spec = charts[_chosen(view, charts, "charts")](self.request, self.response)
        return Chart(json.loads(draw(spec, VEGA_LITE)))

    def save(self, path: str | os.PathLike[str], view: str | None = None) -> None:
        """By the name's ending: the report (.html), the workbook (.xlsx), the response (.json), a table
        (.csv) or a chart (.png, .svg)."""
        views = self.operation.views
        form = _form(Path(path), {end: kind for end, kind in _FORMS.items() if kind in views.media_types()})
        if form in (CSV, PNG, SVG):
            view = _chosen(view, *((views.tables, "tables") if form == CSV else (views.charts, "charts")))
        Path(path).write_bytes(views.render(Format(form, view or ""), self.request, self.response).body)

    def _repr_svg_(self) -> str | None:
        return self.chart()._repr_svg_() if self.operation.views.charts else None

    def __repr__(self) -> str:
        fields = vars(self.response)
        words = f"{self.operation.path}: {', '.join(fields)}"
        if isinstance(fields.get("completion"), Completion) and "remaining" in fields:
            words = headline(fields["completion"], fields["remaining"], fields["warnings"])
        return "\n".join(
            [f"<Answer: {words}>", *(f"  Warning: {each.message}" for each in fields["warnings"])]
        )
