"""Runs the reference cases, and words the outcome."""

import json
import platform
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from enrolcast import __version__
from enrolcast_service.contract.catalogue import operations
from enrolcast_service.verification.cases import Case


@dataclass(frozen=True)
class Check:
    """One figure of a case. `found` is the error's text if the case could not be run."""

    case: Case
    figure: str
    found: float | str

    @property
    def passed(self) -> bool:
        expected = self.case.expected[self.figure]
        return not isinstance(self.found, str) and bool(abs(self.found - expected) <= self.case.tolerance)


def run_case(case: Case) -> list[Check]:
    try:
        operation = operations()[case.path]
        response = operation.run(operation.parse(json.dumps(case.request))).model_dump(mode="json")
        return [Check(case, figure, float(_at(response, figure))) for figure in case.expected]
    except Exception as error:  # A broken installation belongs in the report, not in a traceback.
        return [Check(case, figure, f"{type(error).__name__}: {error}") for figure in case.expected]


def _at(value: Any, path: str) -> Any:
    for step in path.split("."):
        value = value[int(step) if step.isdigit() else step]
    return value


def report(checks: Iterable[Check]) -> Iterator[str]:
    """Lines of plain text."""
    checks = list(checks)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pydantic"))
    yield f"Enrolcast {__version__}: verification report"
    yield f"Run on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC"
    yield f"Python {platform.python_version()} on {platform.system()} {platform.machine()}; {libraries}"
    for index, check in enumerate(checks):
        case = check.case
        if not index or checks[index - 1].case.name != case.name:
            yield f"\n{case.name}: {case.source}; POST {case.path}"
        found = check.found if isinstance(check.found, str) else f"{check.found:.7g}"
        wanted = f"{case.expected[check.figure]:.7g} ± {case.tolerance:g}"
        yield f"  {'pass' if check.passed else 'FAIL'}  {check.figure} = {found}, expected {wanted}"
    passed = sum(check.passed for check in checks)
    yield f"\n{'PASSED' if passed == len(checks) else 'FAILED'}: {passed} of {len(checks)} figures agree."
