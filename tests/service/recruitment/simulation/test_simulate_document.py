"""/simulate and /forecast agree on a whole trial document."""

import pytest

from benchmarks.trials import on
from tests.oracles.followed_trials import ask
from tests.service.recruitment.whole_documents import NAMED, RUNNING, chance, mean_at_horizon, with_trial


@pytest.mark.parametrize(
    ("rates", "target"), [("adaptive", 400), pytest.param("constant", 440, marks=pytest.mark.slow)]
)
def test_the_forecast_is_within_a_point_of_simulation_under_country_caps(rates, target):
    request = RUNNING | {"model": {"rates": rates}, "target": target}
    expected, found = ask("/forecast", request), ask("/simulate", request | {"simulations": 15_000})
    assert 0.1 < chance(expected) < 0.9
    assert chance(found) == pytest.approx(chance(expected), abs=0.01)
    assert chance(ask("/forecast", with_trial(request, country_caps={}))) == pytest.approx(
        found["completion_without_quotas"]["probability_by_deadline"]
    )
    assert [centre["id"] for centre in found["centres"]] == NAMED
    assert found["to_screen"] == expected["to_screen"]
    assert found["further_centres"]["centres"] == expected["further_centres"]["centres"]
    for ours, theirs in zip(
        *([*each["countries"], each["further_centres"]] for each in (found, expected)), strict=True
    ):
        assert mean_at_horizon(ours) == pytest.approx(mean_at_horizon(theirs), rel=0.05)
    assert [each["country"] for each in found["countries"] if each["probability_at_cap"]] == ["ES", "PL"]


def test_the_requests_caps_overrule_the_documents_country_by_country():
    request = RUNNING | {"simulations": 200}
    overruled = ask(
        "/simulate", with_trial(request, country_caps={"ES": 17, "PL": 45}) | {"country_caps": {"ES": 36}}
    )
    direct = ask("/simulate", request)
    assert (overruled["completion"], overruled["countries"]) == (direct["completion"], direct["countries"])


def test_milestones_are_simulated_and_wait_for_minimums():
    request = RUNNING | {"milestones": [20, 380, 400, 420], "simulations": 1500}
    expected = ask("/forecast", {name: value for name, value in request.items() if name != "simulations"})
    free, held = ask("/simulate", request), ask("/simulate", request | {"country_minimums": {"DE": 45}})
    assert list(map(chance, free["milestones"])) == pytest.approx(
        list(map(chance, expected["milestones"])), abs=0.04
    )
    assert held["milestones"][2]["completion"] == held["completion"]
    assert chance(held["milestones"][3]) <= chance(held) < chance(free) - 0.2


@pytest.mark.filterwarnings("error")
def test_a_centre_has_nobody_before_it_opens_in_a_capped_country():
    centres = [*RUNNING["trial"]["centres"], {"id": "Late", "country": "ES", "opened_on": on(200)}]
    request = with_trial(RUNNING, centres=centres) | {"breakdown": "curves", "simulations": 100}
    assert ask("/simulate", request)["centres"][-1]["curve"][1]["mean"] == 0
