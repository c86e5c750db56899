"""A report as an Excel workbook: a summary with the words and the main chart, and a sheet for each table."""

import io
from datetime import date, datetime, time
from math import ceil
from typing import Any

from enrolcast_service.charts.style import BLUE, INK, MUTED
from enrolcast_service.charts.tables import Cell
from enrolcast_service.charts.wording import long_date, printable
from enrolcast_service.contract.views import PNG, draw
from enrolcast_service.recruitment.views.report.blocks import (
    Block,
    Cautions,
    Column,
    Facts,
    Figure,
    Grid,
    Kind,
    Report,
    Value,
    Words,
)

# Each kind's format in Excel, and the decimals kept. A chance is never shown as a certainty.
_NUMBERS: dict[Kind, tuple[str, int]] = {
    "count": ("#,##0", 0),
    "change": ("+#,##0;−#,##0;0", 0),
    "mean": ("#,##0.0", 1),
    "rate": ("#,##0.00", 2),
    "chance": ('[<0.01]"under 1%";[>0.99]"over 99%";0%', 4),
    "level": ("0.0#%", 6),
}
_DATE = "d mmm yyyy"
_SUMMARY_WIDTHS = (30, 16, 16, 28)
_LINE_POINTS = 15


def workbook(report: Report) -> bytes:
    import xlsxwriter  # Most callers never ask for a workbook.

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        # Dated by the data, so that the same request gives the same bytes.
        book.set_properties(
            {"title": printable(report.title), "created": datetime.combine(report.as_of, time())}
        )
        _Writer(book).write(report)
    return file.getvalue()


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book, self._styles = book, dict[str, Any]()
        self._summary, self._row = self._sheet("Summary"), 0
        self._has_picture = False

    def write(self, report: Report) -> None:
        self._summary.hide_gridlines(2)
        for index, width in enumerate(_SUMMARY_WIDTHS):
            self._summary.set_column(index, index, width)
        self._paragraph(f"{report.title}, from data to {long_date(report.as_of)}", font_color=MUTED)
        for section in report.sections:
            self._row += 1
            self._paragraph(section.title, size=14, bold=True, font_color=BLUE)
            for block in section.blocks:
                self._block(block)

    def _sheet(self, name: str) -> Any:
        sheet = self._book.add_worksheet(name)
        sheet.fit_to_pages(1, 0)
        sheet.set_landscape()
        return sheet

    def _style(self, **properties: Any) -> Any:
        if (key := repr(properties)) not in self._styles:
            self._styles[key] = self._book.add_format({"valign": "top", **properties})
        return self._styles[key]

    def _block(self, block: Block) -> None:
        match block:
            case Words(text, style):
                self._paragraph(text, bold=style != "plain")
            case Cautions(texts):
                for text in texts:
                    self._paragraph(text, bg_color="#fff8e8")
            case Facts(values):
                for column, value in values.items():
                    self._fact(column, value)
            case Figure(spec) if not self._has_picture:  # Each takes a third of a second to draw.
                self._has_picture = True
                self._picture(draw(spec, PNG), spec["title"]["text"])
            case Grid(name):
                self._grid(block)
                self._summary.write_url(self._row, 0, f"internal:'{name}'!A1", string=f"Sheet: {name}")
                self._row += 1
                if block.note:
                    self._paragraph(block.note, font_color=MUTED)

    def _paragraph(self, text: str, size: int = 11, **properties: Any) -> None:
        """Excel does not fit a row's height to merged cells, so that is estimated."""
        style = self._style(text_wrap=True, font_size=size, **properties)
        breadth = 1.3 if properties.get("bold") else 1.1
        lines = ceil(breadth * len(text) * size / 11 / sum(_SUMMARY_WIDTHS))
        self._summary.merge_range(self._row, 0, self._row, len(_SUMMARY_WIDTHS) - 1, "", style)
        self._summary.write_string(self._row, 0, printable(text), style)
        self._summary.set_row(self._row, min(lines * _LINE_POINTS * size / 11, 409))
        self._row += 1

    def _fact(self, column: Column, value: Value) -> None:
        if value is not None:
            self._summary.write_string(self._row, 0, column.title, self._style(font_color=MUTED))
            for index, cell in enumerate(_cells(column, value), 1):
                self._cell(self._summary, (self._row, index), cell, column.kind, bold=True, align="left")
            self._row += 1

    def _picture(self, png: bytes, description: str) -> None:
        """Beside the words: programs differ in the height of a row, so between them it could cover some."""
        options = {"image_data": io.BytesIO(png), "description": description, "x_scale": 0.5, "y_scale": 0.5}
        self._summary.insert_image(2, len(_SUMMARY_WIDTHS), "chart.png", options | {"x_offset": 20})

    def _grid(self, grid: Grid) -> None:
        sheet = self._sheet(grid.name)
        ends = {True: (", from", ", to"), False: ("",)}
        columns = [Column(each.title + end, each.kind) for each in grid.columns for end in ends[each.span]]
        rows = [
            [cell for each in zip(grid.columns, row, strict=True) for cell in _cells(*each)]
            for row in grid.rows
        ]
        heading = self._style(bold=True, text_wrap=True, font_color=INK, bg_color="#eaf2fa", bottom=1)
        for index, column in enumerate(columns):
            longest = max((len(cell) for row in rows if isinstance(cell := row[index], str)), default=0)
            sheet.set_column(index, index, min(max(longest + 2, 15), 80))
            sheet.write_string(0, index, column.title, heading)
            for place, row in enumerate(rows, 1):
                self._cell(sheet, (place, index), row[index], column.kind)
        sheet.set_row(0, 3 * _LINE_POINTS)
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(rows), len(columns) - 1)
        sheet.repeat_rows(0)

    def _cell(self, sheet: Any, place: tuple[int, int], value: Cell, kind: Kind, **look: Any) -> None:
        """Each type by its own method, as `write` would take users' text for a formula or a link."""
        if isinstance(value, str):
            style = self._style(
                num_format="@" if len(value) < 256 else "General", text_wrap=kind == "prose", **look
            )
            sheet.write_string(*place, printable(value), style)
        elif isinstance(value, date):
            sheet.write_datetime(*place, value, self._style(num_format=_DATE, **look))
        elif value is not None:
            form, decimals = _NUMBERS.get(kind, ("General", 4))
            sheet.write_number(*place, round(value, decimals), self._style(num_format=form, **look))


def _cells(column: Column, value: Value) -> tuple[Cell, ...]:
    return value if isinstance(value, tuple) else (value,) * (1 + column.span)
