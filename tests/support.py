"""What tests share besides fixtures."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def unavailable(reason):
    """Skips a test whose prerequisite is missing. In CI nothing may be missing."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason, allow_module_level=True)


def answer(response):
    """The JSON of a response that must have succeeded."""
    assert response.status_code == 200, response.text
    return response.json()


def refusal(response):
    """The errors of a response that must be a 422, as {pointer: detail}."""
    assert response.status_code == 422, response.text
    assert response.headers["content-type"] == "application/problem+json"
    return {error["pointer"]: error["detail"] for error in response.json()["errors"]}


def warning_codes(result):
    return {warning["code"] for warning in result["warnings"]}
