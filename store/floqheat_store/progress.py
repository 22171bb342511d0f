"""How a job moves on: it waits for tasks, is delivered their chunks, and ends with its review."""

from collections.abc import Iterator
from itertools import count

from sqlalchemy import bindparam, exists, func, select

from floqheat_store import jobs
from floqheat_store.database import Transaction
from floqheat_store.jobs import Job
from floqheat_store.tables import links, tasks, waits

_of_job_and_chunk = (links.c.job_id == bindparam("job")) & (links.c.chunk_id == bindparam("chunk"))
_pending_links = select(links.c.window_start, links.c.size).where(
    _of_job_and_chunk, links.c.sequence.is_(None)
)
_deliver_link = links.update().where(_of_job_and_chunk, links.c.window_start == bindparam("window"))
_remove_waits = waits.delete().where(waits.c.task_id == bindparam("task"))
_remove_task = tasks.delete().where(tasks.c.id == bindparam("task"))
_still_waits = select(exists().where(waits.c.job_id == bindparam("job")))


def task_ids(transaction: Transaction) -> Iterator[int]:
    """Ids for new tasks. A job's tasks are claimed in the order of their ids."""
    return count((transaction.connection.scalar(select(func.max(tasks.c.id))) or 0) + 1)


def add_step(transaction: Transaction, job: Job, task_id: int) -> None:
    """A task with no chunk: the job's next window, its next round of refinement, or its review."""
    execute = transaction.connection.execute
    execute(tasks.insert(), {"id": task_id, "spec_id": job.spec_id, "attempts": 0, "leased_until": 0})
    execute(waits.insert(), {"job_id": job.id, "task_id": task_id})


def remove_task(transaction: Transaction, task_id: int) -> list[Job]:
    """Gives the jobs that waited for it, oldest first."""
    waiting = jobs.waiting_for(transaction, task_id)
    transaction.connection.execute(_remove_waits, {"task": task_id})
    transaction.connection.execute(_remove_task, {"task": task_id})
    return waiting


def deliver(transaction: Transaction, job: Job, chunk_id: int, *, cached: bool) -> None:
    """Count a chunk that was just computed to a job that waited for it."""
    execute = transaction.connection.execute
    which, sequence, points = {"job": job.id, "chunk": chunk_id}, job.delivered, 0
    for window_start, size in execute(_pending_links, which).all():
        sequence, points = sequence + 1, points + size
        execute(_deliver_link, which | {"window": window_start, "sequence": sequence})
    jobs.change(
        transaction,
        job.id,
        status="running",
        started_at=job.started_at or transaction.now,
        delivered=sequence,
        done=job.done + points,
        cached=job.cached + points * cached,
    )


def settle(transaction: Transaction, job_id: str) -> None:
    """Give a job that waits for nothing its next step, unless it has failed.

    This is part of the transaction that took away its last task, so no job is ever left half advanced.
    """
    if transaction.connection.scalar(_still_waits, {"job": job_id}):
        return
    job = jobs.get(transaction, job_id)
    if job.error is not None:
        jobs.end(transaction, job_id, "failed")
    else:
        add_step(transaction, job, next(task_ids(transaction)))
