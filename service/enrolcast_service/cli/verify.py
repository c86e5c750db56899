"""The command that qualifies an installation."""

import typer

commands = typer.Typer()


@commands.command()
def verify() -> None:
    """Run the published reference cases and print a dated report. Exits with 1 if any figure disagrees."""
    from enrolcast_service.verification.cases import cases
    from enrolcast_service.verification.report import report, run_case

    checks = [check for case in cases() for check in run_case(case)]
    typer.echo("\n".join(report(checks)))
    if not all(check.passed for check in checks):
        raise typer.Exit(1)
