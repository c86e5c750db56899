"""Finds the same people in two tables: by any id that both have or, with none, by centre and date."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, timedelta

from enrolcast_service.ingest.counting.record import PatientRecord
from enrolcast_service.ingest.counting.register import CentreRecord, Register
from enrolcast_service.ingest.journal import Journal
from enrolcast_service.ingest.questions import option, question, setting
from enrolcast_service.ingest.tabulation.columns import Column
from enrolcast_service.ingest.tabulation.mapping import key_of
from enrolcast_service.ingest.tabulation.table import Table
from enrolcast_service.ingest.tabulation.values import Values

Partners = dict[int, PatientRecord]
Index = dict[str, list[PatientRecord]]
Slot = tuple[CentreRecord | None, date]
_IDS_TRIED = 4
# Dates a week apart show how often two tables of different people agree by chance.
_WEEK = timedelta(7)
_NEAR = timedelta(60)


class Linker:
    def __init__(self, patients: Sequence[PatientRecord], register: Register, journal: Journal) -> None:
        self._patients, self._register, self._journal = patients, register, journal
        self._waiting: list[tuple[Table, Sequence[PatientRecord | None]]] = []
        self._indexes: dict[str, Index] = {}
        self._layouts: dict[tuple[str, str], str] = {}
        self._slots: dict[date, dict[PatientRecord, None]] = {}

    def remember(self, values: Values, records: Sequence[PatientRecord | None]) -> None:
        """`records` has each row's patient. They are indexed only if another table comes."""
        self._waiting.append((values.table, records))

    def partners(self, values: Values) -> Partners:
        """The known patient of each row that its own id may not find."""
        self._index()
        table = values.table
        if not self._patients:
            return {}
        known = {name: self._register.known(name) if name else None for name in set(table.texts("centre"))}
        centres, days = list(map(known.__getitem__, table.texts("centre"))), values.days("enrolled_on")
        names, enough = table.texts("centre"), min(len(table.rows), len(self._patients)) / 2
        tried = [
            (_by_id(column, index, names, centres, days), key_of(column.name) == heading)
            for column in table.ids[:_IDS_TRIED]
            for heading, index in list(self._indexes.items())[: 2 * _IDS_TRIED]
        ]
        # Serial numbers of two kinds may agree by chance, so columns of the same name come first.
        ranked = [
            (is_alike and len(each) >= enough, each)
            for each, is_alike in tried
            if is_alike or len(each) >= enough
        ]
        _, found = max(ranked, key=lambda each: (each[0], len(each[1])), default=(False, {}))
        if "enrolled_on" in table.cells and table.rules.overlap != "other-patients":
            found |= self._by_date(table, found, centres, days)
        return found

    def _index(self) -> None:
        for table, records in self._waiting:
            for column in table.ids[:_IDS_TRIED]:
                index = self._indexes.setdefault(key_of(column.name), {})
                for name, record in dict.fromkeys(zip(column.cells, records, strict=True)):
                    if name and record:
                        index.setdefault(_plain(name), []).append(record)
            for record in records:
                if record and (day := record.dates.get("enrolled_on")):
                    self._slots.setdefault(day, {})[record] = None
            if "enrolled_on" in table.cells:
                self._layouts.setdefault(_layout(table), table.name)
        self._waiting.clear()

    def _by_date(
        self,
        table: Table,
        joined: Partners,
        centres: Sequence[CentreRecord | None],
        days: Sequence[date | None],
    ) -> Partners:
        ids, taken = table.texts("patient"), set(joined.values())
        own = self._indexes.get(key_of(table.heading("patient")), {})
        people = {
            (centres[at], ids[at] or at): at
            for at, day in enumerate(days)
            if day and at not in joined and _plain(ids[at]) not in own
        }
        has_centres = any(centres[at] for at in people.values())
        wanted = [
            (at, (centres[at] if has_centres else None, day)) for at in people.values() if (day := days[at])
        ]
        if not wanted or not self._slots:
            return {}
        free: dict[Slot, list[PatientRecord]] = {}
        first, last = min(day for _, (_, day) in wanted), max(day for _, (_, day) in wanted)
        sites = {centre for _, (centre, _) in wanted}
        for day in (day for day in self._slots if first <= day <= last + _WEEK):
            for record in self._slots[day]:
                if record not in taken and (not has_centres or record.centre in sites):
                    free.setdefault((record.centre if has_centres else None, day), []).append(record)
        least = min(len(wanted), sum(len(each) for (_, day), each in free.items() if day <= last))
        agreed = _matched((slot for _, slot in wanted), free)
        chance = _matched(((centre, day + _WEEK) for _, (centre, day) in wanted), free)
        is_same = table.rules.overlap == "same-patients" or self._is_same(
            table, len(wanted), least, agreed, chance, has_centres=has_centres, is_joined=bool(joined)
        )
        if not is_same:
            return {}
        matched = {at: free[slot].pop(0) for at, slot in wanted if free.get(slot)}
        return {
            at: matched[head]
            for at in range(len(ids))
            if (head := people.get((centres[at], ids[at] or at))) in matched
        }

    def _is_same(
        self,
        table: Table,
        own: int,
        least: int,
        agreed: int,
        chance: int,
        *,
        has_centres: bool,
        is_joined: bool,
    ) -> bool:
        is_alike = _layout(table) in self._layouts
        is_clear = agreed >= 5 and agreed >= 0.8 * least and 2 * chance < agreed
        is_beyond_chance = agreed - chance >= (0.3 if has_centres else 0.7) * least
        is_possible = agreed >= 3 and (is_beyond_chance or (not is_alike and agreed >= 0.9 * least))
        # Another system's list, of the same centres in the same months, may only date enrolment differently.
        is_unexplained = (
            not is_alike and not is_joined and least >= 5 and (has_centres or "centre" not in table.cells)
        )
        if not (is_clear or is_possible or is_unexplained):
            if "patient" not in table.cells:
                text = f"Each row of {table.name} counts as a new patient, since there is no patient id."
                self._journal.warn("tables_not_joined", text)
            return False
        earlier = next(iter(self._layouts.values()), "an earlier table")
        is_assumed = is_clear and (not is_alike if "patient" in table.cells else agreed == own)
        options = [
            setting("The same patients, where centre and date agree", table.name, overlap="same-patients")
        ] * (is_clear or is_possible)
        options += [setting("Other patients: add them", table.name, overlap="other-patients")]
        options += [
            option(f"Use {earlier} alone", {table.name: None}),
            option(f"Use {table.name} alone", {earlier: None}),
        ]
        text = (
            f"No id joins {table.name} to {earlier}, and {agreed:,} of its patients have the centre and the "
            "enrolment date of one there. Are they the same people?"
        )
        self._journal.ask(
            question("same_patients", text, options, table.name, assumed=0 if is_assumed else None)
        )
        return is_assumed


def _by_id(
    column: Column,
    index: Index,
    names: Sequence[str],
    centres: Sequence[CentreRecord | None],
    days: Sequence[date | None],
) -> Partners:
    """Rows whose id finds one patient, whom neither their centre nor their enrolment date contradicts."""
    found: Partners = {}
    homes: dict[str, dict[CentreRecord | None, PatientRecord]] = {}
    for at, name in enumerate(column.cells):
        if not name or (key := _plain(name)) not in index:
            continue
        if key not in homes:
            homes[key] = {each.centre: each for each in index[key]}
        record = homes[key].get(centres[at]) or (index[key][0] if len(homes[key]) == 1 else None)
        if record is None:
            continue
        is_at_home = not names[at] or record.centre in (None, centres[at])
        day, enrolled = days[at], record.dates.get("enrolled_on")
        if not (day and enrolled):
            is_same = is_at_home
        else:
            is_same = day == enrolled or (
                is_at_home and abs(day - enrolled) <= _NEAR and not name.isdecimal()
            )
        if is_same:
            found[at] = record
    return found


def _plain(name: str) -> str:
    """A spreadsheet drops leading zeros."""
    return name.casefold().lstrip("0") or name


def _layout(table: Table) -> tuple[str, str]:
    return key_of(table.heading("patient")), key_of(table.heading("enrolled_on"))


def _matched(slots: Iterable[Slot], free: dict[Slot, list[PatientRecord]]) -> int:
    return sum(min(count, len(free.get(slot, ()))) for slot, count in Counter(slots).items())
