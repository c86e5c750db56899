"""/supply-forecast as a caller sees it."""

import csv
import io

import pytest

from enrolcast_service.operations.supply.routes import OPERATIONS
from tests.oracles.followed_trials import ask, on, values
from tests.service.jobs.following import result, submit
from tests.service.recruitment.documents import trial_of
from tests.support import answer, refusal, warning_codes

ROUTE = "/supply-forecast"
EXAMPLE = {**OPERATIONS[0].example, "simulations": 200}


def test_a_job_gives_the_same_answer(client):
    assert result(client, submit(client, ROUTE, EXAMPLE)) == answer(client.post(ROUTE, json=EXAMPLE))


def test_stock_held_nearer_the_patient_takes_more():
    stocking = ask(ROUTE, EXAMPLE)["stocking"]
    assert [each["held_at"] for each in stocking] == ["trial", "country", "centre"]
    assert 0 < stocking[0]["overage"] < stocking[1]["overage"] < stocking[2]["overage"]


def test_whole_unstratified_blocks_leave_no_imbalance():
    found = ask(ROUTE, EXAMPLE | {"stratified_by": "none"})
    assert [values(arm) for arm in found["final_arms"]] == [[40] * 5, [80] * 5]
    assert (found["imbalance"][0]["sd"], found["extra_patients"]) == (0, 0)


def test_caps_bound_the_supply_and_a_shortfall_is_reported():
    found = ask(ROUTE, {"trial": trial_of((-99, 8, {"cap": 12}), (-99, 9, {"cap": 9})), "target": 50})
    assert [[arm["upper_bound"] for arm in centre["arms"]] for centre in found["centres"]] == [[2, 2], [0, 0]]
    assert {"target_unreachable", "recruitment_may_fall_short"} <= warning_codes(found)
    assert found["countries"] == []


def test_a_finished_trial_needs_nothing():
    stocking = ask(ROUTE, EXAMPLE | {"target": 10})["stocking"]
    assert {(each["patients"], each["overage"]) for each in stocking} == {(0, None)}


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"block_size": 4}, "/block_size"),
        ({"arms": [{"id": "A"}]}, "/arms"),
        ({"arms": [{"id": "A"}, {"id": "A"}]}, "/arms/1/id"),
        ({"arms": [{"id": "A"}, {"id": "B", "ratio": 0}]}, "/arms/1/ratio"),
        ({"risk": 0.001}, "/simulations"),
        ({"supply_until": on(0)}, "/supply_until"),
        ({"supply_until": "2200-01-01"}, "/supply_until"),
        ({"target": 2_000_000}, "/target"),
        ({"trial": trial_of(*[(-99, 1)] * 300), "simulations": 100_000}, "/simulations"),
    ],
)
def test_impossible_input_is_pointed_at(client, change, pointer):
    assert list(refusal(client.post(ROUTE, json=EXAMPLE | change))) == [pointer]


@pytest.mark.parametrize("view", ["countries", "centres"])
def test_charts_keep_names_as_text(client, view):
    request = EXAMPLE | {"arms": [{"id": "<b>\x07"}, {"id": "B"}], "trial": trial_of((-99, 8), (-99, 9))}
    drawn = client.post(ROUTE, params={"view": view}, json=request, headers={"Accept": "image/svg+xml"})
    assert "&lt;b&gt;" in drawn.text


def test_tables_hold_the_figures_of_the_json(client):
    def rows(view):
        table = client.post(ROUTE, params={"view": view}, json=EXAMPLE, headers={"Accept": "text/csv"})
        return list(csv.DictReader(io.StringIO(table.text)))

    found = ask(ROUTE, EXAMPLE)
    places = [found["overall"], *found["countries"], *found["centres"]]
    assert [int(row["upper_bound"]) for row in rows("supply")] == [
        arm["upper_bound"] for place in places for arm in place["arms"]
    ]
    assert int(rows("stocking")[2]["patients"]) == found["stocking"][2]["patients"]
    assert float(rows("imbalance")[0]["extra_patients"]) == found["imbalance"][0]["extra_patients"]
