"""Gathers what the tables say about each centre, under one id however they spell it."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

from enrolcast.recruitment.record.trial import DAYS_PER_MONTH
from enrolcast_service.contract.limits import MAX_CENTRES
from enrolcast_service.ingest.counting.repeats import adds_repeats
from enrolcast_service.ingest.journal import Journal, Place, Reason, quoted, some
from enrolcast_service.ingest.language.headings import CENTRE_DATES, COUNTS, LABELS
from enrolcast_service.ingest.language.places import centre_key, country_key
from enrolcast_service.ingest.schemas import Meaning, Role
from enrolcast_service.ingest.tabulation.values import Values

NO_CENTRE = Reason("no_centre", "It names no centre.")
_A_MONTH = {"month": 1, "week": DAYS_PER_MONTH / 7, "year": 1 / 12, "date": DAYS_PER_MONTH}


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
    is_counted: bool = False
    """Whether it has a count, if only of 0, for a period up to `as_of`."""
    status_column: str = ""
    said: Meaning | None = None
    """What `mapping` says that its status means."""


class Register:
    """The centres, in the order first met. Site lists are read before patient lists."""

    def __init__(self, journal: Journal) -> None:
        self.centres: list[CentreRecord] = []
        self.roles: set[Role] = set()
        self.has_list = False
        self._journal = journal
        self._by_id: dict[str, CentreRecord] = {}
        # By `centre_key` of any name; None where two centres share one.
        self._by_alias: dict[str, CentreRecord | None] = {}
        self._countries: dict[str, str] = {}
        self._spellings: dict[str, str] = {}

    def read_site_list(self, values: Values) -> None:
        table, facts = values.table, self.facts_of(values)
        names, other_names = table.texts("centre"), table.texts("centre_name")
        counts = {role: facts.pop(role) for role in COUNTS if role in facts}
        rows: dict[CentreRecord, list[tuple[int, Place]]] = {}
        aliases = []
        for at, place in values.usable():
            if not names[at]:
                has_patients = any(column[at] for column in counts.values())
                (self._journal.fault if has_patients else self._journal.leave_out)(NO_CENTRE, place)
                continue
            centre = self.find(names[at], other_names[at], place)
            if centre in rows and _differ_in_zeros(names[at], centre.id):
                centre = self._by_id.get(names[at].casefold()) or self._new(names[at], place)
                self._spellings.pop(names[at], None)
            centre.listed = self.has_list = True
            self.learn(centre, facts, at, place)
            rows.setdefault(centre, []).append((at, place))
            aliases += [(centre_key(other_names[at]), centre)] if other_names[at] else []
        for alias, centre in aliases:
            self._alias(alias, centre)
        self._learn_counts(values, counts, rows)
        self._learn_statuses(values, rows)

    def _learn_counts(
        self, values: Values, counts: dict[Role, list[Any]], rows: dict[CentreRecord, list[tuple[int, Place]]]
    ) -> None:
        counted = next(iter(counts.values()), None)
        groups = (
            [[at for at, _ in each if counted[at] is not None] for each in rows.values()] if counted else []
        )
        adds = adds_repeats(values.table, [each for each in groups if len(each) > 1], self._journal)
        for centre, places in rows.items():
            known = {
                role: [n for at, _ in places if (n := column[at]) is not None]
                for role, column in counts.items()
            }
            merged = {role: [(sum if adds else max)(numbers)] for role, numbers in known.items() if numbers}
            self.learn(centre, merged, 0, places[0][1])

    def _learn_statuses(self, values: Values, rows: dict[CentreRecord, list[tuple[int, Place]]]) -> None:
        table = values.table
        if column := table.used.get("centre_status"):
            said = table.meanings(column)
            for centre, places in rows.items():
                text = column.cells[places[0][0]]
                centre.status_column = column.name
                centre.said = "no_effect" if table.is_dismissed(column) else said.get(text)

    def facts_of(self, values: Values) -> dict[Role, list[Any]]:
        """The columns of a table that describe centres."""
        table, cells = values.table, values.table.cells
        facts: dict[Role, list[Any]] = {role: values.dates(role) for role in CENTRE_DATES if role in cells}
        counts = COUNTS if table.report.kind == "centres" else ()
        facts |= {role: values.counts(role) for role in (*counts, "cap") if role in cells}
        facts |= {role: cells[role] for role in ("centre_status",) if role in cells}
        if "country" in cells:
            spelt = {text: self.country(text) for text in dict.fromkeys(cells["country"])}
            facts["country"] = list(map(spelt.__getitem__, cells["country"]))
        if "target" in table.used:
            facts["target"] = [None if each is None else round(each) for each in values.amounts("target")]
        if "expected_rate" in cells:
            unit = next((each for idea, each in _A_MONTH.items() if idea in table.ideas("expected_rate")), 1)
            rates = values.amounts("expected_rate")
            facts["expected_rate"] = [
                min(max(round(each * unit, 6), 1e-6), 1e6) if each else None for each in rates
            ]
        self.roles |= facts.keys()
        return facts

    def country(self, name: str) -> str:
        """Its first spelling."""
        return name and self._countries.setdefault(country_key(name), name)

    def known(self, name: str) -> CentreRecord | None:
        return self._by_id.get(name.casefold()) or self._by_alias.get(centre_key(name))

    def find(self, name: str, other_name: str, place: Place) -> CentreRecord:
        centre = self.known(name)
        if centre is None and other_name:
            # Two numbered centres may share a name, so a name only finds a centre listed by that name.
            by_name = self._by_id.get(other_name.casefold())
            centre = by_name if by_name and by_name.listed else None
        centre = centre or self._new(name, place)
        if name != centre.id:
            self._spellings[name] = centre.id
        return centre

    def _new(self, name: str, place: Place) -> CentreRecord:
        if len(self.centres) == MAX_CENTRES:
            cause = f"there are over {MAX_CENTRES:,} centres. Check which column is the centre."
            raise place[0].refusal(cause, place[1])
        centre = self._by_id[name.casefold()] = CentreRecord(name, place, listed=False)
        self.centres.append(centre)
        self._alias(centre_key(name), centre)
        return centre

    def _alias(self, key: str, centre: CentreRecord) -> None:
        self._by_alias[key] = centre if self._by_alias.get(key, centre) is centre else None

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
                    "row. Give one value for each centre, or set the wrong table"
                    f"{'' if role in COUNTS else f', or `{role}`,'} to null in `mapping`.",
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


def _differ_in_zeros(name: str, other: str) -> bool:
    """01 and 001 in one site list are two centres."""
    return name != other and name.lstrip("0") == other.lstrip("0")
