"""/add-centres and /close-centres of a whole trial document."""

import pytest

from benchmarks.trials import AS_OF, on
from tests.oracles.followed_trials import MONTH, ask
from tests.service.recruitment.whole_documents import NAMED, RUNNING, chance, mean_at_horizon, with_trial
from tests.support import warning_codes

EXACT = {"shape": 1e6, "rate_per_month": 0.1 * MONTH}


def test_an_added_centre_has_its_countrys_borrowed_rate_changes_and_cap():
    changes = [{"start": on(50), "factor": 1.5, "countries": ["JP"]}]
    request = with_trial(RUNNING, rate_changes=changes, country_caps={"JP": 95})
    kind = {"country": "JP", "opened_on": on(30)}
    result = ask(
        "/add-centres",
        request | {"options": [kind | {"min_centres": 3, "max_centres": 3}], "probability": 0.1},
    )
    listed = [*request["trial"]["centres"], *(kind | {"id": f"new-{n}"} for n in (1, 2, 3))]
    before, after = ask("/forecast", request), ask("/forecast", with_trial(request, centres=listed))
    assert chance(result) == pytest.approx(chance(after))
    assert [each["id"] for each in result["centres"]] == [each["id"] for each in listed]
    assert result["centres"][-1]["rate_per_month"] == pytest.approx(after["centres"][-1]["rate_per_month"])
    japan = [
        mean_at_horizon(each)
        for part in (before, after)
        for each in part["countries"]
        if each["country"] == "JP"
    ]
    assert result["mix"][0]["expected_patients"] == pytest.approx(japan[1] - japan[0], rel=0.03)


def test_a_trial_with_no_centres_yet_keeps_its_caps_changes_and_screening():
    trial = {
        "as_of": str(AS_OF),
        "country_caps": {"PL": 30},
        "rate_changes": [{"start": on(1), "factor": 2, "countries": ["FR"]}],
        "screening": {"days": 50, "pass_probability": 0.25},
    }
    offer = {"opened_on": on(1), "max_centres": 20, "parameters": EXACT, "cost_per_screen_failure": 1}
    options = [
        offer | {"country": "PL", "cost_per_centre": 100},
        offer | {"country": "FR", "cost_per_centre": 900},
    ]
    request = {"trial": trial, "target": 100, "deadline": on(150), "probability": 0.8, "options": options}
    result = ask("/add-centres", request | {"model": {"rates": "constant"}})
    # In 100 days a centre enrols 10 in PL and 20 in FR: four there bring 80, and three in PL nearly its 30.
    assert [each["centres"] for each in result["mix"]] == [3, 4]
    poland, france = result["mix"]
    assert (poland["expected_patients"] < 30, france["expected_patients"]) == (True, pytest.approx(80))
    assert france["cost"]["patients"] == pytest.approx(3 * 80)
    assert result["by_centres"][-1]["cost"] == pytest.approx(result["cost"]["total"])
    late = ask("/add-centres", request | {"deadline": on(40)})["reason"]
    assert (late["code"], "first enrol" in late["message"]) == ("opens_too_late", True)


@pytest.mark.parametrize("rates", ["adaptive", "constant"])
def test_the_answer_says_how_much_a_given_rate_fades(rates):
    kind = {"opened_on": on(30), "parameters": EXACT, "max_centres": 2}
    result = ask("/add-centres", RUNNING | {"new_centres": kind, "model": {"rates": rates}})
    said = [each["message"] for each in result["warnings"] if each["code"] == "added_rates_fade"]
    assert len(said) == (rates == "adaptive")
    assert all(f"by {1 - result['trend']['change_in_a_year']:.0%} in a year" in each for each in said)


def test_centres_added_to_a_trial_counted_as_one_whole_leave_it_as_it_was():
    periods = [{"start": on(start), "end": on(start + 29), "enrolled": 20} for start in range(-179, 0, 30)]
    request = {"trial": {"as_of": str(AS_OF), "periods": periods}, "target": 300, "deadline": on(270)}
    kind = {"opening_window": {"earliest": on(30), "latest": on(60)}, "expected_rate_per_month": 2}
    result = ask("/add-centres", request | {"new_centres": kind, "probability": 0.7})
    further = [kind | {"count": result["centres_needed"]}]
    assert result["probability_before"] == pytest.approx(chance(ask("/forecast", request)))
    assert chance(result) == pytest.approx(
        chance(ask("/forecast", with_trial(request, further_centres=further)))
    )
    alike = ask("/add-centres", request | {"new_centres": {"opened_on": on(30)}})
    assert "further_like_whole_trial" in warning_codes(alike) - warning_codes(result)


def test_only_named_centres_are_offered_for_closing():
    result = ask("/close-centres", RUNNING | {"target": 300})
    assert sorted(each["id"] for each in result["candidates"]) == sorted(NAMED)


def test_the_centres_that_a_capped_country_can_spare_close_first():
    centres = [{"id": f"{land}{n}", "country": land, "opened_on": on(1)} for land in "AB" for n in range(4)]
    trial = {"as_of": str(AS_OF), "centres": centres, "country_caps": {"B": 40}}
    request = {"trial": trial, "target": 140, "deadline": on(300), "model": {"parameters": EXACT}}
    result = ask("/close-centres", request)
    # Each enrols 30, so two fill B, and the last of them loses all its own.
    assert result["centres_to_close"] == ["B0", "B1"]
    lost = {each["id"]: each["expected_patients"] for each in result["candidates"]}
    assert [lost[f"B{n}"] for n in range(4)] == pytest.approx([0, 0, 10.1, 29.9], abs=0.1)
