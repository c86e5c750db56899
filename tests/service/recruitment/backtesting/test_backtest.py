import copy

import numpy as np
import pytest

from benchmarks.trials import on, simulated_trial
from tests.service.recruitment.documents import as_counts, day
from tests.support import answer, refusal, warning_codes

TRIAL = simulated_trial(20, 240)
CUT = on(-160)
METHODS = ("adaptive", "constant", "straight_line")


def backtest(client, trial=TRIAL, **more):
    return answer(client.post("/backtest", json={"trial": trial, **more}))


def known_at(cut):
    centres = [centre for centre in TRIAL["centres"] if centre["opened_on"] <= cut]
    return {
        "as_of": cut,
        "centres": centres,
        "patients": [p for p in TRIAL["patients"] if p["enrolled_on"] <= cut],
    }


def total_by(date, trial, centres):
    ids = {centre["id"] for centre in centres}
    return sum(row["enrolled_on"] <= date and row["centre"] in ids for row in trial["patients"])


@pytest.mark.parametrize("rates", ["adaptive", "constant"])
def test_a_cut_says_what_the_forecast_would_have_said_then(client, rates):
    model, then, levels = {"rates": rates}, known_at(CUT), [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
    result = backtest(client, cuts=[CUT], horizons_days=[100, 400], target=300, model=model)
    request = {"trial": then, "target": 300, "model": model}
    done = answer(client.post("/forecast", json=request))["completion"]
    point = answer(client.post("/forecast", json=request | {"dates": [on(-60)], "quantiles": levels}))[
        "curve"
    ][0]

    (cut,) = result["cuts"]
    (check,) = cut["forecasts"]
    values = np.array([quantile["value"] for quantile in point["quantiles"]])
    assert [check[rates][end] for end in ("lower", "median", "upper")] == values[[0, 3, 6]].tolist()
    assert cut["completion"]["quantiles"] == done["quantiles"]
    assert (
        check["outcome"]
        == total_by(on(-60), TRIAL, then["centres"])
        < total_by(on(-60), TRIAL, TRIAL["centres"])
    )
    errors = np.log((check["outcome"] - cut["enrolled"] + 1) / (values - cut["enrolled"] + 1))
    losses = [p * e if e > 0 else (p - 1) * e for p, e in zip(levels, errors, strict=True)]
    assert check[rates]["loss"] == result["summary"][rates]["loss"] == pytest.approx(np.mean(losses))
    days_so_far = 1 + day(CUT) - min(day(centre["opened_on"]) for centre in TRIAL["centres"])
    assert check["straight_line"]["median"] == pytest.approx(cut["enrolled"] * (1 + 100 / days_so_far))
    assert "later_centres_left_out" in warning_codes(result)


def test_nothing_after_a_cut_informs_its_forecast(client):
    other = copy.deepcopy(TRIAL)
    other["patients"] = [*known_at(CUT)["patients"], *[{"centre": "late", "enrolled_on": on(-3)}] * 50]
    first, second, *_ = (centre for centre in other["centres"] if centre["opened_on"] <= CUT)
    first["closed_on"], second["pauses"] = on(-159), [{"start": on(-159), "end": on(-20)}]
    other["centres"].append({"id": "late"})

    def said(trial, **more):
        checks = backtest(client, trial, cuts=[CUT], **more)["cuts"][0]["forecasts"]
        return [
            check[name][end] for check in checks for name in METHODS for end in ("lower", "median", "upper")
        ]

    assert said(other) == said(TRIAL)
    assert said(TRIAL, later_schedule="as-planned") != said(TRIAL)


@pytest.mark.parametrize("side", ["below", "above", None])
def test_the_control_chart_finds_the_first_day_outside_the_band(client, side):
    then, trial = known_at(CUT), copy.deepcopy(TRIAL)
    if side == "below":
        trial["patients"] = [row for row in trial["patients"] if row["enrolled_on"] <= on(-120)]
    if side == "above":
        trial["patients"] += [{"centre": then["centres"][0]["id"], "enrolled_on": on(-71)}] * 150
    dates = [on(d) for d in range(-159, 1)]
    request = {"trial": then, "target": 300, "dates": dates, "quantiles": [0.005, 0.995]}
    band = [
        [q["value"] for q in p["quantiles"]] for p in answer(client.post("/forecast", json=request))["curve"]
    ]
    seen = [total_by(date, trial, then["centres"]) for date in dates]
    outside = [date for date, n, (low, high) in zip(dates, seen, band, strict=True) if not low <= n <= high]

    control = backtest(client, trial, control_from=CUT, level=0.99)["control_chart"]
    assert (control["side"], control["left_band_on"]) == (side, next(iter(outside), None))
    assert control["points"][-1]["enrolled"] == seen[-1]


def test_default_cuts_need_no_list_of_centres(client):
    result = backtest(client, {"as_of": on(0), "patients": TRIAL["patients"]})
    checks = [check for cut in result["cuts"] for check in cut["forecasts"]]
    assert (len(result["cuts"]), result["summary"]["forecasts"]) == (5, 10)
    assert result["summary"]["constant"]["coverage"] == np.mean([c["constant"]["covered"] for c in checks])
    assert result["summary"]["best"] == min(METHODS, key=lambda name: result["summary"][name]["loss"])


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"trial": as_counts(TRIAL)}, "/trial/patients"),
        ({"trial": simulated_trial(2, 3)}, "/trial/patients"),
        ({"cuts": [CUT, on(0)]}, "/cuts/1"),
        ({"cuts": [on(-900)]}, "/cuts/0"),
        ({"control_from": on(4)}, "/control_from"),
        ({"deadline": on(4)}, "/target"),
    ],
)
def test_what_cannot_be_replayed_is_refused(client, fields, pointer):
    assert list(refusal(client.post("/backtest", json={"trial": TRIAL} | fields))) == [pointer]


def test_the_finish_is_what_an_export_of_that_day_would_have_forecast(client):
    finish = backtest(client, cuts=[CUT], target=200)["finish"]
    then = known_at(CUT) | {"centres_complete": False}
    done = answer(client.post("/forecast", json={"trial": then, "target": 200}))["completion"]["quantiles"]

    (cut,) = finish["cuts"]
    assert finish["reached_on"] == sorted(row["enrolled_on"] for row in TRIAL["patients"])[199]
    assert [cut["adaptive"][end] for end in ("lower", "median", "upper")] == [q["date"] for q in done[::2]]
    recent = sum(row["enrolled_on"] > on(-250) for row in then["patients"]) + 0.5
    assert day(cut["pace"]["median"]) + 160 == np.ceil((200 - cut["enrolled"]) * 90 / recent)
    left, median = (day(each) + 160 for each in (finish["reached_on"], cut["adaptive"]["median"]))
    assert finish["adaptive"]["bias"] == pytest.approx(np.log(left / median))


def test_the_finish_has_a_chart_and_a_table_or_says_why_not(client):
    def view(kind, **more):
        return client.post("/backtest?view=finish", json={"trial": TRIAL, **more}, headers={"Accept": kind})

    assert b"Patient 228 came on" in view("image/svg+xml").content
    assert view("text/csv", cuts=[CUT]).text.count("\n") == 4
    assert list(refusal(view("image/svg+xml", cuts=[on(-5)]))) == ["/cuts"]
