"""POST /import and POST /import/columns. The readers are loaded on first use."""

from typing import Any

from fastapi import APIRouter, Request, Response

from enrolcast_service.contract.problems import PROBLEM_JSON, Problem, documented
from enrolcast_service.http.offload import offload
from enrolcast_service.ingest.form import Upload, read_form, request_body
from enrolcast_service.ingest.questions import UnansweredError
from enrolcast_service.ingest.schemas import ImportColumns, ImportProblem, ImportResponse

router = APIRouter(
    tags=["Import"],
    responses=documented(
        {
            400: "The multipart body is malformed, or has too many parts.",
            413: "The body is too large.",
            415: "The body is not sent as `multipart/form-data`.",
            422: "The files cannot be read; `errors` names the file, the row and the cause.",
            503: "The service is overloaded; try again after `Retry-After` seconds.",
        }
    ),
)
_FORM: dict[str, Any] = {
    "openapi_extra": {"requestBody": request_body()},
    "response_description": "The result.",
}
_QUESTIONS: dict[str, Any] = {
    "description": "The files cannot be read, or leave `questions` open; `errors` names the cause.",
    "content": {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/ImportProblem"}}},
}


def _respond(upload: Upload, columns_only: bool) -> bytes:
    from enrolcast_service.ingest.importer import find_columns, import_trial

    read = find_columns if columns_only else import_trial
    return read(upload.files, upload.options()).model_dump_json().encode()


async def _answer(request: Request, *, columns_only: bool) -> Response:
    upload = await read_form(request)
    try:
        body = await offload(request, upload.weight(), _respond, upload, columns_only)
    except UnansweredError as error:
        problem = ImportProblem(**dict(Problem.of(error).document()), questions=error.questions)
        return Response(problem.model_dump_json(), problem.status, media_type=PROBLEM_JSON)
    return Response(body, media_type="application/json")


@router.post(
    "/import",
    operation_id="import_files",
    summary="Turn exports and spreadsheets into a trial",
    response_model=ImportResponse,
    responses={422: _QUESTIONS},
    **_FORM,
)
async def import_files(request: Request) -> Response:
    """Reads patient lists, site lists and counts by site, and returns the trial document that the
    recruitment routes take. Only centres, countries and dates are kept. `report` says which columns were
    used, and every row that was left out and why.
    """
    return await _answer(request, columns_only=False)


@router.post(
    "/import/columns",
    operation_id="import_columns",
    summary="List the columns of exports and spreadsheets",
    response_model=ImportColumns,
    **_FORM,
)
async def import_columns(request: Request) -> Response:
    """Takes the same form as /import, and returns the tables, their columns and the roles recognised. It
    answers even if the files do not yet make a trial, so that a page can offer a form for `mapping`.
    """
    return await _answer(request, columns_only=True)
