"""Ordinary oddities get an answer, and contradictions a refusal that points at them."""

import pytest

from benchmarks.trials import on, simulated_trial
from enrolcast_service.contract.limits import MAX_CENTRES, MAX_DATES, MAX_QUANTILES
from tests.service.recruitment.documents import PARAMETERS, awkward_trial, day, enrolled, trial_of
from tests.support import answer, refusal, warning_codes

PLAIN = trial_of((-200, 9), (-150, 2), (-100, 14), (-40, 0))
PLAN = {"prior": {"rate_per_month": 1}}
MODELS = [{}, {"rates": "constant"}, {"uncertainty": "plug-in"}]


def post(client, trial=PLAIN, target=100, **more):
    return client.post("/forecast", json={"trial": trial, "target": target, **more})


def rows(*patients, **more):
    return {"as_of": on(0), "patients": [{"centre": c, "enrolled_on": on(d)} for c, d in patients], **more}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("trial", "warning"),
    [
        (trial_of((-300, 30)), "one_centre"),
        (trial_of((-300, 90), *[(-300, 1)] * 10), "dominant_centre"),
        (trial_of((-20, 1), *[(-20, 0)] * 30), "few_patients"),
        (trial_of((-300, 30, {"cap": 20}), (-300, 8)), "over_cap"),
        (rows(("a", -90), ("a", -50), ("a", -9), ("b", -40), ("b", -3), ("c", -5)), "no_planned_centres"),
        (rows(("a", -90), ("b", -40), ("c", -5)), "only_first_patients"),
        (rows(("a", -90), ("a", -40), ("a", 5), ("b", 9)), "after_as_of"),
        (
            {"as_of": on(0), "started_on": on(-99), "centres": [{"id": "a", "enrolled": 12}]},
            "unknown_openings",
        ),
    ],
)
def test_an_odd_trial_gets_a_date_and_a_warning(client, trial, warning, model):
    result = answer(post(client, trial, 150 if "centres" in trial else 12, model=model))
    assert warning in warning_codes(result)
    assert day(result["completion"]["median_on"]) > 0
    assert len(answer(client.post("/fit", json={"trial": trial, "model": model}))["centres"]) == len(
        result["centres"]
    )


def test_no_spread_between_centres_is_the_poisson_model(client):
    trial = trial_of(*[(-99, 10)] * 8)
    fit = answer(client.post("/fit", json={"trial": trial}))
    assert fit["parameters"]["shape"]["estimate"] is None
    assert fit["parameters"]["rate_per_month"]["estimate"] == pytest.approx(3.04375)
    assert "no_spread" in warning_codes(fit)
    done = answer(post(client, trial, 160, model={"uncertainty": "plug-in"}))["completion"]
    assert done["mean_days"] == pytest.approx(100, abs=0.1)


@pytest.mark.parametrize("model", MODELS)
def test_a_trial_that_has_not_started_follows_its_plan(client, model):
    trial = trial_of(*[(30, 0)] * 10)
    assert "/model/prior" in refusal(post(client, trial, model=model))
    result = answer(post(client, trial, model=model | PLAN, dates=[on(29)]))
    assert result["curve"][0]["mean"] == 0
    assert 300 < day(result["completion"]["median_on"]) < 480
    assert result["completion"]["mean_days"] > 300
    assert ("slowdown_expected" in warning_codes(result)) == (model == {})
    assert "nothing_to_fit" in warning_codes(
        answer(client.post("/fit", json={"trial": trial, "model": PLAN}))
    )


def test_a_target_already_reached_is_dated_by_its_patient(client):
    trial = rows(("a", -90), ("a", -50), ("b", -40), ("a", -9))
    result = answer(post(client, trial, 3, deadline=on(-45), dates=[on(-50), on(0)]))
    assert (result["remaining"], result["completion"]["median_on"]) == (0, on(-40))
    assert result["completion"]["probability_by_deadline"] == 0
    assert [point["mean"] for point in result["curve"]] == [2, 4]
    assert "target_reached" in warning_codes(result)
    assert answer(post(client, target=25, deadline=on(9)))["completion"]["probability_by_deadline"] == 1
    assert answer(post(client, target=25, deadline=on(-9)))["completion"]["probability_by_deadline"] is None


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("limit", "warning"), [({"cap": 20}, "target_unreachable"), ({"closed_on": on(30)}, "may_never_finish")]
)
def test_a_target_out_of_reach_has_no_date(client, limit, warning, model):
    result = answer(post(client, trial_of((-200, 9, limit), (-99, 5, limit)), deadline=on(900), model=model))
    done = result["completion"]
    assert [q["date"] for q in done["quantiles"]] == [None] * 5
    assert done["mean_days"] is None
    assert done["probability_by_deadline"] < 1e-4
    assert warning in warning_codes(result)


def test_a_deadline_in_the_past_is_missed(client):
    result = answer(post(client, deadline=on(-1)))
    assert result["completion"]["probability_by_deadline"] == 0
    assert "deadline_passed" in warning_codes(result)


@pytest.mark.parametrize("target", [26, 40, 70, 150, 400, 1500, 4000])
def test_default_dates_reach_the_last_quantile(client, target):
    result = answer(post(client, target=target, model={"rates": "constant"}, breakdown="none"))
    assert 25 <= len(result["curve"]) <= 60
    assert result["curve"][-1]["date"] >= result["completion"]["quantiles"][-1]["date"]


def test_moving_as_of_back_replays_the_past(client):
    whole = simulated_trial(12, 120) | {"as_of": on(-100)}
    known = whole | {"patients": [row for row in whole["patients"] if row["enrolled_on"] <= on(-100)]}
    replayed, then = (answer(post(client, trial, 200)) for trial in (whole, known))
    assert replayed | {"warnings": []} == then | {"warnings": []}


def test_the_first_patient_starts_the_clock_and_is_not_fitted(client):
    fit = answer(client.post("/fit", json={"trial": rows(("a", -99), ("a", -50), ("a", -1))}))
    assert (fit["enrolled"], fit["centres"][0]["exposure_days"]) == (3, 100)
    assert fit["parameters"]["rate_per_month"]["estimate"] == pytest.approx(2 / 100 * 30.4375)


@pytest.mark.parametrize(("strategy", "exposure"), [("all", 65), ("long", 70), ("ignore", 100)])
def test_past_pauses_slow_the_future_as_they_did_the_past(client, strategy, exposure):
    pauses = [{"start": on(-80), "end": on(-51)}, {"start": on(-20), "end": on(-16)}]
    trial, model = (
        trial_of((-99, 20, {"pauses": pauses})),
        {"uncertainty": "plug-in", "past_pauses": strategy},
    )
    result = answer(post(client, trial, dates=[on(100)], model=model | {"pauses_recur": True}))
    assert result["centres"][0]["exposure_days"] == exposure
    assert result["curve"][0]["mean"] == pytest.approx(40, rel=1e-4)
    once = answer(post(client, trial, dates=[on(100)], model=model | {"pauses_recur": False}))
    assert once["curve"][0]["mean"] == pytest.approx(20 + 20 * 100 / exposure, rel=1e-4)


def paused(trial, stretches):
    """`stretches(i)` gives centre i's pauses, as pairs of days."""
    centres = [
        centre | {"pauses": [{"start": on(first), "end": on(last)} for first, last in stretches(index)]}
        for index, centre in enumerate(trial["centres"])
    ]
    return trial | {"centres": centres}


def paused_share(result):
    return next(
        each["value"] for each in result["method"]["assumptions"] if each["name"] == "future_paused_share"
    )


def test_scattered_pauses_recur_but_a_hold_of_the_whole_trial_does_not(client):
    trial = trial_of(*[(-399, 10)] * 10)

    def own(index):
        return [(-390 + 20 * index, -371 + 20 * index)]

    scattered = answer(post(client, paused(trial, own), 200))
    held = answer(post(client, paused(trial, lambda i: [*own(i), (-150, -51)]), 200))
    planned = answer(post(client, paused(trial, lambda i: [*own(i), *[(5, 5)] * (i == 0)]), 200))
    assert paused_share(scattered) == pytest.approx(20 / 400)
    assert paused_share(held) == pytest.approx(20 / 300)
    assert "one_off_pause" in warning_codes(held) - warning_codes(scattered)
    assert 1 - paused_share(planned) == pytest.approx((380 / 400) / (3649 / 3650))


def without(trial, first, last):
    return trial | {
        "patients": [row for row in trial["patients"] if not first <= day(row["enrolled_on"]) <= last]
    }


def test_an_unlisted_halt_is_forecast_much_as_a_listed_one(client):
    trial = without(simulated_trial(20, 400), -120, -31)
    found, listed = (
        answer(post(client, each, 500)) for each in (trial, paused(trial, lambda _: [(-120, -31)]))
    )
    assert "enrolment_gap" in warning_codes(found) - warning_codes(listed)
    assert day(found["completion"]["median_on"]) == pytest.approx(
        day(listed["completion"]["median_on"]), rel=0.1
    )


def test_a_trial_gone_silent_is_pointed_out(client):
    whole, model = simulated_trial(20, 200), {"rates": "constant"}
    silent, going = (answer(post(client, each, 500, model=model)) for each in (without(whole, -60, 0), whole))
    assert {"trial_silent", "rates_not_constant"} <= warning_codes(silent) - warning_codes(going)


def test_patients_in_screening_are_not_passed_over_in_silence(client):
    request = {"trial": trial_of((-200, 9, {"screened": 15, "in_screening": 3})), "target": 30}
    assert "screening_not_counted" in warning_codes(answer(post(client, **request)))
    counted = client.post("/dropout-forecast", json=request | {"screening": {"days": 14}})
    assert "screening_not_counted" not in warning_codes(answer(counted))


def test_a_planned_pause_counts_even_when_past_ones_are_ignored(client):
    trial = trial_of((-99, 20, {"pauses": [{"start": on(-3), "end": on(30)}]}))
    result = answer(post(client, trial, dates=[on(30), on(31)], model={"past_pauses": "ignore"}))
    assert result["centres"][0]["status"] == "paused"
    assert result["curve"][0]["mean"] == 20 < result["curve"][1]["mean"]


def test_silence_so_far_makes_a_later_opening_likelier(client):
    centre = {"id": "a", "opening_window": {"earliest": on(-99), "latest": on(100)}}
    model = {"parameters": {"shape": 1e6, "rate_per_month": 30.4375}}
    result = answer(post(client, {"as_of": on(0), "centres": [centre]}, dates=[on(200)], model=model))
    # At a patient a day, only the last day or two of the past remain possible.
    assert result["curve"][0]["mean"] == pytest.approx((100 * 150.5 + 0.582 * 200) / 100.582, abs=0.05)


ROW = {"centre": "C0", "enrolled_on": on(-20)}
OPEN = {"id": "C0", "opened_on": on(-99)}


@pytest.mark.parametrize(
    ("centres", "patients", "pointer", "words"),
    [
        ([OPEN, OPEN], [ROW], "/centres/1/id", "Duplicate"),
        ([OPEN | {"enrolled": -1}], [], "/centres/0/enrolled", "0"),
        ([OPEN | {"enrolled": 2}], [ROW], "/centres/0/enrolled", "`patients` gives 1"),
        (
            [OPEN],
            [ROW, ROW | {"enrolled_on": on(-100)}],
            "/patients/1/enrolled_on",
            "before the centre opened",
        ),
        ([OPEN | {"closed_on": on(-30)}], [ROW], "/patients/0/enrolled_on", "after the centre closed"),
        ([OPEN], [ROW | {"centre": "C9"}], "/patients/0/centre", "not in `centres`"),
        ([OPEN], [{"centre": "C0"}], "/patients/0", "no `screened_on`"),
        ([], [ROW, {"centre": "C1"}], "/patients/1", "no `screened_on`"),
        ([OPEN | {"closed_on": on(-120)}], [], "/centres/0/closed_on", "closes before"),
        ([OPEN | {"opened_on": on(3), "enrolled": 1}], [], "/centres/0/enrolled", "opens after"),
        ([OPEN | {"pauses": [{"start": on(2), "end": on(1)}]}], [], "/centres/0/pauses/0/end", "ends before"),
        (
            [OPEN | {"opening_window": {"earliest": on(1), "latest": on(2)}}],
            [],
            "/centres/0/opening_window",
            "both",
        ),
        ([{"id": "C0", "enrolled": 3}], [], "/centres/0/opened_on", "started_on"),
        ([], [], "", "no centres"),
        ([{"id": str(i)} for i in range(MAX_CENTRES + 1)], [], "/centres", "20"),
    ],
)
def test_a_contradiction_in_the_trial_is_pointed_at(client, centres, patients, pointer, words):
    errors = refusal(post(client, {"as_of": on(0), "centres": centres, "patients": patients}))
    assert words in errors["/trial" + pointer]


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"model": {"rates": "adaptive", "uncertainty": "plug-in"}}, "/model/uncertainty"),
        ({"model": PLAN | {"parameters": PARAMETERS}}, "/model/prior"),
        ({"dates": [on(5), on(-5)]}, "/dates/1"),
        ({"dates": [on(40_000)]}, "/dates/0"),
        ({"dates": [on(1)] * (MAX_DATES + 1)}, "/dates"),
        ({"quantiles": [0.5] * (MAX_QUANTILES + 1)}, "/quantiles"),
        ({"quantiles": [1]}, "/quantiles/0"),
        ({"centre_targets": {"nowhere": 5}}, "/centre_targets/nowhere"),
        ({"trial": simulated_trial(200, 9), "dates": [on(1)] * 1000, "breakdown": "curves"}, "/breakdown"),
    ],
)
def test_a_question_that_cannot_be_answered_is_pointed_at(client, fields, pointer):
    assert list(refusal(post(client, **fields))) == [pointer]


def test_sizes_that_multiply_past_the_limit_are_refused(client):
    trial = awkward_trial(3000, seed=1, features=("window", "cap", "pause"))
    errors = refusal(post(client, trial, enrolled(trial), dates=[on(d) for d in range(1000)]))
    assert "fewer dates" in errors["/trial/centres"]
