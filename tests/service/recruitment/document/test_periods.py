import numpy as np
import pytest

from benchmarks.speed.document import monthly
from benchmarks.trials import on, simulated_trial
from tests.service.recruitment.documents import as_counts, day
from tests.support import answer, refusal, warning_codes

ROWS = simulated_trial(25, 400)
MONTHS = {"as_of": on(0), "centres": ROWS["centres"], "periods": monthly(ROWS["patients"])}
WHOLE = [
    {name: value for name, value in each.items() if name != "centre"}
    for each in monthly([row | {"centre": ""} for row in ROWS["patients"]])
]


def forecast(client, trial, target=800, **more):
    return answer(client.post("/forecast", json={"trial": trial, "target": target, **more}))


def days(result):
    return np.array([day(each["date"]) for each in result["completion"]["quantiles"]])


def period(start, end, enrolled=1, centre="C0", **more):
    return {"centre": centre, "start": on(start), "end": on(end), "enrolled": enrolled, **more}


def test_constant_rates_need_only_the_totals(client):
    constant = {"model": {"rates": "constant"}}
    assert forecast(client, MONTHS, **constant)["curve"] == forecast(client, ROWS, **constant)["curve"]


@pytest.mark.parametrize("listed", [True, False])
def test_months_give_nearly_the_dates_that_rows_do_and_no_false_halt(client, listed):
    more = {} if listed else {"centres": [], "centres_complete": False}
    by_month = forecast(client, MONTHS | more)
    own, by_rows = days(by_month), days(forecast(client, ROWS | more))
    assert own[2] == pytest.approx(by_rows[2], rel=0.05)
    # Months show less of how steady a trial is, so their interval is the wider.
    assert 1 <= np.log(own[4] / own[0]) / np.log(by_rows[4] / by_rows[0]) <= 1.3
    assert not {"enrolment_gap", "trial_silent", "trend_from_prior"} & set(warning_codes(by_month))
    assert by_month["history"][-2] == {
        "date": "2025-05-31",
        "enrolled": sum(r["enrolled_on"] < "2025-06" for r in ROWS["patients"]),
    }


@pytest.mark.parametrize("form", ["by centre", "whole, with centres' totals", "whole, no centres"])
def test_periods_teach_the_trend(client, form):
    def trial(counts):
        spans = [period(-30 * (10 - i) + 1, -30 * (9 - i), n) for i, n in enumerate(counts)]
        centres = [{"id": name, "opened_on": on(-299), "enrolled": sum(counts)} for name in ("C0", "C1")]
        if form == "by centre":
            return {
                "as_of": on(0),
                "centres": centres,
                "periods": spans + [s | {"centre": "C1"} for s in spans],
            }
        spans = [span | {"centre": None, "enrolled": 2 * span["enrolled"]} for span in spans]
        return {"as_of": on(0), "periods": spans, "centres": centres if "totals" in form else []}

    falling = list(range(40, 0, -4))
    slowing, rising = (forecast(client, trial(counts)) for counts in (falling, falling[::-1]))
    assert (slowing["trend"]["direction"], rising["trend"]["direction"]) == ("slowing", "rising")
    assert days(slowing)[2] > 2 * days(rising)[2]


def test_whole_trial_periods_are_shared_out_aloud(client):
    result = forecast(client, MONTHS | {"periods": WHOLE})
    assert result["enrolled"] == sum(centre["enrolled"] for centre in result["centres"]) == 400
    assert "counts_shared_out" in warning_codes(result)
    assert days(result)[2] == pytest.approx(days(forecast(client, MONTHS))[2], rel=0.15)


def test_months_with_nobody_are_a_halt_or_a_silence(client):
    halted = [each for each in MONTHS["periods"] if not "2025-02" < each["start"] < "2025-04"]
    assert "enrolment_gap" in warning_codes(forecast(client, MONTHS | {"periods": halted}))
    assert "trial_silent" in warning_codes(forecast(client, MONTHS | {"as_of": on(60)}))


@pytest.mark.parametrize("centres", [ROWS["centres"], []], ids=["listed", "unlisted"])
def test_moving_as_of_back_replays_the_past(client, centres):
    whole = MONTHS | {"as_of": "2024-10-31", "centres": centres}
    cut = whole | {"periods": [each for each in whole["periods"] if each["end"] <= "2024-10-31"]}
    assert forecast(client, whole)["curve"] == forecast(client, cut)["curve"]


def test_a_target_that_was_reached_is_dated_to_its_period_s_end(client):
    reached = sorted(row["enrolled_on"] for row in ROWS["patients"])[199]
    done = forecast(client, MONTHS, 200)["completion"]["median_on"]
    assert (done[:7], on(day(done) + 1)[-2:]) == (reached[:7], "01")


def test_a_month_still_running_counts_up_to_as_of(client):
    result = forecast(client, MONTHS | {"as_of": on(-10)})
    assert result["enrolled"] == 400
    assert "period_unfinished" in warning_codes(result)


def test_a_back_test_cuts_and_scores_at_the_ends_of_periods(client):
    result = answer(client.post("/backtest", json={"trial": MONTHS}))
    dates = [check["date"] for cut in result["cuts"] for check in cut["forecasts"]]
    dates += [each["as_of"] for each in result["cuts"] + result["finish"]["cuts"]]
    dates += [point["date"] for point in result["control_chart"]["points"]]
    assert {on(day(each) + 1)[-2:] for each in dates} == {"01"}
    assert result["control_chart"]["side"] is None


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"periods": [period(-60, -30), period(-9, 0), period(-30, -10)]}, "periods/2/start"),
        ({"periods": [period(-9, -30)]}, "periods/0/end"),
        ({"periods": [period(-9, 0), period(-9, 0, centre="Z")]}, "periods/1/centre"),
        ({"periods": [period(-9, 0), period(-19, -10, centre=None)]}, "periods/1/centre"),
        ({"periods": [period(-900, -800)]}, "periods/0/end"),
        ({"periods": [period(-9, 9), period(10, 19)]}, "periods/0/end"),
        ({"periods": [period(-9, 0, screened=3), period(-19, -10)]}, "periods/1/screened"),
        ({"periods": [period(-9, 0, 5, screened=3)]}, "centres/0/screened"),
        ({"centres": as_counts(ROWS)["centres"], "periods": MONTHS["periods"][1:]}, "centres/0/enrolled"),
        ({"centres": as_counts(ROWS)["centres"], "periods": WHOLE[1:]}, "periods"),
        ({"patients": ROWS["patients"]}, "periods"),
    ],
)
def test_faults_are_pointed_at(client, fields, pointer):
    request = {"trial": MONTHS | fields, "target": 800}
    assert list(refusal(client.post("/forecast", json=request))) == [f"/trial/{pointer}"]
