"""What the two routes make of patients not seen lately, when the request does not say."""

import csv

import pytest

from tests.oracles.followed_trials import ask, completion_days, day_of, on
from tests.oracles.unseen_patients import about_a_year, often_cut_short, question, simulate
from tests.support import refusal, warning_codes

PATH = "/events-forecast"
ASSUMED = {"follow_up_length_assumed", "unseen_taken_as_lost", "events_taken_as_up_to_date"}
WIDE = {"quantiles": [0.005, 0.5, 0.995]}
FEW = {"simulations": 200}


def assumed(result):
    return ASSUMED.intersection(warning_codes(result))


def assumption(result, name):
    return next((a["value"], a["source"]) for a in result["method"]["assumptions"] if a["name"] == name)


@pytest.mark.parametrize("visits", [{}, {"final_only": True, "at_once": True}])
def test_a_set_length_of_follow_up_is_found(visits):
    request, truth = question(*simulate(stays=about_a_year, **visits))
    result = ask(PATH, request | WIDE)
    first, median, last = completion_days(result)
    assert first <= truth <= last
    assert truth / 1.5 < median < truth * 1.5
    assert "follow_up_length_assumed" in assumed(result)
    assert assumption(result, "follow_up_days") == (pytest.approx(365, abs=10), "estimated")
    assert result["events"] == sum("event_on" in row for row in request["trial"]["patients"])
    assert result["lost"] == 0


def test_the_fields_named_in_the_warning_overrule_a_set_length():
    request, _ = question(*simulate(stays=about_a_year))
    followed = ask(PATH, request | {"lost_after_unseen_days": 36500, "events_reported": "at-visits"})
    assert (assumed(followed), followed["completed"]) == (set(), 0)
    assert completion_days(followed)[-1] == 1
    given = ask(PATH, request | {"follow_up_days": 300})
    assert "follow_up_length_assumed" not in assumed(given)
    assert assumption(given, "follow_up_days") == (300, "given")


@pytest.mark.parametrize(
    ("path", "more"),
    [(PATH, {"target_events": 400, "lost_so_far": 0}), ("/follow-up-forecast", {"follow_up_days": 2000})],
)
def test_the_long_unseen_are_lost_as_if_the_rows_said_so(path, more):
    trial, _ = simulate(stays=often_cut_short)
    result = ask(path, {"trial": trial, **FEW, **more})
    limit, source = assumption(result, "lost_after_unseen_days")
    assert (assumed(result), source) == ({"unseen_taken_as_lost"}, "estimated")
    lapsed = [row for row in trial["patients"] if day_of(row.get("last_seen_on", on(0))) < -limit]
    for row in lapsed:
        row["lost_on"] = row["last_seen_on"]
    told = ask(path, {"trial": trial, **FEW, **more} | ({"lost_so_far": len(lapsed)} if path == PATH else {}))
    assert (assumed(told), told["curve"]) == (set(), result["curve"])


def test_patients_on_a_slower_schedule_are_not_lost_but_the_very_long_unseen_are():
    lags = [*range(30)] * 4 + [*range(30, 365, 3), 700]
    rows = [
        {"centre": "A", "enrolled_on": on(-800 - 7 * i), "last_seen_on": on(-lag)}
        for i, lag in enumerate(lags)
    ]
    request = {"trial": {"as_of": on(0), "patients": rows}, "target_events": 99}
    result = ask(PATH, request | FEW | {"time_to_event": {"median_days": 3000}})
    assert (result["lost"], result["completed"]) == (1, 0)


def test_a_given_limit_takes_those_unseen_for_longer():
    rows = [{"centre": "A", "enrolled_on": on(-300), "last_seen_on": on(-lag)} for lag in (0, 60, 61)]
    request = {"trial": {"as_of": on(0), "patients": rows}, "target_events": 1, "lost_after_unseen_days": 60}
    result = ask(PATH, request | FEW | {"time_to_event": {"median_days": 300}})
    assert (result["at_risk"], result["lost"], assumed(result)) == (2, 1, set())


@pytest.mark.parametrize(("gap", "span"), [(30, 1400), (84, 200), (180, 500), (365, 700), (365, 1400)])
def test_ordinary_lags_are_left_alone(gap, span):
    request, _ = question(*simulate(gap=gap, span=span))
    result = ask(PATH, request)
    told = ask(PATH, request | {"events_reported": "at-visits", "lost_after_unseen_days": 36500})
    assert (assumed(result), result["curve"]) == (set(), told["curve"])
    assert "events_reported_disagrees" not in warning_codes(told)


def test_an_old_export_is_not_taken_for_finished_follow_up():
    request, _ = question(*simulate(span=300))
    result = ask(PATH, request | {"trial": request["trial"] | {"as_of": on(600)}})
    assert not assumed(result)
    assert "long_unseen" in warning_codes(result)


def test_events_inside_the_lag_show_that_they_are_reported_at_once():
    request, truth = question(*simulate(gap=180, span=600, at_once=True))
    result = ask(PATH, request | WIDE)
    first, _, last = completion_days(result)
    assert first <= truth <= last
    assert assumed(result) == {"events_taken_as_up_to_date"}
    assert assumption(result, "events_reported") == ("at-once", "estimated")
    assert result["curve"] == ask(PATH, request | WIDE | {"events_reported": "at-once"})["curve"]


@pytest.mark.parametrize(("at_once", "said"), [(True, "at-visits"), (False, "at-once")])
def test_a_given_way_of_reporting_is_obeyed_but_questioned(at_once, said):
    request, _ = question(*simulate(gap=180, span=600, at_once=at_once))
    result = ask(PATH, request | {"events_reported": said})
    assert "events_reported_disagrees" in warning_codes(result)
    assert (result["unreported_events"] > 0) == (said == "at-visits")


def test_a_limit_does_not_go_with_a_chain(client):
    request = {"trial": simulate(patients=5)[0], "follow_up_days": 90, "multi_state": {}}
    response = client.post("/follow-up-forecast", json=request | {"lost_after_unseen_days": 60})
    assert list(refusal(response)) == ["/lost_after_unseen_days"]


def test_the_stroke_trials_rows_as_they_stand(shared):
    with (shared / "trials" / "ist-uk.csv").open() as file:
        rows = [{name: cell for name, cell in row.items() if cell} for row in csv.DictReader(file)]
    events = sorted(row["event_on"] for row in rows if "event_on" in row)
    cut, target = events[len(events) // 2], len(events) * 6 // 10
    request = {"trial": {"as_of": cut, "patients": rows}, "target": len(rows), "target_events": target}
    result = ask(PATH, request | {"simulations": 200, "quantiles": [0.05, 0.95]})
    first, last = completion_days(result)
    assert first <= day_of(events[target - 1]) <= last
    assert result["unreported_events"] < 2
