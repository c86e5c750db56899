"""The entry point. Commands import what they need when they run, so that `--help` is instant."""

import os

import typer

from enrolcast_service.cli import serve

app = typer.Typer(
    help="Forecasts patient recruitment in multicentre clinical trials.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.add_typer(serve.commands)


def main() -> None:
    # The matrices are small: BLAS threads only compete with requests, and make sums depend on the machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    app()
