"""Cuts a portfolio's JSON into that of each trial, without parsing the trials."""

import re

import msgspec

from enrolcast.errors import InputError
from enrolcast_service.contract.parsing import without_byte_order_mark
from enrolcast_service.recruitment.portfolio.schemas import MAX_TRIALS

# An array read into this many fields. Unlike a list, it costs nothing for items beyond them.
_FirstTrials = msgspec.defstruct(
    "_FirstTrials",
    [(f"trial_{place}", msgspec.Raw, msgspec.Raw()) for place in range(MAX_TRIALS + 1)],
    array_like=True,
)
_Portfolio = msgspec.defstruct("_Portfolio", [("trials", _FirstTrials)], forbid_unknown_fields=True)
_UNKNOWN_FIELD = re.compile(r"unknown field `(.*)`", re.DOTALL)


class _Named(msgspec.Struct):
    name: str | None = None


class _Request(msgspec.Struct):
    trial: _Named


def split_trials(body: bytes) -> list[bytes]:
    try:
        (first,) = msgspec.structs.astuple(
            msgspec.json.decode(without_byte_order_mark(body), type=_Portfolio)
        )
    except msgspec.ValidationError as error:
        if unknown := _UNKNOWN_FIELD.search(str(error)):
            name = unknown[1][:80]
            raise InputError(f"Unknown field `{name}`. The only field here is `trials`.", name) from None
        raise InputError('Send {"trials": […]}, a list of requests to /forecast.', "trials") from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"The body cannot be read as JSON, which has no NaN or Infinity: {error}") from None
    trials = [bytes(trial) for trial in msgspec.structs.astuple(first) if len(trial)]
    if not 1 <= len(trials) <= MAX_TRIALS:
        raise InputError(f"Send from 1 to {MAX_TRIALS:,} trials.", "trials")
    return trials


def name_in(trial: bytes) -> str | None:
    """The name in a request that may be wrong in any other way."""
    try:
        return msgspec.json.decode(trial, type=_Request).trial.name
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None
