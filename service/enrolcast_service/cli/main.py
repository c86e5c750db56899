"""The entry point. Commands import what they need when they run, so that `--help` is instant."""

import io
import os
import sys

import typer

from enrolcast_service.cli import backtest, forecast, serve, verify

app = typer.Typer(
    help="Forecasts patient recruitment in multicentre clinical trials.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.add_typer(serve.commands)
app.add_typer(forecast.commands)
app.add_typer(backtest.commands)
app.add_typer(verify.commands)


def main() -> None:
    # The matrices are small: BLAS threads only compete with requests, and make sums depend on the machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Windows redirects output in a code page such as cp1252. A letter that it lacks is written as \u0141.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        sys.exit(app(standalone_mode=False))
    except typer.TyperException as error:
        # One line suits logs and scripts; typer would draw a box. With no arguments it has printed the help.
        words = "".join(letter if letter.isprintable() else " " for letter in error.format_message()).split()
        if words:
            typer.echo(f"enrolcast: {' '.join(words)}", err=True)
        sys.exit(error.exit_code)
