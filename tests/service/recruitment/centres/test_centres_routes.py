"""POST /add-centres, /close-centres and /what-if, as a caller sees them."""

import csv
import io
import json

import pytest

from benchmarks.trials import forecast_request, on, simulated_trial
from tests.support import ROOT, answer, refusal, warning_codes

BASE = forecast_request(12, 80, deadline=on(240))
WINDOW = {"opening_window": {"earliest": on(20), "latest": on(90)}}
RATES = {"shape": 2, "rate_per_month": 2}
OFFER = {"opened_on": on(41), "max_centres": 30, "parameters": RATES, "cost_per_centre": 100}


def forecast_with(client, request, added=(), **changes):
    """/forecast, with centres added and the same `changes` made to the first."""
    first, *rest = request["trial"]["centres"]
    centres = [first | changes, *rest, *({"id": f"N{index}", **each} for index, each in enumerate(added))]
    body = {name: request[name] for name in ("target", "deadline", "model") if name in request}
    return answer(client.post("/forecast", json=body | {"trial": request["trial"] | {"centres": centres}}))


def rows(response):
    assert response.status_code == 200, response.text
    return list(csv.DictReader(io.StringIO(response.text)))


@pytest.mark.parametrize("opening", [WINDOW, {"opened_on": on(45)}])
@pytest.mark.parametrize("model", [{}, {"rates": "constant"}, {"uncertainty": "plug-in"}])
def test_forecast_confirms_that_the_number_is_enough_and_one_fewer_is_not(client, model, opening):
    request = BASE | {"model": model, "new_centres": opening}
    result = answer(client.post("/add-centres", json=request))
    needed = result["centres_needed"]
    forecasts = [forecast_with(client, request, [opening] * n)["completion"] for n in (0, needed - 1, needed)]
    none, fewer, enough = (each["probability_by_deadline"] for each in forecasts)
    assert fewer < 0.9 <= enough
    assert (result["probability_before"], result["probability_after"]) == pytest.approx(
        (none, enough), abs=1e-5
    )
    assert result["completion"]["quantiles"] == forecasts[-1]["quantiles"]
    assert [each["centres"] for each in result["by_centres"]] == list(range(needed + 1))
    assert result["centres"][-1]["id"] == f"new-{needed}"
    assert 0 < result["centres_by_theorem_6"] <= needed + 1


@pytest.mark.parametrize("target", [50, 90])
def test_no_centre_is_added_if_none_is_needed(client, target):
    result = answer(client.post("/add-centres", json=BASE | {"target": target, "new_centres": WINDOW}))
    assert (result["centres_needed"], result["centres_by_theorem_6"], result["reason"]) == (0, 0, None)
    assert result["probability_after"] == result["probability_before"] > 0.9


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"new_centres": {"opened_on": on(241)}}, "opens_too_late"),
        ({"new_centres": WINDOW | {"max_centres": 2}}, "not_enough_centres"),
        ({"new_centres": WINDOW, "deadline": on(-5)}, "deadline_passed"),
        ({"new_centres": WINDOW, "deadline": on(-200), "target": 79}, "deadline_passed"),
        ({"options": [OFFER, OFFER], "target": 10_000}, "not_enough_centres"),
    ],
)
def test_the_reason_is_given_if_no_number_will_do(client, changes, code):
    result = answer(client.post("/add-centres", json=BASE | changes))
    assert (result["centres_needed"], result["probability_after"], result["mix"]) == (None, None, None)
    assert result["reason"]["code"] == code
    assert code in warning_codes(result)
    assert result["completion"]["probability_by_deadline"] == pytest.approx(result["probability_before"])


def test_a_mix_is_priced_up_to_the_deadline(client):
    prices = {"cost_per_centre_month": 30.4375, "cost_per_patient": 7, "cost_per_screen_failure": 2}
    dear = OFFER | prices | {"country": "=FR", "min_centres": 2, "pass_probability": 0.25}
    request = BASE | {"model": {"rates": "constant"}, "options": [dear, OFFER | {"country": "PL"}]}
    result = answer(client.post("/add-centres", json=request))
    forced, cheap = result["mix"]
    patients = 2 * 0.25 * 2 * 200 / 30.4375
    assert (forced["centres"], forced["expected_patients"]) == pytest.approx((2, patients))
    parts = {"centres": 200, "centre_months": 400, "patients": patients * (7 + 3 * 2)}
    assert forced["cost"] == pytest.approx(parts | {"total": sum(parts.values())})
    assert result["centres_needed"] == 2 + cheap["centres"] > 2
    total = forced["cost"]["total"] + 100 * cheap["centres"]
    assert (result["cost"]["total"], result["by_centres"][-1]["cost"]) == pytest.approx((total, total))
    table = rows(client.post("/add-centres?view=mix", json=request, headers={"Accept": "text/csv"}))
    assert [(row["country"], row["centres"]) for row in table] == [
        ("'=FR", "2"),
        ("PL", str(cheap["centres"])),
    ]


@pytest.mark.parametrize(
    ("centres", "model"),
    [
        ([], {}),
        ([], {"uncertainty": "plug-in"}),
        ([{"id": "new-1", **WINDOW}], {"prior": {"rate_per_month": 1}}),
    ],
)
def test_centres_are_chosen_for_a_trial_that_has_not_started(client, centres, model):
    request = BASE | {"trial": {"as_of": on(0), "centres": centres}, "model": model, "options": [OFFER] * 2}
    result = answer(client.post("/add-centres", json=request))
    assert result["probability_before"] < 0.001
    assert result["probability_after"] >= 0.9 > result["by_centres"][-2]["probability"]
    assert len({centre["id"] for centre in result["centres"]}) == len(centres) + result["centres_needed"]
    assert "estimated" not in {each["source"] for each in result["method"]["assumptions"]}


def test_closing_is_confirmed_by_forecast(client):
    request = BASE | {"target": 100, "deadline": on(365), "closed_on": on(30), "keep": ["C0"]}
    result = answer(client.post("/close-centres", json=request))
    closing = result["centres_to_close"]
    assert closing == [each["id"] for each in result["candidates"] if each["close"]] != []
    assert "C0" not in {each["id"] for each in result["candidates"]}
    centres = [
        each | ({"closed_on": on(30)} if each["id"] in closing else {}) for each in BASE["trial"]["centres"]
    ]
    check = forecast_with(client, request | {"trial": BASE["trial"] | {"centres": centres}})
    assert check["completion"]["probability_by_deadline"] == pytest.approx(result["probability_after"])
    chances = {each["centres"]: each["probability"] for each in result["by_centres"]}
    assert chances[len(closing)] >= 0.9 > chances[len(closing) + 1]


def test_nothing_closes_in_a_trial_that_is_behind(client):
    result = answer(client.post("/close-centres", json=BASE))
    assert result["centres_to_close"] == []
    assert "already_short" in warning_codes(result)


def test_each_scenario_is_the_forecast_of_the_changed_trial(client):
    pause = {"start": on(10), "end": on(100)}
    scenarios = [
        {"name": "add", "add": [{"centres": 3, **WINDOW}]},
        {"name": "close", "close": [{"centres": ["C0"]}]},
        {"name": "pause", "pause": [{"centres": ["C0"], **pause}]},
        {"name": "smaller", "target": 120, "deadline": on(100)},
        {"name": "stop", "close": [{"closed_on": on(10)}]},
    ]
    result = answer(client.post("/what-if", json=BASE | {"scenarios": scenarios}))
    expected = [
        forecast_with(client, BASE),
        forecast_with(client, BASE, [WINDOW] * 3),
        forecast_with(client, BASE, closed_on=on(0)),
        forecast_with(client, BASE, pauses=[pause]),
        forecast_with(client, BASE | {"target": 120, "deadline": on(100)}),
    ]
    for row, check in zip([result["baseline"], *result["scenarios"]], expected, strict=False):
        chance = check["completion"]["probability_by_deadline"]
        assert row["completion"]["probability_by_deadline"] == pytest.approx(chance, abs=1e-5)
        assert row["completion"]["median_on"] == check["completion"]["median_on"]
    gains = [row["median_days_gained"] for row in result["scenarios"]]
    assert gains[0] > 0 > gains[2] > gains[1]
    assert gains[4] is None
    assert any(warning["message"].startswith("stop: ") for warning in result["warnings"])


def scenario(**changes):
    return {"scenarios": [{"name": "A", **changes}]}


@pytest.mark.parametrize(
    ("path", "changes", "pointer"),
    [
        ("/add-centres", {}, "/new_centres"),
        ("/add-centres", {"new_centres": {}}, "/new_centres"),
        ("/add-centres", {"new_centres": WINDOW, "deadline": None}, "/deadline"),
        ("/add-centres", {"new_centres": WINDOW, "options": [OFFER]}, "/options"),
        ("/add-centres", {"new_centres": {"opened_on": on(-1)}}, "/new_centres/opened_on"),
        (
            "/add-centres",
            {"new_centres": WINDOW | {"pass_probability": 0.5}},
            "/new_centres/pass_probability",
        ),
        ("/add-centres", {"new_centres": WINDOW, "trial": {"as_of": on(0)}}, "/model/prior"),
        ("/add-centres", {"options": [OFFER, OFFER | {"min_centres": 31}]}, "/options/1/min_centres"),
        ("/add-centres", {"options": [OFFER | {"max_centres": 3000}] * 2}, "/options"),
        ("/close-centres", {"trial": simulated_trial(5001, 10)}, "/trial/centres"),
        (
            "/what-if",
            {"scenarios": [{"name": n, "add": [{"centres": 5000, **WINDOW}]} for n in "ABCDE"]},
            "/scenarios",
        ),
        ("/close-centres", {"keep": ["C1", "X"]}, "/keep/1"),
        ("/close-centres", {"closed_on": on(-1)}, "/closed_on"),
        ("/what-if", {"scenarios": [{"name": "A"}, {"name": "A"}]}, "/scenarios/1/name"),
        ("/what-if", scenario(close=[{"countries": ["XX"]}]), "/scenarios/0/close/0/countries/0"),
        ("/what-if", scenario(pause=[{"start": on(9), "end": on(8)}]), "/scenarios/0/pause/0/end"),
        ("/what-if", scenario(pause=[{"start": on(-1), "end": on(8)}]), "/scenarios/0/pause/0/start"),
    ],
)
def test_inconsistent_input_is_pointed_at(client, path, changes, pointer):
    assert list(refusal(client.post(path, json=BASE | changes))) == [pointer]


def test_the_chart_and_table_show_the_chance_for_each_number(client):
    request = json.loads((ROOT / "examples" / "add-centres.json").read_text())
    result = answer(client.post("/add-centres", json=request))
    table = rows(client.post("/add-centres", json=request, headers={"Accept": "text/csv"}))
    assert [float(row["probability"]) for row in table] == [
        each["probability"] for each in result["by_centres"]
    ]
    picture = client.post("/add-centres", json=request, headers={"Accept": "image/svg+xml"})
    assert f"Add {result['centres_needed']} centres for a chance of 90%" in picture.text
