"""Runs the curl and Python examples of the README and the manual, as a reader would."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, unavailable

DOCUMENTED_ADDRESS = "http://127.0.0.1:8000"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)

# curl itself exits with 0 on a 422. The file also catches a failure inside $(…), which `set -e` may not.
STRICT_SHELL = """set -eo pipefail
curl() { command curl --fail-with-body "$@" || { echo "curl $*" >> "$FAILED_CALLS"; return 1; }; }
"""


def blocks(page, language):
    """Each block's code and the number of its first line."""
    text = page.read_text(encoding="utf-8")
    return [
        (re.sub(f"(?m)^{found[1]}", "", found[3]), text.count("\n", 0, found.start(3)) + 1)
        for found in FENCE.finditer(text)
        if found[2] == language
    ]


def shell_blocks(page):
    calls = re.compile(r"\bcurl\b|^enrolcast forecast\b", re.MULTILINE)
    return [(code, line) for code, line in blocks(page, "sh") if calls.search(code)]


def pages_with(examples):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if examples(page)], ids=lambda page: page.relative_to(ROOT).as_posix()
    )


@pytest.fixture
def run(tmp_path, server):
    """Runs code beside a copy of the examples, so that what it writes stays out of the checkout."""
    folder = tmp_path / "checkout"
    for name in ("examples", "openapi"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("node_modules"))
    failed_calls = tmp_path / "failed-calls"
    variables = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    variables |= {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "FAILED_CALLS": str(failed_calls),
    }

    def run_code(interpreter, code, place):
        done = subprocess.run(
            [interpreter, "-c", code.replace(DOCUMENTED_ADDRESS, server.url)],
            cwd=folder,
            env=variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=300,
        )
        failures = failed_calls.read_text() if failed_calls.exists() else ""
        report = f"{place}\n{failures}{done.stdout[-2000:]}\n{done.stderr[-2000:]}"
        assert (done.returncode, failures) == (0, ""), report

    return run_code


@pages_with(shell_blocks)
def test_shell_examples_run(page, run):
    """A page's blocks run in order in one folder, so a later one may use what an earlier one wrote."""
    if not (shutil.which("curl") and shutil.which("bash")):
        unavailable("curl and bash are needed")
    for code, line in shell_blocks(page):
        place = f"{page.name}:{line}"
        assert "curl" not in code or DOCUMENTED_ADDRESS in code, f"{place} must call {DOCUMENTED_ADDRESS}"
        run("bash", STRICT_SHELL + code, place)


@pages_with(lambda page: blocks(page, "python"))
def test_python_examples_run(page, run):
    """A page's blocks are one program, padded so that a traceback gives the page's line numbers."""
    program = ""
    for code, line in blocks(page, "python"):
        program += "\n" * (line - 1 - program.count("\n")) + code
    run(sys.executable, program, page.name)


def test_a_refused_call_fails_its_example(run):
    with pytest.raises(AssertionError, match="/no-such-route"):
        run("bash", f'{STRICT_SHELL}echo "$(curl -s {DOCUMENTED_ADDRESS}/no-such-route)"', "here")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!https?:|mailto:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
