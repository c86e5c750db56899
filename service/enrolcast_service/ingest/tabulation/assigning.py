"""Decides which column has which role: the caller's mapping first, then headings and contents."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from enrolcast_service.ingest.journal import quoted, short_name
from enrolcast_service.ingest.language.headings import (
    CENTRE_DATES,
    COUNTS,
    FLAGS,
    LABELS,
    PATIENT_DATES,
    ideas_of,
)
from enrolcast_service.ingest.language.wording import status_of
from enrolcast_service.ingest.schemas import Question, Role, TableKind, TableRules
from enrolcast_service.ingest.tabulation import choosing, contents
from enrolcast_service.ingest.tabulation.choosing import rank_of
from enrolcast_service.ingest.tabulation.columns import Column
from enrolcast_service.ingest.tabulation.mapping import key_of
from enrolcast_service.ingest.tabulation.shapes import Measure, Shape

Options = dict[Role, list[Column]]
_RECRUITMENT: tuple[Role, ...] = ("screened_on", "enrolled_on", "failed_on", "milestone_on")
_FOLLOW_UP: tuple[Role, ...] = ("event_on", "last_seen_on", "lost_on")
_OF_PATIENTS: tuple[Role, ...] = ("patient", "status", "milestone", *_RECRUITMENT, *_FOLLOW_UP, *FLAGS)
_OF_CENTRES: tuple[Role, ...] = (*CENTRE_DATES, "cap", "target", "expected_rate")
_OF_PERIODS: tuple[Role, ...] = ("period", "period_end", "year", "planned_centres")


@dataclass
class Assignment:
    """The position of each role's column, and of other columns that could have had it."""

    kind: TableKind
    chosen: dict[Role, int]
    rivals: dict[Role, list[int]]
    columns: dict[int, Column] = field(default_factory=dict)
    ids: list[Column] = field(default_factory=list)
    measures: list[Measure] = field(default_factory=list)
    """The columns of counts by period, or those whose sum is a centre's number enrolled."""
    questions: list[Question] = field(default_factory=list)


def assign(
    headings: Sequence[str],
    cells: Mapping[int, Sequence[str]],
    given: Mapping[Role, int | None],
    labels: Sequence[str] = (),
    name: str = "",
    rules: TableRules | None = None,
) -> Assignment:
    """`cells` holds the columns that were read, by position."""
    columns = {
        at: Column(at, headings[at], each, labels[at] if at < len(labels) else "")
        for at, each in cells.items()
    }
    return _Assigning(columns, given, name, rules or TableRules(), headings).result()


class _Assigning:
    def __init__(
        self,
        columns: dict[int, Column],
        given: Mapping[Role, int | None],
        name: str,
        rules: TableRules,
        headings: Sequence[str],
    ) -> None:
        self.columns, self.given, self.name, self.rules = columns, given, name, rules
        self.questions: list[Question] = []
        self.measures: list[Measure] = []
        self.is_other_form = any("form" in ideas_of(text) for text in (short_name(name), *headings[:200]))
        self.options: Options = {}
        for column in columns.values():
            for role, _ in [] if column.at in given.values() else column.matches:
                if role not in given and contents.fits(role, column):
                    self.options.setdefault(role, []).append(column)
        for role, found in self.options.items():
            found.sort(key=lambda column: (self._is_poor(role, column), rank_of(column, role), column.at))
        if "status" not in self.options and "status" not in given:
            self.keep("status", [each for each in columns.values() if contents.holds_statuses(each)])
        if "country" not in self.options and "country" not in given:
            self.keep("country", [each for each in columns.values() if contents.holds_countries(each)])
        self.options |= {role: [columns[at]] for role, at in given.items() if at is not None}

    @staticmethod
    def _is_poor(role: Role, column: Column) -> bool:
        # An empty randomisation column means that nobody is randomised yet, so it keeps its rank.
        if not column.sample:
            return role != "enrolled_on" or "?" in column.ideas
        return role in PATIENT_DATES and not column.has_dates

    def first(self, role: Role) -> Column | None:
        return self.options[role][0] if self.options.get(role) else None

    def drop(self, *roles: Role) -> None:
        for role in roles:
            if role not in self.given:
                self.options.pop(role, None)

    def keep(self, role: Role, columns: Sequence[Column]) -> None:
        if role not in self.given:
            self.options[role] = list(columns)
            if not columns:
                del self.options[role]

    def result(self) -> Assignment:
        kind = self._kind()
        chosen: dict[Role, int] = {}
        for role in sorted(self.options, key=lambda role: (role not in self.given, list(LABELS).index(role))):
            if free := [
                each.at for each in self.options[role] if role in self.given or each.at not in chosen.values()
            ]:
                chosen[role] = free[0]
        if "centre_name" not in self.given and (centres := self.options.get("centre", []))[1:]:
            names = [
                each
                for each in centres[1:]
                if each.sample and centres[0].conflicts(each.cells) <= len(centres[0].tally) // 5
            ]
            chosen |= {"centre_name": names[-1].at} if names else {}
        rivals = {
            role: [each.at for each in self.options[role] if each.at not in chosen.values()]
            for role in chosen
            if role in self.options
        }
        ids = self.options.get("patient", [])
        return Assignment(
            kind, {} if kind == "unused" else chosen, rivals, self.columns, ids, self.measures, self.questions
        )

    def _kind(self) -> TableKind:
        found = self.options.get("patient", [])
        ids = (
            found
            if "patient" in self.given
            else choosing.patient_ids(found, self.first("centre"), self.first("enrolled_on"))
        )
        self.keep("patient", ids)
        is_named = self.given.get("patient") is not None or any(
            each.ideas & {"person", "screened"} or rank_of(each, "patient") < 0
            for each in found
            if each not in self.options.get("enrolled", [])
        )
        if not is_named and (kind := self._as_periods(has_ids=bool(ids))):
            return kind
        self.drop(*_OF_PERIODS[1:])
        if not is_named and self._is_site_list():
            return self._as_site_list()
        return self._as_patient_list()

    def _as_periods(self, *, has_ids: bool) -> TableKind | None:
        shape = Shape(self.options, self.columns, self.name, self.rules, set(self.given), has_ids)
        self.measures = shape.measures()
        self.questions += shape.questions
        if not self.measures:
            return None
        self.drop(*_OF_PATIENTS, *COUNTS, *_OF_PERIODS, "expected_rate", "centre_status")
        self.options.pop("enrolled_on", None)
        self.options |= shape.roles
        taken = {*(each.column for each in self.measures), *(each[0] for each in shape.roles.values())}
        for role in (*_OF_CENTRES, "centre"):
            self.keep(role, [each for each in self.options.get(role, []) if each not in taken])
        return "periods" if any(each.role in COUNTS for each in self.measures) else "plan"

    def _is_site_list(self) -> bool:
        centre = self.first("centre")
        counts = [each for role in COUNTS for each in self.options.get(role, [])]
        dated = [
            role
            for role in _RECRUITMENT
            if (each := self.first(role)) and (each.has_dates or role in self.given)
        ]
        facts = bool(counts) or any(role in self.options for role in _OF_CENTRES)
        if not dated:
            is_bare = all(each.ideas <= {"id", "study", "number"} for each in self.options.get("patient", []))
            is_log = any(role in self.options for role in _RECRUITMENT) or any(
                each.is_dates for each in self.options.get("period", [])
            )
            if facts:
                return is_bare or not centre or centre.is_unique
            return (
                not is_log
                and is_bare
                and ("country" in self.options or "patient" not in self.options or not centre)
            )
        if not centre or not centre.is_unique or any(role in self.given for role in dated):
            return False
        return any(not each.is_flag for each in counts) or (
            facts and len(centre.tally) > 2 and "patient" not in self.options and "enrolled_on" not in dated
        )

    def _as_site_list(self) -> TableKind:
        if "centre" not in self.given:
            bare = [each for each in self.options.get("patient", []) if each.ideas == {"id"}]
            self.keep("centre", [*self.options.get("centre", []), *bare])
        self.drop(*_OF_PATIENTS, "period")
        if not (centre := self.first("centre")):
            return "unused"
        self._choose_count()
        if "enrolled" in self.options:
            # Beside actual counts, a bare rate is the rate so far and no promise.
            rates = self.options.get("expected_rate", [])
            self.keep("expected_rate", [each for each in rates if each.ideas & {"planned", "target"}])
        self.keep(
            "target",
            [each for each in self.options.get("target", []) if each.ideas.isdisjoint(("month", "week"))],
        )
        if any(role in self.options for role in COUNTS):
            return "centres"
        if self._lists_staff():
            return "unused"
        dates = [each.cells for role in CENTRE_DATES if role not in self.given and (each := self.first(role))]
        if "country" not in self.options and any(
            centre.conflicts(each) > max(2, len(centre.tally) // 2) for each in dates
        ):
            return "unused"
        is_plain = centre.is_unique or "country" in self.options or "centre_status" in self.options
        return (
            "centres"
            if any(role in self.options for role in _OF_CENTRES)
            or (is_plain and not self.is_other_form)
            or centre.is_unique
            else "unused"
        )

    def _lists_staff(self) -> bool:
        """A system's users have a site, a status and a day of activation too, but these are their own."""
        for role in _OF_CENTRES:
            if (each := self.first(role)) and (
                role in self.given or role not in ("opened_on", "closed_on") or "site" in each.ideas
            ):
                return False
        title = ideas_of(short_name(self.name))
        signs = sum(each.ideas - {"name", "id"} == {"staff"} for each in self.columns.values())
        return signs > 1 or ("staff" in title and (signs > 0 or "site" not in title))

    def _choose_count(self) -> None:
        named = set(map(key_of, self.rules.add_up))
        parts = [each for each in self.columns.values() if key_of(each.name) in named]
        if not parts and "enrolled" not in self.given and (found := self.options.get("enrolled")):
            parts, asked = choosing.enrolled_counts(found, self.name)
            self.questions += asked
            unknown = [
                each
                for each in self.columns.values()
                if each.is_numbers
                and "?" in each.ideas
                and not each.is_unrelated
                and not each.is_row_number
                and not each.matches
            ]
            if (
                rank_of(parts[0], "enrolled") > 3
                and unknown
                and not choosing.adds_up(parts[0], unknown)
                and "actual" not in parts[0].ideas
                and not any(each.name[-1:].isdigit() for each in unknown)
            ):
                text = (
                    f"{quoted(parts[0].name)} does not say what it counts. Which column is the number "
                    "enrolled?"
                )
                self.questions.append(choosing.ask_for_count(self.name, text, [*parts, *unknown]))
        if parts:
            others = [
                each
                for each in self.options.get("enrolled", [])
                if each not in parts and not choosing.is_part(each)
            ]
            self.options["enrolled"] = [parts[0], *(others if len(parts) == 1 else [])]
            self.measures = [Measure("enrolled", each) for each in parts] if len(parts) > 1 else []
        for role in COUNTS[1:]:
            found = self.options.get(role, [])
            self.keep(role, [each for each in found if each.ideas.isdisjoint({*choosing.RECENT, "arm"})])

    def _as_patient_list(self) -> TableKind:
        self._settle_milestones()
        self.drop("period", *COUNTS)
        is_primary = any(role in self.options for role in _RECRUITMENT)
        if "centre" in self.options and "centre" not in self.given:
            others = [each for each in self.columns.values() if not each.matches and not each.is_unrelated]
            found = self.options["centre"]
            centres, asked = choosing.centres_of_patients(found, self.first("patient"), others, self.name)
            self.keep("centre", centres if is_primary or not asked else [])
            self.questions += asked if is_primary else []
        centre = self.first("centre")
        # In a patient list, a bare Start, Closed or Status is the patient's or the form's.
        for role in (*_OF_CENTRES, "centre_status"):
            self.keep(
                role,
                [
                    each
                    for each in self.options.get(role, [])
                    if "site" in each.ideas
                    or (
                        is_primary
                        and centre
                        and each.ideas & {"opened", "active", "initiated", "cap"}
                        and role != "centre_status"
                        and not centre.conflicts(each.cells)
                    )
                ],
            )
        if self.is_other_form and not is_primary:
            self.drop("status", "event_on", *FLAGS)
        has_dates = is_primary or any(role in self.options for role in _FOLLOW_UP)
        has_news = any(role in self.options for role in ("centre", "status", *FLAGS))
        return "patients" if has_dates or ("patient" in self.options and has_news) else "unused"

    def _settle_milestones(self) -> None:
        """A bare "Date" is the date of the row's milestone or, with no other date, of enrolment."""
        bare = [
            each
            for each in self.options.get("period", [])
            if each.ideas == {"date"} and (each.has_dates or not each.sample)
        ]
        if any(
            "event" in each.ideas
            and each.sample
            and not (each.has_dates or each.is_flag or each.is_numbers)
            and each.ideas <= {"event", "name", "id", "study"}
            for each in self.columns.values()
        ):
            # Beside an event's name, its date is a visit's.
            self.keep(
                "event_on", [each for each in self.options.get("event_on", []) if "endpoint" in each.ideas]
            )
        if bare and not any(role in self.options for role in (*PATIENT_DATES, "milestone_on")):
            says_when = "milestone" in self.options or any(map(status_of, self._status_words()))
            role: Role = "milestone_on" if says_when else "enrolled_on"
            self.keep(role, [] if self.is_other_form else bare)
        dated = self.first("milestone_on")
        is_of_status = dated and (
            dated.ideas <= {"status", "outcome", "date", "person"} or "milestone_on" in self.given
        )
        has_no_better = "milestone" not in self.options or (dated and "status" in dated.ideas)
        is_free = (
            "status" in self.options and "enrolled_on" not in self.options and "milestone" not in self.given
        )
        if is_of_status and has_no_better and is_free:
            self.options["milestone"] = self.options["status"]
            self.drop("status")
        if "enrolled_on" in self.options or not {"milestone", "milestone_on"} <= self.options.keys():
            self.drop("milestone", "milestone_on")
        elif dated:
            self.keep("event_on", [each for each in self.options.get("event_on", []) if each is not dated])

    def _status_words(self) -> list[str]:
        status = self.first("status")
        return status.sample if status else []
