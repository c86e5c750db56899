"""The options and the response of /import."""

from typing import Annotated, Any, Literal

from pydantic import (
    ConfigDict,
    Field,
    JsonValue,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    field_serializer,
)

from enrolcast_service.contract.problems import ProblemDocument
from enrolcast_service.contract.schemas import Day, Id, Input, Output, Result
from enrolcast_service.recruitment.document import TrialDocument

Role = Literal[
    "centre", "centre_name", "country", "patient", "status", "randomised", "screen_failure", "archived",
    "screened_on", "enrolled_on", "failed_on", "event_on", "last_seen_on", "lost_on",
    "milestone", "milestone_on",
    "centre_status", "opened_on", "planned_on", "earliest_opening", "latest_opening", "closed_on",
    "cap", "enrolled", "screened", "in_screening", "failed",
    "eligible", "target", "expected_rate", "period", "period_end", "year", "planned_centres",
]  # fmt: skip
DateOrder = Literal["day-first", "month-first", "year-first"]
TableKind = Literal["patients", "centres", "periods", "plan", "unused"]
Name = Annotated[str, Field(max_length=1_000)]
ColumnMapping = Annotated[dict[Name, JsonValue], Field(max_length=200)]
Meaning = Literal[
    "enrolled", "screen_failure", "in_screening", "withdrawn",
    "open", "planned", "on_hold", "closed",
    "no_date", "leave_out", "no_effect",
]  # fmt: skip


class TableRules(Input):
    """What `mapping` can say besides roles, of every table or of one."""

    values: dict[Name, dict[Name, Meaning] | None] = Field(default_factory=dict)
    """For a column, what its values mean; or null if it has no bearing on the count."""
    keep: dict[Name, list[Name]] = Field(default_factory=dict)
    """For a column, the values of the only rows to use."""
    drop: dict[Name, list[Name]] = Field(default_factory=dict)
    """For a column, the values of rows to leave out."""
    add_up: list[Name] = Field(default_factory=list)
    """Columns whose sum is the number enrolled."""
    counts: Literal["plain", "running"] | None = None
    """Whether counts by period are each period's own, or running totals."""
    planned_counts: Literal["plain", "running"] | None = None
    """The same, of the plan."""
    centre_from: Annotated[str, Field(pattern=r"^(table|headings|id|id:[1-9]\d?)$")] | None = None
    """Where no column has the centre: the table's name, the headings, or the start of the patient id."""
    centre_ids: Literal["per-country", "trial-wide"] | None = None
    """Whether one centre id in two countries is two centres."""
    patient_ids: Literal["per-centre", "trial-wide"] | None = None
    """Whether one patient id at two centres is two patients."""
    overlap: Literal["same-patients", "other-patients"] | None = None
    """Whether rows with the centre and date of an earlier table's patients are the same people."""
    repeats: Literal["add", "once"] | None = None
    """Whether several rows of counts for one centre, or one period, are added."""
    totals: Literal["check", "ignore"] = "check"
    """Whether the file's own totals must agree with its rows."""


class ImportOptions(Input):
    """How to read the files. Each option is a form field."""

    as_of: Day | None = None
    """The last day that the files cover. By default the latest patient date, with a warning."""
    started_on: Day | None = None
    """The first day any centre could have opened. Needed for counts that come with no opening dates."""
    mapping: ColumnMapping = Field(default_factory=dict)
    """JSON that says which column has which role: `{"centre": "Hospital"}` for every table, or
    `{"patients.csv": {"centre": "Hospital"}}` for one. Null switches off a role or a table. It also takes
    the answers to `questions`: `values` says what a column's values mean, and `keep` and `drop`
    choose rows."""
    date_order: DateOrder | None = None
    """How to read dates such as 04/03/2025. By default each column's own dates settle it."""
    encoding: Annotated[str, Field(max_length=40)] | None = None
    """The encoding of text that is not Unicode, such as `windows-1250`. By default it is detected."""
    default_centre: Id | None = None
    """The centre of patients for whom the files name none, as in a single-centre trial."""
    faulty_rows: Literal["refuse", "leave-out"] = "refuse"
    """Whether a row that cannot be read stops the import, or is left out and reported."""


class ImportedColumn(Output):
    """One column of a table."""

    name: str
    """The heading, as `mapping` takes it."""
    role: Role | None
    """What the column was used as; null if it was not used."""
    source: Literal["given", "recognised"] | None
    """Whether the role came from `mapping` or from the heading."""
    date_order: DateOrder | None
    """How dates such as 04/03/2025 were read, if the column has any."""


class ImportedTable(Output):
    """One file, or one sheet of a workbook."""

    name: str
    """The table's name, as `mapping` takes it: the file's, with any sheet in square brackets."""
    format: str
    """The format, as told from the content."""
    encoding: str | None
    """The encoding of a text file."""
    kind: TableKind
    """Whether the rows are about patients, centres, periods or the plan, or the table was not used."""
    header_row: int | None
    """The row of the headings, in formats that have one."""
    rows: int
    """The number of data rows read."""
    columns: list[ImportedColumn]
    """Every column, in order."""


class ColumnRole(Output):
    """A role that `mapping` can give to a column."""

    name: Role
    """The key in `mapping`."""
    label: str
    """The role in plain words."""
    applies_to: Literal["patients", "centres", "both", "periods"]
    """The kind of table in which it is usual."""


class RowNote(Output):
    """Rows of one table that were treated alike."""

    table: str
    """The table's name."""
    code: str
    """A stable name for programs."""
    reason: str
    """What was done, and why."""
    rows: list[int]
    """Every such row: as a spreadsheet numbers it, by record in SAS and JSON files, by line in ODM."""


class ImportTotals(Output):
    """What the trial holds up to `as_of`, to check against the source."""

    centres: int
    """Centres, planned ones included."""
    enrolled: int
    """Patients enrolled (randomised)."""
    screen_failures: int
    """Patients who failed or left screening."""
    in_screening: int
    """Patients still in screening."""


class Reconciliation(Output):
    """Where every data row went: of the patient lists or, with none, of the other tables."""

    rows_read: int = 0
    """Data rows. The other numbers add up to this."""
    enrolled: int = 0
    """Rows that became an enrolled patient."""
    in_screening: int = 0
    """Rows that became a patient in screening."""
    failed: int = 0
    """Rows that became a screen failure."""
    summaries: int = 0
    """Rows used that are about a centre, a period or the plan; 0 where there are patient lists."""
    repeats: int = 0
    """Further rows of a patient who is counted already."""
    left_out: int = 0
    """Rows that were not used."""
    line: str = ""
    """The same as one line of text."""


class QuestionOption(Output):
    """One answer to a question."""

    label: str
    """The answer in plain words."""
    mapping: dict[str, JsonValue]
    """To merge into `mapping`: objects key by key at every depth, and any other value replaces."""
    fields: dict[str, str]
    """Other form fields to set, such as `date_order`."""


class Question(Output):
    """Something that the files leave open, and that could change the count."""

    code: str
    """The kind of question, as a stable name for programs."""
    text: str
    """The question in plain words."""
    table: str | None
    """The table that it is about, if it is about one."""
    column: str | None
    """The column that it is about, if it is about one."""
    options: list[QuestionOption]
    """The answers, of which to choose one."""
    assumed: int | None
    """In a report, the position in `options` of the answer that was taken. Null in a refusal."""


class ImportProblem(ProblemDocument):
    """A refusal of /import."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=False)

    type: str
    """The kind of problem; `about:blank` means that the status says it."""
    questions: list[Question] = Field(default_factory=list)
    """What to answer before sending the files again. Absent if no answer would help."""


class ImportColumns(Output):
    """The tables found in the files, and the role of each column."""

    tables: list[ImportedTable]
    """Every table, used or not."""
    roles: list[ColumnRole]
    """The roles that `mapping` can give."""


class ImportReport(ImportColumns):
    """How the files became the trial."""

    totals: ImportTotals
    """What the trial holds."""
    reconciliation: Reconciliation = Field(default_factory=Reconciliation)
    """Where every row went."""
    questions: list[Question] = Field(default_factory=list)
    """What the contents settled well enough to go on, each with the answer that was taken."""
    left_out: list[RowNote]
    """Every row that was left out, and why."""
    adjusted: list[RowNote]
    """Every row that was used, but not exactly as written."""


class ImportResponse(Result):
    """The trial in the files, and how it was read."""

    trial: TrialDocument
    """The trial document, which every recruitment route takes as it is. It has no nulls."""
    report: ImportReport
    """Which columns were used, and which rows were left out or adjusted."""

    # With no return type, pydantic keeps TrialDocument as the field's schema.
    @field_serializer("trial", mode="wrap")
    def _only_what_is_known(  # type: ignore[no-untyped-def]
        self, trial: TrialDocument, _handler: SerializerFunctionWrapHandler, info: SerializationInfo[Any]
    ):
        return trial.model_dump(mode=info.mode, exclude_unset=True)
