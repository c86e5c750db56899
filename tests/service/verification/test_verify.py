import re
import subprocess
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from enrolcast_service.cli.main import app
from enrolcast_service.verification import cases
from tests.server import ENROLCAST


@pytest.mark.slow
def test_the_installation_passes_with_a_dated_report(tmp_path):
    done = subprocess.run([ENROLCAST, "verify"], capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.search(r"Run on \d{4}-\d\d-\d\d", done.stdout)
    figures = sum(len(case.expected) for case in cases.cases())
    assert done.stdout.endswith(f"PASSED: {figures} of {figures} figures agree.\n")


def test_a_wrong_figure_or_a_broken_route_fails(monkeypatch):
    first = cases.cases()[0]
    wrong = replace(first, expected={name: value + 1e-5 for name, value in first.expected.items()})
    monkeypatch.setattr(cases, "cases", lambda: [first, wrong, replace(first, path="/missing")])
    done = CliRunner().invoke(app, ["verify"])
    assert done.exit_code == 1
    assert done.output.endswith("FAILED: 1 of 3 figures agree.\n")
