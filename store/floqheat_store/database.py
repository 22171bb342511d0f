"""Transactions on Postgres or SQLite.

Every change of state is made under one lock, which SQLite has anyway and Postgres gets as an advisory
lock. Such a transaction takes milliseconds against a chunk's half second, and in return no two can
interleave: nothing is planned twice, pruned while it is being linked, or deadlocked.
"""

import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from sqlalchemy import URL, Connection, exc, inspect, make_url

from floqheat_store import sqlite
from floqheat_store.errors import DISK_FULL, READ_ONLY, DatabaseUnavailableError, NotWritableError, SetupError
from floqheat_store.settings import Settings
from floqheat_store.tables import REVISION

_PATIENCE_SECONDS = 30
_NOW = "SELECT date_part('epoch', clock_timestamp())"
# By Postgres's SQLSTATE, and by the names of SQLite's codes. A quota shows there as a failed write.
_REFUSALS = {
    **dict.fromkeys(("53100", "SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE"), DISK_FULL),
    **dict.fromkeys(("25006", "SQLITE_READONLY"), READ_ONLY),
}

#: The most connections that one process opens.
CONNECTIONS = 16


@dataclass(frozen=True)
class Transaction:
    connection: Connection
    now: float

    @property
    def on_postgres(self) -> bool:
        return self.connection.dialect.name == "postgresql"


class Database:
    """Postgres is given up after `answer_seconds` of silence. The default suits a command, which may wait."""

    def __init__(
        self, url: str, lease_seconds: float = Settings.lease_seconds, answer_seconds: float = 600
    ) -> None:
        self.url = _parse(url)
        self.on_postgres = self.url.get_backend_name() == "postgresql"
        #: For messages: with no password.
        self.location = str(self.url.set(query={}) if self.on_postgres else self.url.database)
        self._lease_seconds = lease_seconds
        self._reserve = None if self.on_postgres else sqlite.Reserve(Path(self.location))
        pool = {"pool_size": CONNECTIONS, "max_overflow": 0, "pool_use_lifo": True, "hide_parameters": True}
        if self._reserve:
            self.engine = sqlite.engine(self.url, self._reserve, _PATIENCE_SECONDS, **pool)
        else:
            # Here, because loading the driver would slow every start on SQLite.
            from floqheat_store import postgres

            self.engine = postgres.engine(self.url, answer_seconds, **pool)
            self._take_write_lock = postgres.take_write_lock
        # Threads queue here, where they hold no connection and need not poll.
        self._writer = threading.Lock()
        self._full_until = 0.0

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """For an API or a worker."""
        return cls(settings.database_url, settings.lease_seconds, settings.database_seconds)

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        """One consistent view, which waits for no writer."""
        with self._connect() as connection:
            if self.on_postgres:
                connection.execution_options(isolation_level="REPEATABLE READ")
                now = connection.exec_driver_sql(_NOW).scalar_one()
            else:
                connection.exec_driver_sql("BEGIN")
                now = time.time()
            yield Transaction(connection, now)
            # A rollback would make psycopg forget its prepared statements.
            connection.commit()

    @contextmanager
    def write(self, *, frees: bool = False) -> Iterator[Transaction]:
        """On a full disk only a transaction that `frees` space, or ends a job or a token, is let through."""
        if self._reserve and frees:
            self._reserve.give_up_if_needed()
        elif cause := self._obstacle_of_file():
            raise NotWritableError(cause)
        with self._locked() as transaction:
            yield transaction

    @contextmanager
    def touch(self) -> Iterator[Transaction]:
        """For heartbeats. On Postgres each statement stands alone, and neither takes nor keeps a lock."""
        if self.on_postgres:
            with self._connect() as connection:
                connection.execution_options(isolation_level="AUTOCOMMIT")
                yield Transaction(connection, connection.exec_driver_sql(_NOW).scalar_one())
        else:
            with self._locked() as transaction:
                yield transaction

    @property
    def was_full(self) -> bool:
        """Whether a write has failed for lack of space within the last lease. Postgres tells no other way."""
        return time.monotonic() < self._full_until

    def obstacle(self, transaction: Transaction) -> str | None:
        """Why nothing new could be written, as far as this process knows."""
        if (
            self.on_postgres
            and transaction.connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "on"
        ):
            # A session stays as it began, so only new ones would see the end of it.
            self.engine.dispose()
            return READ_ONLY
        return DISK_FULL if self.was_full else self._obstacle_of_file()

    def revision(self) -> str | None:
        """The last migration that was applied."""
        with self.read() as transaction:
            connection = transaction.connection
            if not inspect(connection).has_table("alembic_version"):
                return None
            found: str | None = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
            return found

    def require_schema(self) -> None:
        found = self.revision()
        refuse_newer_schema(found)
        if found != REVISION:
            raise SetupError("The database is not ready for this release. Run `floqheat migrate` first.")

    def reclaim_space(self) -> None:
        """After a deletion: shrink an SQLite file, or let Postgres use the space again at once."""
        # Even this can need a page more than there is. What was deleted stays so, and `obstacle` tells.
        with suppress(NotWritableError), self._connect() as connection:
            if self.on_postgres:
                connection.execution_options(isolation_level="AUTOCOMMIT")
                connection.exec_driver_sql("VACUUM chunks, chunk_keys, links, jobs, specs")
            else:
                driver: Any = connection.connection.driver_connection
                sqlite.shrink(driver)

    def close(self) -> None:
        self.engine.dispose()

    def _obstacle_of_file(self) -> str | None:
        if self._reserve is None or self._reserve.leaves_room():
            return None
        return DISK_FULL if os.access(Path(self.location).parent, os.W_OK) else READ_ONLY

    @contextmanager
    def _locked(self) -> Iterator[Transaction]:
        if not self._writer.acquire(timeout=_PATIENCE_SECONDS):
            raise DatabaseUnavailableError("The database is too busy to answer.")
        try:
            with self._connect() as connection:
                if self.on_postgres:
                    now = self._take_write_lock(connection, self._lease_seconds, _PATIENCE_SECONDS)
                else:
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                    now = time.time()
                yield Transaction(connection, now)
                connection.commit()
        finally:
            self._writer.release()

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except exc.TimeoutError as error:
            raise DatabaseUnavailableError("The database is too busy to answer.") from error
        except (exc.DBAPIError, sqlite3.Error) as error:
            cause = getattr(error, "orig", error)
            if refusal := _REFUSALS.get(
                getattr(cause, "sqlstate", "") or getattr(cause, "sqlite_errorname", "")
            ):
                if refusal == DISK_FULL:
                    self._full_until = time.monotonic() + self._lease_seconds
                else:
                    self.engine.dispose()
                raise NotWritableError(refusal) from error
            lost = isinstance(error, exc.OperationalError) or getattr(error, "connection_invalidated", False)
            if not (lost or type(cause) in (sqlite3.DatabaseError, sqlite3.OperationalError)):
                raise
            reason = str(cause).strip().partition("\n")[0]
            raise DatabaseUnavailableError(
                f"The database at {self.location} cannot be used: {reason}"
            ) from error


def refuse_newer_schema(revision: str | None) -> None:
    if revision is not None and revision > REVISION:
        raise SetupError(
            f"The database has schema {revision}, from a later release than this one (schema {REVISION}). "
            "Upgrade floqheat."
        )


def _parse(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite")
    raise SetupError(
        "FLOQHEAT_DATABASE_URL must look like postgresql://user:password@host/database or sqlite:///file."
    )
