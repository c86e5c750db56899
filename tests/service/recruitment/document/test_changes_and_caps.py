"""Rate changes, country caps and further centres, against brute force and against drawn trials."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.trials import on, simulated_trial
from enrolcast.recruitment.distribution.paths import Futures
from enrolcast_service.recruitment.convert import to_fitted
from enrolcast_service.recruitment.requests import FitRequest
from tests.oracles.convolution import chance_done, total_cdf
from tests.service.recruitment.documents import PARAMETERS, as_counts, awkward_trial, day, enrolled, trial_of
from tests.support import answer, refusal, warning_codes

KNOWN = {"parameters": PARAMETERS}
CHANGES = [
    {"start": "2021-08-01", "end": "2021-08-31", "factor": 0.4, "countries": ["A"], "every_year": True},
    {"start": "2025-12-20", "end": "2026-01-06", "factor": 0.2, "every_year": True},
    {"start": on(-150), "end": on(40), "factor": 1.7, "centres": ["C0"], "countries": ["B"]},
    {"start": on(100), "factor": 1.2},
    {"start": on(120), "end": on(160), "factor": 0, "centres": ["C1"]},
]
FURTHER = {
    "count": 4,
    "country": "A",
    "opening_window": {"earliest": on(20), "latest": on(110)},
    "expected_rate_per_month": 1.4,
    "idle_share": 0.3,
}


def in_countries(trial, names="ABC"):
    for index, centre in enumerate(trial["centres"]):
        centre["country"] = names[index % len(names)]
    return trial


def with_room(trial, **room):
    so_far = Counter()
    for centre in (as_counts(trial) if "patients" in trial else trial)["centres"]:
        so_far[centre["country"]] += centre["enrolled"]
    return trial | {"country_caps": {name: so_far[name] + more for name, more in room.items()}}


def forecast(client, trial, target, **more):
    return answer(client.post("/forecast", json={"trial": trial, "target": target, **more}))


def means(result):
    return np.array([point["mean"] for point in result["curve"]]) - result["enrolled"]


@pytest.mark.parametrize(
    ("size", "features", "more", "room"),
    [
        (2, (), {}, {}),
        (9, ("planned", "window", "closing", "cap", "pause"), {}, {}),
        (40, ("window",), {"further_centres": [FURTHER | {"cap": 6}]}, {}),
        (6, (), {}, {"A": 9, "B": 14, "C": 12}),
        (12, ("window", "cap"), {"further_centres": [FURTHER]}, {"A": 25}),
        (60, ("planned", "pause"), {}, {"A": 70, "B": 100}),
    ],
)
def test_known_parameters_agree_with_brute_force(client, size, features, more, room):
    trial = in_countries(awkward_trial(size, size, features=features)) | {"rate_changes": CHANGES, **more}
    trial, target = with_room(trial, **room), enrolled(trial) + 5 * size
    result = forecast(client, trial, target, model=KNOWN, dates=[on(200), on(430)], quantiles=[0.1, 0.5, 0.9])

    for point in result["completion"]["by_date"][2::9]:
        expected = chance_done(trial, PARAMETERS, target, day(point["date"]))
        assert point["probability"] == pytest.approx(expected, abs=0.002)
    for point in result["curve"]:
        cdf = total_cdf(trial, PARAMETERS, day(point["date"]), 30 * size + 300)
        assert point["mean"] - enrolled(trial) == pytest.approx((1 - cdf).sum(), rel=5e-3)
        for quantile in point["quantiles"]:
            further = quantile["value"] - enrolled(trial)
            assert np.append(0, cdf)[further] - 0.002 < quantile["probability"] <= cdf[further] + 0.002


@pytest.mark.parametrize("room", [{}, {"A": 60}, {"A": 50, "B": 60, "C": 55}], ids=["none", "one", "all"])
@pytest.mark.parametrize("rates", ["adaptive", "constant"])
def test_fitted_rates_agree_with_drawn_patients(client, rates, room):
    trial = in_countries(simulated_trial(18, 150)) | {"rate_changes": CHANGES, "further_centres": [FURTHER]}
    trial, model, rng = with_room(trial, **room), {"rates": rates}, np.random.default_rng(1)
    result = forecast(client, trial, 300, model=model, deadline=on(300))
    process = to_fitted(FitRequest(trial=trial, model=model)).predictive
    drawn = Futures.draw(process, 30_000, rng)

    done = drawn.patients(rng, 150).time_of(150)
    for point in result["completion"]["by_date"]:
        assert point["probability"] == pytest.approx((done <= day(point["date"])).mean(), abs=0.01)
    counts = drawn.select(slice(8000)).counts(rng, 0, 300)
    own = [centre["at_horizon"]["mean"] - centre["enrolled"] for centre in result["centres"]]
    assert own == pytest.approx(counts.mean(axis=0)[:18], rel=0.1)
    assert result["further_centres"]["at_horizon"]["mean"] == pytest.approx(
        counts[:, 18:].sum(axis=1).mean(), rel=0.1
    )
    for country in result["countries"]:
        assert country["at_horizon"]["quantiles"][-1]["value"] <= trial["country_caps"].get(
            country["country"], 9999
        )


def test_a_change_to_nothing_is_a_pause(client):
    span, trial = {"start": on(-3), "end": on(50)}, trial_of((-200, 9), (-90, 4))
    changed = forecast(
        client, trial | {"rate_changes": [span | {"factor": 0, "centres": ["C1"]}]}, 60, model=KNOWN
    )
    paused = forecast(client, trial_of((-200, 9), (-90, 4, {"pauses": [span]})), 60, model=KNOWN)
    assert changed["completion"]["quantiles"] == paused["completion"]["quantiles"]
    assert changed["centres"][1]["status"] == "paused"


def test_one_change_multiplies_the_forecast_and_a_schedule_replaces_its_fading(client):
    trial, dates = simulated_trial(20, 200), [on(100), on(400), on(700)]

    def with_changes(*changes):
        return forecast(client, trial | {"rate_changes": list(changes)}, 500, dates=dates)

    plain, lifted = with_changes(), with_changes({"start": on(1), "factor": 1.2})
    assert means(lifted) == pytest.approx(1.2 * means(plain))
    assert plain["trend"]["change_in_a_year"] < 0.9
    steps = with_changes({"start": on(101), "factor": 0.8}, {"start": on(401), "factor": 0.5})
    assert steps["trend"]["change_in_a_year"] == pytest.approx(1)
    assert "trend_given" in warning_codes(steps)
    pace = np.diff(means(steps), prepend=0) / [100, 300, 300]
    assert pace / pace[0] == pytest.approx([1, 0.8, 0.4], rel=0.03)
    dips = with_changes(*({"start": on(d), "end": on(d + 20), "factor": 0.5} for d in (30, 170)))
    assert (means(dips) < means(plain)).all()


def test_caps_that_leave_too_few_places_say_so(client):
    trial = with_room(in_countries(trial_of((-200, 9), (-90, 4), (-90, 5), (-50, 1)), "AB"), A=10, B=-2)
    result = forecast(client, trial, 30)
    assert {"target_unreachable", "over_cap"} <= set(warning_codes(result))
    assert [centre["status"] for centre in result["centres"]] == ["open", "full"] * 2
    assert forecast(client, trial, 29)["completion"]["median_on"]


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"rate_changes": [{"start": on(1), "factor": -1}]}, "rate_changes/0/factor"),
        ({"rate_changes": [{"start": on(9), "end": on(1), "factor": 1}]}, "rate_changes/0/end"),
        ({"rate_changes": [{"start": on(9), "factor": 1, "every_year": True}]}, "rate_changes/0/end"),
        (
            {"rate_changes": [{"start": on(1), "factor": 1, "countries": ["A", "Z"]}]},
            "rate_changes/0/countries/1",
        ),
        ({"rate_changes": [{"start": on(1), "factor": 1, "centres": ["Z"]}]}, "rate_changes/0/centres/0"),
        ({"country_caps": {"Z": 4}}, "country_caps/Z"),
        ({"further_centres": [{"count": 20_000}]}, "further_centres"),
        (
            {"further_centres": [{"count": 1, "opening_window": {"earliest": on(-9), "latest": on(-2)}}]},
            "further_centres/0/opening_window",
        ),
    ],
)
def test_faults_are_pointed_at(client, fields, pointer):
    request = {"trial": in_countries(trial_of((-200, 9), (-90, 4))) | fields, "target": 50}
    assert list(refusal(client.post("/forecast", json=request))) == [f"/trial/{pointer}"]
