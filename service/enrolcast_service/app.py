"""Puts the service together. Nothing starts and nothing is written until a server runs the app."""

import asyncio
import os
import signal
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from typing import Any

from fastapi import APIRouter, FastAPI, Request
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import JSONResponse
from fastapi_offline import FastAPIOffline

from enrolcast import __version__
from enrolcast_service import health
from enrolcast_service.contract import catalogue, description
from enrolcast_service.contract.problems import answer_errors_as_problems
from enrolcast_service.endpoints import operations_router
from enrolcast_service.http.auth import Authenticate, document_security
from enrolcast_service.http.children import tune_memory, when_orphaned
from enrolcast_service.http.compression import Compress
from enrolcast_service.http.intake import LimitBodies
from enrolcast_service.http.observe import Observe, is_routine
from enrolcast_service.http.offload import Offloader
from enrolcast_service.http.tolerance import Tolerate
from enrolcast_service.jobs.service import JobService
from enrolcast_service.settings import Settings

_DESCRIPTION = """Forecasts patient recruitment in multicentre clinical trials: when the target will be
reached, how sure that is, and what it would take to be on time.

Dates are ISO calendar dates, and rates are patients per centre per month of 30.4375 days. Every result
says how it was reached (`method`) and what to know before relying on it (`warnings`)."""


def create_app(settings: Settings | None = None) -> FastAPI:
    return _assemble(settings or Settings(), [operations_router(), *catalogue.routers(), health.router])


def create_worker_app() -> FastAPI:
    """Runs jobs, and serves only the probes and metrics."""
    return _assemble(Settings(run_jobs=True), [health.router])


def _assemble(settings: Settings, routers: list[APIRouter]) -> FastAPI:
    app = FastAPIOffline(
        title="Enrolcast",
        version=__version__,
        description=_DESCRIPTION,
        license_info={"name": "Apache-2.0", "identifier": "Apache-2.0"},
        redoc_url=None,
        redirect_slashes=False,
        swagger_ui_parameters={"validatorUrl": None},
        lifespan=_lifespan,
        # Spans go out only if OTEL_EXPORTER_OTLP_ENDPOINT is set. FastAPI's logs could quote a request.
        telemetry={"auto_configure": True, "metrics": False, "logs": False, "exclude": is_routine},
    )
    app.state.settings = settings
    app.state.offloader = Offloader(settings.threads, settings.child_processes, settings.portfolio_cores)
    app.state.job_service = JobService(settings)
    answer_errors_as_problems(app)
    for router in routers:
        app.include_router(router)
    # From the innermost to the outermost.
    app.add_middleware(LimitBodies)
    app.add_middleware(Authenticate, settings, routers)
    app.add_middleware(Tolerate)
    app.add_middleware(Compress)
    app.add_middleware(Observe)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "POST", "DELETE"],
            allow_headers=["*"],
            expose_headers=["Location", "Preference-Applied", "Retry-After", "X-Request-ID"],
        )
    _describe(app)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    tune_memory()
    # A worker process that outlived a killed `enrolcast serve` would keep its port.
    when_orphaned(lambda: os.kill(os.getpid(), signal.SIGTERM))
    app.state.job_service.open()
    yield
    app.state.offloader.close()
    await asyncio.to_thread(app.state.job_service.close)


def _describe(app: FastAPI) -> None:
    generate = app.openapi

    @cache
    def openapi() -> dict[str, Any]:
        document = generate()
        description.complete(document)
        document_security(document)
        return document

    def openapi_3_0(request: Request) -> JSONResponse:
        prefix = request.scope.get("root_path")
        servers = {"servers": [{"url": prefix}]} if prefix else {}
        return JSONResponse(description.as_openapi_3_0(openapi()) | servers)

    app.openapi = openapi  # type: ignore[method-assign]
    app.add_route(description.OPENAPI_3_0_PATH, openapi_3_0, include_in_schema=False)
