"""Connections to an SQLite file, and the space that is kept beside it for a full disk."""

import os
import shutil
import sqlite3
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event

_RESERVE_BYTES = 16 * 2**20
_PAGES_A_STEP = 128


class Reserve:
    """A file that only takes up space, and is given up to whatever frees more: even deleting needs room.

    The database may grow only while the file is in place, so no worker takes that room.
    """

    def __init__(self, database: Path) -> None:
        self._path = database.with_name(f"{database.name}-reserve")

    def leaves_room(self) -> bool:
        """Whether the database may grow. Puts the file back if it can."""
        size, free = self._space()
        if self._path.exists():
            return free >= size
        if free < 2 * size:
            return False
        try:
            with self._path.open("xb") as file:
                if hasattr(os, "posix_fallocate"):
                    os.posix_fallocate(file.fileno(), 0, size)
                else:
                    file.write(bytes(size))
        except FileExistsError:
            pass
        except OSError:
            self.give_up()
            return False
        return True

    def give_up_if_needed(self) -> None:
        size, free = self._space()
        if free < size:
            self.give_up()

    def give_up(self) -> None:
        with suppress(OSError):
            self._path.unlink()

    def _space(self) -> tuple[int, float]:
        """The file's size, and what is free."""
        try:
            disk = shutil.disk_usage(self._path.parent)
        except OSError:
            # Opening the database will say what is wrong.
            return 0, float("inf")
        return min(_RESERVE_BYTES, disk.total // 8), disk.free


def engine(url: URL, reserve: Reserve, patience: float, **options: Any) -> Engine:
    # With isolation_level None the driver begins no transaction of its own, so `read` and `write` can.
    made = create_engine(url, connect_args={"isolation_level": None, "timeout": patience}, **options)

    @event.listens_for(made, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        if not Path(f"{url.database}-shm").exists():
            # The first to open the database has to make that file.
            reserve.give_up_if_needed()
        _enter_wal_mode(connection, patience)
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")
        # Some builds would overwrite all that is deleted, which takes as much room again in the journal.
        connection.execute("PRAGMA secure_delete = OFF")

    return made


def shrink(connection: sqlite3.Connection) -> None:
    """Give the free pages back to the disk: a few at a time, as those that move need room in the journal."""
    (free,) = connection.execute("PRAGMA freelist_count").fetchone()
    for _ in range(0, free, _PAGES_A_STEP):
        connection.executescript(
            f"PRAGMA incremental_vacuum({_PAGES_A_STEP}); PRAGMA wal_checkpoint(PASSIVE)"
        )
    (patience,) = connection.execute("PRAGMA busy_timeout").fetchone()
    # Emptying the journal keeps writers out while it waits for readers.
    connection.executescript(
        f"PRAGMA busy_timeout = 500; PRAGMA wal_checkpoint(TRUNCATE); PRAGMA busy_timeout = {patience}"
    )


def _enter_wal_mode(connection: sqlite3.Connection, patience: float) -> None:
    # SQLite's own timeout does not cover several processes that make this switch on a new file at once.
    deadline = time.monotonic() + patience
    while True:
        try:
            if connection.execute("PRAGMA journal_mode").fetchone()[0] != "wal":
                connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
                connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
