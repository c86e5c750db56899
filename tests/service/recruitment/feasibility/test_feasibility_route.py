"""POST /feasibility, as a caller sees it."""

import csv
import io
import json
from datetime import date

import pytest

from benchmarks.trials import on
from tests.support import ROOT, answer, refusal, warning_codes

PATH = "/feasibility"
PLANNED = {"as_of": on(0), "centres": [{"id": name, "opened_on": on(1)} for name in "ABCDEF"]}
BASE = {"trial": PLANNED, "target": 150}
THESIS = {"model": {"rates": "constant", "uncertainty": "plug-in"}, "between_trial_sd": 0}


def finished(**counts):
    """A trial that recruited for 487 days, which is 16 months."""
    centres = [{"id": name, "opened_on": on(-586), "enrolled": n} for name, n in counts.items()]
    return {"as_of": on(-100), "centres": centres}


PAST = finished(A=8, B=32, C=16, D=48, X=4, Y=12)
SOURCES = [
    {"history": [PAST]},
    {"centre_rates": dict.fromkeys("ABCDEF", 1.5)},
    {"model": {"parameters": {"shape": 2, "rate_per_month": 1.5}}},
    {"model": {"prior": {"rate_per_month": 1.5}}},
]


def width(result):
    dates = [date.fromisoformat(each["date"]) for each in result["completion"]["quantiles"]]
    return (dates[-1] - dates[0]).days


@pytest.mark.parametrize("source", SOURCES)
def test_each_source_is_enough_and_the_spread_between_trials_matters(client, source):
    none, usual, wide = (
        answer(client.post(PATH, json=BASE | source | sd))
        for sd in ({"between_trial_sd": 0}, {}, {"between_trial_sd": 0.6})
    )
    assert 1.1 * width(none) < width(usual) < width(wide) / 1.1
    assert on(400) < usual["completion"]["median_on"] < on(900)
    assert "no_between_trial_spread" in warning_codes(none) - warning_codes(usual)
    sources = {each["name"]: each["source"] for each in usual["method"]["assumptions"]}
    assert sources["between_trial_sd"] == "defaulted"
    assert (sources["rate_per_month"] == "estimated") == ("history" in source)


def test_centres_are_matched_by_id_and_each_can_have_its_own_hypothesis(client):
    choices = {
        "shared_centres": "own-rate",
        "new_centres": "mean-unshared",
        "centre_rates": {"B": 5},
        "centre_hypotheses": {"F": "mean-all"},
    }
    result = answer(client.post(PATH, json=BASE | THESIS | choices | {"history": [PAST]}))
    centres = result["centres"]
    assert [each["rate_per_month"]["estimate"] for each in centres] == pytest.approx(
        [0.5, 5, 1, 3, 0.5, 1.25]
    )
    assert [each["shared"] for each in centres] == [True] * 4 + [False] * 2
    assert [each["basis"] for each in centres[:2]] == ["own-rate", "given-rate"]
    overlap = result["overlap"]
    assert (overlap["share_of_centres"], overlap["share_of_past_patients"]) == pytest.approx(
        (4 / 6, 104 / 120)
    )
    assert overlap["gamma_shared"]["rate_per_month"] == pytest.approx(26 / 16)
    assert "few_shared_centres" not in warning_codes(result)


def test_the_table_holds_what_each_pair_gives_alone(client):
    request = json.loads((ROOT / "examples" / "feasibility.json").read_text())
    compared = request | {"compare_hypotheses": True}
    rows = answer(client.post(PATH, json=compared))["hypotheses"]
    table = {(row["shared_centres"], row["new_centres"]): row["completion"] for row in rows}
    alone = answer(
        client.post(PATH, json=request | {"shared_centres": "own-rate", "new_centres": "low-third"})
    )
    assert len(table) == 24
    assert table["own-rate", "low-third"] == alone["completion"]
    low, medium, high = (
        table["gamma-all", f"{name}-third"]["median_on"] for name in ("low", "medium", "high")
    )
    assert high < medium < low
    text = client.post(PATH + "?view=hypotheses", json=compared, headers={"Accept": "text/csv"}).text
    assert [row["median_on"] for row in csv.DictReader(io.StringIO(text))] == [
        row["completion"]["median_on"] for row in rows
    ]


def test_with_a_plan_too_the_table_still_holds_what_each_pair_gives_alone(client):
    request = BASE | {"history": [PAST], "model": {"prior": {"rate_per_month": 4}}}
    last = answer(client.post(PATH, json=request | {"compare_hypotheses": True}))["hypotheses"][-1]
    pair = {name: last[name] for name in ("shared_centres", "new_centres")}
    assert last["completion"] == answer(client.post(PATH, json=request | pair))["completion"]


def test_several_trials_estimate_the_spread(client):
    history = [PAST, finished(A=40, B=150, C=90, D=230), finished(A=2, B=9, C=3, D=12)]
    result = answer(client.post(PATH, json=BASE | {"history": history}))
    assert result["trial_factor"]["source"] == "history"
    assert result["trial_factor"]["between_trial_sd"] > 0.5
    usual, fast, slow = result["overlap"]["trial_paces"]
    assert (fast / usual, slow / usual) == pytest.approx((510 / 104, 26 / 104), rel=0.05)


def many(centres):
    return PLANNED | {"centres": [{"id": index, "opened_on": on(1)} for index in range(centres)]}


def idle():
    rows = [{"centre": "ABCD"[day % 4], "enrolled_on": on(-900 + day)} for day in range(200)]
    return {"as_of": on(0), "patients": rows}


@pytest.mark.parametrize(
    ("changes", "codes"),
    [
        ({"history": [finished(A=9, X=20, Y=5)]}, {"few_shared_centres", "too_few_shared_to_fit"}),
        ({"history": [finished(A=9, B=20, C=5)], "new_centres": "mean-unshared"}, {"no_unshared_centres"}),
        ({"history": [idle()]}, {"history_idle_at_end"}),
        ({"history": [PAST], "trial": PLANNED | {"as_of": on(30)}}, {"already_open"}),
        (SOURCES[1], {"slowdown_expected"}),
        (SOURCES[3] | {"between_trial_sd": 0.3}, {"within_factor_unused", "slowdown_expected"}),
    ],
)
def test_what_weakens_the_forecast_is_said(client, changes, codes):
    assert warning_codes(answer(client.post(PATH, json=BASE | changes))) - {"may_never_finish"} == codes


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"history": []}, "/history"),
        ({"history": [PAST, finished(A=0, B=0)]}, "/history/1"),
        ({"history": [{"as_of": on(0)}]}, "/history/0"),
        ({"history": [PAST | {"as_of": on(-600)}]}, "/history/0/centres/0/enrolled"),
        (
            {"history": [{"as_of": on(0), "centres": [{"id": "A", "enrolled": 3}]}]},
            "/history/0/centres/0/opened_on",
        ),
        ({"trial": many(501), "compare_hypotheses": True}, "/compare_hypotheses"),
        ({"trial": many(900), "between_trial_sd": 3}, "/trial/centres"),
        ({"trial": PAST}, "/trial/centres/0/enrolled"),
        ({"history": [], "centre_rates": {"A": 1}}, "/centre_rates"),
        ({"centre_rates": {"Z": 1}}, "/centre_rates/Z"),
        ({"centre_hypotheses": {"F": "own-rate"}}, "/centre_hypotheses/F"),
        ({"centre_hypotheses": {"F": "best"}}, "/centre_hypotheses/F"),
        ({"centre_hypotheses": {"A": "gamma"}, "centre_rates": {"A": 1}}, "/centre_hypotheses/A"),
    ],
)
def test_inconsistent_input_is_pointed_at(client, changes, pointer):
    assert list(refusal(client.post(PATH, json=BASE | {"history": [PAST]} | changes))) == [pointer]


def test_past_trials_are_compared_on_request_and_the_forecast_stays(client):
    request = BASE | {"history": [PAST, finished(A=32, B=80, C=48, D=112, Z=5)]}
    plain, result = (
        answer(client.post(PATH, json=request | {"compare_history": ask})) for ask in (False, True)
    )
    (pair,) = result["history_pairs"]
    assert (plain["history_pairs"], plain["completion"]) == ([], result["completion"])
    assert (pair["first"], pair["second"], pair["shared_centres"]) == (0, 1, 4)
    line = pair["regression"]
    assert (line["slope"]["estimate"], line["intercept_per_month"]["estimate"]) == pytest.approx((2, 1))
    shared = pair["wald_tests"][1]
    assert (shared["centres"], shared["first"]["rate_per_month"]) == ("shared", pytest.approx(104 / 64))
    assert shared["rate_ratio"]["estimate"] == pytest.approx(272 / 104)
    alone = client.post(PATH, json=BASE | {"history": [PAST], "compare_history": True})
    assert list(refusal(alone)) == ["/compare_history"]
