"""The computation of a job, done in a child process that rebuilds the work from the stored request."""

import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import sqlalchemy as sa

from enrolcast.study import Study, Tally
from enrolcast_service.contract.catalogue import operations
from enrolcast_service.contract.problems import Problem
from enrolcast_service.jobs.database import Database, jobs, parts
from enrolcast_service.jobs.schemas import UNFINISHED

REQUEST = "request"
RESULT = "result"


@dataclass(frozen=True)
class Attempt:
    """One run of a job from its beginning, by one release. It is one DBOS workflow."""

    job_id: str
    number: int

    @property
    def workflow_id(self) -> str:
        return f"{self.job_id}/{self.number}"

    @property
    def is_current(self) -> sa.ColumnElement[bool]:
        """Selects the job while this attempt may write to it."""
        return (jobs.c.id == self.job_id) & (jobs.c.attempt == self.number) & jobs.c.status.in_(UNFINISHED)


def chunk_name(index: int) -> str:
    return f"chunk-{index}"


def read_part(connection: sa.Connection, job_id: str, name: str) -> bytes:
    query = sa.select(parts.c.content).where(parts.c.job_id == job_id, parts.c.name == name)
    return bytes(connection.execute(query).scalar_one())


def pack(tally: Tally) -> bytes:
    # By position, since NumPy takes names as keyword arguments and some, such as `file`, are its own.
    buffer = io.BytesIO()
    np.savez_compressed(buffer, np.array(list(tally), dtype=str), *tally.values(), allow_pickle=False)
    return buffer.getvalue()


def unpack(content: bytes) -> Tally:
    with np.load(io.BytesIO(content), allow_pickle=False) as stored:
        names, *arrays = stored.values()
    return dict(zip(names.tolist(), arrays, strict=True))


_database = cache(Database)


@dataclass(frozen=True)
class _Work:
    """A study or a batch, from bytes to bytes. Only a batch is `shared` among workers."""

    chunks: int
    run: Callable[[int], bytes]
    combine: Callable[[Iterable[bytes]], bytes]
    shared: bool = False


@lru_cache(maxsize=1)
def _work(url: str, job_id: str) -> _Work:
    with _database(url).engine.connect() as connection:
        route = connection.execute(sa.select(jobs.c.route).where(jobs.c.id == job_id)).scalar_one()
        body = read_part(connection, job_id, REQUEST)
    operation = operations().get(route)
    if operation and operation.split:
        batch = operation.split(body)
        return _Work(
            len(batch.pieces), lambda index: batch.answer(batch.pieces[index]), batch.join, shared=True
        )
    study = operation.answer(operation.parse(body)) if operation else None
    if not isinstance(study, Study):
        raise Problem(410, f"This release of Enrolcast does not run {route} as a job.")
    return _Work(
        study.chunks,
        lambda index: pack(study.run_chunk(index)),
        lambda stored: study.combine(map(unpack, stored)).model_dump_json().encode(),
    )


def count_chunks(url: str, job_id: str) -> int:
    return _work(url, job_id).chunks


def outline(url: str, job_id: str) -> tuple[int, bool]:
    """The number of chunks, and whether other workers may help."""
    return count_chunks(url, job_id), _work(url, job_id).shared


def simulate(url: str, job_id: str, index: int) -> bytes:
    return _work(url, job_id).run(index)


def combine(url: str, job_id: str) -> bytes:
    """The route's JSON response. Chunks are read one at a time, so memory does not grow with a study."""

    def stored(index: int) -> bytes:
        with _database(url).engine.connect() as connection:
            return read_part(connection, job_id, chunk_name(index))

    work = _work(url, job_id)
    return work.combine(map(stored, range(work.chunks)))
