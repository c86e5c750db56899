"""/follow-up-forecast over HTTP: its shape, its views and its refusals."""

import json

import numpy as np
import pytest

from tests.oracles.followed_trials import ask, on
from tests.support import ROOT, answer, refusal

PATH = "/follow-up-forecast"
EXAMPLE = json.loads((ROOT / "examples" / "follow-up.json").read_text()) | {"simulations": 200}
ONE_PATIENT = {"as_of": on(0), "patients": [{"centre": "A", "enrolled_on": on(-50)}]}


def chain(*pairs, **more):
    moves = [{"from_state": a, "to_state": b, "rate_per_month": 30} for a, b in pairs]
    return {"multi_state": {"transitions": moves, **more}}


def move(patient=0, state="relapsed", day=-5):
    moves = [{"patient": patient, "state": state, "entered_on": on(day)}]
    return {"trial": ONE_PATIENT, "multi_state": {"moves": moves}}


def test_the_example_is_coherent_and_repeatable(client):
    response = client.post(PATH, json=EXAMPLE)
    result = answer(response)
    assert response.content == client.post(PATH, json=EXAMPLE).content
    states = result["multi_state"]["states"]
    assert sum(state["patients"] for state in states) == result["enrolled"]
    assert sum(state["curve"][-1]["mean"] for state in states) == pytest.approx(EXAMPLE["target"], rel=0.01)
    assert result["peak"]["mean"] >= max(point["mean"] for point in result["curve"])
    by_month = sum(month["mean"] for month in result["visits"]["by_month"])
    assert by_month == pytest.approx(result["visits"]["total"]["mean"], rel=0.02)


def test_moves_name_rows_even_when_earlier_rows_are_left_out():
    rows = [
        {"centre": "A", "enrolled_on": on(9)},
        {"centre": "A", "screened_on": on(-3)},
        *ONE_PATIENT["patients"],
    ]
    moves = [
        {"patient": 2, "state": "b", "entered_on": on(-20)},
        {"patient": 0, "state": "b", "entered_on": on(9)},
    ]
    states = {"transitions": [{"from_state": "a", "to_state": "b"}], "moves": moves}
    result = ask(
        PATH, {"trial": ONE_PATIENT | {"patients": rows}, "follow_up_days": 99, "multi_state": states}
    )
    (rate,) = result["multi_state"]["transitions"]
    assert (rate["observed"], rate["exposure_days"]) == (1, 30)


def test_recruitment_that_never_ends_has_no_last_visit():
    slow = {"parameters": {"shape": 1e6, "rate_per_month": 0.001}}
    result = ask(
        PATH, {"trial": ONE_PATIENT, "model": slow, "target": 99, "follow_up_days": 9, "simulations": 100}
    )
    assert result["completion"]["median_on"] is None


def test_recruitment_that_ends_short_of_the_target_has_a_last_visit():
    trial = ONE_PATIENT | {"centres": [{"id": "A", "opened_on": on(-60), "closed_on": on(30)}]}
    result = ask(PATH, {"trial": trial, "target": 99, "follow_up_days": 100})
    assert np.all([on(50) <= each["date"] <= on(130) for each in result["completion"]["quantiles"]])


@pytest.mark.parametrize(
    ("view", "first_column"),
    [("on_study", "date"), ("visits", "date"), ("states", "state"), ("completion", "probability")],
)
def test_views(client, view, first_column):
    def get(accept):
        return client.post(PATH, json=EXAMPLE, params={"view": view}, headers={"Accept": accept}).text

    assert get("image/svg+xml").startswith("<svg")
    assert get("text/csv").startswith(f"{first_column},")


@pytest.mark.parametrize(("view", "pointer"), [("visits", "/visit_days"), ("states", "/multi_state")])
def test_a_view_of_what_was_not_asked_for_is_refused(client, view, pointer):
    request = {"trial": ONE_PATIENT, "follow_up_days": 99}
    assert pointer in refusal(
        client.post(PATH, json=request, params={"view": view}, headers={"Accept": "text/csv"})
    )


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"follow_up_days": None}, "/follow_up_days"),
        ({"study_ends_on": on(-1)}, "/study_ends_on"),
        ({"visit_days": [5, 5]}, "/visit_days/1"),
        ({"visit_days": [5, 729]}, "/visit_days/1"),
        ({"follow_up_days": 3000, "visit_every_days": 1}, "/visit_every_days"),
        ({"time_to_loss": {"median_days": 900}}, "/time_to_loss"),
        ({"event_ends_follow_up": False}, "/event_ends_follow_up"),
        (
            {"trial": {"as_of": on(0), "centres": [{"id": "A"}]}, "target": None, "multi_state": None},
            "/target",
        ),
        (chain("aa"), "/multi_state/transitions/0"),
        (chain("ab", "ab"), "/multi_state/transitions/1"),
        (chain("ab", "cd"), "/multi_state/transitions/1"),
        (chain("ab", "ba", off_study=["b"]), "/multi_state/transitions/1"),
        (chain("ab", off_study=["z"]), "/multi_state/off_study/0"),
        (chain("ab", "ba"), "/multi_state/transitions"),
        (move(patient=1), "/multi_state/moves/0/patient"),
        (move(day=-51), "/multi_state/moves/0/entered_on"),
        (move(state="cured"), "/multi_state/moves/0/state"),
        (move(state="dead_after_relapse"), "/multi_state/moves/0/state"),
        ({"trial": ONE_PATIENT, "multi_state": {}}, "/multi_state/transitions/2/rate_per_month"),
    ],
)
def test_refusals(client, change, pointer):
    assert list(refusal(client.post(PATH, json=EXAMPLE | change))) == [pointer]
