"""/events-forecast over HTTP: its shape, its views and its refusals."""

import json

import pytest

from tests.oracles.followed_trials import ask, completion_days, day_of, on, values
from tests.service.jobs import following
from tests.support import ROOT, answer, refusal, warning_codes

PATH = "/events-forecast"
EXAMPLE = json.loads((ROOT / "examples" / "events.json").read_text()) | {"simulations": 200}
GIVEN = {"time_to_event": {"median_days": 300}}
COUNTS = {"trial": {"as_of": on(0), "centres": [{"id": "A", "opened_on": on(-300), "enrolled": 400}]}}
PERIODS = {"trial": {"as_of": on(0), "periods": [{"start": on(-300), "end": on(0), "enrolled": 400}]}}
ARMS = [{}, {"hazard_ratio": 0.7}]


def one_patient(**days):
    return {"as_of": on(0), "patients": [{"centre": "A"} | {name: on(day) for name, day in days.items()}]}


def test_the_example_is_coherent_and_repeatable(client):
    response = client.post(PATH, json=EXAMPLE)
    result = answer(response)
    assert response.content == client.post(PATH, json=EXAMPLE).content
    assert response.content != client.post(PATH, json=EXAMPLE | {"seed": 2}).content
    assert result["events"] == sum("event_on" in row for row in EXAMPLE["trial"]["patients"])
    assert result["history"][-1] == {"date": on(0), "events": result["events"]}
    assert 25 <= len(result["curve"]) <= 60
    assert day_of(result["curve"][-1]["date"]) >= completion_days(result)[-1]
    assert result["monte_carlo"]["simulations"] == 200


def test_the_count_by_a_date_and_the_date_of_a_count_agree():
    median = completion_days(ask(PATH, EXAMPLE))[2]
    before, then = ask(PATH, EXAMPLE | {"dates": [on(median - 1), on(median)], "quantiles": [0.501]})["curve"]
    assert values(before)[0] < EXAMPLE["target_events"] <= values(then)[0]


def test_each_milestone_is_what_asking_for_it_alone_gives():
    request = {name: value for name, value in EXAMPLE.items() if name != "simulations"} | {"dates": [on(9)]}
    together = ask(PATH, request | {"milestones": [150, 3, 601]})
    assert together | {"milestones": []} == ask(PATH, request)
    interim, past, impossible = together["milestones"]
    alone = ask(PATH, request | {"target_events": 150})
    assert interim == {"target": 150} | {name: alone[name] for name in interim if name != "target"}
    third = sorted(row["event_on"] for row in EXAMPLE["trial"]["patients"] if "event_on" in row)[2]
    assert past["completion"]["median_on"] == third
    assert (impossible["completion"]["median_on"], impossible["probability_never_reached"]) == (None, 1)


def test_milestones_are_drawn_and_tabulated(client):
    request = EXAMPLE | {"milestones": [150]}
    assert "150 events: " in client.post(PATH, json=request, headers={"Accept": "image/svg+xml"}).text
    as_table = {"params": {"view": "milestones"}, "headers": {"Accept": "text/csv"}}
    assert client.post(PATH, json=request, **as_table).text.splitlines()[1].startswith("150,")
    assert list(refusal(client.post(PATH, json=EXAMPLE, **as_table))) == ["/milestones"]


def test_only_auto_drifts_unless_the_request_says():
    def drifts(time):
        result = ask(PATH, EXAMPLE | {"time_to_event": time})
        assert result["time_to_loss"]["future_within_factor"] is None
        return result["time_to_event"]["future_within_factor"] is not None

    named, given = {"distribution": "weibull"}, {"median_days": 500}
    assert all(map(drifts, ({}, named | {"drift": True}, given | {"drift": True})))
    assert not any(map(drifts, ({"drift": False}, named, given)))


def test_a_slight_chance_of_never_leaves_a_drifting_forecast_its_mean():
    result = ask(PATH, EXAMPLE | {"simulations": 3000, "target_events": 240})
    assert 0 < result["probability_never_reached"] < 0.01
    assert completion_days(result)[2] < result["completion"]["mean_days"] < completion_days(result)[-1]
    assert "may_never_finish" not in warning_codes(result)


def test_a_job_gives_the_same_result(client):
    location = following.submit(client, PATH, EXAMPLE)
    assert following.result(client, location) == answer(client.post(PATH, json=EXAMPLE))


@pytest.mark.parametrize(
    ("view", "first_column"),
    [("events", "date"), ("completion", "probability"), ("survival", "day"), ("loss", "day")],
)
def test_views(client, view, first_column):
    def get(accept):
        return client.post(PATH, json=EXAMPLE, params={"view": view}, headers={"Accept": accept}).text

    assert get("image/svg+xml").startswith("<svg")
    assert get("text/csv").startswith(f"{first_column},")


def test_a_trial_not_yet_started_is_forecast_from_its_plan():
    trial = {"as_of": on(0), "centres": [{"id": str(i), "opened_on": on(30)} for i in range(20)]}
    plan = {"trial": trial, "model": {"prior": {"rate_per_month": 1}}, "target": 200, "target_events": 100}
    sure, unsure = (
        completion_days(ask(PATH, plan | {"time_to_event": {"median_days": 300, "within_factor": factor}}))
        for factor in (None, 3)
    )
    assert 30 < unsure[0] < sure[0] < sure[-1] < unsure[-1]


def test_more_events_than_patients_are_never_reached():
    result = ask(PATH, EXAMPLE | {"target_events": 601})
    assert result["probability_never_reached"] == 1
    assert result["completion"]["median_on"] is None


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"recruitment_ends_on": on(30)}, "recruitment_may_fall_short"),
        ({"time_to_event": {"break_days": [100, 5000]}}, "empty_piece"),
        ({"time_to_event": {"median_days": 30}}, "time_to_event_disagrees"),
        ({"time_to_event": {"rate_per_month": 0}}, "endless_median"),
        ({"target_events": 500}, "extrapolated"),
        ({"trial": one_patient(enrolled_on=-900, last_seen_on=-400), **GIVEN}, "long_unseen"),
        ({"trial": one_patient(enrolled_on=-90, lost_on=-40, event_on=-5)}, "event_after_loss"),
        ({"trial": one_patient(enrolled_on=0, event_on=0)}, "few_events"),
        ({"trial": one_patient(enrolled_on=-9), **GIVEN}, "no_losses"),
    ],
)
def test_warnings(change, code):
    assert code in warning_codes(ask(PATH, EXAMPLE | change))


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"trial": one_patient(enrolled_on=-9, event_on=-10)}, "/trial/patients/0/event_on"),
        ({"trial": one_patient(enrolled_on=-9)}, "/time_to_event"),
        ({"time_to_event": {"distribution": "none"}}, "/time_to_event/distribution"),
        ({"time_to_event": {"distribution": "exponential", "shape": 2}}, "/time_to_event/shape"),
        ({"time_to_event": {"distribution": "weibull", "median_days": 9}}, "/time_to_event/shape"),
        ({"time_to_event": {"median_days": 9, "rate_per_month": 1}}, "/time_to_event/rate_per_month"),
        ({"time_to_event": {"break_days": [9, 9]}}, "/time_to_event/break_days"),
        (
            {"time_to_event": {"break_days": [9, 20], "rates_per_month": [1, 2]}},
            "/time_to_event/rates_per_month",
        ),
        ({"time_to_loss": {"within_factor": 2}}, "/time_to_loss/within_factor"),
        ({"time_to_loss": {"rate_per_month": -1}}, "/time_to_loss/rate_per_month"),
        ({"time_to_loss": {"distribution": "piecewise"}}, "/time_to_loss/distribution"),
        ({"time_to_event": {"distribution": "log-normal", "median_days": 9}}, "/time_to_event/shape"),
        ({"time_to_event": {"distribution": "cured", "median_days": 9}}, "/time_to_event/cured_share"),
        ({"time_to_event": {"distribution": "weibull", "cured_share": 0.2}}, "/time_to_event/cured_share"),
        ({"time_to_event": {"cured_share": 0.2, "rate_per_month": 1, "shape": 2}}, "/time_to_event/shape"),
        ({"time_to_event": {"arms": ARMS}}, "/time_to_event/arms"),
        ({"time_to_event": {"median_days": 9, "arms": ARMS[1:]}}, "/time_to_event/arms"),
        ({"time_to_loss": {"median_days": 9, "arms": ARMS}}, "/time_to_loss/arms"),
        ({"time_to_loss": {"distribution": "none", "drift": True}}, "/time_to_loss/drift"),
        ({"milestones": list(range(1, 22))}, "/milestones"),
        ({"events_so_far": 1}, "/events_so_far"),
        ({"dates": [on(1), on(40_000)]}, "/dates/1"),
        ({"dates": [on(day) for day in range(1000)], "simulations": 100_000}, "/simulations"),
        ({"target": 10**7, "model": {"parameters": {"shape": 1e6, "rate_per_month": 1e4}}}, "/target"),
        (COUNTS | GIVEN, "/trial/patients"),
        (PERIODS, "/trial/periods"),
        (COUNTS | {"events_so_far": 9, "time_to_event": {"median_days": 9, "arms": ARMS}}, "/trial/patients"),
        (COUNTS | GIVEN | {"events_so_far": 9, "milestones": [10, 9]}, "/milestones/1"),
        (COUNTS | GIVEN | {"events_so_far": 9, "follow_up_days": 90}, "/trial/patients"),
        (COUNTS | GIVEN | {"events_so_far": 200, "lost_so_far": 201}, "/events_so_far"),
        (COUNTS | GIVEN | {"events_so_far": 300}, "/target_events"),
        (COUNTS | GIVEN | {"events_so_far": 9, "dates": [on(-1)]}, "/dates/0"),
    ],
)
def test_refusals(client, change, pointer):
    assert list(refusal(client.post(PATH, json=EXAMPLE | change))) == [pointer]
