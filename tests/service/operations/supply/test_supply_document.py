"""/supply-forecast of a whole trial document."""

import pytest

from tests.oracles.followed_trials import ask, values
from tests.service.recruitment.whole_documents import NAMED, RUNNING


def stock(place):
    return sum(arm["upper_bound"] for arm in place["arms"])


def test_caps_hold_and_unnamed_centres_are_one_place():
    result = ask("/supply-forecast", RUNNING | {"quantiles": [0.5, 0.9999], "stratified_by": "country"})
    most = {each["country"]: values(each["patients"])[-1] for each in result["countries"]}
    assert (most["ES"], most["PL"]) == (36 - 17, 45 - 21)
    assert [centre["id"] for centre in result["centres"]] == NAMED
    places = [*result["centres"], result["further_centres"]]
    assert sum(each["patients"]["mean"] for each in places) == pytest.approx(
        result["overall"]["patients"]["mean"]
    )
    assert result["stocking"][-1]["patients"] > sum(map(stock, places))
    assert not any("further-" in warning["message"] for warning in result["warnings"])


def test_the_demand_of_further_centres_is_that_of_the_forecast():
    request = RUNNING | {"target": 700, "model": {"rates": "constant"}}
    found = ask("/supply-forecast", request | {"supply_until": request["deadline"]})["further_centres"]
    expected = ask("/forecast", request)["further_centres"]["at_horizon"]["mean"]
    assert found["patients"]["mean"] == pytest.approx(expected, rel=0.06)
