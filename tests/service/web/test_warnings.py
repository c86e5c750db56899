"""Warnings speak of what is on the page. One that fails here needs words in web/static/wording/."""

import re

from tests.service.web.using import FOR_PROGRAMS
from tests.service.web.warning_texts import warnings
from tests.support import ROOT

STATIC = ROOT / "service/enrolcast_service/web/static"
QUOTED = re.compile(r"“([^”]*)”")


def call(page, server, function, argument):
    page.goto(f"{server.url}/web/icon.svg")
    module = f"{server.url}/web/wording/warnings.js"
    return page.evaluate(f"given => import('{module}').then((words) => {function})", argument)


def test_every_warning_of_the_service_is_put_in_the_pages_terms(page, server):
    given = warnings()
    assert len({each["code"] for each in given}) > 80
    assert {
        "code": "deadline_passed",
        "message": "The deadline is not after `as_of`, so it has been missed.",
    } in given
    shown = call(page, server, "given.map(words.warningWords)", given)
    labels = "".join(path.read_text() for path in STATIC.rglob("*.js") if path.parent.name != "wording")

    faults = {}
    for warning, words in zip(given, shown, strict=True):
        named = set(QUOTED.findall(words)) - set(QUOTED.findall(warning["message"]))
        absent = [name for name in named if not re.search(f'"{re.escape(name)} ?"', labels) or name.islower()]
        if absent or FOR_PROGRAMS.search(words) or not words:
            faults[warning["code"]] = words
    assert faults == {}


def test_the_few_that_change_the_decision_come_first_and_none_is_lost(page, server):
    codes = [
        "poor_fit",
        "dominant_centre",
        "unheard_of",
        "few_patients",
        "as_of_assumed",
        "target_unreachable",
    ]
    ranked = "words.byImportance(given).map((part) => part.map(({ code }) => code))"
    assert call(page, server, ranked, [{"code": code} for code in codes]) == [
        ["target_unreachable", "as_of_assumed", "few_patients"],
        ["dominant_centre", "poor_fit", "unheard_of"],
    ]
