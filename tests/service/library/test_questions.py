import json
import subprocess
import sys
from datetime import date, datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import enrolcast
from enrolcast_service.contract.catalogue import operations
from tests.support import ROOT, answer

PATIENTS, SITES = (ROOT / "examples" / name for name in ("patients.csv", "sites.csv"))
ASKED = {"target": 600, "as_of": "2025-06-30", "deadline": "2026-05-31"}
QUESTIONS = [name for name in enrolcast.__all__ if name.islower() and name not in ("ask", "__version__")]


@pytest.fixture(scope="module")
def served(client):
    files = [("files", (path.name, path.read_bytes())) for path in (PATIENTS, SITES)]
    trial = answer(client.post("/import", files=files, data={"as_of": "2025-06-30"}))["trial"]
    return answer(client.post("/forecast", json={"trial": trial, "target": 600, "deadline": "2026-05-31"}))


@pytest.mark.parametrize(
    ("read", "kind"),
    [
        (lambda: [str(PATIENTS), SITES], pd.DataFrame),
        (
            lambda: [
                pd.read_csv(PATIENTS, parse_dates=["enrolled_on"]),
                pd.read_csv(SITES, index_col="centre"),
            ],
            pd.DataFrame,
        ),
        (lambda: [pl.read_csv(PATIENTS, schema_overrides={"enrolled_on": pl.Datetime}), SITES], pl.DataFrame),
    ],
    ids=["paths", "pandas", "polars"],
)
def test_it_gives_the_services_numbers_with_real_dates(served, read, kind):
    result = enrolcast.forecast(
        read(),
        target=np.int64(600),
        as_of=pd.Timestamp("2025-06-30"),
        deadline=np.datetime64("2026-05-31T00:00:00.000000000"),
    )
    assert result.response.model_dump(mode="json") == served
    assert result.completion.median_on == date.fromisoformat(served["completion"]["median_on"])
    centres = result.table("centres")
    assert isinstance(centres, kind)
    assert list(centres["enrolled"]) == [each["enrolled"] for each in served["centres"]]
    assert centres["horizon"][0] in (date(2026, 5, 31), datetime(2026, 5, 31))


def test_keywords_reach_the_import_the_trial_and_the_request():
    patients = pd.read_csv(PATIENTS).rename(columns={"centre": "Where"})
    plan = pd.DataFrame(
        {"date": pd.to_datetime(["2025-06-30", "2026-05-31"]), "enrolled": [320, 600], "centres": [None, 50]}
    )
    result = enrolcast.forecast(
        patients,
        mapping={"centre": "Where"},
        plan=plan,
        centres_in_all=50,
        compare_with=date(2025, 3, 31),
        milestones=range(400, 600, 100),
        **ASKED,
    )
    assert (result.against_plan.gap_patients, result.change.as_of) == (-22, date(2025, 3, 31))
    assert len(result.centres) + result.request.trial.further_centres[0].count == 50
    assert [row["target"] for row in result.table("milestones", "rows")] == [400, 500]


@pytest.mark.parametrize("name", QUESTIONS)
def test_each_question_is_its_route(name):
    operation = operations()["/" + name.replace("_", "-")]
    example = dict(operation.example) | (
        {"simulations": 400} if "simulations" in operation.request_model.model_fields else {}
    )
    result = getattr(enrolcast, name)(
        example["trial"], **{key: example[key] for key in example if key != "trial"}
    )
    assert result.response == operation.run(operation.parse(json.dumps(example)))


def test_a_chart_draws_itself_and_files_are_written_by_their_ending(tmp_path):
    result = enrolcast.forecast([PATIENTS, SITES], **ASKED)
    assert "Target 600" in result.chart()._repr_svg_()
    assert repr(result).startswith("<Answer: Most likely")
    result.chart("completion").save(tmp_path / "chart.png")
    result.save(tmp_path / "countries.csv", "countries")
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "countries.csv").read_text().startswith("country,centres")
    with pytest.raises(enrolcast.InputError, match=r"\.html, \.xlsx"):
        result.save(tmp_path / "report.pdf")


@pytest.mark.parametrize(
    ("data", "fields", "words", "field"),
    [
        (PATIENTS, ASKED | {"milestone": [9]}, "Did you mean `milestones`", ("milestone",)),
        (PATIENTS, ASKED | {"centres_in_all": 3}, "already has", ("centres_in_all",)),
        (PATIENTS, ASKED | {"milestones": [0]}, "greater than", ("milestones", 0)),
        (np.zeros(3), ASKED, "not a ndarray", ("files",)),
    ],
)
def test_bad_input_is_an_input_error(data, fields, words, field):
    with pytest.raises(enrolcast.InputError, match=words) as raised:
        enrolcast.forecast(data, **fields)
    assert raised.value.field == field


@pytest.mark.slow
def test_the_door_stays_shut_until_used_and_needs_no_frame_library():
    program = f"""
import sys
sys.modules.update(pandas=None, polars=None)
import enrolcast
assert not {{"enrolcast_service", "pydantic"}} & set(sys.modules)
assert enrolcast.forecast({str(PATIENTS)!r}, target=600).table("history")[-1]["enrolled"] == 298
"""
    subprocess.run([sys.executable, "-c", program], check=True)
