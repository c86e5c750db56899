"""Reads the ResearchSubject resources of FHIR R4 and R5, in a bundle or as JSON lines."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from enrolcast_service.ingest.limits import NotDataError
from enrolcast_service.ingest.readers.records import NEXT_PAGE, Record, sheet_of
from enrolcast_service.ingest.readers.sheet import Sheet

_STEPS = {
    "randomized": "Randomisation date",
    "on-study": "Enrolment date",
    "signedup": "Consent date",
    "screened": "Screening date",
    "screening": "Screening date",
}


def _at(value: Any, *path: str | int) -> Any:
    for step in path:
        try:
            value = value[step]
        except (KeyError, IndexError, TypeError):
            return None
    return value


def _list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _code(concept: Any) -> str:
    return str(_at(concept, "coding", 0, "code") or _at(concept, "text") or "").lower()


class _Resources:
    def __init__(self, documents: Sequence[Any]) -> None:
        entries = [
            entry
            for each in documents
            for entry in (_list(_at(each, "entry")) or [{"resource": each}])
            if isinstance(_at(entry, "resource"), dict)
        ]
        self.all: list[Record] = [entry["resource"] for entry in entries]
        self._named = {
            str(entry.get("fullUrl")): entry["resource"] for entry in entries if "fullUrl" in entry
        }
        self._named |= {f"{each.get('resourceType')}/{each.get('id')}": each for each in self.all}

    def find(self, reference: Any) -> Record:
        address = str(_at(reference, "reference"))
        return self._named.get(address) or self._named.get("/".join(address.split("/")[-2:])) or {}

    def name(self, reference: Any) -> Any:
        """Not the reference's display first: some references to one thing have it and some do not."""
        found, address = self.find(reference), str(_at(reference, "reference") or "")
        own = found.get("name") or found.get("title") or address.rpartition("/")[2]
        return own or _at(reference, "identifier", "value") or _at(reference, "display")


def fhir_sheets(documents: Sequence[Any]) -> list[Sheet]:
    resources = _Resources(documents)
    rows = [
        _subject(each, resources) for each in resources.all if each.get("resourceType") == "ResearchSubject"
    ]
    if not rows:
        raise NotDataError("this FHIR has no ResearchSubject.")
    has_more = any(_at(link, "relation") == "next" for link in _list(_at(documents[-1], "link")))
    filled = [{name: value for name, value in row.items() if value} for row in rows]
    return [replace(sheet_of("fhir", filled), caution=NEXT_PAGE if has_more else "")]


def _subject(subject: Record, resources: _Resources) -> Record:
    person, study = subject.get("individual") or subject.get("subject"), subject.get("study")
    site = _at(resources.find(person), "managingOrganization")
    for extension in _list(subject.get("extension")):
        if str(_at(extension, "url")).lower().endswith(("site", "centre", "center", "organization")):
            site = extension.get("valueReference") or {"display": extension.get("valueString")}
    if whole := _at(resources.find(study), "partOf", 0):
        # Each site is then a study of its own, which is part of the trial.
        site, study = study, whole
    row = {
        "Subject id": _at(person, "reference") or _at(subject, "identifier", 0, "value") or subject.get("id"),
        "Site": resources.name(site),
        "Study": resources.name(study),
        "Subject status": subject.get("status"),
        "Enrolment date": _at(subject, "period", "start"),
    }
    for step in _list(subject.get("progress")):
        state = _code(_at(step, "subjectState"))
        if state and subject.get("status") != "entered-in-error":
            row["Subject status"] = state
        for code in (state, _code(_at(step, "milestone"))):
            if code in _STEPS and (day := _at(step, "startDate")):
                row[_STEPS[code]] = day
    return row
