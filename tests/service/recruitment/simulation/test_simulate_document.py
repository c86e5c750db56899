"""/simulate and /forecast agree on a whole trial document."""

import pytest

from benchmarks.trials import on
from tests.oracles.followed_trials import MONTH, ask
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
def test_a_centre_that_can_enrol_nobody_has_a_flat_curve_in_a_capped_country():
    own = [{"opened_on": on(1)}, {"opened_on": on(30)}, {"opened_on": on(10), "cap": 0}]
    centres = [{"id": f"C{n}", "country": "FR", **each} for n, each in enumerate(own)]
    trial = {"as_of": on(0), "centres": centres, "country_caps": {"FR": 400}}
    request = {"trial": trial, "target": 30, "model": {"prior": {"rate_per_month": 1}}, "breakdown": "curves"}
    result = ask("/forecast", request | {"dates": [on(0), on(5), on(50), on(300)]})
    assert [point["mean"] for point in result["centres"][-1]["curve"]] == [0] * 4


@pytest.mark.parametrize(("idle", "has_mean"), [(0.0005, True), (0.01, False)])
def test_a_few_trials_that_never_end_are_left_out_of_the_mean(idle, has_mean):
    further = [{"count": 1, "idle_share": idle, "opening_window": {"earliest": on(1), "latest": on(1)}}]
    request = {"trial": {"as_of": on(0), "further_centres": further}, "target": 10, "simulations": 30_000}
    result = ask("/simulate", request | {"model": {"parameters": {"shape": 1e6, "rate_per_month": MONTH}}})
    assert result["monte_carlo"]["finished_share"] < 1
    assert result["completion"]["mean_days"] == (pytest.approx(10, abs=0.06) if has_mean else None)
