import csv
import io
import json
from datetime import date

import pytest

from enrolcast_service.recruitment import examples
from tests.service.jobs import following
from tests.support import ROOT, answer, refusal, warning_codes

SMALL = {**examples.FORECAST, "model": {"rates": "constant"}, "simulations": 400}
QUOTAS = {**SMALL, "country_caps": {"ES": 45}, "country_minimums": {"DE": 12}}


def simulate(client, **changes):
    return client.post("/simulate", json=SMALL | changes)


@pytest.mark.parametrize("rates", ["constant", "adaptive"])
def test_it_agrees_with_the_analytic_forecast(client, rates):
    request = json.loads((ROOT / "examples/forecast.json").read_text())
    request |= {"model": {"rates": rates}, "country_targets": {"FR": 200}}
    exact = answer(client.post("/forecast", json=request))
    drawn = answer(client.post("/simulate", json=request | {"simulations": 6000}))
    errors = drawn["monte_carlo"]
    assert drawn["method"]["model"] == exact["method"]["model"] == rates
    chance = exact["completion"]["probability_by_deadline"]
    margin = 3.5 * errors["probability_by_deadline_standard_error"] + 0.002
    assert drawn["completion"]["probability_by_deadline"] == pytest.approx(chance, abs=margin)
    for wanted, error in zip(exact["completion"]["quantiles"], errors["completion_quantiles"], strict=True):
        lower, day, upper = map(date.fromisoformat, (error["lower"], wanted["date"], error["upper"]))
        assert lower - (upper - lower) / 2 <= day <= upper + (upper - lower) / 2
    for wanted, got, error in zip(
        exact["curve"], drawn["curve"], errors["curve_mean_standard_errors"], strict=True
    ):
        assert (got["date"], got["mean"]) == (wanted["date"], pytest.approx(wanted["mean"], abs=4 * error))
        assert got["quantiles"][2]["value"] == pytest.approx(wanted["quantiles"][2]["value"], rel=0.015)
    for kind in ("centres", "countries"):
        for wanted, got in zip(exact[kind], drawn[kind], strict=True):
            assert got["at_horizon"]["mean"] == pytest.approx(wanted["at_horizon"]["mean"], rel=0.06)
            assert got.get("probability_of_nobody", 0) == pytest.approx(
                wanted.get("probability_of_nobody", 0), abs=0.025
            )
            if own := wanted["completion"]:
                chance = got["completion"]["probability_by_deadline"]
                assert chance == pytest.approx(own["probability_by_deadline"], abs=0.025)
        assert sum(part["at_target"]["mean"] for part in drawn[kind]) == pytest.approx(request["target"])


def test_quotas_hold_and_their_cost_is_shown(client):
    result, plain = (
        answer(simulate(client, **QUOTAS)),
        answer(client.post("/forecast", json=examples.FORECAST | {"model": SMALL["model"]})),
    )
    germany, spain, france = result["countries"]
    assert germany["at_target"]["quantiles"][0]["value"] == 12
    assert spain["at_target"]["quantiles"][-1]["value"] == 45
    assert 0 < germany["probability_at_minimum"] < 1
    assert 0 < spain["probability_at_cap"] < 1
    assert france["probability_at_cap"] is france["probability_at_minimum"] is None
    assert result["completion_without_quotas"] == plain["completion"]
    assert result["completion"]["median_on"] > plain["completion"]["median_on"]
    assert result["curve"][-1]["date"] >= result["completion"]["quantiles"][-1]["date"]


def test_a_job_gives_the_inline_result_and_the_seed_matters(client):
    request = QUOTAS | {"simulations": 20_000, "centre_targets": {"FR-01": 30}}
    inline = answer(client.post("/simulate", json=request))
    assert following.result(client, following.submit(client, "/simulate", request)) == inline
    assert answer(simulate(client, seed=2))["curve"] != answer(simulate(client))["curve"]


def test_a_target_that_caps_put_out_of_reach_has_no_date(client):
    result = answer(simulate(client, country_caps={"FR": 30, "ES": 10, "DE": 5}))
    assert {"target_unreachable", "over_cap"} <= warning_codes(result)
    assert result["completion"]["median_on"] is result["centres"][0]["at_target"] is None
    assert result["curve"][-1]["quantiles"][-1]["value"] == 30 + 20 + 5


def test_a_target_already_reached_is_in_the_past(client):
    result = answer(
        simulate(client, trial=examples.TRIAL_WITH_ROWS, target=30, dates=["2025-03-01", "2025-09-01"])
    )
    assert "target_reached" in warning_codes(result)
    assert result["completion"]["median_on"] < "2025-06-30"
    assert result["curve"][0]["mean"] < 45 < result["curve"][1]["mean"]
    assert result["countries"][0]["at_target"] is None


def test_the_trial_waits_for_a_minimum_even_past_its_target(client):
    result = answer(simulate(client, target=45, country_minimums={"DE": 3}))
    assert "minimums_overrun_target" in warning_codes(result)
    assert "target_reached" not in warning_codes(result)
    assert result["remaining"] == 3
    assert [country["at_target"]["mean"] for country in result["countries"]] == [3, 20, 25]


def test_a_minimum_beyond_the_centres_caps_is_reported(client):
    centres = [
        centre | {"cap": 2} if centre["country"] == "DE" else centre for centre in SMALL["trial"]["centres"]
    ]
    result = answer(simulate(client, trial=SMALL["trial"] | {"centres": centres}, country_minimums={"DE": 5}))
    assert "minimum_unreachable" in warning_codes(result)
    assert result["monte_carlo"]["finished_share"] == 0


def test_too_few_simulations_for_the_quantiles_are_reported(client):
    assert "few_simulations" in warning_codes(answer(simulate(client, simulations=199)))
    assert "few_simulations" not in warning_codes(answer(simulate(client, simulations=200)))


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"country_caps": {"XX": 5}}, "/country_caps/XX"),
        ({"country_caps": {"DE": 5}, "country_minimums": {"DE": 6}}, "/country_minimums/DE"),
        ({"country_minimums": {"DE": 100, "FR": 21}}, "/country_minimums"),
        ({"simulations": 1_000_000, "breakdown": "curves", "dates": ["2026-01-01"] * 99}, "/simulations"),
    ],
)
def test_refusals_point_at_the_field(client, changes, pointer):
    assert list(refusal(simulate(client, **changes))) == [pointer]


def test_the_totals_at_the_target_as_a_chart_and_a_table(client):
    svg = client.post("/simulate?view=at_target", json=QUOTAS, headers={"Accept": "image/svg+xml"}).text
    assert all(f">{words}<" in svg for words in ("ES", "Cap", "Minimum"))
    table = client.post("/simulate?view=countries_at_target", json=QUOTAS, headers={"Accept": "text/csv"})
    assert sum(float(row["mean"]) for row in csv.DictReader(io.StringIO(table.text))) == pytest.approx(120)
    done = client.post(
        "/simulate?view=centres_at_target", json=SMALL | {"target": 5}, headers={"Accept": "text/csv"}
    )
    assert "/target" in refusal(done)
