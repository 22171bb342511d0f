"""Handing tasks to workers: by fair share, for a while, and fenced against a holder presumed dead."""

import secrets
from collections import Counter
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray
from sqlalchemy import Row, bindparam, exists, func, select

from floqheat_store import progress, workers
from floqheat_store.arrays import pack, unpack, unpack_indices
from floqheat_store.chunks import Frequencies, Indices
from floqheat_store.database import Database, Transaction
from floqheat_store.jobs import change, is_active
from floqheat_store.settings import Settings
from floqheat_store.tables import chunks, jobs, tasks, waits
from floqheat_store.workers import SolverVersions


@dataclass(frozen=True)
class Chunk:
    id: int
    method: str
    curves: Indices
    frequencies: Frequencies


@dataclass(frozen=True)
class Lease:
    token: str
    task_id: int
    job_id: str
    spec_id: str
    attempt: int
    chunk: Chunk | None  # None for a planning task


_first_free_task = (
    select(waits.c.task_id)
    .where(
        waits.c.job_id == jobs.c.id,
        select((tasks.c.leased_until < bindparam("now")) & (tasks.c.attempts < bindparam("max_attempts")))
        .where(tasks.c.id == waits.c.task_id)
        .scalar_subquery(),
    )
    .order_by(waits.c.task_id)
    .limit(1)
    .scalar_subquery()
)
_owned = jobs.alias()
_owner_served_at = (
    select(func.max(_owned.c.served_at)).where(_owned.c.owner == jobs.c.owner).scalar_subquery()
)
_contenders = select(
    jobs.c.id,
    jobs.c.owner,
    jobs.c.solver_versions,
    jobs.c.created_at,
    jobs.c.served_at,
    _owner_served_at.label("owner_served_at"),
    _first_free_task.label("task_id"),
).where(is_active)
_in_progress = (
    select(jobs.c.id, jobs.c.owner)
    .join(tasks, tasks.c.leased_for == jobs.c.id)
    .where(tasks.c.leased_until >= bindparam("now"))
)
_task = (
    select(tasks.c.spec_id, tasks.c.attempts, tasks.c.chunk_id, tasks.c.curves)
    .add_columns(chunks.c.method, chunks.c.key_indices, chunks.c.frequencies)
    .outerjoin(chunks)
    .where(tasks.c.id == bindparam("task_id"))
)
_change_task = tasks.update().where(tasks.c.id == bindparam("task_id"))
_start_jobs = (
    jobs.update()
    .where(
        jobs.c.status == "queued",
        jobs.c.id.in_(select(waits.c.job_id).where(waits.c.task_id == bindparam("task_id"))),
    )
    .values(status="running")
)
_held = select(exists().where(tasks.c.id == bindparam("task_id"), tasks.c.lease == bindparam("token")))


def has_work(database: Database, versions: SolverVersions, settings: Settings) -> bool:
    with database.read() as transaction:
        return bool(_ready_jobs(transaction, versions, settings))


def claim(database: Database, worker: str, versions: SolverVersions, settings: Settings) -> Lease | None:
    """Take the next task of the job whose turn it is: owners share the workers, and then an owner's jobs.

    The attempt is counted now, because a task that kills its worker leaves no one to count it later.
    """
    with database.write() as transaction:
        execute, now = transaction.connection.execute, transaction.now
        ready = _ready_jobs(transaction, versions, settings)
        if not ready:
            return None
        in_progress = execute(_in_progress, {"now": now}).all()
        of_owner, of_job = Counter(row.owner for row in in_progress), Counter(row.id for row in in_progress)
        job = min(
            ready,
            key=lambda job: (
                of_owner[job.owner],
                job.owner_served_at,
                of_job[job.id],
                job.served_at,
                job.created_at,
            ),
        )
        which = {"task_id": job.task_id}
        task, token = execute(_task, which).one(), secrets.token_hex(16)
        taken = {"lease": token, "leased_until": now + settings.lease_seconds, "attempts": task.attempts + 1}
        execute(_change_task, which | taken | {"worker": worker, "leased_for": job.id, "problem": None})
        execute(_start_jobs, which | {"started_at": now})
        change(transaction, job.id, served_at=now)
    chunk = None
    if task.chunk_id is not None:
        curves = unpack_indices(task.curves)[unpack(task.key_indices)]
        chunk = Chunk(task.chunk_id, task.method, curves, unpack(task.frequencies))
    return Lease(token, job.task_id, job.id, task.spec_id, task.attempts + 1, chunk)


def is_held(transaction: Transaction, lease: Lease) -> bool:
    """A lease that ran out still holds, until another worker takes the task."""
    return bool(transaction.connection.scalar(_held, {"task_id": lease.task_id, "token": lease.token}))


def complete(database: Database, lease: Lease, records: NDArray[Any]) -> bool:
    """Store a chunk and deliver it to every job that waits. False if the lease is lost."""
    assert lease.chunk is not None
    if len(records) != len(lease.chunk.frequencies):
        raise ValueError(f"{len(records)} records for {len(lease.chunk.frequencies)} points")
    blob = pack(records)
    with database.write() as transaction:
        if not is_held(transaction, lease):
            return False
        transaction.connection.execute(
            chunks.update().where(chunks.c.id == lease.chunk.id),
            {"records": blob, "computed_at": transaction.now},
        )
        for rank, job in enumerate(progress.remove_task(transaction, lease.task_id)):
            # It was computed for the oldest of them; the others have it for free.
            progress.deliver(transaction, job, lease.chunk.id, cached=rank > 0)
            progress.settle(transaction, job.id)
    return True


def release(database: Database, lease: Lease, problem: str) -> None:
    """Hand back a task that raised. The attempt is spent."""
    with database.write() as transaction:
        if is_held(transaction, lease):
            freed = {"task_id": lease.task_id, "lease": None, "leased_until": 0, "problem": problem}
            transaction.connection.execute(_change_task, freed)


def _ready_jobs(transaction: Transaction, versions: SolverVersions, settings: Settings) -> list[Row[Any]]:
    rows = transaction.connection.execute(
        _contenders, {"now": transaction.now, "max_attempts": settings.max_attempts}
    )
    return [
        row for row in rows if row.task_id is not None and workers.can_serve(versions, row.solver_versions)
    ]
