"""What the text in status, count and yes-or-no columns means."""

import re
from enum import Enum, auto
from itertools import pairwise

from enrolcast_service.ingest.language.vocabulary import DIGITS, UNKNOWN, lexicon, listed, squashed


class Status(Enum):
    FAILED = auto()
    """Never enrolled, whatever date the row has."""
    LEFT = auto()
    """Left the trial: a screen failure only if never enrolled."""
    RANDOMISED = auto()
    SCREENING = auto()
    REMOVED = auto()
    EXCLUDED = auto()
    """Before enrolment or after it: the word does not say."""
    PARTICIPATING = auto()
    """Known, and changes nothing: the dates decide."""


class CentreStatus(Enum):
    PLANNED = auto()
    CLOSED = auto()
    PAUSED = auto()
    OPEN = auto()
    NOT_TAKING_PART = auto()
    """Declined, or no more than a candidate."""


_ENTRY = {"randomised", "enrolled"}
_HURDLES = {*_ENTRY, "eligible", "met", "screening", "consent"}
_CENTRE_STATUSES = {
    "never": CentreStatus.NOT_TAKING_PART,
    "paused": CentreStatus.PAUSED,
    "candidate": CentreStatus.NOT_TAKING_PART,
    "planned": CentreStatus.PLANNED,
    "closed": CentreStatus.CLOSED,
    "open": CentreStatus.OPEN,
}
_COUNT = re.compile(r"(\d{1,8})(?:[.,]0{1,2})?|\d{1,2}(?:[ ,'’]\d{3}){1,2}")
_EXPONENT = re.compile(r"\d(?:[.,]\d{1,18})?[eE][+-]0?\d")
_AMOUNT = re.compile(r"\d{1,8}(?:[.,]\d{1,17})?|[.,]\d{1,17}")
_REASON = re.compile(r"(?<=[^\W\d]{2})(?: - |, | \()")
_CODED = re.compile(r"\d ?[-=:,.] ?(?=\D)")


def status_ideas(text: str) -> list[str]:
    return [idea for idea in lexicon("statuses").ideas(text[:100]) if idea != DIGITS]


def status_of(text: str) -> Status | None:
    """None if the words are unknown, or known but not so as to be sure."""
    said = status_ideas(text)
    ideas = set(said)
    denied = {second for first, second in pairwise(said) if first == "not"}
    denied |= set(said[-2:-1]) if said[-1:] == ["not"] else set()
    is_early = "before" in ideas and bool(ideas & _ENTRY)
    has_left = bool(ideas & {"withdrawn", "declined", "excluded"})
    if "void" in ideas - denied or ("test" in ideas and ideas <= {"test", *_ENTRY}):
        return Status.REMOVED
    if "ineligible" in ideas or ("failed" in ideas and (ideas & _HURDLES or ideas == {"failed"})):
        return Status.FAILED
    if "waiting" in ideas and not has_left and "participating" not in ideas:
        return Status.SCREENING
    if denied & _HURDLES or (has_left and is_early):
        return Status.FAILED
    if has_left:
        return _way_of_leaving(ideas)
    if ideas & {UNKNOWN, "failed", "test"} or not ideas:
        return None
    if ideas & _ENTRY and not is_early:
        return Status.SCREENING if "eligible" in ideas else Status.RANDOMISED
    if ideas & {"screening", "consent", "eligible"} or is_early:
        return Status.SCREENING
    return Status.PARTICIPATING if "participating" in ideas - denied else None


def _way_of_leaving(ideas: set[str]) -> Status:
    if ideas == {"withdrawn", "screening"}:
        return Status.FAILED
    if "withdrawn" in ideas or ideas & {*_ENTRY, "participating"}:
        return Status.LEFT
    if ideas == {"declined"} or ideas & {"screening", "consent", "eligible"}:
        return Status.FAILED
    return Status.EXCLUDED


def centre_status_of(text: str) -> CentreStatus | None:
    if (answer := yes_or_no(text)) is not None:
        return CentreStatus.OPEN if answer else CentreStatus.NOT_TAKING_PART
    ideas = set(lexicon("centre_statuses").ideas(text[:100]))
    found = next((status for idea, status in _CENTRE_STATUSES.items() if idea in ideas), None)
    return CentreStatus.PLANNED if found is CentreStatus.OPEN and "not" in ideas else found


def count_of(text: str) -> int | None:
    """A whole number. "1.000" is none, since it may be one or a thousand."""
    if _EXPONENT.fullmatch(text):
        return int(number) if (number := float(text.replace(",", "."))).is_integer() else None
    found = _COUNT.fullmatch(text)
    return int(found[1] or re.sub(r"\D", "", text)) if found else None


def amount_of(text: str) -> float | None:
    """A number that may have a fraction, after a point or a comma."""
    if (whole := count_of(text)) is not None:
        return whole
    return float(text.replace(",", ".")) if _AMOUNT.fullmatch(text) or _EXPONENT.fullmatch(text) else None


def yes_or_no(text: str) -> bool | None:
    """Also with its code before it, as in "1 = Yes", or a reason after it."""
    text = _REASON.split(text[:30], maxsplit=1)[0]
    if len(text) > 20 or text.startswith("-"):
        return None
    word = _CODED.sub("", text.removesuffix(".0"), count=1)
    key = word if word[:1].isdigit() else squashed(word) or word
    return True if key in listed("answers", "yes") else False if key in listed("answers", "no") else None
