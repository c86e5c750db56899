"""One request plans a trial of six countries, and every route agrees on it."""

import pytest

from tests.oracles.followed_trials import ask, completion_days
from tests.service.recruitment.whole_documents import PLANNED, chance, mean_at_horizon, with_trial

ADDED = {"country": "PL", "expected_rate_per_month": 1.6, "idle_share": 0.05}
ADDED["opening_window"] = {"earliest": "2026-06-01", "latest": "2026-10-31"}


@pytest.mark.parametrize(
    "more", [{}, pytest.param({"model": {"rates": "constant"}, "target": 720}, marks=pytest.mark.slow)]
)
def test_every_route_gives_the_plan_the_same_chance(more):
    request = PLANNED | more
    forecast, feasibility = ask("/forecast", request), ask("/feasibility", request)
    simulated = ask("/simulate", request | {"simulations": 12_000})
    cost = ask("/cost-forecast", request | {"costs": {"per_screened": 1}, "simulations": 200})
    adding = ask("/add-centres", request | {"new_centres": ADDED | {"country": "US", "max_centres": 3}})
    found = [chance(feasibility), chance(simulated), chance(cost), adding["probability_before"]]
    assert 0.2 < chance(forecast) < 0.9
    assert found == pytest.approx([chance(forecast)] * 4, abs=0.01)
    for other in (feasibility, simulated):
        assert completion_days(other) == pytest.approx(completion_days(forecast), rel=0.015)
        means = [list(map(mean_at_horizon, each["countries"])) for each in (other, forecast)]
        assert means[0] == pytest.approx(means[1], rel=0.02)
    assert forecast["to_screen"]["mean"] == pytest.approx(request["target"] / 0.7)
    assert cost["cost"]["mean"] == pytest.approx(forecast["to_screen"]["mean"], rel=0.01)


def test_the_centres_to_add_are_confirmed_by_listing_them():
    added = ADDED | {"country": "ES"}
    result = ask("/add-centres", PLANNED | {"new_centres": added, "probability": 0.85})
    groups = PLANNED["trial"]["further_centres"]
    fewer, enough = (
        chance(ask("/forecast", with_trial(PLANNED, further_centres=[*groups, added | {"count": number}])))
        for number in (result["centres_needed"] - 1, result["centres_needed"])
    )
    assert fewer < 0.85 <= enough == pytest.approx(result["probability_after"])
    assert result["further_centres"]["centres"] == sum(group["count"] for group in groups)


def test_no_number_of_centres_gets_past_a_countrys_cap():
    result = ask("/add-centres", PLANNED | {"new_centres": ADDED | {"max_centres": 200}, "probability": 0.95})
    assert (result["centres_needed"], result["reason"]["code"]) == (None, "not_enough_centres")
    assert result["by_centres"][-1]["probability"] - result["probability_before"] < 0.1
