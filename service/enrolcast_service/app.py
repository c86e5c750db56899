"""Puts the service together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from enrolcast import __version__
from enrolcast_service import catalogue, health
from enrolcast_service.endpoints import operations_router
from enrolcast_service.limits import MAX_BODY_BYTES
from enrolcast_service.offload import Offloader
from enrolcast_service.problems import ProblemDocument, answer_errors_as_problems

_DESCRIPTION = """Forecasts patient recruitment in multicentre clinical trials: when the target will be
reached, how sure that is, and what it would take to be on time.

Dates are ISO calendar dates, and rates are patients per centre per month of 30.4375 days. Every result
says how it was reached (`method`) and what to know before relying on it (`warnings`)."""


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    yield
    app.state.offloader.close()


def create_app() -> FastAPI:
    app = FastAPIOffline(
        title="Enrolcast",
        version=__version__,
        description=_DESCRIPTION,
        license_info={"name": "Apache-2.0", "identifier": "Apache-2.0"},
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        max_body_size=MAX_BODY_BYTES,
        lifespan=_lifespan,
    )
    app.state.offloader = Offloader(threads=4, processes=2)
    answer_errors_as_problems(app)
    for router in (operations_router(), *catalogue.routers(), health.router):
        app.include_router(router)
    _document_problems(app)
    return app


def _document_problems(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        schema = ProblemDocument.model_json_schema(
            ref_template="#/components/schemas/{model}", mode="serialization"
        )
        document["components"]["schemas"] |= schema.pop("$defs") | {"ProblemDocument": schema}
        return document

    app.openapi = openapi  # type: ignore[method-assign]
