"""`enrolcast forecast`: from export files to an answer, with no server."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

commands = typer.Typer()

# The service's names for what are options here.
_OPTION = re.compile(
    r"`(target|deadline|as_of|started_on|mapping|date_order|encoding|default_centre|faulty_rows"
    r"|compare_with|questions)`"
)
_OTHER_NAMES = {
    "`model.prior`": "--planned-rate",
    "`prior`": "--planned-rate",
    "`rates`": "--rates",
    "`milestones`": "--milestone",
    "`centres_in_all`": "--centres",
}
_CHART_TYPES = {".png": "image/png", ".svg": "image/svg+xml"}


def _reading(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Reading the files")


def _asking(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Asking more")


def _output(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Output")


@commands.command()
def forecast(
    files: Annotated[
        list[Path], typer.Argument(help="Exports as /import takes them, or one trial or request in JSON.")
    ],
    target: Annotated[int | None, typer.Option(help="The number of patients wanted in all.")] = None,
    deadline: Annotated[str | None, typer.Option(help="The day to reach it by.", metavar="DATE")] = None,
    rates: Annotated[
        Literal["adaptive", "constant"] | None, typer.Option(help="The model.", show_default="adaptive")
    ] = None,
    planned_rate: Annotated[
        float | None, typer.Option(help="The plan's patients per centre per month, for a young trial.")
    ] = None,
    as_of: Annotated[str | None, _reading("The last day that the files cover.", "DATE")] = None,
    started_on: Annotated[str | None, _reading("The first day any centre could have opened.", "DATE")] = None,
    mapping: Annotated[str | None, _reading('Columns by role: {"centre": "Hospital"}.', "JSON")] = None,
    date_order: Annotated[
        Literal["day-first", "month-first", "year-first"] | None, _reading("How to read 04/03/2025.")
    ] = None,
    encoding: Annotated[str | None, _reading("The encoding of text that is not Unicode.")] = None,
    default_centre: Annotated[str | None, _reading("The centre, if the files name none.")] = None,
    faulty_rows: Annotated[
        Literal["refuse", "leave-out"] | None, _reading("What to do with rows that cannot be read.")
    ] = None,
    as_json: Annotated[bool, _output("Print the service's response, not a summary.", "--json")] = False,
    report: Annotated[Path | None, _output("Write the HTML report to this file.")] = None,
    chart: Annotated[Path | None, _output("Write the chart to this .png or .svg file.")] = None,
    workbook: Annotated[Path | None, _output("Write the Excel workbook to this .xlsx file.")] = None,
    centres: Annotated[
        int | None, typer.Option(help="How many centres are planned in all, those in the files included.")
    ] = None,
    name: Annotated[str | None, _asking("What the trial is called, for the report.")] = None,
    compare_with: Annotated[
        str | None, _asking("An earlier day, to see what has changed since.", metavar="DATE")
    ] = None,
    milestones: Annotated[
        list[int] | None, _asking("Another total to give a date for. It can be repeated.", "--milestone")
    ] = None,
    questions: Annotated[
        Path | None, _asking("A JSON file of /report's fields: a plan, scenarios, events, cost.")
    ] = None,
) -> None:
    """Forecast when a trial reaches its target, from export files and without a server."""
    if chart and chart.suffix.lower() not in _CHART_TYPES:
        raise typer.TyperException("--chart: The file's name must end in .png or .svg.")
    if workbook and workbook.suffix.lower() != ".xlsx":
        raise typer.TyperException("--workbook: The file's name must end in .xlsx.")
    if report and report.suffix.lower() in (".xlsx", ".pdf"):
        raise typer.TyperException(
            "--report: It is HTML, to print from a browser. For Excel, use --workbook."
        )
    outputs = [path for path in (report, workbook, chart) if path]
    if clash := {path.resolve() for path in outputs} & {
        path.resolve() for path in (*files, questions) if path
    }:
        raise typer.TyperException(f"{clash.pop()} is one of the files to read; write to another.")
    reading = _given(
        as_of=as_of, started_on=started_on, mapping=mapping, date_order=date_order, encoding=encoding,
        default_centre=default_centre, faulty_rows=faulty_rows,
    )  # fmt: skip
    model = _given(rates=rates, prior=None if planned_rate is None else {"rate_per_month": planned_rate})
    question = _given(target=target, deadline=deadline, compare_with=compare_with, milestones=milestones)
    question |= _given(trial=_given(name=name) or None)

    with _one_line_errors(), _progress(steps=2 + len(outputs)) as step:
        step("Reading the files")
        from enrolcast_service.cli.inputs import read_request
        from enrolcast_service.cli.summary import further_lines, summary
        from enrolcast_service.contract.views import HTML, XLSX, Format
        from enrolcast_service.reporting.routes import answer_report
        from enrolcast_service.reporting.schemas import ImportWarning
        from enrolcast_service.reporting.views import REPORT_VIEWS

        request, notices = read_request(files, reading, question, model, questions, centres)
        request.import_warnings += [ImportWarning.model_construct(**vars(each)) for each in notices]
        step("Forecasting")
        response = answer_report(request).run()
        forms = {report: HTML, workbook: XLSX, chart: _CHART_TYPES[chart.suffix.lower()] if chart else ""}
        for path in outputs:
            step(f"Writing {path.name}")
            path.write_bytes(REPORT_VIEWS.render(Format(forms[path], "enrolment"), request, response).body)
    answer = response.forecast.model_copy(update={"warnings": response.warnings})
    if as_json:
        asked_more = response.what_if or response.events or response.cost
        typer.echo((response if asked_more else answer).model_dump_json().encode())
    else:
        typer.echo(summary(request, answer, _in_options, further_lines(response)))


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _in_options(message: str) -> str:
    for name, option in _OTHER_NAMES.items():
        message = message.replace(name, option)
    return _OPTION.sub(lambda found: "--" + found[1].replace("_", "-"), message)


def _place(pointer: str) -> str:
    """The option at fault, or else the place in the request. A fault in a file names the file itself."""
    if pointer.startswith("/files"):
        return ""
    if pointer.startswith("/model/prior"):
        return "--planned-rate: "
    option = _in_options(f"`{pointer.removeprefix('/trial').lstrip('/').partition('/')[0]}`")
    return f"{option}: " if option.startswith("--") else pointer and f"{pointer}: "


@contextmanager
def _one_line_errors() -> Iterator[None]:
    from enrolcast.errors import InputError
    from enrolcast_service.contract.problems import Problem, as_problem

    try:
        yield
    except OSError as error:
        raise typer.TyperException(f"{error.filename}: {error.strerror}.") from None
    except (InputError, Problem) as error:
        faults = as_problem(error).errors
        lines = [_place(fault.pointer) + _in_options(fault.detail) for fault in faults] or [str(error)]
        raise typer.TyperException(
            lines[0] + (f" (and {len(lines) - 1} more)" if lines[1:] else "")
        ) from None


@contextmanager
def _progress(steps: int) -> Iterator[Callable[[str], None]]:
    """A bar on a terminal, which clears itself; nothing when the output is piped."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task, done = progress.add_task("", total=steps), iter(range(steps))
        yield lambda doing: progress.update(task, description=doing, completed=next(done), refresh=True)
