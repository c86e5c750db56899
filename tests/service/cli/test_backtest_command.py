import json

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.trials import simulated_trial
from enrolcast_service.cli.main import app
from tests.support import answer


@pytest.fixture
def folder(tmp_path):
    for seed, name in enumerate(("first.csv", "second/patients.csv")):
        rows = [f"{row['centre']},{row['enrolled_on']}" for row in simulated_trial(8, 150, seed)["patients"]]
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("\n".join(["centre,enrolled_on", *rows]))
    (tmp_path / "budget.csv").write_text("item,price\npens,3\n")
    (tmp_path / "README.md").write_text("Our finished trials")
    return tmp_path


def test_each_trial_is_scored_as_the_route_scores_it_and_weighs_the_same(folder, client):
    result = json.loads(CliRunner().invoke(app, ["backtest", str(folder), "--json"]).stdout)
    budget, first, second = result["trials"]
    assert (budget["finish"], bool(budget["left_out"])) == (None, True)
    losses = [each["finish"]["adaptive"]["loss"] for each in (first, second)]
    assert result["summary"]["adaptive"]["loss"] == pytest.approx(np.mean(losses))

    trial = answer(
        client.post("/import", files={"files": ("first.csv", (folder / "first.csv").read_bytes())})
    )
    request = {"trial": trial["trial"], "cuts": [cut["as_of"] for cut in first["finish"]["cuts"]]}
    assert answer(client.post("/backtest", json=request))["finish"] == first["finish"]


def test_the_summary_names_what_was_left_out(folder):
    result = CliRunner().invoke(app, ["backtest", str(folder), "--told", "count"])
    assert result.exit_code == 0
    assert "Left out budget.csv" in result.stderr
    assert "All 2, weighed alike" in result.stdout
    assert "Last 90 days' pace" in result.stdout


def test_a_folder_with_nothing_to_score_fails(tmp_path):
    (tmp_path / "budget.csv").write_text("item,price\npens,3\n")
    assert CliRunner().invoke(app, ["backtest", str(tmp_path)]).exit_code == 1
