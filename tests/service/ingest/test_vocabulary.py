"""The vocabularies are data that anyone may extend, so their slips must show here."""

import re
from collections import defaultdict

import pytest

from enrolcast_service.ingest.language.headings import LABELS, matches
from enrolcast_service.ingest.language.vocabulary import entries, squashed
from enrolcast_service.ingest.language.wording import Status, status_of


@pytest.mark.parametrize("section", ["headings", "statuses", "centre_statuses", "answers", "countries"])
def test_no_word_has_two_meanings(section):
    meanings = defaultdict(set)
    for idea, words in (
        *entries(section),
        *(entries("everywhere") if section.endswith(("gs", "ses")) else ()),
    ):
        for word in words:
            meanings[(squashed(word) or word) + "*" * word.endswith("*")].add(idea)
    assert {word: ideas for word, ideas in meanings.items() if len(ideas) > 1} == {}


def test_every_language_has_twelve_months_and_they_agree():
    months = defaultdict(set)
    for _, names in entries("months"):
        assert len(names) == 12
        for number, name in enumerate(names):
            months[squashed(name)].add(number)
    assert [name for name, numbers in months.items() if name and len(numbers) > 1] == []


def test_vendors_name_real_roles_and_sound_patterns():
    assert {role for section in ("fixed", "fallback") for role, _ in entries(section)} <= LABELS.keys()
    assert {key for key, patterns in entries("patterns") if list(map(re.compile, patterns))} <= {
        *LABELS,
        "other",
        "suffix",
    }


@pytest.mark.parametrize(
    "heading",
    [
        "Planned randomisation date",
        "Date of last dose before randomisation",
        "Randomisation form completed",
        "Date of birth",
        "First patient enrolled",
        "RANDDAT_YYYY",
    ],
)
def test_a_heading_that_only_mentions_enrolment_is_not_its_date(heading):
    assert "enrolled_on" not in dict(matches(heading))


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("Randomised, not treated", Status.RANDOMISED),
        ("Enrolled, not randomised", Status.FAILED),
        ("Withdrew after randomisation", Status.LEFT),
        ("Refused treatment", Status.LEFT),
        ("Treatment failure", Status.LEFT),
        ("Heart failure", None),
        ("Pregnancy test positive", None),
        ("Post-randomisation week 4", None),
        ("3 - Screen failure", Status.FAILED),
    ],
)
def test_the_words_of_a_status_are_read_together(text, status):
    assert status_of(text) is status
