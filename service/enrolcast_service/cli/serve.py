"""Commands that run or describe the service."""

import json
from typing import Annotated

import typer

commands = typer.Typer()


@commands.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(help="The port to listen on.")] = 8000,
) -> None:
    """Serve the HTTP API and the web page."""
    import uvicorn

    uvicorn.run("enrolcast_service.app:create_app", factory=True, host=host, port=port)


@commands.command()
def openapi() -> None:
    """Print the OpenAPI description of the service."""
    from enrolcast_service.app import create_app

    typer.echo(json.dumps(create_app().openapi(), indent=1))
