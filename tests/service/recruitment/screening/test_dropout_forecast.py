"""POST /dropout-forecast, as a caller sees it."""

import json
from datetime import date, timedelta

import pytest

from tests.support import ROOT, answer, refusal, warning_codes

PATH = "/dropout-forecast"
AS_OF = date(2025, 6, 30)


def on(day):
    return str(AS_OF + timedelta(day))


def counted(target=200, screening=None, **changes):
    """Four like centres, each with 24 randomised, 12 failed and 4 in screening."""
    centre = {"opened_on": on(-364), "screened": 40, "enrolled": 24, "in_screening": 4} | changes
    centres = [{"id": name} | {k: v for k, v in centre.items() if v is not None} for name in "ABCD"]
    trial = {"as_of": on(0), "centres": centres}
    return {"trial": trial, "target": target, "screening": {"days": 28} | (screening or {})}


@pytest.fixture
def dated():
    return json.loads((ROOT / "examples" / "screening.json").read_text())


def test_patients_in_screening_are_not_failures(client):
    result = answer(client.post(PATH, json=counted() | {"dates": [on(0), on(14), on(28)]}))
    screening = result["screening"]
    chance = screening["pass_probability"]
    assert (screening["screened"], screening["failed"], screening["in_screening"]) == (160, 48, 16)
    assert chance["lower"] < chance["estimate"] == pytest.approx(2 / 3, abs=0.005)
    assert [point["mean"] for point in result["curve"]] == pytest.approx(
        [96, 96 + 8 * chance["estimate"], 96 + 16 * chance["estimate"]]
    )
    assert screening["curve"][0]["mean"] == 160
    assert [model["model"] for model in screening["comparison"]] == [1, 2]
    assert result["centres"][0]["enrolled"] == 24


def test_failures_known_at_entry_clear_those_in_screening(client):
    screening = answer(client.post(PATH, json=counted(screening={"failures_known": "at-entry"})))["screening"]
    assert screening["expected_from_in_screening"] == 16
    assert screening["pass_probability"]["estimate"] == pytest.approx(0.7, abs=0.005)


def test_with_no_failures_and_no_wait_it_is_the_plain_forecast(client):
    request = counted(screening={"days": 0}, screened=24, in_screening=None)
    request["model"] = {"uncertainty": "plug-in"}
    result = answer(client.post(PATH, json=request))
    del request["screening"]
    plain = answer(client.post("/forecast", json=request))
    assert result["completion"]["quantiles"] == plain["completion"]["quantiles"]
    assert {need["total_screened"] for need in result["screening"]["needed"]} == {200}
    assert "no_screen_failures" in warning_codes(result)


def test_dated_rows_allow_all_five_models(client, dated):
    result = answer(client.post(PATH, json=dated))
    screening = result["screening"]
    assert [model["model"] for model in screening["comparison"]] == [1, 2, 3, 4, 5]
    assert screening["model"] == min(screening["comparison"], key=lambda model: model["aic"])["model"]
    assert result["history"][-1]["enrolled"] == result["enrolled"] < screening["screened"]
    for need, done in zip(screening["needed"], result["completion"]["quantiles"], strict=True):
        assert need["stop_on"] < done["date"]
    for screened, randomised in zip(screening["curve"], result["curve"], strict=True):
        assert screened["date"] == randomised["date"]
        assert screened["mean"] > randomised["mean"]


def test_the_order_of_rows_and_later_dates_change_nothing(client, dated):
    first = answer(client.post(PATH, json=dated))
    dated["trial"]["patients"].reverse()
    for row in dated["trial"]["patients"]:
        if len(row) == 2:
            row["failed_on"] = "2030-01-01"
    second = answer(client.post(PATH, json=dated))
    assert first | {"warnings": []} == second | {"warnings": []}


def test_an_unusual_centre_is_flagged(client):
    request = counted()
    request["trial"]["centres"][2]["enrolled"] = 5
    result = answer(client.post(PATH, json=request))
    assert [centre["unusual"] for centre in result["screening"]["centres"]] == [None, None, "low", None]
    assert result["screening"]["model"] == 2
    assert "unusual_pass_rate" in warning_codes(result)


@pytest.mark.parametrize("target", [90, 98])
def test_screening_can_stop_now_when_enough_are_in_hand(client, target):
    needed = answer(client.post(PATH, json=counted(target)))["screening"]["needed"]
    assert {(need["still_to_screen"], need["stop_on"]) for need in needed} == {(0, on(0))}


def test_caps_count_randomised_patients(client):
    full = answer(client.post(PATH, json=counted(120, cap=30) | {"dates": [on(3000)]}))
    assert full["completion"]["median_on"] is not None
    assert max(quantile["value"] for quantile in full["curve"][0]["quantiles"]) == 120
    beyond = answer(client.post(PATH, json=counted(121, cap=30)))
    assert "target_unreachable" in warning_codes(beyond)
    assert {(need["still_to_screen"], need["stop_on"]) for need in beyond["screening"]["needed"]} == {
        (None, None)
    }


def test_a_closed_centre_still_randomises_those_in_screening(client):
    result = answer(client.post(PATH, json=counted(100, closed_on=on(-10)) | {"deadline": on(18)}))
    assert result["completion"]["probability_by_deadline"] > 0.99


def test_counts_of_screening_go_with_rows_of_the_randomised(client):
    request = counted(opened_on=None, enrolled=None)
    request["trial"]["patients"] = [
        {"centre": name, "enrolled_on": on(-14 * k)} for name in "ABCD" for k in range(1, 25)
    ]
    request["model"] = {"rates": "constant"}
    result = answer(client.post(PATH, json=request))
    assert result["centres"][0]["exposure_days"] == 365
    assert result["screening"]["failed"] == 48


def test_a_row_with_no_screening_date_leaves_models_1_and_2(client, dated):
    index = next(i for i, row in enumerate(dated["trial"]["patients"]) if "enrolled_on" in row)
    del dated["trial"]["patients"][index]["screened_on"]
    result = answer(client.post(PATH, json=dated))
    assert len(result["screening"]["comparison"]) == 2
    assert "screening_dates_missing" in warning_codes(result)
    dated["screening"]["model"] = 3
    assert f"/trial/patients/{index}/screened_on" in refusal(client.post(PATH, json=dated))


@pytest.mark.parametrize(
    ("request_body", "pointer"),
    [
        (counted(screened=20), "/trial/centres/0/screened"),
        (counted(in_screening=17), "/trial/centres/0/screened"),
        (counted(screened=None), "/trial/centres/0/screened"),
        (counted(screened=0, enrolled=0, in_screening=0), "/trial"),
        (counted(screening={"model": 4}), "/screening/model"),
        (counted(screening={"model": 6}), "/screening/model"),
        (counted(screening={"days": -1}), "/screening/days"),
    ],
)
def test_inconsistent_input_is_pointed_at(client, request_body, pointer):
    assert pointer in refusal(client.post(PATH, json=request_body))


def test_failing_before_being_screened_is_pointed_at(client, dated):
    rows = dated["trial"]["patients"]
    rows[3] = {"centre": rows[3]["centre"], "screened_on": on(-5), "failed_on": on(-6)}
    assert "/trial/patients/3/failed_on" in refusal(client.post(PATH, json=dated))


@pytest.mark.parametrize("view", ["enrolment", "screened", "pass_rates"])
def test_charts_are_drawn(client, dated, view):
    response = client.post(PATH, params={"view": view}, json=dated, headers={"Accept": "image/svg+xml"})
    assert response.status_code == 200
    assert "<svg" in response.text


@pytest.mark.parametrize(
    ("view", "first", "rows"),
    [("pass_rates", "id,screened,", 4), ("needed", "probability,", 5), ("comparison", "model,", 2)],
)
def test_tables_have_a_row_for_each_entry(client, view, first, rows):
    text = client.post(PATH, params={"view": view}, json=counted(), headers={"Accept": "text/csv"}).text
    assert text.startswith(first)
    assert len(text.splitlines()) == rows + 1


def test_the_cdisc_pilot_goes_from_import_to_forecast(client, shared):
    folder = shared / "exports" / "sas-xpt"
    files = [("files", (name, (folder / name).read_bytes())) for name in ("dm.xpt", "ds.xpt", "sv.xpt")]
    trial = answer(client.post("/import", files=files))["trial"]
    request = {"trial": trial, "target": 300, "screening": {"days": 14}}
    screening = answer(client.post(PATH, json=request))["screening"]
    assert (screening["screened"], screening["failed"], screening["in_screening"]) == (306, 52, 0)
    assert screening["pass_probability"]["estimate"] == pytest.approx(254 / 306, abs=0.01)
    assert [centre["id"] for centre in screening["centres"] if centre["unusual"]] == ["711"]
