"""Gathers what the tables say about each centre, under one id however they spell it."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

from enrolcast_service.contract.limits import MAX_CENTRES
from enrolcast_service.ingest.journal import Journal, Place, Reason, quoted, some
from enrolcast_service.ingest.language.headings import CENTRE_DATES, COUNTS, LABELS
from enrolcast_service.ingest.schemas import Role
from enrolcast_service.ingest.tabulation.values import Values

_NO_CENTRE = Reason("no_centre", "It names no centre.")


@dataclass(eq=False)
class CentreRecord:
    id: str
    place: Place
    listed: bool
    """Whether a site list names it."""
    facts: dict[Role, Any] = field(default_factory=dict)
    first_patient: date | None = None
    last_entry: date | None = None
    recruits_later: bool = False
    """Whether it has patients who came after `as_of`."""


def _without_zeros(name: str) -> str:
    return name.casefold().removesuffix(".0").lstrip("0")


class Register:
    """The centres, in the order first met. Site lists are read before patient lists."""

    def __init__(self, journal: Journal) -> None:
        self.centres: list[CentreRecord] = []
        self.roles: set[Role] = set()
        self._journal = journal
        self._by_id: dict[str, CentreRecord] = {}
        # Other names of listed centres; None where two centres share one.
        self._by_alias: dict[str, CentreRecord | None] = {}
        self._spellings: dict[str, str] = {}

    def read_site_list(self, values: Values) -> None:
        table, facts = values.table, self.facts_of(values)
        names, other_names = table.texts("centre"), table.texts("centre_name")
        aliases = []
        for at, place in values.usable():
            if not names[at]:
                self._journal.leave_out(_NO_CENTRE, place)
                continue
            centre = self.find(names[at], other_names[at], place)
            centre.listed = True
            self.learn(centre, facts, at, place)
            aliases += [(_without_zeros(name), centre) for name in (names[at], other_names[at]) if name]
        # Only now, since 01 and 001 in one list are two centres.
        for alias, centre in aliases:
            self._by_alias[alias] = centre if self._by_alias.get(alias, centre) is centre else None

    def facts_of(self, values: Values) -> dict[Role, list[Any]]:
        """The columns of a table that describe centres."""
        cells = values.table.cells
        facts: dict[Role, list[Any]] = {role: values.dates(role) for role in CENTRE_DATES if role in cells}
        facts |= {role: values.counts(role) for role in (*COUNTS, "cap") if role in cells}
        facts |= {role: cells[role] for role in ("country", "centre_status") if role in cells}
        self.roles |= facts.keys()
        return facts

    def find(self, name: str, other_name: str, place: Place) -> CentreRecord:
        centre = self._by_id.get(name.casefold())
        if centre is None:
            centre = self._by_alias.get(_without_zeros(name))
            # Two numbered centres may share a name, so a name only finds a centre listed by that name.
            by_name = self._by_id.get(other_name.casefold())
            centre = centre or (by_name if by_name and by_name.listed else None)
        if centre is None:
            if len(self.centres) == MAX_CENTRES:
                cause = f"there are over {MAX_CENTRES:,} centres. Check which column is the centre."
                raise place[0].refusal(cause, place[1])
            centre = self._by_id[name.casefold()] = CentreRecord(name, place, listed=False)
            self.centres.append(centre)
        if name != centre.id:
            self._spellings[name] = centre.id
        return centre

    def learn(self, centre: CentreRecord, facts: dict[Role, list[Any]], at: int, place: Place) -> None:
        for role, column in facts.items():
            value = column[at]
            if value is None or value == "" or (known := centre.facts.setdefault(role, value)) == value:
                continue
            label = LABELS[role].lower()
            if isinstance(value, str):
                if value.casefold() != known.casefold():
                    text = f"An earlier row gives the centre another {label}, which was kept."
                    self._journal.adjust(Reason("centre_differs", text), place)
            else:
                raise place[0].refusal(
                    f"the {label} of centre {quoted(centre.id)} is {value} here but {known} in an earlier "
                    f"row. Give one value for each centre, or switch off `{role}` in `mapping`.",
                    place[1],
                )

    def warn_of_spellings(self) -> None:
        if self._spellings:
            pairs = [f"{quoted(name)} as {quoted(centre)}" for name, centre in self._spellings.items()]
            self._journal.warn("centres_matched", f"Other spellings were taken as one centre: {some(pairs)}.")
        if "na" in self._by_id:
            self._journal.warn(
                "centre_named_na",
                "“NA” was taken as a centre's name. If it means missing, empty those cells.",
            )
