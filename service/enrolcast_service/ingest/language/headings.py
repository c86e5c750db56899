"""The roles a column can have, and the headings by which systems and people name them."""

import re
import unicodedata
from typing import NamedTuple

from enrolcast_service.ingest.schemas import ColumnRole, Role

PATIENT_DATES: tuple[Role, ...] = (
    "screened_on",
    "enrolled_on",
    "failed_on",
    "event_on",
    "last_seen_on",
    "lost_on",
)
CENTRE_DATES: tuple[Role, ...] = (
    "opened_on",
    "planned_on",
    "earliest_opening",
    "latest_opening",
    "closed_on",
)
COUNTS: tuple[Role, ...] = ("enrolled", "screened", "in_screening", "failed")

_BOTH: dict[Role, str] = {"centre": "Centre", "centre_name": "Other name of the centre", "country": "Country"}
_PATIENTS: dict[Role, str] = {
    "patient": "Patient id",
    "screened_on": "Screening date",
    "enrolled_on": "Enrolment (randomisation) date",
    "failed_on": "Screen failure date",
    "status": "Patient status",
    "randomised": "Randomised (yes or no)",
    "screen_failure": "Screen failure (yes or no)",
    "archived": "Archived (yes or no)",
    "event_on": "Event date",
    "last_seen_on": "Last seen date",
    "lost_on": "Lost to follow-up date",
    "milestone": "Visit or milestone",
    "milestone_on": "Visit or milestone date",
}
_CENTRES: dict[Role, str] = {
    "opened_on": "Opening date",
    "planned_on": "Planned opening date",
    "earliest_opening": "Earliest opening date",
    "latest_opening": "Latest opening date",
    "closed_on": "Closing date",
    "centre_status": "Centre status",
    "cap": "Most patients allowed",
    "enrolled": "Number enrolled",
    "screened": "Number screened",
    "in_screening": "Number in screening",
    "failed": "Number of screen failures",
}
LABELS = _BOTH | _PATIENTS | _CENTRES
ROLES = [
    ColumnRole(
        name=role,
        label=label,
        applies_to="both" if role in _BOTH else "patients" if role in _PATIENTS else "centres",
    )
    for role, label in LABELS.items()
]

_SITE = "(?:study|trial|clinical|investigator|recruiting)?(?:site|cent(?:re|er|ro|rum)|zentrum)"
_PLACE = "(?:hospital|clinic|institute|institution|location|facility)"
_PERSON = "(?:subject|subj|patient|pat|pt|participant)"
_NUMBER = "(?:number|num|no|nr|code)"
_DATE = "(?:date|dt|dat|dtc|datetime|datum|fecha|day|time|timestamp|on|at)"
_RANDOMISED = "(?:randomi[sz](?:ation|ed)|randomisierungs?|randomisatie|aleatorizacion|random|rando?)"
_ENROLLED = (
    "(?:enroll?(?:ment|ed)?|enrl?|inclusion|included|incl|recruit(?:ment|ed)|accru(?:al|ed)|einschluss)"
)
_FAILED = "(?:screen(?:ing)?fail(?:ures?|ed|s)?|failedscreening|scrn?fail|sf|fail(?:ures?|ed))"
_OPENED = "(?:open(?:ed|ing)?|activat(?:ed|ion)|greenlight|ouverture)"
_INITIATED = "(?:initiat(?:ed|ion)(?:visit)?|siv)"
_PLANNED = "(?:planned|expected|projected|target|forecast|estimated)"


def _dated(stem: str, *, bare: bool = True) -> str:
    """`stem` with a word for date before or after it or, if `bare`, without."""
    return f"{_DATE}(?:of|de|d)?{stem}|{_PERSON}?{stem}{_DATE}{'?' if bare else ''}"


def _counted(stem: str) -> str:
    people = f"(?:{_PERSON}s)?"
    return f"(?:n|no|num|number|total|actual)?(?:of)?{people}{stem}{people}(?:count|n|total|todate|actual)?"


# For each role, patterns for a heading in lower case without spaces or signs; the best comes first.
_HEADINGS: dict[Role, tuple[str, ...]] = {
    "centre": (
        f"(?:{_SITE}|{_PLACE})(?:{_NUMBER}|abbreviation)|{_NUMBER}(?:de|du)?{_SITE}",
        f"(?:{_SITE}|{_PLACE})(?:id|identifier|oid|ref)",
        f"{_SITE}s?|(?:redcap)?dataaccessgroup|dag",
        f"(?:{_SITE}|{_PLACE})name|{_PLACE}",
        "studyoid",
    ),
    "country": (f"(?:{_SITE})?(?:country(?:code|name|iso)?|pays|land|pais)",),
    "patient": (
        "usubjid|uniquesubjectid(?:entifier)?|subjectkey",
        f"{_PERSON}{_NUMBER}?|subjid",
        f"(?:{_PERSON}|record)(?:id|identifier|name|label)|studysubjectid|record{_NUMBER}?",
        f"(?:screening|screen|scr)(?:id|{_NUMBER})",
        f"id|pid|(?:study|trial)(?:id|{_NUMBER})",
    ),
    "screened_on": (
        _dated("(?:screen(?:ing|ed)?(?:visit)?|scrn?)"),
        _dated("(?:(?:informed)?consent(?:ed|signed)?|icf?(?:signed)?|cons)", bare=False)
        + "|rficdtc|consented",
        "dmdtc",
    ),
    "enrolled_on": (
        _dated(_RANDOMISED) + "|randdsstd(?:t|at|tc)",
        _dated(_ENROLLED),
        "rfstdtc|subjectreferencestartdatetime",
    ),
    "failed_on": (_dated(_FAILED),),
    "event_on": (_dated("(?:primary)?(?:event|endpoint)", bare=False),),
    "last_seen_on": (_dated("last(?:seen|contact|followup|visit|knownalive)"),),
    "lost_on": (
        _dated("(?:lost(?:tofollowup)?|ltfu|dropout|withdraw(?:al|n))", bare=False) + "|losttofollowup",
    ),
    "status": (
        f"(?:{_PERSON}|screening|{_ENROLLED}|{_RANDOMISED})status|screen(?:ing)?(?:outcome|result)",
        "status|statut|disposition",
        "armnrs",
        "armcd",
        "arm|actarmcd|outcome",
    ),
    "randomised": (f"(?:is)?{_RANDOMISED}(?:yn|fl|flag)?", f"(?:is)?{_ENROLLED}(?:yn|fl|flag)?"),
    "screen_failure": (f"(?:is)?{_FAILED}(?:yn|fl|flag)?",),
    "archived": ("(?:is)?(?:archived|deleted)",),
    "milestone": ("dsdecod", "dsterm|milestone|visit(?:name)?|foldername", "visitnum"),
    "milestone_on": ("dsstdtc|svstdtc|milestonedate|visitdate|dateofvisit|visdat",),
    "centre_status": (f"{_SITE}status", "status|statut"),
    "opened_on": (
        _dated(f"(?:actual)?(?:{_SITE})?{_OPENED}") + f"(?:actual)?|{_SITE}active{_DATE}|active{_DATE}",
        _dated(f"(?:actual)?(?:{_SITE})?{_INITIATED}") + f"|{_SITE}start{_DATE}?",
        _dated("(?:recruitment)?start(?:ed)?"),
    ),
    "planned_on": (_dated(f"{_PLANNED}(?:{_SITE})?(?:{_OPENED}|{_INITIATED}|start)"),),
    "earliest_opening": (_dated(f"(?:earliest{_OPENED}?|{_OPENED}(?:window)?(?:earliest|from))"),),
    "latest_opening": (_dated(f"(?:latest{_OPENED}|{_OPENED}(?:window)?(?:latest|to|by))") + "|latest",),
    "closed_on": (_dated(f"(?:{_SITE}|recruitment)?(?:clos(?:ed?|ing|ure|eout)|deactivat(?:ed|ion))"),),
    "cap": (f"(?:{_SITE}|{_ENROLLED})?cap|max(?:imum)?(?:{_PERSON}s|{_ENROLLED})",),
    "enrolled": (
        _counted(_RANDOMISED),
        _counted(_ENROLLED),
        f"(?:n|no|num|number|total)?(?:of)?{_PERSON}s|n|count",
    ),
    "screened": (_counted("(?:screened|consented)"),),
    "in_screening": (_counted("inscreening"),),
    "failed": (_counted(_FAILED),),
}


class Match(NamedTuple):
    role: Role
    rank: int


_PATTERNS = [
    (Match(role, rank), re.compile(pattern))
    for role, patterns in _HEADINGS.items()
    for rank, pattern in enumerate(patterns)
]
_ANY = re.compile("|".join(pattern.pattern for _, pattern in _PATTERNS))
# A format or a unit in brackets says nothing of the role; "(planned)" does.
_HINT = re.compile(r"[(\[](?![^)\]]*(?:plan|target|expect|project|forecast|estimat))[^)\]]*[)\]]")
_TRAILING_PLAN = re.compile(f"(.+?)({_PLANNED})")
_SIGNS = re.compile(r"[\W_]+")


def squashed(text: str) -> str:
    """Lower case, without accents, spaces or signs."""
    return _SIGNS.sub("", unicodedata.normalize("NFKD", text.casefold()))


def matches(heading: str) -> list[Match]:
    """The roles that a heading may name."""
    if len(heading) > 100:
        return []
    plain = _HINT.sub("", heading.casefold()).replace("#", "no")
    # ODM and some exports put the form before the item: DM.RFSTDTC.
    for name in (plain, plain.rpartition(".")[2]) if "." in plain and " " not in plain else (plain,):
        key = squashed(name)
        if planned := _TRAILING_PLAN.fullmatch(key):
            key = planned[2] + planned[1]
        if _ANY.fullmatch(key):
            return [match for match, pattern in _PATTERNS if pattern.fullmatch(key)]
    return []
