"""Clearing the queue of tasks that will never be done. A lease that ran out needs nothing: it is free."""

import math
from typing import Any

from sqlalchemy import Row, Select, exists, select

from floqheat_store import chunks, jobs, progress, tables
from floqheat_store.database import Database, Transaction
from floqheat_store.tables import links, tasks, waits

# A job that has lost this many chunks would go on killing workers, and is stopped.
_MOST_FAILURES = 10
_MOST_POINTS_DROPPED = 16_384


def fail_exhausted(database: Database, max_attempts: int, horizon: float = math.inf) -> dict[str, str]:
    """Give up the tasks that have spent their attempts. Gives the jobs that this fails, with the reason."""
    failed: dict[str, str] = {}
    while True:
        # Looking needs no lock, and nearly always finds nothing.
        with database.read() as transaction:
            if transaction.connection.execute(_exhausted(transaction, max_attempts, horizon)).first() is None:
                return failed
        with database.write() as transaction:
            for task in transaction.connection.execute(_exhausted(transaction, max_attempts, horizon)).all():
                failed |= _fail(transaction, task)


def drop_unwanted(database: Database) -> None:
    """Drop the tasks of cancelled jobs, and their empty chunks."""
    while True:
        with database.read() as transaction:
            if transaction.connection.execute(_unwanted(transaction)).first() is None:
                return
        with database.write(frees=True) as transaction:
            points = 0
            for task in transaction.connection.execute(_unwanted(transaction)).all():
                _discard(transaction, task)
                points += task.size or 0
                if points >= _MOST_POINTS_DROPPED:
                    break


def _free(transaction: Transaction, horizon: float = math.inf) -> Select[Any]:
    return (
        select(tasks.c.id, tasks.c.chunk_id, tasks.c.attempts, tasks.c.problem)
        .add_columns(tables.chunks.c.method, tables.chunks.c.size)
        .outerjoin(tables.chunks)
        .where(tasks.c.leased_until < min(transaction.now, horizon))
        .limit(16)
    )


def _exhausted(transaction: Transaction, max_attempts: int, horizon: float) -> Select[Any]:
    return _free(transaction, horizon).where(tasks.c.attempts >= max_attempts)


def _unwanted(transaction: Transaction) -> Select[Any]:
    return _free(transaction).where(~exists().where(waits.c.task_id == tasks.c.id))


def _discard(transaction: Transaction, task: Row[Any]) -> list[jobs.Job]:
    waiting = progress.remove_task(transaction, task.id)
    if task.chunk_id is not None:
        transaction.connection.execute(links.delete().where(links.c.chunk_id == task.chunk_id))
        chunks.remove(transaction, [task.chunk_id])
    return waiting


def _fail(transaction: Transaction, task: Row[Any]) -> dict[str, str]:
    what = (
        "Planning or reviewing the job"
        if task.chunk_id is None
        else f"A chunk of {task.size} {task.method} points"
    )
    why = task.problem or "its worker died or froze, perhaps for lack of memory"
    reason = f"{what} was given up after {task.attempts} attempts: {why}. The other points are kept."
    waiting = _discard(transaction, task)
    for job in waiting:
        jobs.change(transaction, job.id, error=job.error or reason, failures=job.failures + 1)
        if job.failures + 1 >= _MOST_FAILURES:
            jobs.end(transaction, job.id, "failed")
        else:
            progress.settle(transaction, job.id)
    return {job.id: reason for job in waiting}
