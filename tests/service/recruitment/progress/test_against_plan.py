"""Every expected figure here is worked out by hand from the documents."""

import pytest

from benchmarks.trials import AS_OF, on
from tests.support import answer, refusal, warning_codes

MONTH = 30.4375


def trial(**more):
    """A has enrolled every tenth day since it opened 20 days late, B has 4, and C is 30 days overdue."""
    centres = [
        {"id": "A", "country": "FR", "planned_on": on(-199), "opened_on": on(-179), "target": 40},
        {"id": "B", "country": "DE", "planned_on": on(-99), "opened_on": on(-109), "target": 30},
        {"id": "C", "country": "DE", "planned_on": on(-30), "expected_rate_per_month": MONTH / 10},
    ]
    days = {"A": range(-170, 1, 10), "B": range(-95, 1, 30)}
    patients = [{"centre": name, "enrolled_on": on(day)} for name, own in days.items() for day in own]
    return {"as_of": str(AS_OF), "centres": centres, "patients": patients, **more}


def ask(client, document, route="/forecast", **more):
    return client.post(route, json={"trial": document, "target": 90, "deadline": on(200), **more})


def gaps(part):
    return pytest.approx([part[name] for name in ("planned", "actual", "gap_patients", "gap_days")])


def test_a_plan_is_derived_from_the_centres(client):
    """Each centre is planned at a patient every ten days."""
    plan = answer(ask(client, trial()))["against_plan"]
    assert plan["source"] == "derived"
    assert gaps(plan) == [33.1, 22, -11.1, -40]
    assert [gaps(each) for each in plan["centres"]] == [
        [20, 18, -2, -20],
        [10, 4, -6, -60],
        [3.1, 0, -3.1, -31],
    ]
    assert [(each["days_late"], each["overdue"]) for each in plan["centres"]] == [
        (20, False),
        (-10, False),
        (30, True),
    ]
    germany, france = plan["countries"]
    assert (gaps(germany), germany["target"], germany["centres_planned"], germany["centres_opened"]) == (
        [13.1, 4, -9.1, -60],
        None,
        2,
        1,
    )
    assert france["target"] == pytest.approx(40)
    assert plan["planned_completion_on"] == on(190)
    assert plan["curve"][0] == {"date": on(-200), "enrolled": 0}
    openings = plan["openings"]
    assert [openings[name] for name in ("planned", "actual", "gap_days", "overdue", "median_days_late")] == [
        3,
        2,
        -31,
        ["C"],
        5,
    ]
    assert {"date": on(-109), "planned": 1, "actual": 2} in openings["curve"]
    assert plan["pace"] == {
        "by": on(200),
        "needed_per_month": pytest.approx(68 / 200 * MONTH),
        "current_per_month": pytest.approx(12 / 90 * MONTH),
        "current_days": 90,
        "factor": pytest.approx(68 / 200 / (12 / 90)),
    }


def test_a_given_plan_overrules_the_centres(client):
    points = [
        {"date": on(100), "enrolled": 90, "centres": 9},
        {"date": on(-100), "enrolled": 10, "centres": 1},
        {"date": on(100), "country": "DE", "enrolled": 50},
    ]
    plan = answer(ask(client, trial(plan=points)))["against_plan"]
    assert (plan["source"], gaps(plan), plan["planned_completion_on"]) == (
        "given",
        [50, 22, -28, -70],
        on(100),
    )
    assert gaps(plan["countries"][0]) == [25, 4, -21, -84]
    assert plan["countries"][1]["planned"] == pytest.approx(40 * 200 / 300)
    assert (plan["openings"]["planned"], plan["openings"]["gap_days"]) == (5, -75)


def test_countries_plans_add_up_to_the_trials(client):
    points = [{"date": on(0), "country": name, "enrolled": n} for name, n in (("FR", 15), ("DE", 12))]
    assert answer(ask(client, trial(plan=points)))["against_plan"]["planned"] == pytest.approx(27)


def test_periods_and_counts_stand_against_the_plan_too(client):
    dated, document = answer(ask(client, trial()))["against_plan"], trial(patients=[])
    spans = [("A", -179, -90, 9), ("A", -89, 0, 9), ("B", -109, -90, 1), ("B", -89, 0, 3)]
    periods = [{"centre": name, "start": on(a), "end": on(b), "enrolled": n} for name, a, b, n in spans]
    by_period = answer(ask(client, document | {"periods": periods}))["against_plan"]
    assert by_period == dated
    document["centres"] = [
        each | {"enrolled": n} for each, n in zip(document["centres"], (18, 4, 0), strict=True)
    ]
    counted = answer(ask(client, document))["against_plan"]
    assert counted["centres"] == dated["centres"]
    assert (counted["pace"]["current_days"], counted["pace"]["current_per_month"]) == (
        180,
        pytest.approx(22 / 180 * MONTH),
    )


def test_a_few_centres_plans_are_not_taken_for_the_trials(client):
    document = trial()
    for centre in document["centres"][:2]:
        del centre["target"], centre["planned_on"]
    result = answer(ask(client, document))
    assert (result["against_plan"]["planned"], result["against_plan"]["openings"]["gap_centres"]) == (
        None,
        -1,
    )
    assert "plan_incomplete" in warning_codes(result)


def test_it_says_what_the_plan_does_not(client):
    assert "targets_undated" in warning_codes(answer(ask(client, trial(), deadline=None)))
    assert "plan_ended" in warning_codes(answer(ask(client, trial(plan=[{"date": on(-50), "enrolled": 9}]))))


def test_nothing_is_added_unless_asked_for(client):
    result = answer(ask(client, {"as_of": str(AS_OF), "patients": trial()["patients"]}))
    assert [result[name] for name in ("against_plan", "change", "attention", "milestones")] == [
        None,
        None,
        None,
        [],
    ]


@pytest.mark.parametrize("route", ["/forecast", "/what-if"])
@pytest.mark.parametrize(
    ("point", "pointer"),
    [
        ({"date": on(9)}, "/trial/plan/1"),
        ({"date": on(9), "country": "XX", "enrolled": 60}, "/trial/plan/1/country"),
        ({"date": on(9), "enrolled": 40}, "/trial/plan/1/enrolled"),
        ({"date": on(-9), "centres": 4}, "/trial/plan/0/centres"),
        ({"date": on(0), "enrolled": 51}, "/trial/plan/1/enrolled"),
    ],
)
def test_a_faulty_plan_is_refused(client, route, point, pointer):
    document = trial(plan=[{"date": on(0), "enrolled": 50, "centres": 3}, point])
    more = {"scenarios": [{"name": "Same"}]} if route == "/what-if" else {}
    assert list(refusal(ask(client, document, route, **more))) == [pointer]


@pytest.mark.parametrize(
    ("route", "more"),
    [
        ("/forecast", {}),
        ("/close-centres", {}),
        ("/add-centres", {"new_centres": {"opened_on": on(30)}}),
        ("/simulate", {"simulations": 200}),
    ],
)
def test_every_whole_forecast_has_the_plan_and_milestones(client, route, more):
    result = answer(ask(client, trial(), route, milestones=[90, 3], **more))
    assert result["against_plan"]["gap_days"] == -40
    last, first = result["milestones"]
    assert first["completion"]["median_on"] == on(-150)
    assert route == "/simulate" or last == {"target": 90, "completion": result["completion"]}
