"""Errors as RFC 9457 problem documents.

FastAPI is loaded late, as a child that only forecasts never needs it.
"""

from collections.abc import Iterable, Mapping, Sequence
from http import HTTPStatus
from typing import TYPE_CHECKING, Any

from starlette.exceptions import HTTPException
from starlette.responses import Response

from enrolcast.errors import InputError
from enrolcast_service.contract.limits import MAX_BODY_BYTES
from enrolcast_service.contract.schemas import Output

if TYPE_CHECKING:
    from fastapi import FastAPI

PROBLEM_JSON = "application/problem+json"


class FieldError(Output):
    """One field at fault."""

    pointer: str
    """A JSON pointer into the request, such as `/trial/centres/3/cap`."""
    detail: str
    """What is wrong and what to change."""


class ProblemDocument(Output):
    """An error, as in RFC 9457."""

    type: str = "about:blank"
    """The kind of problem; `about:blank` means that the status says it."""
    title: str
    """The name of the status."""
    status: int
    """The HTTP status."""
    detail: str
    """What went wrong and what to do."""
    errors: list[FieldError]
    """The fields at fault, if any."""


def pointer(path: Iterable[str | int]) -> str:
    return "".join("/" + str(part).replace("~", "~0").replace("/", "~1") for part in path)


class Problem(Exception):
    """A refusal that the caller is told about."""

    def __init__(
        self,
        status: int,
        detail: str,
        errors: Sequence[FieldError] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        # All four go to the base class so that a Problem survives the trip from a child process.
        super().__init__(status, detail, errors, headers)
        self.status, self.detail, self.errors, self.headers = status, detail, errors, headers

    def __str__(self) -> str:
        return self.detail

    @classmethod
    def invalid(cls, errors: Sequence[FieldError]) -> "Problem":
        first = errors[0]
        detail = f"{first.pointer}: {first.detail}" if first.pointer else first.detail
        return cls(422, detail + (" (more in `errors`)" if len(errors) > 1 else ""), errors)

    @classmethod
    def of(cls, error: InputError) -> "Problem":
        return cls.invalid([FieldError(pointer=pointer(error.field), detail=error.message)])

    @classmethod
    def retry(cls, status: int, detail: str, seconds: int) -> "Problem":
        return cls(status, detail, headers={"Retry-After": str(seconds)})

    @classmethod
    def unauthorised(cls, detail: str) -> "Problem":
        return cls(401, detail, headers={"WWW-Authenticate": "Bearer"})

    def document(self) -> ProblemDocument:
        title = HTTPStatus(self.status).phrase
        return ProblemDocument(title=title, status=self.status, detail=self.detail, errors=list(self.errors))

    def response(self) -> Response:
        return Response(self.document().model_dump_json(), self.status, self.headers, PROBLEM_JSON)


def documented(descriptions: Mapping[int, str]) -> dict[int | str, dict[str, Any]]:
    """A route's `responses` for the problems it can answer with."""
    content = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/ProblemDocument"}}}
    return {status: {"description": text, "content": content} for status, text in descriptions.items()}


def as_problem(error: Exception) -> Problem:
    from fastapi.exceptions import RequestValidationError

    match error:
        case Problem():
            return error
        case InputError():
            return Problem.of(error)
        case RequestValidationError():
            return Problem.invalid(
                [FieldError(pointer=pointer(item["loc"][1:]), detail=item["msg"]) for item in error.errors()]
            )
        case HTTPException(status_code=413):
            return Problem(413, f"The request is larger than the limit of {MAX_BODY_BYTES // 2**20} MB.")
        case HTTPException():
            return Problem(error.status_code, error.detail, headers=error.headers)
    return Problem(500, "Enrolcast failed on this request. The fault is ours; please report it.")


def answer_errors_as_problems(app: "FastAPI") -> None:
    """For the errors that routes raise on purpose; observe.py answers for the rest."""
    from fastapi.exceptions import RequestValidationError

    async def handle(_request: object, error: Exception) -> Response:
        return as_problem(error).response()

    for kind in (Problem, InputError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, handle)
