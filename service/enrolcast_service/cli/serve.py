"""Commands that run or describe the service."""

import json
import os
import signal
import tempfile
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated, Any, Literal, NoReturn

import typer

if TYPE_CHECKING:
    from enrolcast_service.settings import Settings

commands = typer.Typer()
Host = Annotated[str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")]


@commands.command()
def serve(
    host: Host = None,
    port: Annotated[int | None, typer.Option(help="The port to listen on.", show_default="8000")] = None,
    workers: Annotated[
        int | None, typer.Option(help="Server processes; one a core gives most throughput.", show_default="1")
    ] = None,
) -> None:
    """Serve the HTTP API and the web page. Other settings are ENROLCAST_* variables."""
    import uvicorn

    settings = _settings(host=host, port=port, workers=workers)
    _refuse_open_network(settings)
    with ExitStack() as cleanup:
        if settings.workers > 1:
            from enrolcast_service.http.metrics import SHARED_FOLDER_VARIABLE

            folder = tempfile.TemporaryDirectory(prefix="enrolcast-metrics-")
            os.environ[SHARED_FOLDER_VARIABLE] = cleanup.enter_context(folder)
        uvicorn.run("enrolcast_service.app:create_app", workers=settings.workers, **_prepare(settings))


@commands.command()
def worker(
    host: Host = None,
    port: Annotated[
        int | None, typer.Option(help="Serve /healthz, /readyz and /metrics here.", show_default="none")
    ] = None,
) -> None:
    """Run jobs from the database that the servers use, and answer no requests."""
    import uvicorn

    settings = _settings(host=host, port=port)
    if port is not None:
        _refuse_open_network(settings)
    config = uvicorn.Config("enrolcast_service.app:create_worker_app", workers=1, **_prepare(settings))
    uvicorn.Server(config).run(sockets=[] if port is None else None)


@commands.command()
def openapi(
    version: Annotated[Literal["3.1", "3.0"], typer.Option(help="The version of OpenAPI.")] = "3.1",
) -> None:
    """Print the OpenAPI description of the service."""
    from enrolcast_service.app import create_app
    from enrolcast_service.contract.description import as_openapi_3_0
    from enrolcast_service.settings import Settings

    document = create_app(Settings.model_construct()).openapi()
    typer.echo(json.dumps(as_openapi_3_0(document) if version == "3.0" else document, indent=1))


def _fail(*lines: str) -> NoReturn:
    typer.echo("\n".join(lines), err=True)
    raise typer.Exit(2)


def _settings(**options: Any) -> "Settings":
    from pydantic import ValidationError

    from enrolcast_service.settings import Settings

    try:
        return Settings(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as failure:
        _fail(
            *(
                "".join(f"ENROLCAST_{str(name).upper()}: " for name in error["loc"][:1])
                + error["msg"].removeprefix("Value error, ")
                for error in failure.errors()
            )
        )


def _refuse_open_network(settings: "Settings") -> None:
    from enrolcast_service.settings import is_loopback

    if settings.loopback_only and not is_loopback(settings.host):
        _fail(
            f"With no authentication set, Enrolcast listens only on loopback, not on {settings.host}.",
            "Set ENROLCAST_API_KEYS, or ENROLCAST_OIDC_ISSUER and ENROLCAST_OIDC_AUDIENCE.",
            "If something in front of it checks callers, set ENROLCAST_ALLOW_UNAUTHENTICATED=true.",
        )


def _prepare(settings: "Settings") -> dict[str, Any]:
    """Readies this process to serve, and returns uvicorn's options."""
    from enrolcast_service.http.children import tune_memory
    from enrolcast_service.http.logs import log_configuration

    tune_memory()
    os.environ.setdefault("OTEL_SERVICE_NAME", "enrolcast")
    # uvicorn raises the signal again once it has shut down. An ordinary exit would then wait for threads,
    # and one that is retrying a lost database never ends.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: os._exit(0))
    return {
        "factory": True,
        "host": settings.host,
        "port": settings.port,
        "root_path": settings.root_path,
        "ws": "none",
        "lifespan": "on",
        "log_config": log_configuration(settings),
        "access_log": False,
        "server_header": False,
        # Longer than the minute for which load balancers keep an idle connection.
        "timeout_keep_alive": 75,
        "timeout_graceful_shutdown": settings.shutdown_seconds,
        "timeout_worker_healthcheck": 60,
    }
