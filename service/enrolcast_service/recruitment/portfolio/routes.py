"""POST /portfolio."""

import logging
import traceback
from collections.abc import Iterable
from typing import Any

from enrolcast.errors import InputError
from enrolcast_service.contract.batch import Batch, Piece, cut
from enrolcast_service.contract.limits import MAX_ID_LENGTH
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.parsing import parse
from enrolcast_service.contract.problems import FieldError, Problem, as_problem
from enrolcast_service.contract.schemas import Method, Notice, Result
from enrolcast_service.recruitment import examples
from enrolcast_service.recruitment.forecasting.routes import answer_forecast
from enrolcast_service.recruitment.portfolio.schemas import (
    MAX_RESPONSE_BYTES,
    PortfolioRequest,
    PortfolioResponse,
    PortfolioTrial,
    TrialOutcome,
)
from enrolcast_service.recruitment.portfolio.splitting import name_in, split_trials
from enrolcast_service.recruitment.portfolio.views import PORTFOLIO_VIEWS

_SECONDS_A_TRIAL, _SECONDS_A_BYTE = 0.012, 2e-7
_ENDS_WELL = b'"error":null}'

log = logging.getLogger(__name__)


def answer_portfolio(request: PortfolioRequest) -> PortfolioResponse:
    """Forecasts many trials in one call, on all the machine's cores. One trial's problem does not fail the
    others. The chart and the table rank them by the chance of missing the deadline."""
    batch = split_portfolio(request.model_dump_json(exclude_unset=True).encode())
    return PortfolioResponse.model_validate_json(batch.join(map(batch.answer, batch.pieces)))


def split_portfolio(body: bytes) -> Batch:
    trials = split_trials(body)
    seconds = [_SECONDS_A_TRIAL + _SECONDS_A_BYTE * len(trial) for trial in trials]
    return Batch("trials", cut(trials, seconds), sum(seconds), _answer_piece, _join)


def _answer_piece(piece: Piece) -> bytes:
    """Each trial's outcome as a line of JSON."""
    lines = []
    for place, trial in enumerate(piece.items, start=piece.start):
        try:
            lines.append(_forecast(trial, most_bytes=MAX_RESPONSE_BYTES // piece.of))
        except Exception as error:
            lines.append(_refusal(trial, place, error))
    return b"\n".join(lines)


def _forecast(trial: bytes, most_bytes: int) -> bytes:
    request = parse(PortfolioTrial, trial)
    outcome = TrialOutcome(
        name=request.trial.name,
        target=request.target,
        deadline=request.deadline,
        forecast=answer_forecast(request),
        error=None,
    )
    line = outcome.model_dump_json().encode()
    if len(line) > most_bytes:
        raise InputError(
            f"This forecast takes {len(line) // 1024:,} kB, and its share of the response is "
            f"{most_bytes // 1024:,} kB. Ask for less detail, or send fewer trials at a time.",
            "breakdown",
        )
    return line


def _refusal(trial: bytes, place: int, error: Exception) -> bytes:
    problem = as_problem(error)
    if problem.errors:
        problem = Problem.invalid(
            [
                FieldError(pointer=f"/trials/{place}{each.pointer}", detail=each.detail)
                for each in problem.errors
            ]
        )
    elif problem.status == 500:
        stack = "".join(traceback.format_tb(error.__traceback__))
        log.error("A trial of a portfolio failed", extra={"error": type(error).__name__, "stack": stack})
    name = name_in(trial)
    outcome = TrialOutcome(
        name=name and name[:MAX_ID_LENGTH],
        target=None,
        deadline=None,
        forecast=None,
        error=problem.document(),
    )
    return outcome.model_dump_json().encode()


def _join(answers: Iterable[bytes]) -> bytes:
    """The lines are spliced in as they are, since parsing them would be work that one core must do alone."""
    lines = [line for answer in answers for line in answer.split(b"\n")]
    warnings = []
    if failed := sum(not line.endswith(_ENDS_WELL) for line in lines):
        message = f"{failed:,} of {len(lines):,} trials could not be forecast. Each one's `error` says why."
        warnings.append(Notice(code="trials-not-forecast", message=message))
    method = Method(model="each trial by itself, as its forecast's `method` says", assumptions=[])
    start = Result(method=method, warnings=warnings).model_dump_json().encode()[:-1]
    return b'%s,"trials":[%s]}' % (start, b",".join(lines))


def _example(name: str, target: int, deadline: str) -> dict[str, Any]:
    return {"trial": {"name": name, **examples.TRIAL_WITH_COUNTS}, "target": target, "deadline": deadline}


OPERATIONS = [
    Operation(
        "/portfolio",
        answer_portfolio,
        "Forecast many trials",
        "Recruitment",
        {"trials": [_example("ACME-301", 120, "2026-06-30"), _example("ACME-302", 150, "2026-05-31")]},
        PORTFOLIO_VIEWS,
        split=split_portfolio,
    )
]
