"""Reads the tables of web pages, Excel 2003 XML and plain XML records, which are often named .xls.

These run in the child process of `confined`, as a few bytes of markup can claim any number of cells.
"""

from collections import Counter
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from enrolcast_service.ingest.limits import MAX_COLUMNS, MAX_NESTING, MAX_ROWS, NotDataError, UnreadableError

Tables = Iterator[tuple[dict[str, Any], list[list[str]]]]
_NO_TABLE = "this markup is not CDISC ODM, and holds no table."
_OFFICE = "{urn:schemas-microsoft-com:office:spreadsheet}"


class _Grid:
    """Rows of cells. One that spans rows is repeated in each; one that spans columns stands in the first."""

    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self._hanging: dict[int, tuple[int, str]] = {}

    def start_row(self, number: int = 0) -> None:
        if number > MAX_ROWS:
            raise UnreadableError(f"it has over {MAX_ROWS:,} rows.")
        self.end_row()
        self.rows += [[] for _ in range(max(number - len(self.rows), 1))]

    def end_row(self) -> None:
        self._hanging = {at: cell for at, cell in self._hanging.items() if cell[0] >= len(self.rows)}
        if self._hanging:
            self._fill(max(self._hanging) + 1)

    def add(self, text: str, across: int = 1, down: int = 1, column: int = 0) -> None:
        if not self.rows:
            self.start_row()
        row = self.rows[-1]
        self._fill(column - 1)
        while self._hanging.get(len(row), (0, ""))[0] >= len(self.rows):
            self._fill(len(row) + 1)
        first = len(row)
        row.append(text)
        self._fill(first + across)
        for at in range(first, len(row)) if down > 1 else ():
            self._hanging[at] = len(self.rows) + down - 1, row[at]

    def _fill(self, width: int) -> None:
        if width > MAX_COLUMNS:
            raise UnreadableError(f"row {len(self.rows)} has over {MAX_COLUMNS:,} columns.")
        row = self.rows[-1]
        for at in range(len(row), width):
            last, text = self._hanging.get(at, (0, ""))
            row.append(text if last >= len(self.rows) else "")


def _whole(text: str | None, default: int = 0) -> int:
    return int(text) if text and text.isdecimal() and len(text) < 10 else default


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Grid] = []
        self.open: list[_Grid] = []
        self._text: list[str] | None = None
        self._spans = 1, 1

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()
        if tag == "table":
            if len(self.open) == MAX_NESTING:
                raise UnreadableError(f"its tables are nested more than {MAX_NESTING} deep.")
            self.open.append(_Grid())
        elif tag == "tr" and self.open:
            self.open[-1].start_row()
        elif tag in ("td", "th") and self.open:
            found = dict(attrs)
            self._text, self._spans = [], (_whole(found.get("colspan"), 1), _whole(found.get("rowspan"), 1))
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()
        if tag == "table" and self.open:
            self.open[-1].end_row()
            self.tables.append(self.open.pop())

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def _end_cell(self) -> None:
        if self._text is not None:
            self.open[-1].add(" ".join("".join(self._text).split()), *self._spans)
            self._text = None


def html_tables(content: str) -> Tables:
    page = _Page()
    page.feed(content)
    page.close()
    if page.open:
        raise UnreadableError("a table is not closed, so the file may be cut short. Export it again.")
    tables = [grid.rows for grid in page.tables if len(grid.rows) > 1]
    if not tables:
        raise NotDataError(_NO_TABLE)
    for number, rows in enumerate(tables, start=1):
        yield {"name": f"table {number}" if len(tables) > 1 else ""}, rows


def xml_tables(content: str) -> Tables:
    try:
        root = fromstring(content.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise NotDataError("the XML has a DOCTYPE. Entities are never resolved: remove it.") from None
    except ParseError as error:
        raise UnreadableError(f"line {error.position[0]} is not valid XML.") from None
    return _worksheets(root) if root.tag == f"{_OFFICE}Workbook" else _records(root)


def _worksheets(book: Element) -> Tables:
    for sheet in book.iterfind(f"{_OFFICE}Worksheet"):
        about, grid = {"name": sheet.get(f"{_OFFICE}Name", "")}, _Grid()
        if "Hidden" in sheet.findtext("{*}WorksheetOptions/{*}Visible", ""):
            yield about | {"hidden": True}, []
            continue
        for row in sheet.iterfind(f"{_OFFICE}Table/{_OFFICE}Row"):
            grid.start_row(_whole(row.get(f"{_OFFICE}Index")))
            for cell in row.iterfind(f"{_OFFICE}Cell"):
                across, down, column = (
                    _whole(cell.get(_OFFICE + name)) for name in ("MergeAcross", "MergeDown", "Index")
                )
                data = cell.find(f"{_OFFICE}Data")
                grid.add("" if data is None else "".join(data.itertext()), across + 1, down + 1, column)
        grid.end_row()
        yield about, grid.rows


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _records(parent: Element) -> Tables:
    """Each kind of element that repeats is a table, with its attributes and children as columns."""
    while len(parent) == 1 and len(parent[0]) and len(parent[0][0]):
        parent = parent[0]
    kinds = [tag for tag, count in Counter(child.tag for child in parent).items() if count > 1]
    if not kinds:
        raise NotDataError(_NO_TABLE)
    for kind in kinds:
        records = [
            record.attrib | {child.tag: child.text or "" for child in record if not len(child)}
            for record in parent
            if record.tag == kind
        ]
        names = list(dict.fromkeys(name for record in records for name in record))
        about = {"name": _local(kind) if len(kinds) > 1 else "", "headings": list(map(_local, names))}
        yield about, [[record.get(name, "") for name in names] for record in records]
