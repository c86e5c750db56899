"""One line an event, on standard error. No line holds a request's body, query or credentials."""

import logging
import sys
import traceback
from contextvars import ContextVar
from typing import Any

from pythonjsonlogger.core import RESERVED_ATTRS
from pythonjsonlogger.json import JsonFormatter

from enrolcast_service.settings import Settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
_NOT_FIELDS = {*RESERVED_ATTRS, "color_message"}


class _Prepare(logging.Filter):
    """Adds the request id. An exception's message may quote the request, so only debugging shows it."""

    def __init__(self, debugging: bool) -> None:
        super().__init__()
        self._debugging = debugging

    def filter(self, record: logging.LogRecord) -> bool:
        if identifier := request_id.get():
            record.request_id = identifier
        if record.exc_info and (error := record.exc_info[1]):
            record.error = type(error).__name__
            if self._debugging:
                record.error_message = str(error)
            record.stack = "".join(
                [*traceback.format_tb(error.__traceback__), *getattr(error, "__notes__", ())]
            )
            record.exc_info = record.exc_text = None
        return True


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = (f"{name}={value}" for name, value in vars(record).items() if name not in _NOT_FIELDS)
        return " ".join([self.formatTime(record, "%H:%M:%S"), record.levelname, record.getMessage(), *fields])


def _json() -> logging.Formatter:
    return JsonFormatter(
        ["levelname", "name", "message", "process"],
        rename_fields={"levelname": "level", "name": "logger"},
        reserved_attrs=list(_NOT_FIELDS),
        timestamp="time",
    )


def log_configuration(settings: Settings) -> dict[str, Any]:
    """For `logging.config.dictConfig`; uvicorn applies it in each of its processes."""
    as_text = settings.log_format == "text" or (settings.log_format == "auto" and sys.stderr.isatty())
    level = settings.log_level.upper()
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "filters": {"prepare": {"()": _Prepare, "debugging": level == "DEBUG"}},
        "formatters": {"lines": {"()": _Text if as_text else _json}},
        "handlers": {
            "stderr": {"class": "logging.StreamHandler", "formatter": "lines", "filters": ["prepare"]}
        },
        "root": {"level": "ERROR" if level == "ERROR" else "WARNING", "handlers": ["stderr"]},
        "loggers": {
            "enrolcast_service": {"level": level},
            "uvicorn.error": {"level": level},
            # DBOS adds a handler of its own unless it finds one.
            "dbos": {"handlers": ["stderr"], "propagate": False},
        },
    }
