"""A scenario is the forecast of the changed document."""

import pytest

from benchmarks.trials import on
from enrolcast_service.recruitment.examples import TRIAL_WITH_ROWS
from tests.support import answer, refusal, warning_codes

WINDOW = {"earliest": on(30), "latest": on(120)}
FURTHER = {"count": 4, "country": "PL", "opening_window": WINDOW}
BASE = {"trial": TRIAL_WITH_ROWS | {"further_centres": [FURTHER]}, "target": 120, "deadline": on(330)}
RAMP = [{"start": on(30), "factor": 1.2}, {"start": on(120), "factor": 1.2}]


def what_if(client, **scenario):
    return client.post("/what-if", json=BASE | {"scenarios": [{"name": "Changed", **scenario}]})


def assert_is_forecast_of(client, result, **changes):
    expected = answer(client.post("/forecast", json=BASE | {"trial": BASE["trial"] | changes}))["completion"]
    found = result["scenarios"][0]["completion"]
    assert found["probability_by_deadline"] == pytest.approx(expected["probability_by_deadline"], abs=2e-3)
    assert (
        abs(found["probability_by_deadline"] - result["baseline"]["completion"]["probability_by_deadline"])
        > 0.01
    )


@pytest.mark.parametrize(
    "changes",
    [
        [{"start": on(20), "factor": 1.3}],
        [{"start": on(20), "end": on(200), "factor": 0.2, "countries": ["PL"], "centres": ["FR-01"]}],
        [{"start": "2024-12-01", "end": "2025-02-15", "factor": 0.3, "every_year": True}],
        RAMP,
    ],
)
def test_rate_changes_give_the_forecast_of_the_document_that_has_them(client, changes):
    result = answer(what_if(client, rate_changes=changes))
    assert_is_forecast_of(client, result, rate_changes=changes)
    assert ("schedule_replaces_fading" in warning_codes(result)) == (changes is RAMP)


def test_a_rate_change_reaches_the_scenarios_own_centres(client):
    changes = [{"start": on(1), "factor": 2, "countries": ["CZ"]}]
    added = {"country": "CZ", "opening_window": WINDOW}
    result = answer(what_if(client, rate_changes=changes, add=[{"centres": 3, **added}]))
    further = [FURTHER, {"count": 3, **added}]
    assert_is_forecast_of(client, result, rate_changes=changes, further_centres=further)


def test_dropping_a_country_drops_its_centres_to_come(client):
    assert_is_forecast_of(client, answer(what_if(client, close=[{"countries": ["PL"]}])), further_centres=[])


@pytest.mark.parametrize(
    ("scenario", "pointer"),
    [
        ({"rate_changes": [{"start": on(-9), "factor": 2}]}, "rate_changes/0/start"),
        (
            {"rate_changes": [{"start": on(9), "factor": 2, "countries": ["CZ"]}]},
            "rate_changes/0/countries/0",
        ),
        (
            {"rate_changes": [{"start": on(9), "factor": 2, "centres": ["further-1"]}]},
            "rate_changes/0/centres/0",
        ),
        ({"close": [{"centres": ["further-1"]}]}, "close/0/centres/0"),
    ],
)
def test_a_change_to_the_past_or_to_nothing_is_pointed_at(client, scenario, pointer):
    assert [each.split("/scenarios/0/")[1] for each in refusal(what_if(client, **scenario))] == [pointer]
