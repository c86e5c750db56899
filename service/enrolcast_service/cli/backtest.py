"""`enrolcast backtest`: how the finish date would have been forecast on a folder of finished trials."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

commands = typer.Typer()

_LABELS = {"adaptive": "Enrolcast", "constant": "Constant rates", "pace": "Last 90 days' pace"}


@commands.command()
def backtest(
    folder: Annotated[
        Path,
        typer.Argument(
            help="One export for each trial, or a folder for each whose files go together.",
            exists=True,
            file_okay=False,
        ),
    ],
    told: Annotated[
        Literal["nothing", "count", "dates"],
        typer.Option(help="What each forecast is told of the centres that opened after it."),
    ] = "nothing",
    mapping: Annotated[
        str | None, typer.Option(help='Columns by role: {"centre": "Hospital"}.', metavar="JSON")
    ] = None,
    date_order: Annotated[
        Literal["day-first", "month-first", "year-first"] | None, typer.Option(help="How to read 04/03/2025.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every forecast, not a summary.")] = False,
) -> None:
    """Score forecasts of the finish date on your own finished trials, beside the recent pace."""
    from rich.console import Console
    from rich.progress import track

    from enrolcast_service.library.finished import overall, score_trial, trials_in

    if not (trials := trials_in(folder)):
        raise typer.TyperException(f"{folder} has no files.")
    reading = {name: value for name, value in (("mapping", mapping), ("date_order", date_order)) if value}
    console = Console(stderr=True)
    scored = [
        score_trial(name, files, reading, told)
        for name, files in track(
            trials.items(),
            "Replaying trials",
            console=console,
            transient=True,
            disable=not console.is_terminal,
        )
    ]
    for each in scored:
        if each.left_out:
            typer.echo(f"Left out {each.name}: {each.left_out}", err=True)
    if not (scored_well := [each for each in scored if each.finish]):
        raise typer.TyperException("No trial could be scored.")
    summary = overall([each.finish for each in scored_well if each.finish])
    if as_json:
        typer.echo(
            json.dumps({"summary": summary, "trials": [each.fields() for each in scored]}, default=str)
        )
        return
    width = max(len(name) for name in (*_LABELS.values(), *(each.name for each in scored_well)))
    typer.echo(f"{'Trial':{width}}  Patients  Forecasts  90% held   Loss  Pace's loss")
    for each in scored_well:
        assert each.finish
        own, pace = each.finish.marks["adaptive"], each.finish.marks["pace"]
        name = "".join(letter if letter.isprintable() else "?" for letter in each.name)
        typer.echo(
            f"{name:{width}}  {each.patients:8,}  {len(own.loss):9}  {own.covered.mean():8.0%}  "
            f"{own.loss.mean():5.3f}  {pace.loss.mean():11.3f}"
        )
    typer.echo(f"\n{f'All {len(scored_well)}, weighed alike':{width}}  90% held   Loss   Bias  Wild")
    for name, score in summary.items():
        typer.echo(
            f"{_LABELS[name]:{width}}  {score['coverage']:8.0%}  {score['loss']:5.3f}  "
            f"{score['bias']:+5.2f}  {score['wild']:4.0%}"
        )
    typer.echo(
        "\nEach forecast is of the day on which 95% of the trial's patients were in. Lower loss is better.\n"
        "Bias is negative where trials finished sooner than forecast. Wild intervals end ten times too late."
    )
