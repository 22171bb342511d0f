"""Which workers are alive. A worker is named by its host and main process; each of its children solves."""

import os
import socket
from collections.abc import Collection, Mapping

from sqlalchemy import bindparam, func, select

from floqheat_store.database import Database, Transaction
from floqheat_store.errors import DISK_FULL
from floqheat_store.tables import tasks, workers

SolverVersions = Mapping[str, int]

_renew = tasks.update().where(tasks.c.lease == bindparam("token"))
_stay = workers.update().where(workers.c.name == bindparam("worker"), workers.c.process == bindparam("pid"))
_refused = select(func.count()).where(workers.c.present_until >= bindparam("now"), workers.c.disk_full)


def name_of(main_process: int) -> str:
    return f"{socket.gethostname()}:{main_process}"


def can_serve(worker: SolverVersions, job: SolverVersions) -> bool:
    """The solver's version is part of a point's key, so only that very version may compute it."""
    return all(worker.get(method) == version for method, version in job.items())


def report(
    database: Database, name: str, versions: SolverVersions, leases: Collection[str], seconds: float
) -> float | None:
    """Note that this process is alive for another `seconds`, and renew its leases for as long.

    Gives the database's time, or None while a full disk may keep others from renewing theirs.
    """
    with database.touch() as transaction:
        execute, until = transaction.connection.execute, transaction.now + seconds
        # This first: on the full disk of a Postgres it fits into its page, where a renewal may not.
        state = {"solver_versions": dict(versions), "present_until": until, "disk_full": database.was_full}
        if not execute(_stay, state | {"worker": name, "pid": os.getpid()}).rowcount:
            execute(workers.delete().where(workers.c.present_until < transaction.now))
            execute(workers.insert(), state | {"name": name, "process": os.getpid()})
        for token in leases:
            execute(_renew, {"token": token, "leased_until": until})
        return None if _any_refused(transaction) else transaction.now


def sign_off(database: Database, name: str) -> None:
    """Hand back the tasks of a worker that was told to stop. They spend no attempt on that."""
    with database.write() as transaction:
        execute = transaction.connection.execute
        execute(workers.delete().where(workers.c.name == name))
        execute(
            tasks.update()
            .where(tasks.c.worker == name, tasks.c.lease.is_not(None))
            .values(lease=None, leased_until=0, attempts=tasks.c.attempts - 1)
        )


def count_on_this_host(database: Database) -> int:
    here = workers.c.name.startswith(f"{socket.gethostname()}:", autoescape=True)
    with database.read() as transaction:
        query = select(func.count()).where(here, workers.c.present_until >= transaction.now)
        return transaction.connection.execute(query).scalar_one()


def count(transaction: Transaction) -> int:
    query = select(func.count()).where(workers.c.present_until >= transaction.now)
    return transaction.connection.execute(query).scalar_one()


def obstacle(database: Database, transaction: Transaction) -> str | None:
    """Why nothing new can be stored, as this process finds it or as a worker has."""
    return database.obstacle(transaction) or (DISK_FULL if _any_refused(transaction) else None)


def present(transaction: Transaction) -> list[SolverVersions]:
    """The solver versions of each live process."""
    query = select(workers.c.solver_versions).where(workers.c.present_until >= transaction.now)
    return list(transaction.connection.scalars(query))


def _any_refused(transaction: Transaction) -> bool:
    return bool(transaction.connection.scalar(_refused, {"now": transaction.now}))
