"""Each program in examples/clients must print the date that the service gives."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT, answer, unavailable

CLIENTS = ROOT / "examples/clients"


@pytest.fixture(scope="module")
def check(server, client):
    files = [
        ("files", (name, (ROOT / "examples" / name).read_bytes())) for name in ("patients.csv", "sites.csv")
    ]
    imported = answer(client.post("/import", files=files, data={"as_of": "2025-06-30"}))["trial"]

    def run(command, folder, trial=imported):
        variables = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
        done = subprocess.run(
            command, cwd=folder, env=variables | {"ENROLCAST_URL": server.url}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        served = answer(
            client.post("/forecast", json={"trial": trial, "target": 600, "deadline": "2026-05-31"})
        )
        assert f"Most likely {served['completion']['median_on']}\n" in done.stdout

    return run


@pytest.mark.parametrize("name", ["forecast.py", "library.py"])
def test_python(check, tmp_path, name):
    check([sys.executable, CLIENTS / name], tmp_path)


def test_curl(check, tmp_path):
    if not (shutil.which("curl") and shutil.which("jq")):
        unavailable("curl and jq are needed")
    check(["sh", CLIENTS / "forecast.sh"], tmp_path)


@pytest.mark.slow
def test_r(check):
    probe = ["Rscript", "-e", "library(httr2); library(jsonlite)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        unavailable("R is needed, with httr2 and jsonlite")
    check(["Rscript", CLIENTS / "forecast.R"], ROOT)


@pytest.mark.slow
def test_typescript(check):
    if not (CLIENTS / "typescript/node_modules").is_dir():
        unavailable("run `npm install` in examples/clients/typescript")
    check(["npm", "start"], CLIENTS / "typescript", json.loads((ROOT / "examples/trial.json").read_text()))
