import json
from collections import Counter
from datetime import date

import pytest

from benchmarks.trials import AS_OF, on
from tests.support import ROOT, answer, refusal, warning_codes

EXAMPLE = json.loads((ROOT / "examples/forecast.json").read_text())


def steady(*centres, **more):
    """Centres given as (fields, days of its patients)."""
    patients = [{"centre": centre["id"], "enrolled_on": on(day)} for centre, days in centres for day in days]
    trial = {"as_of": str(AS_OF), "centres": [centre for centre, _ in centres], "patients": patients, **more}
    return {"trial": trial, "target": 300, "deadline": on(300), "compare_with": on(-100)}


def regular(name, **more):
    return {"id": name, "opened_on": on(-400), **more}, range(-395, 1, 10)


def test_the_earlier_forecast_is_that_of_the_earlier_day(client):
    request = steady(
        regular("A", country="FR"),
        regular("B", country="DE"),
        ({"id": "C", "country": "DE", "opened_on": on(-400)}, range(-398, -99, 6)),
    )
    now = answer(client.post("/forecast", json=request))
    earlier = {**request, "trial": request["trial"] | {"as_of": on(-100)}, "compare_with": None}
    then, change = answer(client.post("/forecast", json=earlier)), now["change"]
    assert [change[name] for name in ("enrolled", "completion", "curve")] == [
        then[name] for name in ("enrolled", "completion", "curve")
    ]
    medians = [date.fromisoformat(each["completion"]["median_on"]) for each in (now, then)]
    assert change["median_moved_days"] == (medians[0] - medians[1]).days > 0
    chances = [each["completion"]["probability_by_deadline"] for each in (now, then)]
    assert change["probability_moved"] == chances[0] - chances[1]
    assert (
        change["centres"][0]["id"],
        change["centres"][0]["enrolled_since"],
        change["countries"][0]["country"],
    ) == ("C", 0, "DE")
    for name, result in (("expected_then", then), ("expected_now", now)):
        means = {centre["id"]: centre["at_horizon"]["mean"] for centre in result["centres"]}
        assert {each["id"]: each[name] for each in change["centres"]} == pytest.approx(means, rel=2e-3)
    for parts in (change["centres"], change["countries"]):
        for name in ("enrolled_since", "expected_since", "moved"):
            assert sum(part[name] for part in parts) == pytest.approx(change[name])


def test_a_closing_since_then_was_not_foreseen(client):
    closed = {"id": "C", "opened_on": on(-400), "closed_on": on(-90)}, range(-395, -90, 10)
    first, *others = answer(client.post("/forecast", json=steady(regular("A"), regular("B"), closed)))[
        "change"
    ]["centres"]
    assert first["id"] == "C"
    assert first["expected_then"] == pytest.approx(others[0]["expected_then"])


def test_a_centre_that_has_opened_since_is_planned_known_or_unknown(client):
    def ask(late, **more):
        result = answer(
            client.post(
                "/forecast", json=steady(regular("A"), regular("B"), ({"id": "L", **late}, [-15, -5]), **more)
            )
        )
        (row,) = [each for each in result["change"]["centres"] if each["id"] == "L"]
        return (
            row["expected_since"],
            "change_with_hindsight" in warning_codes(result),
            result["change"]["further"],
        )

    known, planned = ask({"opened_on": on(-20)}), ask({"opened_on": on(-20), "planned_on": on(-90)})
    assert (known[1], planned[1]) == (True, False)
    assert planned[0] > 2 * known[0] > 0
    unknown = ask({}, centres_complete=False)
    assert unknown[:2] == (0, False)


def test_periods_are_compared_at_the_end_of_one(client):
    request = steady(regular("A"), regular("B"))
    spans = Counter(
        (row["centre"], (AS_OF - date.fromisoformat(row["enrolled_on"])).days // 40)
        for row in request["trial"].pop("patients")
    )
    request["trial"]["periods"] = [
        {"centre": name, "start": on(-40 * back - 39), "end": on(-40 * back), "enrolled": n}
        for (name, back), n in spans.items()
    ]
    result = answer(client.post("/forecast", json=request))
    assert [result["change"][name] for name in ("as_of", "enrolled", "enrolled_since")] == [on(-120), 56, 24]
    assert "compared_at_period_end" in warning_codes(result)
    assert (
        on(-400)
        in refusal(client.post("/forecast", json=request | {"compare_with": on(-380)}))["/compare_with"]
    )


def test_what_cannot_be_compared_is_refused(client):
    counts = {"as_of": str(AS_OF), "centres": [{"id": "A", "opened_on": on(-400), "enrolled": 40}]}
    for change, cause in [
        ({"compare_with": on(0)}, "before `as_of`"),
        ({"compare_with": on(-399)}, "Nobody"),
        ({"trial": counts}, "Counts do not say"),
    ]:
        assert cause in refusal(client.post("/forecast", json=steady(regular("A")) | change))["/compare_with"]
    result = answer(client.post("/forecast", json={"trial": counts, "target": 90, "milestones": [20, 60]}))
    assert "milestone_undated" in warning_codes(result)


def test_attention_finds_what_the_flags_let_pass(client):
    centres = [regular(name) for name in "ABCD"]
    centres += [
        ({"id": "once", "opened_on": on(-330)}, [-297]),
        ({"id": "empty", "opened_on": on(-119)}, []),
        ({"id": "new", "opened_on": on(-9)}, []),
        ({"id": "closed", "opened_on": on(-330), "closed_on": on(-5)}, [-297]),
        ({"id": "late", "planned_on": on(-45)}, []),
        ({"id": "ambitious", "opened_on": on(-400), "target": 350}, range(-395, 1, 10)),
    ]
    result = answer(client.post("/forecast", json=steady(*centres) | {"attention": True}))
    reasons = {each["id"]: each["reasons"][0] for each in result["attention"]}
    assert {name: reason["code"] for name, reason in reasons.items()} == {
        "ambitious": "behind_plan",
        "once": "silent",
        "empty": "no_patients",
        "late": "overdue",
    }
    assert list(reasons)[:2] == ["ambitious", "once"]
    assert "297 days" in reasons["once"]["message"]
    assert "/breakdown" in refusal(
        client.post("/forecast", json=EXAMPLE | {"attention": True, "breakdown": "none"})
    )
