"""The job tables, on SQLite or PostgreSQL. DBOS keeps its queue and checkpoints in the same database."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from enrolcast_service.jobs.volume import Volume

# The form of a stored job. A release that changes it raises this, and still reads the earlier forms.
FORMAT = 1
DATABASE_ERRORS = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)
# A pooler such as PgBouncer gives each transaction another connection, which lacks what was prepared.
NO_PREPARED_STATEMENTS = {"prepare_threshold": None}
_LOCK_KEY = int.from_bytes(b"enrolcst")

_tables = sa.MetaData()
jobs = sa.Table(
    "enrolcast_jobs",
    _tables,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("format", sa.Integer, nullable=False),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("fingerprint", sa.Text, nullable=False),
    sa.Column("route", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False, index=True),
    # Each start from the beginning is a new attempt, and only the latest may write.
    sa.Column("attempt", sa.Integer, nullable=False),
    sa.Column("progress", sa.Double, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("finished_at", sa.Double),
    sa.Column("expires_at", sa.Double, index=True),
    sa.Column("error", sa.Text),
    sa.UniqueConstraint("owner", "idempotency_key"),
)
# Apart from the job's row, so that noting progress does not rewrite them.
parts = sa.Table(
    "enrolcast_job_parts",
    _tables,
    sa.Column("job_id", sa.ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)
workers = sa.Table(
    "enrolcast_workers",
    _tables,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("release", sa.Text, nullable=False),
    sa.Column("alive_until", sa.Double, nullable=False),
)


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    for pragma in ("journal_mode=WAL", "foreign_keys=ON", "journal_size_limit=4194304"):
        connection.execute(f"PRAGMA {pragma}")


class Database:
    def __init__(self, url: str) -> None:
        self.url = url
        self._embedded = url.startswith("sqlite")
        # Errors must not quote their parameters, which hold requests.
        options: dict[str, Any] = {"hide_parameters": True, "pool_pre_ping": True, "pool_timeout": 10}
        self.volume: Volume | None = None
        if self._embedded:
            self.engine = sa.create_engine(url, connect_args={"timeout": 15}, **options)
            volume = self.volume = Volume(Path(self.engine.url.database or ""))
            sa.event.listen(self.engine, "connect", _configure_sqlite)
            sa.event.listen(self.engine, "checkout", lambda connection, *_: volume.prepare(connection))
        else:
            address = sa.make_url(url).set(drivername="postgresql+psycopg")
            patience = {"connect_timeout": 3, "tcp_user_timeout": 15_000, "keepalives_idle": 10}
            unset = {name: value for name, value in patience.items() if name not in address.query}
            self.engine = sa.create_engine(address, connect_args=unset | NO_PREPARED_STATEMENTS, **options)

    @property
    def now(self) -> sa.ColumnElement[float]:
        """Seconds since 1970 by the database's clock, so that replicas need not agree on the time."""
        if self._embedded:
            return sa.literal_column("((julianday('now') - 2440587.5) * 86400)", sa.Double)
        return sa.literal_column("date_part('epoch', clock_timestamp())", sa.Double)

    @contextmanager
    def exclusive(self) -> Iterator[sa.Connection]:
        """A transaction that no other exclusive one overlaps, in any process."""
        with self.engine.begin() as connection:
            if self._embedded:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                # A holder that vanishes must not keep the lock until TCP notices.
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '30s'")
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK_KEY)))
            yield connection

    def has_room(self, connection: sa.Connection, size: int, new_job: bool = False) -> bool:
        """Whether that many more bytes may be stored. PostgreSQL's space is its operator's to watch."""
        return self.volume is None or self.volume.has_room(connection, size, new_job)

    def create_tables(self) -> None:
        if self.volume:
            self.volume.tend()
        with self.exclusive() as connection:
            _tables.create_all(connection)
