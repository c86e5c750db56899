"""Workbooks, SAS, JSON, ODM and archives, and the limits on each."""

import gzip
import io
import json
import re
import zlib
from datetime import date, datetime

import openpyxl
import pytest

from benchmarks import ingest_files as build
from enrolcast_service.ingest.readers.signatures import SAS
from tests.service.ingest.importing import imported, noted, patients, refused, totals
from tests.support import ROOT, warning_codes

ROWS = [["1", "007", "NA", "2025-01-06", "2025-01-14"], ["2", "Zürich", "CH", "2025-01-20", ""]]
CSV, JSON = build.as_csv(ROWS), build.as_json(ROWS)
COLUMNS = {"columns": json.loads(JSON)["columns"]}


def subject(key, *parts, attributes=""):
    return f'<SubjectData SubjectKey="{key}" {attributes}>{"".join(parts)}</SubjectData>'


def randomised(day):
    return f'<FormData FormOID="F"><ItemData ItemOID="F.RANDDAT" Value="{day}"/></FormData>'


@pytest.mark.parametrize(
    "write",
    [
        lambda: JSON,
        lambda: "\n".join(map(json.dumps, [COLUMNS, *ROWS])),
        lambda: zlib.compress(JSON),
        lambda: json.dumps(
            {"clinicalData": {"itemGroupData": {"DM": {"items": COLUMNS["columns"], "itemData": ROWS}}}}
        ),
        lambda: gzip.compress(CSV),
        lambda: build.zipped({"export/dm.csv": CSV, "__MACOSX/._dm.csv": b"\0"}),
        lambda: build.as_xlsx(ROWS),
        lambda: build.as_xpt(ROWS),
        lambda: build.as_records(ROWS),
        lambda: "\n".join(map(json.dumps, json.loads(build.as_records(ROWS)))),
        lambda: json.dumps({"columns": build.HEADINGS, "data": ROWS}),
        lambda: build.as_html(ROWS),
        lambda: build.as_parquet(ROWS),
        lambda: build.statistical("write_dta", ROWS),
    ],
    ids=[
        "json",
        "ndjson",
        "dsjc",
        "json 1.0",
        "gzip",
        "zip",
        "xlsx",
        "xpt",
        "records",
        "lines",
        "split",
        "html",
        "parquet",
        "stata",
    ],
)
def test_every_format_gives_the_same_trial(write):
    assert totals(imported(CSV)) == (2, 1, 0, 1)
    assert imported(write())["trial"] == imported(CSV)["trial"]


def test_a_workbook_with_typed_cells_merged_cells_and_several_sheets():
    book = openpyxl.Workbook()
    book.active.title = "Patients"
    for row in [["Log"], [], ["Site", "Randomised"], [701, datetime(2025, 1, 20, 23, 59)], [None, 45720]]:
        book.active.append(row)
    book.active.merge_cells("A4:A5")
    sites, old = book.create_sheet("Sites"), book.create_sheet("Old")
    for row in [["Site", "Opened"], ["701", date(2025, 1, 2)]]:
        sites.append(row)
        old.append(row)
    old.sheet_state = "hidden"
    book.save(saved := io.BytesIO())
    result = imported(saved.getvalue())
    assert result["trial"]["centres"] == [{"id": "701", "opened_on": "2025-01-02"}]
    assert [each["enrolled_on"] for each in result["trial"]["patients"]] == ["2025-01-20", "2025-03-04"]
    kinds = {table["name"]: table["kind"] for table in result["report"]["tables"]}
    assert kinds == {"a [Patients]": "patients", "a [Sites]": "centres", "a [Old]": "unused"}
    assert warning_codes(result) == {"table_not_used"}


@pytest.mark.parametrize(("cell", "shown"), [("#REF!", "#REF!"), ("=B3+7", "#UNCALCULATED")])
def test_a_broken_formula_is_not_taken_for_an_empty_cell(cell, shown):
    book = openpyxl.Workbook()
    for row in [["Site", "Screened on", "Randomised on"], ["A", 45700, 45720], ["A", 45701, cell]]:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    assert refused(saved.getvalue()).message.startswith(f"a [Sheet], row 3: “{shown}”")


def test_a_statistical_file_is_read_through_its_labels():
    rows = [[1, date(2025, 1, 20), 1], [2, date(2025, 1, 21), 2]]
    labels = {"v1": {1: "Oslo", 2: "Bergen"}, "v3": {1: "Randomised", 2: "Entered in error"}}
    content = build.statistical(
        "write_sav",
        rows,
        ["v1", "v2", "v3"],
        column_labels=["Centre", "Date of randomisation", "Status"],
        variable_value_labels=labels,
    )
    assert patients(content) == [{"centre": "Oslo", "enrolled_on": "2025-01-20"}]


def _excel_2003(*rows):
    cells = "".join(f"<Row>{row}</Row>" for row in rows)
    cells = re.sub(r"\[(.*?)\|(.*?)\]", r"<Cell \1><Data>\2</Data></Cell>", cells)
    office = "urn:schemas-microsoft-com:office:spreadsheet"
    sheet = f"<Worksheet><Table>{cells}</Table></Worksheet>"
    return f'<Workbook xmlns="{office}" xmlns:ss="{office}">{sheet}</Workbook>'


@pytest.mark.parametrize(
    "content",
    [
        "<!DOCTYPE html><html><body><table><tr><th rowspan=2>Site<th "
        "colspan=2>Randomisation<tr><th>No<th>Date"
        "<tr><td rowspan=2>A&amp;E<td>1<td>20 Jan 2025&nbsp;<tr><td>2<td><b>21</b> Jan 2025</table>",
        _excel_2003(
            "[|Site][|Age][|Randomised]",
            '[ss:MergeDown="1"|A&amp;E][ss:Index="3"|2025-01-20T00:00:00.000]',
            '[ss:Index="2"|50][|2025-01-21T00:00:00.000]',
        ),
        "<records><item><site>A&amp;E</site><rand_date>2025-01-20</rand_date></item>"
        '<item site="A&amp;E"><rand_date>2025-01-21</rand_date></item></records>',
    ],
    ids=["html", "excel 2003", "records"],
)
def test_markup_with_cells_that_span_or_are_skipped(content):
    assert patients(content) == [{"centre": "A&E", "enrolled_on": f"2025-01-{day}"} for day in (20, 21)]


def test_fhir_subjects_of_both_releases_are_placed_by_their_patient_s_organisation():
    def subject(number, **fields):
        return {"resourceType": "ResearchSubject", "individual": {"reference": f"Patient/{number}"}} | fields

    def step(code, day):
        return {"milestone": {"coding": [{"code": code}]}, "startDate": day}

    site = {"reference": "Organization/o"}
    resources = [
        {"resourceType": "Organization", "id": "o", "name": "Oslo"},
        *({"resourceType": "Patient", "id": str(n), "managingOrganization": site} for n in range(4)),
        subject(0, status="on-study-intervention", period={"start": "2025-01-20"}),
        subject(1, status="ineligible", period={"start": "2025-01-21"}),
        subject(2, status="screening", period={"start": "2025-01-22"}),
    ]
    bundle = {"resourceType": "Bundle", "entry": [{"resource": each} for each in resources]}
    result = imported(json.dumps(bundle | {"link": [{"relation": "next"}]}))
    assert (totals(result), result["trial"]["centres"]) == ((1, 1, 1, 1), [{"id": "Oslo"}])
    assert "file_incomplete" in warning_codes(result)
    later = subject(
        3, status="active", progress=[step("Screened", "2025-01-02"), step("Randomized", "2025-01-09")]
    )
    assert patients("\n".join(map(json.dumps, [*resources[:5], later]))) == [
        {"centre": "Oslo", "screened_on": "2025-01-02", "enrolled_on": "2025-01-09"}
    ]


def test_later_odm_transactions_replace_and_remove():
    site = '<SiteRef LocationOID="01"/>'
    result = imported(
        build.odm(
            [
                subject(1, site, randomised("2025-01-02")),
                subject(2, site, randomised("2025-01-03")),
                subject(1, randomised("2025-01-20"), attributes='TransactionType="Update"'),
                subject(2, attributes='TransactionType="Remove"'),
            ]
        )
    )
    assert result["trial"]["patients"] == [{"centre": "01", "enrolled_on": "2025-01-20"}]
    assert noted(result, "left_out").keys() == {"archived"}


def test_odm_without_site_references_has_a_study_for_each_site():
    studies = (
        f'<ClinicalData StudyOID="{s}">{subject(s, randomised("2025-01-02"))}</ClinicalData>' for s in "AB"
    )
    assert [each["centre"] for each in patients(f"<ODM>{''.join(studies)}</ODM>")] == ["A", "B"]


def test_xml_entities_are_never_resolved(tmp_path):
    (private := tmp_path / "private.txt").write_text("2025-01-20")
    body = build.odm(
        [subject(1, '<SiteRef LocationOID="A"/><ItemDataDate ItemOID="RANDDAT">&e;</ItemDataDate>')]
    )
    assert len(patients(body.replace(b"&e;", b"2025-01-20"))) == 1
    for definition in (f'SYSTEM "{private.as_uri()}"', '"2025-01-20"'):
        assert (
            "never resolved" in refused(f"<!DOCTYPE ODM [<!ENTITY e {definition}>]>".encode() + body).message
        )


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda: b"", "the file is empty"),
        (lambda: b"%PDF-1.7", "this is a PDF"),
        (lambda: bytes(range(256)), "not a format that can be read"),
        (lambda: b"<html></html>", "not CDISC ODM"),
        (lambda: b"<ODM>\n<a></ODM>", "line 2 is not valid XML"),
        (lambda: b"<ODM>" + b"<a>" * 32, "nested more than 32"),
        (lambda: JSON[:-1] + b',"x":' + b"[" * 32 + b"]" * 32 + b"}", "nested more than 32"),
        (lambda: b"[" * 100_000, "nested more than 32"),
        (lambda: JSON[:-9], "not valid JSON"),
        (lambda: JSON[:-1] + b',"records":3}', "declares 3 records but holds 2"),
        (lambda: build.as_xpt(ROWS)[:-7], "cut short"),
        (lambda: build.as_xlsx(ROWS)[:-30], "damaged"),
        (lambda: build.as_parquet(ROWS)[:-30], "is damaged"),
        (lambda: SAS + bytes(2_000), "the sas7bdat file is damaged"),
        (lambda: build.as_html(ROWS)[:-8], "may be cut short"),
        (lambda: b"<table><tr><td colspan=10001>x</table>", "over 10,000 columns"),
        (lambda: b'<!DOCTYPE a [<!ENTITY e "x">]><a><b>&e;</b><b/></a>', "never resolved"),
        (lambda: b'{"as_of": "2025-01-01", "centres": [{"id": "A"}]}', "needs no import"),
        (lambda: build.workbook(build.CORNERS), "stray cell"),
        (lambda: build.workbook(build.CORNERS.replace("XFD", "CA")), "over 1 GB"),
        (lambda: gzip.compress(gzip.compress(CSV)), "inside an archive"),
        (lambda: gzip.compress(b"a" * 2**20) * 65, "64 MB once unpacked"),
        (lambda: build.zipped({str(n): str(n) for n in range(51)}), "50 files"),
        (lambda: CSV + b"\n" + b"," * 10_000, "over 10,000 columns"),
        (
            lambda: "site,enrolled_on,status\n" + "".join(f"A,,{n}\n" for n in range(10_001)),
            "so it is no status",
        ),
        (lambda: build.zipped({str(n): str(n) + "," * 9_000 for n in range(6)}), "50,000 columns in all"),
        (lambda: CSV + b"\n" * 1_000_000, "1,000,000 rows"),
        (lambda: b"<ODM>" + b"=" * 5_000_000, "5,000,000 XML or JSON tags"),
        (lambda: build.as_csv([["", str(n), "", "", "2025-01-14"] for n in range(20_001)]), "20,000 centres"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_file_and_the_cause(write, cause):
    error = refused(write())
    assert error.field == ("files", 0)
    assert error.message.startswith(("a:", "a,", "a [", "a/"))
    assert cause in error.message


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("counts.csv", {}, (6, 75, 23, 6)),
        ("dm.json", {}, (2, 3, 1, 0)),
        ("odm.xml", {}, (2, 2, 0, 1)),
        ("screening-log.csv", {"mapping": {"enrolled_on": "Day 1"}}, (3, 3, 1, 1)),
    ],
)
def test_the_examples(name, options, expected):
    assert totals(imported((ROOT / "examples/import" / name).read_bytes(), **options)) == expected
