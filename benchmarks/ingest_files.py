"""Files for timing /import: ordinary ones of any size, and the hardest that each limit lets in."""

import gzip
import io
import json
import tempfile
import zipfile
from collections import Counter
from datetime import date, datetime, timedelta
from pathlib import Path

from enrolcast_service.contract.limits import MAX_BODY_BYTES, MAX_CENTRES, MAX_PATIENT_ROWS

HEADINGS = ["USUBJID", "SITEID", "COUNTRY", "RFICDTC", "RFSTDTC"]
FULL = MAX_BODY_BYTES - 2**12
_SPREADSHEET = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def patients(count):
    """Rows of a trial with 25 patients to a centre."""
    days = [str(date(2020, 1, 1) + timedelta(day)) for day in range(1_010)]
    centres = min(count // 25, MAX_CENTRES)
    return ([f"P{n}", f"S{n % centres}", "FR", days[n % 997], days[n % 997 + 9]] for n in range(count))


def as_csv(rows, headings=HEADINGS):
    return "\n".join([",".join(headings), *map(",".join, rows)]).encode()


def as_json(rows):
    return json.dumps({"columns": [{"name": name} for name in HEADINGS], "rows": list(rows)}).encode()


def odm(subjects):
    return f"<ODM><ClinicalData>{''.join(subjects)}</ClinicalData></ODM>".encode()


def as_odm(rows):
    return odm(
        f'<SubjectData SubjectKey="{key}"><SiteRef LocationOID="{site}"/>'
        f'<ItemData ItemOID="RANDDAT" Value="{enrolled}"/></SubjectData>'
        for key, site, *_, enrolled in rows
    )


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
    return packed.getvalue()


def workbook(rows_xml, after=""):
    """The least that makes an xlsx file, around the XML of one sheet's rows."""
    relation = (
        '<Relationships><Relationship Id="r1" Type="' + _RELATIONS + '/{}" Target="{}"/></Relationships>'
    )
    return zipped(
        {
            "_rels/.rels": relation.format("officeDocument", "xl/workbook.xml"),
            "xl/workbook.xml": f'<workbook xmlns="{_SPREADSHEET}" xmlns:r="{_RELATIONS}"><sheets>'
            '<sheet name="Data" sheetId="1" r:id="r1"/></sheets></workbook>',
            "xl/_rels/workbook.xml.rels": relation.format("worksheet", "worksheets/sheet1.xml"),
            "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{rows_xml}</sheetData>{after}</worksheet>",
        }
    )


def as_xlsx(rows):
    cell = '<c t="str"><v>{}</v></c>'.format
    return workbook("".join(f"<row>{''.join(map(cell, row))}</row>" for row in [HEADINGS, *rows]))


def statistical(writer, rows, headings=HEADINGS, **options):
    import pandas
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "dm")
        getattr(pyreadstat, writer)(pandas.DataFrame(rows, columns=headings), path, **options)
        return path.read_bytes()


def as_xpt(rows, headings=HEADINGS):
    return statistical("write_xport", rows, headings, file_format_version=5)


def as_parquet(rows):
    from arro3.core import Array, DataType, Table
    from arro3.io import write_parquet

    columns = [Array(list(cells), DataType.string()) for cells in zip(*rows, strict=True)]
    write_parquet(Table.from_arrays(columns, names=HEADINGS), saved := io.BytesIO())
    return saved.getvalue()


def as_records(rows):
    return json.dumps([dict(zip(HEADINGS, row, strict=True)) for row in rows], separators=(",", ":")).encode()


def as_html(rows):
    return f"<table>{''.join('<tr><td>' + '<td>'.join(row) for row in [HEADINGS, *rows])}</table>".encode()


def as_two_lists(rows):
    """The same people under two kinds of id, which only centre and date can join."""
    rows = list(rows)
    again = ([f"R{n}", row[1], row[4]] for n, row in enumerate(rows))
    return zipped({"a.csv": as_csv(rows), "b.csv": as_csv(again, ["Rand no", "Site", "Date enrolled"])})


def as_months(rows):
    """A row for each centre and month."""
    counts = Counter((row[1], row[4][:7]) for row in rows)
    return as_csv(([*key, str(n)] for key, n in counts.items()), ["Site", "Month", "Randomised this month"])


FORMATS = {
    "CSV": as_csv,
    "Dataset-JSON": as_json,
    "ODM": as_odm,
    "xlsx": as_xlsx,
    "XPT": as_xpt,
    "JSON records": as_records,
    "HTML": as_html,
    "Stata": lambda rows: statistical("write_dta", rows),
    "Parquet": as_parquet,
    "Two lists of the same people": as_two_lists,
    "Counts by centre and month": as_months,
}
CORNERS = '<row r="1"><c r="A1"><v>1</v></c></row><row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
_DATES = ["screened_on", "enrolled_on", "event_on", "last_seen_on", "lost_on"]


def _repeated(start, piece, end=b""):
    return start + piece * ((FULL - len(start) - len(end)) // len(piece)) + end


def _distinct_times():
    start = datetime(2020, 1, 1)
    times = (
        [f"{start + timedelta(minutes=n + 10**6 * k):%d %b %Y %H:%M}" for k in range(5)]
        for n in range(299_000)
    )
    return as_csv(([f"S{n % 100}", *row] for n, row in enumerate(times)), ["site", *_DATES])


def _distinct_nonsense(headings):
    return as_csv(([f"1 x{n:x}{k}" for k in range(5)] + ["A"] for n in range(299_000)), [*headings, "site"])


def _wide(number):
    return as_csv([[f"date {number} {k} {row}" for k in range(9_999)] for row in range(2)], ["site"])


def _largest(write, count=MAX_PATIENT_ROWS):
    return lambda: [write(patients(count))]


HARDEST = {
    **{f"Most patients and centres, {name}": _largest(write) for name, write in FORMATS.items()},
    "Most rows, each a patient": _largest(as_csv, 999_000),
    "Most dates, all different": lambda: [_distinct_times()],
    "Most dates, none readable": lambda: [_distinct_nonsense(_DATES)],
    "Most statuses, all different": lambda: [
        _distinct_nonsense(["status", "visit", "visit date", "outcome", "patient"])
    ],
    "Only empty rows": lambda: [_repeated(b"site,enrolled_on\nA,2025-01-01", b"\n")],
    "Only totals rows": lambda: [as_csv([["sum", *["1 xyz 2"] * 31]] * 250_000, ["site", "enrolled_on"])],
    "Most cells": lambda: [as_csv([["A", "2025-01-01", *[""] * 9_997]] * 3_990, ["site", "enrolled_on"])],
    "One row of commas": lambda: [_repeated(b"site,enrolled_on\n", b",")],
    "Most files, each with most columns": lambda: [_wide(number) for number in range(50)],
    "Most files, each slow to find headings in": lambda: [
        as_csv([[f"a{number}x{row}y{k};b|c" for k in range(200)] for row in range(60)], ["site"])
        for number in range(50)
    ],
    "Most workbooks": lambda: [as_xlsx(patients(25 + number)) for number in range(50)],
    "Code page, four bytes a character": lambda: [_repeated("😀😀😀,".encode() + b"\xe9", "é,".encode())],
    "JSON, one row of numbers": lambda: [_repeated(b'{"columns":[],"rows":[[', b"1e9,", b"0]]}")],
    "JSON, one row of short texts": lambda: [_repeated(b'{"columns":[],"rows":[[', '"ā",'.encode(), b"0]]}")],
    "JSON, only brackets": lambda: [b"[" * 4_000_000],
    "ODM, most tags": lambda: [odm(["<SubjectData/>"] * 4_700_000)],
    "ODM, most containers": lambda: [
        odm(["<SubjectData>", *(f'<FormData FormOID="{n}"/>' for n in range(2_300_000)), "</SubjectData>"])
    ],
    "ODM, subjects × items": lambda: [
        odm(
            f'<SubjectData><ItemData ItemOID="I{n % 9_000}" Value="1"/></SubjectData>' for n in range(900_000)
        )
    ],
    "Most yes-or-no columns": lambda: [
        as_csv(
            ([f"P{n}", "A", "2025-01-01", *["YN"[n % 2]] * 5_000] for n in range(6_000)),
            ["id", "site", "enrolled_on", *(f"q{k}" for k in range(5_000))],
        )
    ],
    "Most centres and months": lambda: [
        as_csv(
            ([f"S{n}", *(str((n + k) % 3) for k in range(60))] for n in range(MAX_CENTRES)),
            ["site", *(f"{2020 + k // 12}-{k % 12 + 1:02}" for k in range(60))],
        )
    ],
    "Most tables of the same people": lambda: [as_csv(patients(19_000 + number)) for number in range(50)],
    "HTML, cells that span everything": lambda: [
        b"<table><tr><td colspan=9999 rowspan=999999>x" + b"<tr>" * 900_000 + b"</table>"
    ],
    "JSON records, no key shared": lambda: [
        json.dumps([{"site": "A", f"k{n % 9_000}": 1} for n in range(900_000)]).encode()
    ],
    "gzip of 1 GB": lambda: [gzip.compress(b"a" * 2**24) * 64],
    "Workbook with cells in opposite corners": lambda: [workbook(CORNERS)],
}
