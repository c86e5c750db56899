"""Keeps SQLite's volume from filling. Even deleting a job needs free space, so a full one would stay full.

A reserve is held as a file beside the database, and given up when anything else takes the last of the space.
"""

import os
import shutil
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

import sqlalchemy as sa

_LARGEST_RESERVE = 16 * 2**20
# SQLite lets its write-ahead log grow to about this before it starts again at the beginning.
_LOG_BYTES = 4 * 2**20
# Rebuilding holds up every writer, so a larger database waits until its jobs have expired.
_LARGEST_REBUILT = 64 * 2**20
_SHRINKING_SECONDS = 0.5
_INCREMENTAL = 2


class Volume:
    def __init__(self, database: Path) -> None:
        self._database, self._reserve_file = database, database.with_suffix(".reserve")
        self._reserve = min(_LARGEST_RESERVE, shutil.disk_usage(database.parent).total // 16)

    def has_room(self, connection: sa.Connection, size: int, new_job: bool) -> bool:
        """Whether `size` more bytes fit. New jobs are refused first, so that accepted ones can finish."""
        page, pages, unused = (
            connection.exec_driver_sql(f"PRAGMA {name}").scalar_one()
            for name in ("page_size", "page_count", "freelist_count")
        )
        only_in_log = max(0, page * pages - self._database.stat().st_size)
        # What is written goes to the log, and from there to the database.
        needed = only_in_log + size + max(0, size - page * unused)
        spare = self._free() - (0 if self._reserve_file.exists() else self._reserve)
        return bool(spare - needed >= self._reserve * (2 if new_job else 1))

    def prepare(self, connection: sqlite3.Connection) -> None:
        """Before each use. Overwriting what is deleted takes room too, so it may be left to `tend`."""
        free = self._release_if_full()
        roomy = free > self._database.stat().st_size + self._reserve
        connection.execute(f"PRAGMA secure_delete={'ON' if roomy else 'FAST'}")

    def tend(self) -> None:
        """Gives the space of deleted jobs back to the volume, and holds the reserve whenever it can."""
        self._release_if_full()
        with (
            suppress(sqlite3.OperationalError),  # Busy or full: the next round tries again.
            closing(sqlite3.connect(self._database, timeout=1, isolation_level=None)) as connection,
        ):
            self._shrink(connection)
        if self._free() >= 2 * self._reserve and not self._reserve_file.exists():
            with suppress(OSError), self._reserve_file.open("xb") as file:
                file.write(os.urandom(self._reserve))  # Zeros would take no room on a volume that compresses.

    def _shrink(self, connection: sqlite3.Connection) -> None:
        def pragma(name: str) -> int:
            return int(connection.execute(f"PRAGMA {name}").fetchone()[0])

        def empty_log_if_short() -> None:
            if self._free() < 4 * self._reserve + 2 * _LOG_BYTES:
                pragma("wal_checkpoint(TRUNCATE)")

        empty_log_if_short()
        page = pragma("page_size")
        if pragma("auto_vacuum") != _INCREMENTAL:
            used = page * (pragma("page_count") - pragma("freelist_count"))
            if used < min(_LARGEST_REBUILT, self._free() / 3):
                connection.executescript("PRAGMA auto_vacuum=INCREMENTAL; VACUUM")
            return
        until = time.monotonic() + _SHRINKING_SECONDS
        while pragma("freelist_count") and time.monotonic() < until:
            connection.executescript(f"PRAGMA incremental_vacuum({max(1, self._reserve // 4 // page)})")
            pragma("wal_checkpoint(PASSIVE)")
            empty_log_if_short()

    def _release_if_full(self) -> int:
        if (free := self._free()) < self._reserve / 2:
            self._reserve_file.unlink(missing_ok=True)
        return free

    def _free(self) -> int:
        return shutil.disk_usage(self._database.parent).free
