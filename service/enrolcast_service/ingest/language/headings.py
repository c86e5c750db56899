"""The roles a column can have, and the ideas in a heading that name each."""

import re
from functools import cache
from typing import NamedTuple, cast

from enrolcast_service.ingest.language.vocabulary import DIGITS, UNKNOWN, entries, lexicon, remembered
from enrolcast_service.ingest.language.vocabulary import squashed as squashed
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
FLAGS: tuple[Role, ...] = ("randomised", "screen_failure", "eligible", "archived")

_BOTH: dict[Role, str] = {"centre": "Centre", "centre_name": "Other name of the centre", "country": "Country"}
_PATIENTS: dict[Role, str] = {
    "patient": "Patient id",
    "screened_on": "Screening date",
    "enrolled_on": "Enrolment (randomisation) date",
    "failed_on": "Screen failure date",
    "status": "Patient status",
    "randomised": "Randomised (yes or no)",
    "screen_failure": "Screen failure (yes or no)",
    "eligible": "Eligible (yes or no)",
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
    "target": "Patients planned",
    "expected_rate": "Promised rate",
    "enrolled": "Number enrolled",
    "screened": "Number screened",
    "in_screening": "Number in screening",
    "failed": "Number of screen failures",
}
_PERIODS: dict[Role, str] = {
    "period": "Day, week or month counted",
    "period_end": "Last day counted",
    "year": "Year counted",
    "planned_centres": "Centres planned",
}
LABELS = _BOTH | _PATIENTS | _CENTRES | _PERIODS
ROLES = [
    ColumnRole(name=role, label=label, applies_to=kind)
    for kind, roles in (
        ("both", _BOTH),
        ("patients", _PATIENTS),
        ("centres", _CENTRES),
        ("periods", _PERIODS),
    )
    for role, label in roles.items()
]

_AT_SITE = "study enrolled randomised screened place"
_WHEN = "date person actual visit study"
_WHO = "study site unique number id"
_IS = "flag person study"
_HOW_MANY = "count number total running actual people person new recent arm site study month week year"
_SPAN = "date start end number enrolled randomised year period"
_PLANNED = "enrolled randomised people number count new"
_OPENS = "date site enrolled visit study"
# For each role, best first: the ideas that a heading needs, with | between alternatives, and after the colon
# those that it may have too. A ? lets in unknown words.
_RULES: dict[Role, tuple[str, ...]] = {
    "centre": (
        f"site number: id name {_AT_SITE}",
        f"site id: name {_AT_SITE}",
        f"site: {_AT_SITE}",
        f"site name: {_AT_SITE}",
        "site person: name",
        f"place number|id: {_AT_SITE}",
        f"place: name {_AT_SITE}",
        f"location number|id: {_AT_SITE}",
        f"location: name {_AT_SITE}",
    ),
    "country": ("country: site number name id enrolled",),
    "patient": (
        "person: number study unique",
        f"person id|number: {_WHO} record screened",
        "people id: study unique",
        f"record id|number: {_WHO}",
        f"screened number|id: {_WHO}",
        "person|record name:",
        f"id: {_WHO.replace('site', '')}",
        "study number:",
        f"randomised|enrolled|registered number|id: {_WHO} person",
        "record:",
    ),
    "screened_on": (
        f"screened: {_WHEN} start first consent",
        f"consent: {_WHEN} first",
        f"screened|consent date: {_WHEN} first ?",
        f"eligible date: {_WHEN}",
    ),
    "enrolled_on": (
        f"randomised: {_WHEN} enrolled registered arm",
        f"randomised date: {_WHEN} enrolled registered arm site ?",
        f"enrolled: {_WHEN} registered consent",
        f"enrolled date: {_WHEN} registered start ?",
        f"registered: {_WHEN}",
    ),
    "failed_on": (f"failed: {_WHEN} screened",),
    "event_on": ("event|endpoint: date person first",),
    "last_seen_on": (f"last contact|visit: {_WHEN} contact",),
    "lost_on": (f"withdrawn: {_WHEN} consent",),
    "status": (
        "status person|screened|enrolled|randomised|study: person screened enrolled randomised study",
        "outcome screened|enrolled|randomised: person",
        "status: record",
    ),
    "randomised": (f"randomised: {_IS} enrolled status", f"enrolled: {_IS} status"),
    "screen_failure": (f"failed: {_IS} screened",),
    "eligible": (f"eligible: {_IS} screened total enrolled randomised status outcome",),
    "archived": (f"void: {_IS} record randomised enrolled registered void date",),
    "milestone": ("milestone|visit|event: name study",),
    "milestone_on": (
        "milestone|visit date: actual start",
        "status|outcome date: person",
        "event date: study start",
    ),
    "centre_status": (
        "site status: enrolled study opened",
        "status: enrolled study opened",
        "active|opened: site flag enrolled",
        "state: site",
    ),
    "opened_on": (
        f"opened|active: {_OPENS} actual",
        f"initiated: {_OPENS} actual",
        f"start: {_OPENS} actual",
    ),
    "planned_on": (
        f"planned|target opened|active: {_OPENS}",
        f"planned|target initiated|start: {_OPENS}",
        "planned date:",
    ),
    "earliest_opening": ("earliest: opened date window", "opened start: date window"),
    "latest_opening": ("latest opened: date window", "latest:", "opened end: date window"),
    "closed_on": (f"closed: {_OPENS} actual", "end enrolled|site: date actual enrolled site"),
    "cap": ("cap: site enrolled randomised people number count",),
    "target": (
        f"target|planned: {_PLANNED} person total running site study",
        f"target|planned month|week: {_PLANNED}",
    ),
    "expected_rate": (
        f"target|planned rate|month|week: {_PLANNED} year date site",
        "rate enrolled|randomised|people|month: month week year enrolled randomised people site",
    ),
    "enrolled": (
        f"randomised: {_HOW_MANY} enrolled consent",
        f"enrolled: {_HOW_MANY}",
        f"registered: {_HOW_MANY}",
        f"people: {_HOW_MANY}",
        f"actual|count|running: {_HOW_MANY}",
        "total: person number",
    ),
    "screened": (f"screened: {_HOW_MANY}", f"consent: {_HOW_MANY}"),
    "in_screening": (f"in_screening: {_HOW_MANY}",),
    "failed": (f"failed: {_HOW_MANY} screened",),
    "period": (f"month|week|quarter|period: {_SPAN} month study", "date:", "start: date", "year:"),
    "period_end": ("end: date month week period",),
    "year": ("year:",),
    "planned_centres": ("planned|target site: opened active initiated number count total running new",),
}  # fmt: skip
FIXED, FALLBACK = -100, 100
"""The ranks of a vendor's own headings start at these."""


class Match(NamedTuple):
    role: Role
    rank: int


class _Rule(NamedTuple):
    match: Match
    needs: list[frozenset[str]]
    allows: frozenset[str]

    @classmethod
    def of(cls, match: Match, text: str) -> "_Rule":
        needed, _, others = text.partition(":")
        needs = [frozenset(each.split("|")) for each in needed.split()]
        allows = frozenset(others.split()).union(*needs)
        return cls(match, needs, allows | {DIGITS} if UNKNOWN in allows else allows)


_GRAMMAR = [
    _Rule.of(Match(role, rank), text) for role, texts in _RULES.items() for rank, text in enumerate(texts)
]
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_SIGNS_AS_WORDS = str.maketrans({"#": " no ", "°": "o ", "º": "o ", "№": " no ", "%": " percent "})
_A_RATE = re.compile(r"/ ?(?=month|mo\b|week|wk\b|year|yr\b|site)", re.IGNORECASE)
# Of what stands in brackets, only this can change a role; the rest is a format, a unit or a remark.
_QUALIFIERS = {
    *("planned", "target", "actual", "total", "running", "recent", "new", "share", "rate", "arm", "cap"),
    *("first", "last", "month", "week", "year", "failed", "not"),
}
# So can a stage, where the rest does not say which: "Subjects (screened)", "Date (consent)".
_STAGES = {"screened", "consent", "in_screening", "enrolled", "randomised"}
_BARE = {"people", "count", "number", "total", "date"}


@cache
def _vendors() -> dict[str, list[Match]]:
    known: dict[str, list[Match]] = {}
    for section, first in (("fixed", FIXED), ("fallback", FALLBACK)):
        for role, names in entries(section):
            for rank, name in enumerate(names, start=first):
                known.setdefault(squashed(name), []).append(Match(cast(Role, role), rank))
    return known


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    found: dict[str, list[str]] = {}
    for key, patterns in entries("patterns"):
        found.setdefault(key, []).extend(patterns)
    return {key: re.compile("|".join(patterns)) for key, patterns in found.items()}


def _forms(heading: str) -> list[str]:
    """ODM and some exports put the form before the item: DM.RFSTDTC, or "Form: Item"."""
    name = _patterns()["suffix"].sub("", heading)
    item = name.rpartition(":" if " " in name else ".")[2]
    return [name, item] if item and item != name else [name]


def _ideas(name: str) -> frozenset[str]:
    if _patterns()["other"].search(name):
        return frozenset({"other"})
    read = lexicon("headings").ideas
    text = _A_RATE.sub(" per ", name.translate(_SIGNS_AS_WORDS))
    bracketed = {idea for each in _BRACKETS.findall(text) for idea in read(each)}
    remarks, outside = bracketed & _QUALIFIERS, set(read(_BRACKETS.sub(" ", text)))
    found = remarks | outside
    if outside <= _BARE and len(bracketed & _STAGES) == 1:
        found |= bracketed & _STAGES
    if "date" in found:
        found -= remarks & {"month", "year"}
    # "Arm B" and "last 30 days" are known through and through.
    return frozenset(found - {UNKNOWN, DIGITS} if found & {"arm", "recent"} else found)


def _named(name: str, ideas: frozenset[str]) -> list[Match]:
    found = dict(reversed(_vendors().get(squashed(name), ())))
    found |= {role: FIXED for role, each in _patterns().items() if role in LABELS and each.search(name)}
    # Most cells tried as headings are data, and only the rules for dates let in unknown words.
    for (role, rank), needs, allows in (
        _GRAMMAR if "date" in ideas or ideas.isdisjoint((UNKNOWN, DIGITS)) else ()
    ):
        if role not in found and ideas <= allows and all(not ideas.isdisjoint(each) for each in needs):
            found[role] = rank
    return [Match(role, rank) for role, rank in found.items()]


@remembered
def _read(heading: str) -> tuple[frozenset[str], tuple[Match, ...]]:
    if heading.startswith("(column "):
        return frozenset(), ()
    for name in _forms(heading):
        if found := _named(name, ideas := _ideas(name)):
            break
    return ideas, tuple(found)


def matches(heading: str) -> list[Match]:
    """The roles that a heading may name. The column's contents decide among them."""
    return list(_read(heading)[1]) if len(heading) <= 150 else []


def is_unrelated(ideas: frozenset[str]) -> bool:
    """Whether a heading is known to have no bearing on who counts, as Age and Smoker are."""
    return not ideas.isdisjoint(("other", "form", "staff")) and ideas.isdisjoint(("randomised", "enrolled"))


def may_bear(ideas: frozenset[str]) -> bool:
    """A status or a remark may say "deleted", whatever it is about."""
    return not is_unrelated(ideas) or is_hurdle(ideas) or not ideas.isdisjoint(("status", "remark"))


def is_hurdle(ideas: frozenset[str]) -> bool:
    """Whether a No under the heading may mean "never enrolled", as under "Eligibility confirmed by PI"."""
    return "analysed" in ideas or (is_unrelated(ideas) and not ideas.isdisjoint(("eligible", "screened")))


def ideas_of(heading: str) -> frozenset[str]:
    return _read(heading[:150])[0]
