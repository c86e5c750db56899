"""Probes for whatever runs the service."""

from typing import Literal

from fastapi import APIRouter

from enrolcast import __version__
from enrolcast_service.schemas import Output

router = APIRouter(tags=["Service"])


class Health(Output):
    """The state of this process."""

    status: Literal["ok"] = "ok"
    """Always `ok`: a process that is not well does not answer."""
    version: str = __version__
    """The version of Enrolcast."""


@router.get("/healthz", operation_id="healthz", summary="Is the process alive?")
async def healthz() -> Health:
    """Answers at once, whatever else the service is doing."""
    return Health()
