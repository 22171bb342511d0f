"""Which workers are alive. A worker is named by its host and main process; each of its children solves."""

import os
import socket
from collections.abc import Mapping

from sqlalchemy import func, select

from floqheat_store.database import Database, Transaction
from floqheat_store.tables import tasks, workers

SolverVersions = Mapping[str, int]


def name_of(main_process: int) -> str:
    return f"{socket.gethostname()}:{main_process}"


def can_serve(worker: SolverVersions, job: SolverVersions) -> bool:
    """The solver's version is part of a point's key, so only that very version may compute it."""
    return all(worker.get(method) == version for method, version in job.items())


def report(database: Database, name: str, versions: SolverVersions, lease: str | None, seconds: float) -> int:
    """Note that this process is alive for another `seconds`, and renew its lease for as long.

    Gives the number of live processes.
    """
    with database.write() as transaction:
        execute, until = transaction.connection.execute, transaction.now + seconds
        this_process = (workers.c.name == name) & (workers.c.process == os.getpid())
        execute(workers.delete().where(this_process | (workers.c.present_until < transaction.now)))
        row = {
            "name": name,
            "process": os.getpid(),
            "solver_versions": dict(versions),
            "present_until": until,
        }
        execute(workers.insert(), row)
        if lease is not None:
            execute(tasks.update().where(tasks.c.lease == lease).values(leased_until=until))
        return len(present(transaction))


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


def present(transaction: Transaction) -> list[SolverVersions]:
    """The solver versions of each live process."""
    query = select(workers.c.solver_versions).where(workers.c.present_until >= transaction.now)
    return list(transaction.connection.scalars(query))
