import json
import os
import subprocess
import sys

import openpyxl
import pytest

from enrolcast_service.cli.main import main
from tests.server import ENROLCAST
from tests.support import ROOT, answer, warning_codes

EXAMPLES = ROOT / "examples"
EXPORTS = [EXAMPLES / "patients.csv", EXAMPLES / "sites.csv"]
ODD_HEADINGS = "Deild;Dagur\nA;03/02/2025\nB;05/03/2025\nA;not known\nA;06/04/2025\n"


@pytest.fixture
def enrolcast(monkeypatch, capsys, tmp_path):
    """Runs `enrolcast forecast` in an empty folder, and gives its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)  # typer installs its own.

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["enrolcast", "forecast", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, *capsys.readouterr()

    return run


def test_json_is_what_the_service_answers(enrolcast, client):
    files = [("files", (path.name, path.read_bytes())) for path in EXPORTS]
    trial = answer(client.post("/import", files=files, data={"as_of": "2025-06-30"}))["trial"]
    served = answer(client.post("/forecast", json={"trial": trial, "target": 600, "deadline": "2026-05-31"}))
    status, out, err = enrolcast(
        *EXPORTS, "--target", 600, "--as-of", "2025-06-30", "--deadline", "2026-05-31", "--json"
    )
    assert (status, err) == (0, "")
    assert json.loads(out) == served


def test_the_summary_leads_with_the_answer_and_keeps_the_imports_warnings(enrolcast):
    status, out, _ = enrolcast(*EXPORTS, "--target", 600, "--deadline", "2026-05-31")
    assert status == 0
    assert out.startswith("Most likely ")
    assert "298 of 600 by 30 June 2025" in out
    assert "--as-of" in out
    assert len(out.splitlines()) < 25


def test_options_overrule_a_request_in_json(enrolcast):
    options = ["--target", 500, "--as-of", "2025-01-31", "--rates", "constant", "--json"]
    result = json.loads(enrolcast(EXAMPLES / "forecast.json", *options)[1])
    patients = json.loads((EXAMPLES / "trial.json").read_text())["patients"]
    assert result["remaining"] == 500 - sum(patient["enrolled_on"] <= "2025-01-31" for patient in patients)
    assert result["method"]["model"] == "constant"
    assert result["completion"]["probability_by_deadline"] is not None


def test_it_writes_the_report_and_the_chart(enrolcast, tmp_path):
    _, out, _ = enrolcast(*EXPORTS, "--target", 600, "--report", "out.html", "--chart", "out.PNG")
    report = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert f"<h1>{out.splitlines()[0].removesuffix('.')}</h1>" in report
    assert "Quiet weeks" in report
    assert (tmp_path / "out.PNG").read_bytes().startswith(b"\x89PNG")


def test_reading_options_reach_the_import_and_dropped_rows_are_reported(enrolcast, tmp_path):
    (tmp_path / "odd.csv").write_text(ODD_HEADINGS)
    mapping = json.dumps({"centre": "Deild", "enrolled_on": "Dagur"})
    options = ["--mapping", mapping, "--date-order", "day-first", "--faulty-rows", "leave-out"]
    result = json.loads(enrolcast("odd.csv", "--target", 20, *options, "--json")[1])
    assert [point["date"] for point in result["history"]] == ["2025-02-03", "2025-03-05", "2025-04-06"]
    assert any(each["message"].startswith("odd.csv, row 4 left out") for each in result["warnings"])
    assert "as_of_assumed" in warning_codes(result)


def test_it_asks_how_many_centres_are_planned_until_told(enrolcast, tmp_path):
    arguments, question = [EXPORTS[0], "--target", 600], "How many centres are planned in all?"
    out = " ".join(enrolcast(*arguments, "--report", "out.html")[1].split())
    assert f"{question} Answer with --centres." in out
    assert question in (tmp_path / "out.html").read_text(encoding="utf-8")
    assert (
        "--centres" not in enrolcast(*arguments, "--centres", 48)[1] + enrolcast(*EXPORTS, "--target", 600)[1]
    )
    few, many = (json.loads(enrolcast(*arguments, "--centres", n, "--json")[1]) for n in (48, 90))
    assert (
        few["further_centres"]["basis"],
        few["further_centres"]["centres"] <= 48 - len(few["centres"]),
    ) == ("given", True)
    assert many["completion"]["median_on"] < few["completion"]["median_on"]


def test_a_file_of_questions_adds_the_plan_and_scenarios(enrolcast, tmp_path):
    questions = {
        "target": 600,
        "trial": {"plan": [{"date": "2025-06-30", "enrolled": 320}]},
        "scenarios": [{"name": "Smaller", "target": 500}],
    }
    (tmp_path / "ask.json").write_text(json.dumps(questions))
    options = [
        "--questions",
        "ask.json",
        "--name",
        "ACME",
        "--compare-with",
        "2025-05-31",
        "--milestone",
        400,
    ]
    out = enrolcast(*EXPORTS, *options, "--workbook", "out.xlsx")[1]
    for words in ("22 patients and", "Since 31 May 2025", "400: most likely", "Smaller: Most likely"):
        assert words in out
    assert openpyxl.load_workbook(tmp_path / "out.xlsx")["Summary"]["A1"].value.startswith("ACME")


def test_a_trial_with_no_patient_needs_the_planned_rate(enrolcast):
    arguments = [EXAMPLES / "sites.csv", "--target", 50, "--as-of", "2024-01-01"]
    assert "--planned-rate" in enrolcast(*arguments)[2]
    assert enrolcast(*arguments, "--planned-rate", 1.5)[1].startswith("Most likely")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv", "--target", 9], "absent.csv: No such file"),
        (["odd.csv", "--target", 9], "--mapping: No column was recognised"),
        (["odd.csv", "--target", 9, "--mapping", "{"], "--mapping: Write it as JSON"),
        (["odd.csv", "--target", 9, "--report", "odd.csv"], "is one of the files to read"),
        (["odd.csv", "--target", 9, "--chart", "out.gif"], "--chart:"),
        (["odd.csv"], "--target:"),
        (["odd.csv", "--questions", "odd.csv"], "--questions: odd.csv is not JSON"),
        ([*EXPORTS, "--target", 600, "--centres", 9], "--centres: The trial already has 48"),
        ([*EXPORTS, "--target", 600, "--compare-with", "2026-01-01"], "--compare-with: It must be before"),
        (["odd.csv", "--target", "many"], "--target"),
        (["odd.csv", "--traget", 9], "--traget"),
        ([EXAMPLES / "trial.json", "--target", 0], "--target:"),
        ([EXAMPLES / "forecast.json", "--deadline", "31/5/26"], "--deadline: Write the date"),
        ([EXAMPLES / "forecast.json", "--as-of", "June"], "--as-of: Write the date"),
        ([EXAMPLES / "forecast.json", "--planned-rate", -1], "--planned-rate:"),
        ([EXAMPLES / "forecast.json", "--encoding", "utf-8"], "--encoding: This is for exports"),
    ],
)
def test_an_error_is_one_line(enrolcast, tmp_path, arguments, cause):
    (tmp_path / "odd.csv").write_text(ODD_HEADINGS)
    status, out, err = enrolcast(*arguments)
    assert status != 0
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


def test_a_terminal_gets_a_progress_bar_that_stays_out_of_the_output():
    done = subprocess.run(
        [ENROLCAST, "forecast", EXAMPLES / "forecast.json", "--json"],
        env=os.environ | {"TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1", "TERM": "xterm"},
        capture_output=True,
        check=True,
    )
    assert b"Forecasting" in done.stderr
    assert json.loads(done.stdout)["enrolled"] == 298
