"""Runs the examples in the core's docstrings."""

import doctest

import pytest

from tests.core.modules import MODULES

EXAMPLES = [each for module in MODULES for each in doctest.DocTestFinder().find(module) if each.examples]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_the_example_runs_as_shown(example):
    report = []
    if doctest.DocTestRunner(verbose=False).run(example, out=report.append).failed:
        pytest.fail("".join(report), pytrace=False)
