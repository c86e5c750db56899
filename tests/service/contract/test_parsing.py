import json
from datetime import date

import pytest

from enrolcast_service.contract.parsing import parse
from enrolcast_service.contract.problems import Problem
from enrolcast_service.recruitment.document import TrialDocument


def parsed(**fields):
    return parse(TrialDocument, json.dumps({"as_of": "2025-06-30"} | fields))


def errors(**fields):
    with pytest.raises(Problem) as caught:
        parsed(**fields)
    assert caught.value.status == 422
    return {error.pointer: error.detail for error in caught.value.errors}


def test_an_unknown_field_suggests_the_nearest():
    assert "`centres`" in errors(centers=[])["/centers"]
    nested = errors(
        centres=[{"id": "a", "opening_window": {"earliest": "2025-01-01", "lastest": "2025-02-01"}}]
    )
    assert "`latest`" in nested["/centres/0/opening_window/lastest"]
    assert "/centres/0/opening_window/latest" in nested


def test_a_timestamp_gives_its_date_as_written():
    assert parsed(as_of="2025-06-30T23:30:00-08:00").as_of == date(2025, 6, 30)


@pytest.mark.parametrize(
    "day", ["30/06/2025", "2025-02-30", 20250630, "20250630", "2025-W01-1", "2995-01-01"]
)
def test_anything_else_is_no_date(day):
    assert list(errors(as_of=day)) == ["/as_of"]


def test_a_numeric_id_is_its_text():
    assert parsed(centres=[{"id": 101}]).centres[0].id == "101"


def test_a_whole_float_is_a_count():
    assert parsed(centres=[{"id": "a", "enrolled": 14.0}]).centres[0].enrolled == 14


@pytest.mark.parametrize("count", [1.5, True, "14", -1, float("nan")])
def test_a_count_is_never_guessed(count):
    assert list(errors(centres=[{"id": "a", "enrolled": count}])) == ["/centres/0/enrolled"]


def test_broken_json_is_refused_with_its_place():
    with pytest.raises(Problem, match="line 1 column"):
        parse(TrialDocument, b'{"as_of": ')
