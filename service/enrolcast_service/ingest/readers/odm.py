"""Reads CDISC ODM 1.3 and 2.0, snapshot or transactional, into one table of subjects."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from enrolcast_service.ingest.limits import MAX_NESTING, MAX_ROWS, NotDataError, UnreadableError
from enrolcast_service.ingest.readers.sheet import Reading, Row, Sheet
from enrolcast_service.ingest.readers.text import Text

_CONTAINERS = {f"{kind}Data": kind for kind in ("StudyEvent", "Form", "ItemGroup")}
# An item's OID gives its value; a container's OID and repeat key give another such dictionary.
Contents = dict[Any, Any]


@dataclass(slots=True)
class _Subject:
    line: int
    site: str = ""
    status: str = ""
    contents: Contents = field(default_factory=dict)


class _Study(ContentHandler):
    """Applies each element in file order, so a later transaction replaces or removes an earlier one."""

    def __init__(self, parser: DefusedExpatParser) -> None:
        super().__init__()
        self.parser = parser
        self.subjects: dict[tuple[str, str], _Subject] = {}
        self.sites: list[Row] = []
        self.item_names: dict[str, str] = {}
        self.items: dict[str, None] = {}
        self.study = ""
        self.site_is_study = False
        self.subject = _Subject(0)
        self.open: list[Contents | None] = []
        self.item: tuple[Contents, str] | None = None
        self.text: list[str] | None = None

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        tag = name.rpartition(":")[2]
        if not self.open and tag != "ODM":
            raise UnreadableError(
                f"this is a <{tag[:40]}> document, not CDISC ODM. If it opens in Excel, save it as xlsx."
            )
        if len(self.open) >= MAX_NESTING:
            raise UnreadableError(f"the XML is nested more than {MAX_NESTING} deep.")
        contents = self.open[-1] if self.open else None
        if contents is None:
            contents = self._outside_subject(tag, attrs)
        elif tag.startswith("ItemData"):
            self._item(tag, attrs, contents)
        elif kind := _CONTAINERS.get(tag):
            key = attrs.get(f"{kind}OID"), attrs.get(f"{kind}RepeatKey", "1")
            removed = attrs.get("TransactionType") == "Remove"
            contents = contents.pop(key, {}) if removed else contents.setdefault(key, {})
        elif tag == "SiteRef":
            self.subject.site = attrs.get("LocationOID", "")
        elif tag == "Value" and self.item:
            self.text = []
        self.open.append(contents)

    def characters(self, content: str) -> None:
        if self.text is not None:
            self.text.append(content)

    def endElement(self, name: str) -> None:
        self.open.pop()
        if self.item and self.text is not None:
            contents, oid = self.item
            contents[oid] = "".join(self.text)
            self.item = self.text = None

    def _outside_subject(self, tag: str, attrs: AttributesImpl) -> Contents | None:
        line = self.parser.getLineNumber() or 0
        if len(self.subjects) + len(self.sites) > MAX_ROWS:
            raise UnreadableError(f"it has over {MAX_ROWS:,} subjects and sites.")
        if tag == "SubjectData":
            key = self.study, attrs.get("SubjectKey") or f"line {line}, subject {len(self.subjects)}"
            self.subject = self.subjects.setdefault(key, _Subject(line))
            self.subject.status = attrs.get("mdsol:Status", self.subject.status)
            if attrs.get("TransactionType") == "Remove":
                self.subjects[key] = _Subject(line, status="Removed")
            return self.subject.contents
        if tag == "ClinicalData":
            self.study = attrs.get("StudyOID", "")
        elif tag == "ItemDef":
            self.item_names[attrs.get("OID", "")] = attrs.get("Name", "")
        elif tag == "Location" and attrs.get("LocationType") == "Site":
            self.sites.append((line, [attrs.get("OID", ""), attrs.get("Name", "")]))
        elif tag == "ODM":
            self.site_is_study = "xmlns:OpenClinica" in attrs
        return None

    def _item(self, tag: str, attrs: AttributesImpl, contents: Contents) -> None:
        oid = attrs.get("ItemOID", "")
        self.items[oid] = None
        self.item = self.text = None
        if attrs.get("TransactionType") == "Remove" or attrs.get("IsNull") == "Yes":
            contents.pop(oid, None)
        elif "Value" in attrs:
            contents[oid] = attrs["Value"]
        else:
            self.item = contents, oid
            self.text = None if tag == "ItemData" else []


def read_odm(text: Text, reading: Reading) -> list[Sheet]:
    study = _parse(text.content)
    if not study.subjects:
        raise NotDataError("the ODM file has no SubjectData. Export it with its clinical data.")
    uses = Counter(study.item_names.get(oid) for oid in study.items)
    names = [name if (name := study.item_names.get(oid)) and uses[name] == 1 else oid for oid in study.items]
    has_sites = any(subject.site for subject in study.subjects.values())
    # OpenClinica has no SiteRef: each site is a study of its own.
    by_study = not has_sites and (study.site_is_study or len({oid for oid, _ in study.subjects}) > 1)
    headings = ["SubjectKey", "StudyOID" if by_study else "SiteRef", "SubjectStatus", *names]
    sheets = [Sheet("odm", _rows(study, by_study), "", headings, text.encoding, text.guessed)]
    if has_sites and study.sites:
        sheets.append(Sheet("odm", study.sites, "Locations", ["LocationOID", "LocationName"], text.encoding))
    return sheets


def _parse(content: str) -> _Study:
    parser = DefusedExpatParser(forbid_dtd=True)
    study = _Study(parser)
    parser.setContentHandler(study)
    try:
        parser.feed(content.lstrip())
        parser.close()
    except DefusedXmlException:
        raise UnreadableError(
            "the XML has a DOCTYPE. Entities are never resolved, and ODM needs none: remove it."
        ) from None
    except SAXParseException as error:
        raise UnreadableError(
            f"line {error.getLineNumber()} is not valid XML: {error.getMessage()}."
        ) from None
    return study


def _values(contents: Contents) -> Iterator[tuple[str, str]]:
    for key, value in contents.items():
        if isinstance(value, dict):
            yield from _values(value)
        elif value:
            yield key, value


def _rows(study: _Study, by_study: bool) -> Iterator[Row]:
    """A row for each subject, and more where an item has several values."""
    positions = {oid: position for position, oid in enumerate(study.items, start=3)}
    for (study_oid, key), subject in study.subjects.items():
        layers: list[dict[str, str]] = [{}]
        depth: Counter[str] = Counter()
        for oid, value in dict.fromkeys(_values(subject.contents)):
            if depth[oid] == len(layers):
                layers.append({})
            layers[depth[oid]][oid] = value
            depth[oid] += 1
        for layer in layers:
            row = [key, study_oid if by_study else subject.site, subject.status, *[""] * len(positions)]
            for oid, value in layer.items():
                row[positions[oid]] = value
            yield subject.line, row
