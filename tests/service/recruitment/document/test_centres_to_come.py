"""Further centres, planned openings, promises, countries and screening."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.trials import on, simulated_trial
from tests.oracles.convolution import MONTH
from tests.service.recruitment.documents import PARAMETERS, day, trial_of
from tests.support import answer, warning_codes

KNOWN = {"parameters": PARAMETERS}
TRIAL = simulated_trial(20, 200)
WINDOW = {"earliest": on(30), "latest": on(200)}


def forecast(client, trial, target=500, **more):
    return answer(
        client.post("/forecast", json={"trial": trial, "target": target, "deadline": on(365), **more})
    )


def median(result):
    return day(result["completion"]["median_on"])


def to_come(centre):
    return centre["at_horizon"]["mean"] - centre["enrolled"]


def opening_since(days):
    """Centres that each enrol every 25 days from their first, and so list only themselves."""
    rows = [
        {"centre": f"C{i}", "enrolled_on": on(d)} for i, first in enumerate(days) for d in range(first, 1, 25)
    ]
    return {"as_of": on(0), "patients": rows, "centres_complete": False}


def test_further_centres_are_planned_centres_without_names(client):
    listed = [{"id": f"N{i}", "country": "FR", "opening_window": WINDOW, "cap": 9} for i in range(6)]
    named = forecast(client, TRIAL | {"centres": TRIAL["centres"] + listed})
    group = {"count": 6, "country": "FR", "opening_window": WINDOW, "cap": 9}
    unnamed = forecast(client, TRIAL | {"further_centres": [group]})

    assert unnamed["completion"] == named["completion"]
    assert unnamed["countries"] == named["countries"]
    assert (len(unnamed["centres"]), named["further_centres"]) == (20, None)
    further = unnamed["further_centres"]
    assert (further["basis"], further["centres"]) == ("given", 6)
    assert further["at_horizon"]["mean"] == pytest.approx(sum(map(to_come, named["centres"][20:])), rel=0.01)


def test_an_incomplete_list_learns_from_the_openings_so_far(client):
    ongoing, long_over = opening_since(range(-400, 0, 20)), opening_since(range(-400, -360, 2))
    busy, quiet = (forecast(client, trial, dates=[on(365)]) for trial in (ongoing, long_over))

    # One centre every 20 days, for 0.4 of the trial's 400.
    assert busy["further_centres"]["centres"] == pytest.approx(8, abs=1)
    assert quiet["further_centres"]["centres"] < 1.5
    assert busy["further_centres"]["basis"] == "learnt"
    assert "centres_incomplete" in warning_codes(busy)
    parts = sum(map(to_come, busy["centres"])) + busy["further_centres"]["at_horizon"]["mean"]
    assert busy["curve"][0]["mean"] - busy["enrolled"] == pytest.approx(parts)
    assert median(busy) < median(forecast(client, ongoing | {"centres_complete": True}))


def test_constant_rates_take_the_list_as_it_stands_and_say_so(client):
    incomplete, constant = TRIAL | {"centres_complete": False}, {"rates": "constant"}
    result = forecast(client, incomplete, model=constant)
    assert result["curve"] == forecast(client, TRIAL, model=constant)["curve"]
    assert "centres_incomplete" in warning_codes(result)


def test_a_count_alone_is_timed_by_the_openings_and_more_is_sooner(client):
    trial = opening_since(range(-400, 0, 20)) | {"centres_complete": True}
    results = [forecast(client, trial | {"further_centres": [{"count": n}]}, 700) for n in (0, 5, 20, 60)]
    assert np.all(np.diff([median(each) for each in results]) < 0)
    assert "further_timing_learnt" in warning_codes(results[1])
    assert results[1]["further_centres"]["centres"] == 5 > results[3]["further_centres"]["centres"] / 12


def test_the_curve_does_not_depend_on_the_question(client):
    trial, dates = opening_since(range(-400, 0, 20)), [on(100), on(900)]
    near, far = (forecast(client, trial, n, dates=dates, deadline=on(n)) for n in (200, 3000))
    assert near["curve"] == far["curve"]


def test_a_file_with_no_centres_is_a_whole_trial(client):
    rows = [row | {"centre": "All"} for row in opening_since(range(-600, -575, 2))["patients"]]
    whole = forecast(client, {"as_of": on(0), "patients": rows, "centres_complete": False}, 640)
    single = forecast(client, {"as_of": on(0), "patients": rows, "centres": [{"id": "All"}]}, 640)
    assert median(whole) < median(single)
    assert median(whole) == pytest.approx(whole["remaining"] * 25 / 13, rel=0.12)
    assert whole["further_centres"] is None


def test_a_plan_can_be_made_of_further_centres_alone(client):
    group = {"count": 10, "opening_window": {"earliest": on(1), "latest": on(61)}, "idle_share": 0.2}
    trial = {"as_of": on(0), "further_centres": [group | {"expected_rate_per_month": 2}]}
    result = forecast(client, trial, 100, dates=[on(365)], model={"rates": "constant"})
    # The level is log-normal about the promise, with standard deviation 0.25.
    assert result["curve"][0]["mean"] == pytest.approx(8 * 2 * 335 / MONTH * np.exp(0.25**2 / 2), rel=0.005)
    assert result["centres"] == []


@pytest.mark.parametrize(
    ("delays", "planned", "opens"),
    [
        ((), 50, 50),
        ((0, 0, 0), 50, 50),
        ((40, 60, 80), 50, 110),
        ((10, 90, 130), -50, 60),
        ((10, 20), -100, 50),
    ],
)
def test_a_planned_centre_opens_as_late_as_the_others_did(client, delays, planned, opens):
    others = [(-200, 5, {"planned_on": on(-200 - delay)}) for delay in delays]
    trial = trial_of((-200, 5), *others)
    trial["centres"].append({"id": "late", "planned_on": on(planned)})
    result = forecast(client, trial, model=KNOWN)
    late = result["centres"][-1]
    assert (late["status"], late["exposure_days"]) == ("planned", 0)
    assert 366 - to_come(late) * MONTH / 0.9 == pytest.approx(opens, abs=1)
    assert ("centres_overdue" in warning_codes(result)) == (planned < 0)


@pytest.mark.parametrize(
    ("counts", "ratio", "met"),
    [((5, 20), (3.3, 4), 1), ((12, 13), (1, 1.25), 1), ((2, 8), (3.3, 4), 0.4)],
    ids=["informative", "noise", "too high"],
)
def test_the_data_decide_how_far_promises_hold(client, counts, ratio, met):
    promises = [{"expected_rate_per_month": rate} for rate in (0.5, 2)]
    opened = [(-303, n, promise) for n, promise in zip(counts, promises, strict=True)] * 12
    result = forecast(
        client, trial_of(*opened, *((1, 0, each) for each in promises)), model={"rates": "constant"}
    )
    slow, quick = (centre["rate_per_month"]["estimate"] for centre in result["centres"][-2:])
    assert ratio[0] <= quick / slow <= ratio[1] + 1e-9
    assert (slow + quick) / 2 == pytest.approx(1.25 * met, rel=0.1)
    assert ("promises_not_met" in warning_codes(result)) == (met < 1)
    assert result["centres"][0]["exposure_days"] == pytest.approx(304)


def test_a_new_centre_s_promise_stands_beside_centres_that_made_none(client):
    trial = trial_of(*[(-303, 5)] * 12, (1, 0, {"expected_rate_per_month": 3}))
    promised = forecast(client, trial, model={"rates": "constant"})["centres"][-1]
    assert promised["rate_per_month"]["estimate"] == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize(("counts", "low", "high"), [((4, 20), 2.5, 5), ((11, 12), 1, 1.05)])
def test_a_new_centre_borrows_from_its_country_as_far_as_countries_differ(client, counts, low, high):
    opened = [
        (-303, n + i % 5 - 2, {"country": name})
        for i in range(15)
        for name, n in zip("AB", counts, strict=True)
    ]
    result = forecast(client, trial_of(*opened, *((9, 0, {"country": name}) for name in "ABC")), 900)
    slow, quick, unseen = map(to_come, result["centres"][-3:])
    assert low <= quick / slow <= high
    assert slow < unseen < quick


def test_the_plan_s_screening_delays_new_centres_and_says_how_many_to_screen(client):
    trial, plan = trial_of((-200, 10), (20, 0)), {"days": 28, "pass_probability": 0.7}
    plain, planned = (
        forecast(client, each, 110, model=KNOWN) for each in (trial, trial | {"screening": plan})
    )
    assert to_come(plain["centres"][1]) - to_come(planned["centres"][1]) == pytest.approx(28 * 0.9 / MONTH)
    need = planned["to_screen"]
    assert (plain["to_screen"], need["source"], need["mean"]) == (None, "given", pytest.approx(100 / 0.7))
    levels, values = zip(*(each.values() for each in need["quantiles"]), strict=True)
    assert list(values) == (100 + stats.nbinom.ppf(levels, 100, 0.7)).tolist()


def test_the_trial_s_own_screening_overrules_the_plan_s(client):
    trial = trial_of((-200, 40, {"screened": 106, "in_screening": 6}), screening={"pass_probability": 0.9})
    need = forecast(client, trial, 140)["to_screen"]
    assert (need["source"], need["pass_probability"]) == ("estimated", pytest.approx(0.4, abs=0.005))
    levels, values = zip(*(each.values() for each in need["quantiles"]), strict=True)
    assert values == pytest.approx(94 + stats.betanbinom.ppf(levels, 100, 40.5, 60.5), abs=1)
