"""What a running job writes: its chunks, which of them helpers have taken, and the deaths it has caused.

Each function first notes that the job is running. That locks its row, and raises `Ended` if it is not.
"""

import sqlalchemy as sa

from enrolcast_service.jobs.database import jobs, parts
from enrolcast_service.jobs.work import Attempt, chunk_name

_DEATHS = "deaths"
_TAKEN = "taken-by-helpers"


class Ended(Exception):
    """The job was cancelled, deleted or started afresh, so this attempt has nothing more to do."""


def lock(connection: sa.Connection, attempt: Attempt) -> None:
    if not connection.execute(jobs.update().where(attempt.is_current).values(status="running")).rowcount:
        raise Ended


def is_stored(connection: sa.Connection, attempt: Attempt, index: int) -> bool:
    lock(connection, attempt)
    return connection.scalar(sa.select(parts.c.name).where(_part(attempt, chunk_name(index)))) is not None


def store(connection: sa.Connection, attempt: Attempt, index: int, chunks: int, content: bytes) -> None:
    _write(connection, attempt, chunk_name(index), content)
    stored = sa.select(sa.func.count()).where(parts.c.job_id == attempt.job_id, parts.c.name.like("chunk-%"))
    progress = connection.execute(stored).scalar_one() / (chunks + 1)
    connection.execute(jobs.update().where(attempt.is_current).values(progress=progress))


def take_last(connection: sa.Connection, attempt: Attempt, chunks: int) -> int | None:
    """The next chunk for a helper, from the back; None once the job's own worker has reached it."""
    taken = _number(connection, attempt, _TAKEN)
    index = chunks - 1 - taken
    if index < 1 or is_stored(connection, attempt, index - 1):
        return None
    _write(connection, attempt, _TAKEN, b"%d" % (taken + 1))
    return index


def deaths(connection: sa.Connection, attempt: Attempt) -> int:
    return _number(connection, attempt, _DEATHS)


def note_deaths(connection: sa.Connection, attempt: Attempt, number: int) -> None:
    _write(connection, attempt, _DEATHS, b"%d" % number)


def _part(attempt: Attempt, name: str) -> sa.ColumnElement[bool]:
    return (parts.c.job_id == attempt.job_id) & (parts.c.name == name)


def _number(connection: sa.Connection, attempt: Attempt, name: str) -> int:
    lock(connection, attempt)
    return int(connection.scalar(sa.select(parts.c.content).where(_part(attempt, name))) or 0)


def _write(connection: sa.Connection, attempt: Attempt, name: str, content: bytes) -> None:
    lock(connection, attempt)
    connection.execute(parts.delete().where(_part(attempt, name)))
    connection.execute(parts.insert().values(job_id=attempt.job_id, name=name, content=content))
