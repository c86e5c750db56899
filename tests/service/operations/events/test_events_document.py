"""The patients yet to come, in events and in follow-up, are those of /forecast for the whole document."""

from functools import cache

import pytest

from tests.oracles.followed_trials import ask, completion_days, on

CENTRES = [
    {"id": name, "country": name[0], "opened_on": on(day)}
    for name, day in (("F1", -300), ("F2", -200), ("D1", -60))
]
ROWS = [
    {"centre": centre, "enrolled_on": on(day), "event_on": on(day)}
    for centre, first in (("F1", -295), ("F2", -190), ("D1", -55))
    for day in range(first, 0, 10)
]
TRIAL = {"as_of": on(0), "centres": CENTRES, "patients": ROWS}
QUESTION = {"target": 400, "dates": [on(200)]}
NEW = {"id": "new", "opened_on": on(10)}
CHANGES = {
    "further centres": {
        "further_centres": [{"count": 4, "opening_window": {"earliest": on(20), "latest": on(90)}}]
    },
    "further centres, timing learnt": {"further_centres": [{"count": 9, "idle_share": 0.3, "cap": 5}]},
    "incomplete list": {"centres_complete": False},
    "planned opening": {"centres": [*CENTRES, {"id": "late", "planned_on": on(-20)}]},
    "promise": {"centres": [*CENTRES, NEW | {"expected_rate_per_month": 9}]},
    "screening": {"centres": [*CENTRES, NEW], "screening": {"days": 90}},
    "rate change": {"rate_changes": [{"start": on(50), "factor": 0.3, "countries": ["F"]}]},
    "country cap": {"country_caps": {"F": 60}},
}


@cache
def to_come(change):
    trial = TRIAL | CHANGES.get(change, {})
    return ask("/forecast", {"trial": trial, "breakdown": "none", **QUESTION})["curve"][0]["mean"] - len(ROWS)


@pytest.mark.parametrize("change", CHANGES)
def test_both_routes_enrol_as_the_forecast_does(change):
    request = {
        "trial": TRIAL | CHANGES[change],
        "recruitment_ends_on": on(200),
        "simulations": 2000,
        **QUESTION,
    }
    at_once = {"target_events": 100, "time_to_event": {"rate_per_month": 1000}}
    events = ask("/events-forecast", request | at_once)["curve"][0]["mean_among_future"]
    staying = {"follow_up_days": 999, "event_ends_follow_up": False}
    on_study = ask("/follow-up-forecast", request | staying)["curve"][0]["mean"] - len(ROWS)
    assert to_come(change) != pytest.approx(to_come(None), rel=0.1)
    assert [events, on_study] == pytest.approx([to_come(change)] * 2, rel=0.04)


def test_follow_up_ends_once_every_country_is_full():
    request = {"trial": TRIAL | {"country_caps": {"F": 55, "D": 9}}, "target": 500, "follow_up_days": 100}
    result = ask("/follow-up-forecast", request | {"event_ends_follow_up": False, "simulations": 200})
    assert 100 < completion_days(result)[2] < 200


def test_periods_serve_as_counts_do_and_teach_the_trend():
    def events(*counts):
        periods = [
            {"start": on(99 * i - 296), "end": on(99 * i - 198), "enrolled": n} for i, n in enumerate(counts)
        ]
        request = {"trial": {"as_of": on(0), "periods": periods}, "events_so_far": 20, "target_events": 200}
        more = {"target": 900, "time_to_event": {"median_days": 300}, "dates": [on(200)], "simulations": 500}
        return ask("/events-forecast", request | more)["curve"][0]

    rising, falling = events(20, 60, 120), events(120, 60, 20)
    assert rising["mean_among_at_risk"] == pytest.approx(180 * (1 - 0.5 ** (2 / 3)), abs=1)
    assert rising["mean_among_future"] > 2 * falling["mean_among_future"]
