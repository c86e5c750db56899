"""The conventions of the HTTP contract: base models and the field types that all routes share."""

import math
import re
from collections.abc import Iterable
from datetime import date, datetime
from functools import lru_cache
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    JsonValue,
    WithJsonSchema,
)
from pydantic_core import CoreSchema, core_schema

from enrolcast import __version__, results
from enrolcast_service.contract.limits import EARLIEST_DATE, LATEST_DATE, MAX_ID_LENGTH

DEFAULT_SEED = 1
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([Tt ].+)?", re.ASCII)


class Input(BaseModel):
    """Base of every request model. The string under a field is its description."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True)


class Output(BaseModel):
    """Base of every response model. It refuses NaN and infinity: send None, with a warning."""

    model_config = ConfigDict(
        allow_inf_nan=False, use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )


def _calendar_date(value: object) -> date:
    if isinstance(value, str):
        return _date_from_text(value) if len(value) > 10 else _remembered_date(value)
    return _in_range(value)


def _date_from_text(text: str) -> date:
    if not _ISO_DATE.fullmatch(text):
        return _in_range(text)
    try:
        value = date.fromisoformat(text) if len(text) == 10 else datetime.fromisoformat(text.upper())
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a day of the calendar; write it as 2025-03-04") from None
    return _in_range(value)


# A trial's rows share few dates, and checking each anew would take longer than the rest of parsing.
_remembered_date = lru_cache(maxsize=8192)(_date_from_text)


def _in_range(value: object) -> date:
    if isinstance(value, datetime):
        value = value.date()
    if not isinstance(value, date):
        raise ValueError("Write the date as year-month-day, such as 2025-03-04")
    if not EARLIEST_DATE <= value <= LATEST_DATE:
        raise ValueError(f"{value} is outside {EARLIEST_DATE} to {LATEST_DATE}; check the year")
    return value


def _id_text(value: object) -> object:
    return str(value) if type(value) in (int, float) else value


Day = Annotated[
    date,
    BeforeValidator(_calendar_date),
    WithJsonSchema(
        {"anyOf": [{"type": "string", "format": "date"}, {"type": "string", "format": "date-time"}]},
        mode="validation",
    ),
]
Id = Annotated[
    str,
    Field(min_length=1, max_length=MAX_ID_LENGTH),
    BeforeValidator(_id_text),
    WithJsonSchema(
        {"anyOf": [{"type": "string", "minLength": 1, "maxLength": MAX_ID_LENGTH}, {"type": "number"}]},
        mode="validation",
    ),
]
Probability = Annotated[float, Field(ge=0, le=1)]
OpenProbability = Annotated[float, Field(gt=0, lt=1)]
Seed = Annotated[int, Field(ge=0, le=2**53 - 1)]
Source = Literal["given", "defaulted", "estimated"]


class NumbersAsText:
    """Marks a `Literal` of words and whole numbers, so that a number may also be sent as its text.

    Client generators allow an enum only one type, so it is described as a choice of two.
    """

    def __get_pydantic_core_schema__(self, literal: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        by_text = {str(choice): choice for choice in get_args(literal)}
        return core_schema.no_info_before_validator_function(
            lambda value: by_text.get(value, value) if isinstance(value, str) else value, handler(literal)
        )

    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        choices = handler(schema)["enum"]
        numbers = [choice for choice in choices if isinstance(choice, int)]
        return {
            "anyOf": [
                {"type": "string", "enum": list(map(str, choices))},
                {"type": "integer", "enum": numbers},
            ]
        }


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


class Estimate(Output):
    """A value with its interval. A null is unbounded or unknown, and a warning says why."""

    estimate: float | None
    """The best single value."""
    lower: float | None
    """The lower end of the interval."""
    upper: float | None
    """The upper end of the interval."""

    @classmethod
    def of(cls, value: results.Estimate) -> Self:
        return cls(estimate=finite(value.estimate), lower=finite(value.lower), upper=finite(value.upper))


class Notice(Output):
    """Something to know before relying on the result."""

    code: str
    """A stable name for programs."""
    message: str
    """The same in plain words."""

    @classmethod
    def all_of(cls, notices: Iterable[results.Notice]) -> list[Self]:
        return [cls(code=notice.code, message=notice.message) for notice in dict.fromkeys(notices)]


class Assumption(Output):
    """One thing that the result rests on."""

    name: str
    """The request field or model parameter."""
    value: JsonValue
    """The value used."""
    source: Source
    """Whether the caller gave it, it was left to its default, or it was estimated from the data."""


def assumptions(model: BaseModel, *names: str, prefix: str = "") -> list[Assumption]:
    """The named fields of a request, each marked as given or defaulted."""
    values = model.model_dump(mode="json", include=set(names))
    return [
        Assumption(
            name=prefix + name,
            value=values[name],
            source="given" if name in model.model_fields_set else "defaulted",
        )
        for name in names
    ]


class Method(Output):
    """How the result was reached."""

    version: str = __version__
    """The version of Enrolcast."""
    model: str
    """The model or procedure used."""
    assumptions: list[Assumption]
    """Each assumption, and where it came from."""


class Result(Output):
    """Base of every route's response."""

    method: Method
    """The version, the model and its assumptions."""
    warnings: list[Notice]
    """What to know before relying on the result."""


class MonteCarlo(Output):
    """How a simulated result was drawn. Such responses carry it as `monte_carlo`."""

    simulations: int
    """The number of simulated trials."""
    seed: int
    """The seed; the same request with the same seed gives the same result."""
    probability_standard_error: float
    """The largest Monte-Carlo standard error that a probability in this result can have."""

    @classmethod
    def of(cls, simulations: int, seed: int) -> Self:
        return cls(simulations=simulations, seed=seed, probability_standard_error=0.5 / simulations**0.5)
