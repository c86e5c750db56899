import json
import re
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

from enrolcast._moved import MOVED
from tests.released.names import described
from tests.released.record import FOLDER
from tests.released.surface import still_callable
from tests.support import ROOT

GONE = [old for old, homes in MOVED.items() if homes[0] != old]


@pytest.mark.parametrize("record", sorted(FOLDER.glob("modules/*.json")), ids=lambda record: record.stem)
def test_every_released_module_imports_with_its_names_and_arguments(record):
    broken = []
    for path, released in dict(json.loads(record.read_text())).items():
        module = import_module(path)
        now = described(module, [name for name in released if "." not in name and hasattr(module, name)])
        broken += [
            f"{path}.{name}"
            for name, was in released.items()
            if name not in now or not still_callable(was, now[name])
        ]
    assert broken == []


def test_old_paths_work_in_a_fresh_interpreter_in_every_form():
    program = """
import enrolcast.recruitment.trial
from enrolcast.recruitment.forecast import Forecast
from enrolcast.recruitment import forecast, moments
from enrolcast.recruitment.capping import *
from enrolcast_service.recruitment.backtest.routes import OPERATIONS
assert enrolcast.recruitment.trial.Trial is enrolcast.recruitment.Trial
assert callable(forecast) and capped is moments.capped and OPERATIONS
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_setting_a_name_on_an_old_path_reaches_the_module(monkeypatch):
    monkeypatch.setattr(import_module("enrolcast_service.limits"), "MAX_ID_LENGTH", 7)
    assert import_module("enrolcast_service.contract.limits").MAX_ID_LENGTH == 7
    monkeypatch.undo()
    assert import_module("enrolcast_service.contract.limits").MAX_ID_LENGTH == 200


def test_a_renamed_field_is_given_and_read_by_its_old_name():
    belief = import_module("enrolcast.recruitment.screening.hurdles").Belief(*np.ones((3, 1)))
    passing = import_module("enrolcast.recruitment.screening.passing").Passing(hurdles=(belief,))
    assert passing.hurdles == passing.stages == (belief,)


def test_the_project_itself_uses_only_the_present_paths():
    old = re.compile(rf"(?:from|import) (?:{'|'.join(map(re.escape, GONE))})\b")
    folders = ("core", "service", "benchmarks", "docs", "examples")
    files = [
        path for folder in folders for kind in ("py", "md") for path in (ROOT / folder).rglob(f"*.{kind}")
    ]
    ours = [path for path in files if "node_modules" not in path.parts]
    assert [path for path in ours if old.search(path.read_text(encoding="utf-8"))] == []
