"""/dropout-forecast of a whole trial document."""

import numpy as np
import pytest

from benchmarks.trials import AS_OF, on
from tests.oracles.followed_trials import MONTH, ask, day_of, values
from tests.service.recruitment.whole_documents import (
    NAMED,
    PLANNED,
    RUNNING,
    chance,
    mean_at_horizon,
    with_trial,
)
from tests.support import answer, refusal, warning_codes

# Centres all screen 0.2 patients a day, and so many have been screened that half are known to pass.
KNOWN = {"parameters": {"shape": 1e6, "rate_per_month": 0.2 * MONTH}, "uncertainty": "plug-in"}
CENTRES = [
    {
        "id": f"C{n}",
        "country": "AB"[n // 3],
        "opened_on": on(-199),
        "screened": 44,
        "enrolled": 20,
        "in_screening": 4,
    }
    for n in range(6)
]
COUNTED = {
    "trial": {"as_of": str(AS_OF), "centres": CENTRES, "screening": {"days": 20}},
    "target": 200,
    "deadline": on(150),
    "model": KNOWN,
}


def test_the_requests_days_overrule_the_documents(client):
    direct = ask("/dropout-forecast", COUNTED)
    overruled = ask(
        "/dropout-forecast", with_trial(COUNTED, screening={"days": 90}) | {"screening": {"days": 20}}
    )
    assert (overruled["completion"], overruled["screening"]) == (direct["completion"], direct["screening"])
    assert values(direct["to_screen"]) == [each["still_to_screen"] for each in direct["screening"]["needed"]]
    assert list(refusal(client.post("/dropout-forecast", json=with_trial(COUNTED, screening=None)))) == [
        "/screening"
    ]


def test_caps_and_promises_count_the_randomised():
    further = [{"count": 2, "country": "C", "expected_rate_per_month": 0.15 * MONTH, "idle_share": 0.25}]
    further[0]["opening_window"] = {"earliest": on(31), "latest": on(31)}
    changes = [{"start": on(101), "factor": 0.5, "countries": ["B"]}]
    request = with_trial(COUNTED, country_caps={"A": 100}, further_centres=further, rate_changes=changes)
    result = ask("/dropout-forecast", request | {"target": 225})
    rng, size = np.random.default_rng(1), 200_000
    # Those who enter by day 130 are randomised by the deadline.
    a = np.minimum(rng.binomial(12, 0.5, size) + rng.poisson(3 * 0.1 * 130, size), 40)
    b = rng.binomial(12, 0.5, size) + rng.poisson(3 * 0.1 * 115, size)
    c = rng.poisson(rng.binomial(2, 0.75, size) * 0.15 * 100)
    assert chance(result) == pytest.approx(np.mean(a + b + c >= 105), abs=0.01)
    expected = [60 + a.mean(), 60 + b.mean(), c.mean()]
    assert list(map(mean_at_horizon, result["countries"])) == pytest.approx(expected, abs=0.2)
    assert sum(map(mean_at_horizon, result["centres"][:3])) == pytest.approx(expected[0], abs=0.6)
    assert mean_at_horizon(result["further_centres"]) == pytest.approx(c.mean(), abs=0.2)
    assert [each["id"] for each in result["screening"]["centres"]] == [each["id"] for each in CENTRES]


def test_periods_of_the_screened_teach_the_trend_of_entries():
    def with_periods(screened):
        periods = [
            {"centre": centre["id"], "start": on(start), "end": on(start + 49), "screened": n, "enrolled": 5}
            for centre in CENTRES
            for start, n in zip(range(-199, 0, 50), screened, strict=True)
        ]
        return ask("/dropout-forecast", with_trial(COUNTED, periods=periods) | {"model": {}})

    slowing, level = with_periods([22, 11, 6, 5]), with_periods([11] * 4)
    assert (slowing["trend"]["direction"], level["trend"]["direction"]) == ("slowing", "steady")
    assert [point["screened"] for point in slowing["screening"]["history"]] == [0, 132, 198, 234, 264]


@pytest.mark.parametrize("request_", [PLANNED, RUNNING])
def test_with_no_failure_on_record_the_plan_stands_and_the_forecast_is_the_plain_one(request_):
    found, expected = ask("/dropout-forecast", request_), ask("/forecast", request_)
    assert all(
        found[name] == expected[name] for name in ("completion", "curve", "to_screen", "further_centres")
    )
    assert warning_codes(found) - warning_codes(expected) == {"screening_as_planned"}
    screening, plan = found["screening"], request_["trial"]["screening"]
    assert [each["id"] for each in screening["centres"]] == (NAMED if request_ is RUNNING else [])
    assert (
        day_of(screening["needed"][2]["stop_on"]) == day_of(found["completion"]["median_on"]) - plan["days"]
    )
    dates = [screening["needed"][2]["stop_on"]]
    (by_then,) = ask("/dropout-forecast", request_ | {"dates": dates})["screening"]["curve"]
    assert values(by_then)[2] == pytest.approx(screening["needed"][2]["total_screened"], rel=0.01)


@pytest.mark.parametrize("view", ["comparison", "pass_rates", "needed", "screened"])
def test_a_plan_alone_has_every_table(client, view):
    response = client.post(f"/dropout-forecast?view={view}", json=PLANNED, headers={"Accept": "text/csv"})
    assert (response.status_code, "," in response.text) == (200, True)


def test_the_answer_says_how_far_the_plain_forecast_is_from_it(client):
    found, plain = ask("/dropout-forecast", COUNTED), answer(client.post("/forecast", json=COUNTED))
    (said,) = [each["message"] for each in found["warnings"] if each["code"] == "differs_from_forecast"]
    days = day_of(found["completion"]["median_on"]) - day_of(plain["completion"]["median_on"])
    assert f"{days:.0f} days sooner and a chance of {chance(plain):.0%} against {chance(found):.0%}" in said
    assert "the rate in `model` as of patients randomised" in said
