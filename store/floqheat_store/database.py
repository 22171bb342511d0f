"""Transactions on Postgres or SQLite.

Every change of state is made under one lock, which SQLite has anyway and Postgres gets as an advisory
lock. Such a transaction takes milliseconds against a chunk's half second, and in return no two can
interleave: nothing is planned twice, pruned while it is being linked, or deadlocked.
"""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, inspect, make_url

from floqheat_store.errors import DatabaseUnavailableError, SetupError
from floqheat_store.tables import REVISION

_WRITE_LOCK = int.from_bytes(b"floqheat")
_PATIENCE_SECONDS = 30
# A process frozen while it holds the write lock is cut off by Postgres after this long.
_IDLE_SECONDS = 10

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
    def __init__(self, url: str) -> None:
        self.url = _parse(url)
        self.on_postgres = self.url.get_backend_name() == "postgresql"
        self.engine = _postgres_engine(self.url) if self.on_postgres else _sqlite_engine(self.url)
        #: For messages: with no password.
        self.location = str(self.url.set(query={}) if self.on_postgres else self.url.database)
        # Threads queue here, where they hold no connection and need not poll.
        self._writer = threading.Lock()

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        """One consistent view, which waits for no writer."""
        with self._connect() as connection:
            if self.on_postgres:
                connection.execution_options(isolation_level="REPEATABLE READ")
                now = connection.exec_driver_sql("SELECT date_part('epoch', clock_timestamp())").scalar_one()
            else:
                connection.exec_driver_sql("BEGIN")
                now = time.time()
            yield Transaction(connection, now)
            # A rollback would make psycopg forget its prepared statements.
            connection.commit()

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        if not self._writer.acquire(timeout=_PATIENCE_SECONDS):
            raise DatabaseUnavailableError("The database is too busy to answer.")
        try:
            with self._connect() as connection:
                if self.on_postgres:
                    now = connection.exec_driver_sql(
                        "SELECT date_part('epoch', clock_timestamp()) "
                        f"FROM pg_advisory_xact_lock({_WRITE_LOCK}), "
                        f"set_config('idle_in_transaction_session_timeout', '{_IDLE_SECONDS}s', true)"
                    ).scalar_one()
                else:
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                    now = time.time()
                yield Transaction(connection, now)
                connection.commit()
        finally:
            self._writer.release()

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
        """Shrink an SQLite file after a deletion. Postgres reuses the space by itself."""
        if not self.on_postgres:
            with self._connect() as connection:
                driver: Any = connection.connection.driver_connection
                driver.executescript("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(PASSIVE);")

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except exc.TimeoutError as error:
            raise DatabaseUnavailableError("The database is too busy to answer.") from error
        except exc.DBAPIError as error:
            damaged = type(error.orig) is sqlite3.DatabaseError
            if not (damaged or error.connection_invalidated or isinstance(error, exc.OperationalError)):
                raise
            reason = str(error.orig).strip().partition("\n")[0]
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


def _postgres_engine(url: URL) -> Engine:
    # Without these, a host that vanished is waited for during a quarter of an hour.
    timeouts = {"connect_timeout": 5, "keepalives_idle": 10, "keepalives_interval": 3, "keepalives_count": 3}
    timeouts["tcp_user_timeout"] = 20_000
    return create_engine(
        url,
        pool_size=CONNECTIONS,
        max_overflow=0,
        pool_use_lifo=True,
        pool_pre_ping=True,
        # Whatever the server's default: a writer must see what was committed while it awaited the lock.
        isolation_level="READ COMMITTED",
        hide_parameters=True,
        connect_args={name: value for name, value in timeouts.items() if name not in url.query},
    )


def _sqlite_engine(url: URL) -> Engine:
    # With isolation_level None the driver begins no transaction of its own, so `read` and `write` can.
    engine = create_engine(
        url,
        pool_size=CONNECTIONS,
        max_overflow=0,
        pool_use_lifo=True,
        hide_parameters=True,
        connect_args={"isolation_level": None, "timeout": _PATIENCE_SECONDS},
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        _enter_wal_mode(connection)
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")

    return engine


def _enter_wal_mode(connection: sqlite3.Connection) -> None:
    # SQLite's own timeout does not cover several processes that make this switch on a new file at once.
    deadline = time.monotonic() + _PATIENCE_SECONDS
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
