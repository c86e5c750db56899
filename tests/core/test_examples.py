"""Runs the examples in the docstrings of the core and of its front door."""

import doctest

import pytest

from enrolcast_service.library import questions
from tests.core.modules import MODULES

EXAMPLES = [
    each for module in (*MODULES, questions) for each in doctest.DocTestFinder().find(module) if each.examples
]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_the_example_runs_as_shown(example):
    report = []
    if doctest.DocTestRunner(verbose=False).run(example, out=report.append).failed:
        pytest.fail("".join(report), pytrace=False)
