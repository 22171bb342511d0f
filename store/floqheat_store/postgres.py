"""Connections to Postgres that notice a silent server, and a write lock that no frozen process can keep."""

import logging
import time
from collections.abc import Generator
from typing import Any

import psycopg
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc

from floqheat_store.errors import DatabaseUnavailableError

log = logging.getLogger("floqheat.store")

_WRITE_LOCK = int.from_bytes(b"floqheat")
_TAKE_LOCK = f"""
    SELECT date_part('epoch', clock_timestamp()) FROM (
        SELECT CASE WHEN set_config('lock_timeout', %(turn)s, true)
                      || set_config('idle_in_transaction_session_timeout', %(lease)s, true) IS NOT NULL
               THEN pg_advisory_xact_lock({_WRITE_LOCK}) END
    ) AS taken
"""
# The idle timeout misses a client that froze between two messages of a statement, or while being answered.
_CUT_OFF_SILENT_HOLDER = f"""
    SELECT pid, pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND datname = current_database()
      AND classid = {_WRITE_LOCK >> 32} AND objid = {_WRITE_LOCK % 2**32}
      AND wait_event_type = 'Client' AND state_change < clock_timestamp() - %s * interval '1 second'
"""
# Without these, a host that vanished is waited for during a quarter of an hour.
_TIMEOUTS = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 3,
    "keepalives_count": 3,
    "tcp_user_timeout": 20_000,
}


def engine(url: URL, answer_seconds: float, **options: Any) -> Engine:
    made = create_engine(
        url,
        pool_pre_ping=True,
        # Whatever the server's default: a writer must see what was committed while it awaited the lock.
        isolation_level="READ COMMITTED",
        connect_args={name: value for name, value in _TIMEOUTS.items() if name not in url.query},
        **options,
    )

    @event.listens_for(made, "do_connect")
    def connect(_: object, __: object, arguments: Any, parameters: Any) -> "_ImpatientConnection":
        connection = _ImpatientConnection.connect(*arguments, **parameters)
        connection.answer_seconds = answer_seconds
        # A pooler such as pgbouncer makes up the process id, and keeps no prepared statements.
        if connection.execute("SELECT pg_backend_pid()").fetchone() != (connection.info.backend_pid,):
            connection.prepare_threshold = None
        connection.commit()
        return connection

    return made


def take_write_lock(connection: Connection, lease_seconds: float, patience: float) -> float:
    """Gives the time at which the lock was had.

    A holder that has said nothing for half a lease is cut off by those who wait. They leave the queue every
    quarter of a lease, so that one who froze in it is not handed the lock in turn.
    """
    deadline = time.monotonic() + patience
    timeouts = {"turn": f"{lease_seconds * 250:.0f}ms", "lease": f"{lease_seconds * 1000:.0f}ms"}
    while time.monotonic() < deadline:
        try:
            return float(connection.exec_driver_sql(_TAKE_LOCK, timeouts).scalar_one())
        except exc.OperationalError as error:
            if not isinstance(error.orig, psycopg.errors.LockNotAvailable):
                raise
        # This ends a failed transaction too. A rollback would drop the prepared statements.
        connection.commit()
        for pid, _ in connection.exec_driver_sql(_CUT_OFF_SILENT_HOLDER, (lease_seconds / 2,)).all():
            log.warning("The client of Postgres process %d froze with the write lock, and is cut off.", pid)
        connection.commit()
    raise DatabaseUnavailableError("The database is too busy to answer.")


class _ImpatientConnection(psycopg.Connection[Any]):
    """The kernel of a frozen server still acknowledges all that is sent, so no timeout of TCP fires."""

    answer_seconds = float("inf")

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        return super().wait(self._until_silence(gen), *arguments, **options)

    def _until_silence(self, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        try:
            awaited, heard = next(steps), time.monotonic()
            while True:
                if ready := (yield awaited):
                    heard = time.monotonic()
                elif time.monotonic() - heard > self.answer_seconds:
                    self.pgconn.finish()
                    raise psycopg.OperationalError(f"it gave no answer for {self.answer_seconds:g} s")
                awaited = steps.send(ready)
        except StopIteration as end:
            return end.value
