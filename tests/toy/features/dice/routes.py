import json
import os
import signal
import time
from pathlib import Path
from typing import Literal

import numpy as np
from fastapi import APIRouter

from enrolcast.errors import InputError
from enrolcast.study import Study, add_up
from enrolcast_service.charts.style import chart
from enrolcast_service.contract.batch import Batch, Piece
from enrolcast_service.contract.operation import Operation
from enrolcast_service.contract.schemas import Input, Output
from enrolcast_service.contract.views import Views


class DiceRequest(Input):
    seed: int = 1
    seconds: float = 0.1
    note: str = ""
    gate: str | None = None
    """The third of the four chunks makes the file `<gate>.reached`, then waits for this one."""
    diary: str | None = None
    """Each chunk that begins adds its number to this file."""
    fault: Literal["plan", "combine", "bug", "death"] | None = None


class DiceResponse(Output):
    faces: list[int]


def roll(request: DiceRequest) -> Study[DiceResponse]:
    def simulate(index, rng):
        if request.diary:
            with Path(request.diary).open("a") as diary:
                diary.write(str(index))
        if request.gate and index == 2:
            Path(f"{request.gate}.reached").touch()
            while not Path(request.gate).exists():
                time.sleep(0.01)
        if request.fault == "bug":
            raise ValueError(request.note)
        if request.fault == "death":
            os.kill(os.getpid(), signal.SIGKILL)
        return {"faces": np.bincount(rng.integers(6, size=1000))}

    def combine(tallies):
        if request.fault == "combine":
            raise InputError("No luck with this seed.", "seed")
        return DiceResponse(faces=add_up(tallies)["faces"].tolist())

    if request.fault == "plan":
        raise InputError("Choose another seed.", "seed")
    return Study(4, request.seed, request.seconds, simulate, combine)


def roll_now(request: DiceRequest) -> DiceResponse:
    return roll(request).run()


class CupRequest(Input):
    throws: list[DiceRequest]


def roll_piece(piece):
    return roll_now(DiceRequest.model_validate_json(piece.items[0])).model_dump_json().encode()


def split_cup(body):
    """A batch with a piece for each throw."""
    given = json.loads(body)["throws"]
    throws, seconds = (
        [json.dumps(each).encode() for each in given],
        sum(each.get("seconds", 1) for each in given),
    )
    pieces = [Piece([throw], place, len(throws)) for place, throw in enumerate(throws)]
    return Batch("throws", pieces, seconds, roll_piece, lambda rolled: b'{"rolled":[%s]}' % b",".join(rolled))


def roll_cup(request: CupRequest) -> DiceResponse:
    raise NotImplementedError("The service calls `split_cup`.")


def bars(request, response):
    data = {"values": [{"count": count} for count in response.faces]}
    return chart(f"Drawn by {os.getpid()}", data=data, mark="bar", encoding={"x": {"field": "count"}})


OPERATIONS = [
    Operation("/dice", roll, summary="Dice", tag="Toy", example={}, views=Views(charts={"bars": bars})),
    Operation("/dice-now", roll_now, summary="Dice, never as a job", tag="Toy", example={}),
    Operation("/dice-cup", roll_cup, summary="Dice in a batch", tag="Toy", example={}, split=split_cup),
]
router = APIRouter()


@router.get("/dice/{page}", include_in_schema=False)
def page(page: str) -> str:
    return page
