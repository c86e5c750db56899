"""Exports published by CDISC and by vendors."""

import pytest

from tests.service.ingest.importing import imported, totals


@pytest.fixture
def read(shared):
    return lambda *names, **options: imported(
        *((shared / "exports" / name).read_bytes() for name in names), **options
    )


@pytest.mark.parametrize("domains", [["dm"], ["dm", "ds", "sv"]])
def test_the_cdisc_pilot(read, domains):
    assert totals(read(*(f"sas-xpt/{domain}.xpt" for domain in domains), as_of=None)) == (17, 254, 52, 0)


@pytest.mark.parametrize("suffix", ["json", "ndjson", "dsjc"])
def test_dataset_json_agrees_with_the_same_table_in_sas(read, suffix):
    assert read(f"dataset-json/dm.{suffix}")["trial"] == read("dataset-json/dm.xpt")["trial"]


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("castor/CastorStudy.csv", {}, (1, 0, 0, 1)),
        ("ctms/site.csv", {}, (176, 0, 0, 0)),
        ("rave/audit_records_first20.xml", {}, (1, 1, 0, 0)),
        ("redcap/longitudinal_data.csv", {"default_centre": "A"}, (1, 3, 0, 0)),
    ],
)
def test_vendors(read, name, options, expected):
    assert totals(read(name, **options)) == expected
