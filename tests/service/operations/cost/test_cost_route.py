"""/cost-forecast as a caller sees it."""

import csv
import io

import pytest

from enrolcast_service.operations.cost.routes import OPERATIONS
from tests.oracles.followed_trials import MONTH, ask, on, values
from tests.service.jobs.following import result, submit
from tests.service.recruitment.documents import PARAMETERS, trial_of
from tests.support import answer, refusal, warning_codes

ROUTE = "/cost-forecast"
EXAMPLE = {**OPERATIONS[0].example, "simulations": 200}
SMALL = {"model": {"parameters": PARAMETERS}, "simulations": 200, "costs": {"per_centre_month": MONTH}}


def test_the_parts_add_up_and_the_date_is_the_forecasts():
    found = ask(ROUTE, EXAMPLE)
    for parts in (found["by_kind"].values(), found["countries"], found["centres"]):
        assert sum(part["mean"] for part in parts) == pytest.approx(found["cost"]["mean"])
    plain = {key: EXAMPLE[key] for key in ("trial", "target", "deadline")}
    assert found["completion"] == ask("/forecast", plain)["completion"]
    budget = values(found["cost"])[3]
    assert ask(ROUTE, EXAMPLE | {"budget": budget})["probability_within_budget"] == 0.75


def test_a_job_gives_the_same_answer(client):
    assert result(client, submit(client, ROUTE, EXAMPLE)) == answer(client.post(ROUTE, json=EXAMPLE))


def test_once_the_target_is_reached_only_follow_up_is_left():
    request = SMALL | {"trial": trial_of((-99, 48)), "target": 40}
    assert ask(ROUTE, request)["cost"]["mean"] == 0
    found = ask(ROUTE, request | {"follow_up_days": 200, "costs": {"per_patient_month": MONTH}})
    assert values(found["cost"]) == pytest.approx([48 * 150] * 5)
    assert {"target_reached", "enrolment_dates_assumed"} <= warning_codes(found)
    assert found["centres"][0]["if_closed"] is None


def test_a_trial_that_must_stop_short_is_costed_until_it_stops():
    trial = trial_of((-99, 3, {"closed_on": on(50)}), (-99, 3, {"closed_on": on(80)}))
    found = ask(ROUTE, SMALL | {"trial": trial, "target": 500})
    assert values(found["cost"]) == pytest.approx([130] * 5)
    assert "recruitment_may_fall_short" in warning_codes(found)
    assert found["centres"][0]["if_closed"]["cost_change"] is None


def test_a_trial_without_end_has_no_cost():
    found = ask(ROUTE, SMALL | {"trial": trial_of((-99, 3)), "target": 50_000, "budget": 1e15})
    assert [found["cost"]["mean"], *values(found["cost"])] == [None] * 6
    assert found["probability_within_budget"] == 0
    assert "cost_may_never_end" in warning_codes(found)


def test_closing_a_centre_that_the_target_needs_is_not_a_saving():
    found = ask(ROUTE, SMALL | {"trial": trial_of((-99, 3), (-99, 3, {"cap": 5})), "target": 20})
    needed, spare = (centre["if_closed"] for centre in found["centres"])
    assert (needed["cost_change"], needed["delay_days"], needed["probability_target_lost"]) == (None, None, 1)
    assert spare["delay_days"] > 0
    assert "centres_needed" in warning_codes(found)


def test_unknown_screen_failures_are_said_to_be_left_out():
    found = ask(ROUTE, EXAMPLE | {"costs": {"per_screened": 10}, "country_costs": {}})
    assert found["cost"]["mean"] == 10 * found["remaining"]
    assert "screen_failures_unknown" in warning_codes(found)


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"costs": {"per_centre": -1}}, "/costs/per_centre"),
        ({"centre_costs": {"FR-01": {"per_screened": -5}}}, "/centre_costs/FR-01/per_screened"),
        ({"costs": {"per_screened": 1, "pass_probability": 0}}, "/costs/pass_probability"),
        ({"costs": {}, "country_costs": {}}, "/costs"),
        ({"country_costs": {"XX": {}}}, "/country_costs/XX"),
        ({"centre_costs": {"XX": {}}}, "/centre_costs/XX"),
        ({"target": 2_000_000}, "/target"),
        ({"simulations": 100_000, "dates": [on(day) for day in range(900)]}, "/simulations"),
    ],
)
def test_impossible_input_is_pointed_at(client, change, pointer):
    assert list(refusal(client.post(ROUTE, json=EXAMPLE | change))) == [pointer]


@pytest.mark.parametrize("target", [10, 120])
@pytest.mark.parametrize("view", ["cost", "kinds", "centres"])
def test_charts_are_drawn(client, view, target):
    request = EXAMPLE | {"target": target}
    drawn = client.post(ROUTE, params={"view": view}, json=request, headers={"Accept": "image/svg+xml"})
    assert drawn.text.startswith("<svg")


@pytest.mark.parametrize(("view", "row"), [("cost", 3), ("kinds", 5), ("countries", 1), ("centres", 2)])
def test_tables_hold_the_figures_of_the_json(client, view, row):
    found = ask(ROUTE, EXAMPLE)
    listed = found | {"cost": found["curve"], "kinds": [*found["by_kind"].values(), found["cost"]]}
    text = client.post(ROUTE, params={"view": view}, json=EXAMPLE, headers={"Accept": "text/csv"}).text
    assert float(list(csv.DictReader(io.StringIO(text)))[row]["mean"]) == listed[view][row]["mean"]
