"""What the text in status, count and yes-or-no columns means."""

import re
from enum import Enum, auto

from enrolcast_service.ingest.language.headings import squashed


class Status(Enum):
    FAILED = auto()
    LEFT = auto()
    """Left the trial: a screen failure only if never enrolled."""
    RANDOMISED = auto()
    SCREENING = auto()
    REMOVED = auto()


class CentreStatus(Enum):
    PLANNED = auto()
    CLOSED = auto()
    PAUSED = auto()


_STATUSES = {
    Status.FAILED: r"(screen(ing)?|scrn?|runin)fail|failedscreen|^(sf|fail(ed|ure)?|ineligible|noteligible)$",
    Status.LEFT: r"withdr[ae]w|discontinu|dropout|droppedout|lostto|declin|refus|exclu|death|died|terminat"
    r"|not(randomi|enrol|assigned|met)|notassgn|failuretomeet|adverseevent|physiciandecision",
    Status.RANDOMISED: r"^(subject|patient|participant)?(randomi[sz](ed|ation)(visit)?"
    r"|enroll?(ed|ment)|ontreatment)$",
    Status.SCREENING: r"^(in)?screen|consent(ed|obtained|signed)?$"
    r"|^(pending|awaiting)|^(in)?runin$|^eligible$",
    Status.REMOVED: r"^(removed|deleted|archived)$",
}
_CENTRE_STATUSES = {
    CentreStatus.PLANNED: r"plan|pending|select|identif|startup|setup|notyet|not(open|activ|initiat)|qualif",
    CentreStatus.PAUSED: r"hold|suspend|pause",
    CentreStatus.CLOSED: r"clos|terminat|inactive|deactiv|complet|withdr|cancel|dropped|notrecruiting",
}
_ANSWERS = dict.fromkeys(("yes", "y", "true", "t", "1", "x", "checked", "oui", "ja", "si"), True) | (
    dict.fromkeys(("no", "n", "false", "f", "0", "unchecked", "non", "nein", "nee"), False)
)
_COUNT = re.compile(r"(\d{1,8})(?:[.,]0{1,2})?|\d{1,2}(?:[ ,'’]\d{3}){1,2}")
_STATUS_PATTERNS = {status: re.compile(pattern) for status, pattern in _STATUSES.items()}


def status_of(text: str) -> Status | None:
    key = squashed(text[:100])
    return next((status for status, pattern in _STATUS_PATTERNS.items() if pattern.search(key)), None)


def centre_status_of(text: str) -> CentreStatus | None:
    key = squashed(text[:100])
    return next((status for status, pattern in _CENTRE_STATUSES.items() if re.search(pattern, key)), None)


def count_of(text: str) -> int | None:
    """A whole number. "1.000" is none, since it may be one or a thousand."""
    found = _COUNT.fullmatch(text)
    return int(found[1] or re.sub(r"\D", "", text)) if found else None


def yes_or_no(text: str) -> bool | None:
    return _ANSWERS.get(text.lower().removesuffix(".0"))
