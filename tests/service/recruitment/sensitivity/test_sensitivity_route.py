import csv
import io
import json

import pytest

from tests.service.jobs import following
from tests.support import ROOT, answer, refusal, warning_codes

DESIGN = {"centres": 20, "target": 300, "rate_per_month": 1.5, "shape": 2}
SMALL = {"design": DESIGN, "simulations": 100}
# Minois's Table 2.4, recomputed from 300 trials a row: the true mean duration, then the mean forecast and
# mean absolute error with pauses ignored, with the time to come × (1 + f), and with it ÷ (1 − f).
PAUSE_TABLE = [
    (367, (367, 10.6), (367, 10.6), (367, 10.6)),
    (453, (452, 16.8), (443, 18.0), (452, 16.6)),
    (401, (401, 13.2), (400, 13.1), (401, 13.2)),
    (579, (587, 27.9), (534, 48.0), (587, 27.9)),
]


def study(client, **changes):
    return client.post("/sensitivity", json=SMALL | changes)


@pytest.mark.parametrize(("correction", "column"), [("multiply", 2), ("divide", 3)])
def test_the_pause_table_is_reproduced(client, correction, column):
    request = json.loads((ROOT / "examples/sensitivity.json").read_text())
    result = answer(
        client.post("/sensitivity", json=request | {"pause_correction": correction, "simulations": 1000})
    )

    def agrees(mean, expected):
        # Three standard errors of the difference between 1,000 trials and 300.
        return abs(mean["mean"] - expected) < 3 * mean["standard_error"] * (1 + 1000 / 300) ** 0.5

    for level, row in zip(result["scenarios"][0]["levels"], PAUSE_TABLE, strict=True):
        assert agrees(level["duration_days"], row[0])
        for forecast, (mean, error) in zip(level["forecasts"], (row[1], row[column]), strict=False):
            assert agrees(forecast["forecast_days"], mean)
            assert agrees(forecast["absolute_error_days"], error)
    ignored, recorded, long_only = (each["forecast_days"] for each in level["forecasts"])
    assert ignored == long_only
    assert (recorded["mean"] < ignored["mean"] - 40) == (correction == "multiply")


@pytest.fixture(scope="module")
def usual(client):
    return answer(study(client))


def test_all_four_scenarios_run_by_default_and_err_the_way_they_should(usual):
    centres, pauses, delays, changes = usual["scenarios"]
    assert usual["interim_days"] == [152, 203]
    errors = [point["error"] for point in centres["thresholds"][0]["points"]]
    assert errors[0] < 0.1 < errors[-1]
    assert [each["pause_strategy"] for each in pauses["levels"][1]["forecasts"]] == [
        "ignore",
        "all",
        "long",
    ] * 2
    undisturbed, worst = delays["levels"][0]["forecasts"][0], delays["levels"][-1]["forecasts"][0]
    assert worst["relative_error"]["mean"] > 0.2
    assert worst["coverage"]["mean"] < 0.3 < 0.8 < undisturbed["coverage"]["mean"]
    learning, drying = (
        changes["levels"][index]["forecasts"][0]["relative_error"]["mean"] for index in (3, -1)
    )
    assert drying < -0.1 < 0.1 < learning


def test_the_analysis_of_variance_names_what_each_scenario_varies(usual):
    analyses = [scenario["variance_analyses"] for scenario in usual["scenarios"]]
    assert [[(*e["factors"], e["degrees_of_freedom"]) for e in each[0]["effects"]] for each in analyses] == [
        [("level", 14), ("centres", 4), ("shape", 2), ("centres", "shape", 8)],
        [("level", 4), ("pause_length", 4)],
        [("level", 4), ("delay", 4)],
        [("level", 7), ("learning", 3), ("decline", 4)],
    ]
    assert [each["pause_strategy"] for each in analyses[1]] == ["ignore", "all", "long"] * 2
    assert analyses[1][0]["effects"] != analyses[1][1]["effects"]
    delays = analyses[2][0]
    assert delays["residual_degrees_of_freedom"] == 5 * 99
    assert delays["effects"][1]["p_value"] < 1e-6 < 0.3 < delays["effects"][1]["share"]


def test_a_later_forecast_bears_a_longer_delay(usual):
    early, late = usual["scenarios"][2]["thresholds"]
    assert early["status"] == late["status"] == "crossed"
    assert early["threshold"] < late["threshold"]
    assert all(
        (point["error"] > 0.1) == (point["disturbance"] > early["threshold"]) for point in early["points"]
    )


def test_a_job_gives_the_inline_result(client, usual):
    assert following.result(client, following.submit(client, "/sensitivity", SMALL)) == usual


def test_the_adaptive_forecast_can_be_studied(client):
    levels = {"pauses": [{"mean_gap_days": 60, "mean_days": 20}]}
    changes = {"levels": levels, "interim_days": [150], "simulations": 10}
    adaptive, constant = (
        answer(study(client, model=model, **changes))["scenarios"][0]["levels"][1]
        for model in ({"rates": "adaptive"}, {"uncertainty": "integrated"})
    )
    assert adaptive["duration_days"] == constant["duration_days"]
    assert adaptive["forecasts"] != constant["forecasts"]
    assert all(abs(each["relative_error"]["mean"]) < 0.4 for each in adaptive["forecasts"])


def test_trials_that_dry_up_for_good_count_against_the_forecast(client):
    drying = {"after_days": 210, "decline_per_month": {"values": [30]}}
    result = answer(
        study(client, design=DESIGN | {"shape": 1000}, levels={"rate_changes": [{"drying_up": drying}]})
    )
    level = result["scenarios"][0]["levels"][1]
    assert "may_never_finish" in warning_codes(result)
    assert (level["unfinished_share"], level["duration_days"]["mean"]) == (1, None)
    assert level["forecasts"][0]["relative_error"]["mean"] == -1


def test_an_interim_after_the_end_has_no_figures(client):
    result = answer(study(client, scenarios=["pauses"], interim_days=[5000]))
    assert "trials_left_out" in warning_codes(result)
    assert result["scenarios"][0]["levels"][0]["forecasts"][0]["coverage"]["mean"] is None
    assert result["scenarios"][0]["thresholds"][0]["status"] == "unknown"
    assert result["scenarios"][0]["variance_analyses"][0]["effects"] == []


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"design": DESIGN | {"rate_per_month": 0.001}}, "/design/rate_per_month"),
        ({"levels": {"pauses": [{"mean_days": 3}]}}, "/levels/pauses/0"),
        (
            {"levels": {"pauses": [{"cycles": [{"every_days": 7, "days": 7}]}]}},
            "/levels/pauses/0/cycles/0/days",
        ),
        ({"levels": {"rate_changes": [{}]}}, "/levels/rate_changes/0"),
        (
            {"levels": {"opening_delays": [{"days": {"values": [1], "weights": [0]}}]}},
            "/levels/opening_delays/0/days/weights",
        ),
        ({"levels": {"centres": [{}]}, "scenarios": ["pauses"]}, "/levels/centres"),
        ({"model": {"rates": "adaptive", "uncertainty": "plug-in"}}, "/model/uncertainty"),
    ],
)
def test_refusals_point_at_the_field(client, changes, pointer):
    assert list(refusal(study(client, **changes))) == [pointer]


def test_charts_and_tables(client):
    def view(name, media_type):
        request = SMALL | {"scenarios": ["opening_delays", "centres"], "simulations": 20}
        return client.post(f"/sensitivity?view={name}", json=request, headers={"Accept": media_type}).text

    assert "Undeclared opening delays" in view("error", "image/svg+xml")
    assert "the nominal 90%" in view("coverage", "image/svg+xml")
    first = next(csv.DictReader(io.StringIO(view("levels", "text/csv"))))
    assert (first["scenario"], first["lost_share"], first["interim_day"]) == ("opening_delays", "0.0", "152")
    assert len(view("thresholds", "text/csv").splitlines()) == 1 + 2 + 6
    effects = [row["effect"] for row in csv.DictReader(io.StringIO(view("variance", "text/csv")))]
    assert effects[-5:] == ["level", "centres", "shape", "centres:shape", "residual"]
