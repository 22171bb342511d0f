"""Handing tasks to workers: by fair share, for a while, and fenced against a holder presumed dead."""

import math
import secrets
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import bindparam, exists, func, select

from floqheat_jobs.planning.records import FLAG_PREFIX
from floqheat_store import progress, workers
from floqheat_store.arrays import pack, pack_indices, unpack, unpack_indices
from floqheat_store.chunks import Frequencies, Indices
from floqheat_store.database import Database, Transaction
from floqheat_store.jobs import change, is_active
from floqheat_store.settings import Settings
from floqheat_store.tables import chunks, jobs, tasks, waits
from floqheat_store.workers import SolverVersions

#: A field that only the records of a chunk with such a point have.
OVER_LIMIT = f"{FLAG_PREFIX}over_limit"

_QUICK_SECONDS = 1.0
_MOST_OF_AN_OWNER_IN_HAND = 2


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
    owner: str
    spec_id: str
    attempt: int
    chunk: Chunk | None  # None for a step of the job's own


_first_free_task = (
    select(waits.c.task_id)
    .where(
        waits.c.job_id == jobs.c.id,
        select((tasks.c.leased_until < bindparam("horizon")) & (tasks.c.attempts < bindparam("max_attempts")))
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
    (jobs.c.done < jobs.c.total).label("lacks_points"),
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
_wanted = select(tasks.c.lease).where(
    tasks.c.id.in_(bindparam("task_ids", expanding=True)), exists().where(waits.c.task_id == tasks.c.id)
)


@dataclass(frozen=True)
class Claimant:
    worker: str
    versions: SolverVersions
    #: A lease that ends later than this does not count as run out, whatever the time.
    horizon: float = math.inf
    #: Long tasks, which would have to pause for another.
    in_hand: Sequence[Lease] = ()


def has_work(database: Database, claimant: Claimant, settings: Settings) -> bool:
    with database.read() as transaction:
        return _next_job(transaction, claimant, settings) is not None


def claim(database: Database, claimant: Claimant, settings: Settings) -> Lease | None:
    """Take the next task of the job whose turn it is.

    The attempt is counted now, because a task that kills its worker leaves no one to count it later.
    """
    with database.write() as transaction:
        execute, now = transaction.connection.execute, transaction.now
        if (job := _next_job(transaction, claimant, settings)) is None:
            return None
        which = {"task_id": job.task_id}
        task, token = execute(_task, which).one(), secrets.token_hex(16)
        taken = {"lease": token, "leased_until": now + settings.lease_seconds, "attempts": task.attempts + 1}
        execute(
            _change_task, which | taken | {"worker": claimant.worker, "leased_for": job.id, "problem": None}
        )
        execute(_start_jobs, which | {"started_at": now})
        change(transaction, job.id, served_at=now)
    chunk = None
    if task.chunk_id is not None:
        curves = unpack_indices(task.curves)[unpack(task.key_indices)]
        chunk = Chunk(task.chunk_id, task.method, curves, unpack(task.frequencies))
    return Lease(token, job.task_id, job.id, job.owner, task.spec_id, task.attempts + 1, chunk)


def is_held(transaction: Transaction, lease: Lease) -> bool:
    """A lease that ran out still holds, until another worker takes the task."""
    return bool(transaction.connection.scalar(_held, {"task_id": lease.task_id, "token": lease.token}))


def still_wanted(database: Database, in_hand: Sequence[Lease]) -> set[str]:
    """The tokens of those that are still held, and that some job waits for."""
    with database.read() as transaction:
        return set(
            transaction.connection.scalars(_wanted, {"task_ids": [lease.task_id for lease in in_hand]})
        )


def complete(database: Database, lease: Lease, records: NDArray[Any]) -> bool:
    """Store a chunk and deliver it to every job that waits. False if the lease is lost."""
    assert lease.chunk is not None
    if len(records) != len(lease.chunk.frequencies):
        raise ValueError(f"{len(records)} records for {len(lease.chunk.frequencies)} points")
    stored = {"records": pack(records)}
    if OVER_LIMIT in (records.dtype.names or ()):
        stored["over_limit"] = pack_indices(np.flatnonzero(records[OVER_LIMIT]))
    with database.write() as transaction:
        if not is_held(transaction, lease):
            return False
        transaction.connection.execute(
            chunks.update().where(chunks.c.id == lease.chunk.id),
            stored | {"computed_at": transaction.now},
        )
        for rank, job in enumerate(progress.remove_task(transaction, lease.task_id)):
            # It was computed for the oldest of them; the others have it for free.
            progress.deliver(transaction, job, lease.chunk.id, cached=rank > 0)
            progress.settle(transaction, job.id)
    return True


def release(database: Database, lease: Lease, problem: str | None = None) -> None:
    """Hand back a task. The attempt is spent only if it met a `problem`."""
    with database.write() as transaction:
        if is_held(transaction, lease):
            freed = {"lease": None, "leased_until": 0, "attempts": lease.attempt - (problem is None)}
            transaction.connection.execute(
                _change_task, freed | {"task_id": lease.task_id, "problem": problem}
            )


def _next_job(transaction: Transaction, claimant: Claimant, settings: Settings) -> Any:
    """A row of `_contenders`, or None. Owners share the workers, and then an owner's jobs."""
    execute, now = transaction.connection.execute, transaction.now
    rows = execute(
        _contenders, {"horizon": min(now, claimant.horizon), "max_attempts": settings.max_attempts}
    )
    ready = [
        row
        for row in rows
        if row.task_id is not None and workers.can_serve(claimant.versions, row.solver_versions)
    ]
    if len(ready) < 2 and not (ready and claimant.in_hand):
        return ready[0] if ready else None
    in_progress = execute(_in_progress, {"now": now}).all()
    of_owner, of_job = Counter(row.owner for row in in_progress), Counter(row.id for row in in_progress)
    if claimant.in_hand:
        ready = _worth_a_pause(transaction, ready, claimant.in_hand, of_owner)
    return min(
        ready,
        key=lambda job: (
            of_owner[job.owner],
            job.owner_served_at,
            # A job that has all its points does not wait a whole round more for its review.
            job.lacks_points,
            of_job[job.id],
            job.served_at,
            job.created_at,
        ),
        default=None,
    )


def _worth_a_pause(
    transaction: Transaction, ready: list[Any], in_hand: Sequence[Lease], of_owner: Counter[str]
) -> list[Any]:
    """Other jobs whose next task is quick, or whose owner has no process at all.

    A paused task keeps its memory, so a long one is not paused for every other long one.
    """
    here, served = Counter(lease.owner for lease in in_hand), {lease.job_id for lease in in_hand}
    others = [job for job in ready if job.id not in served and here[job.owner] < _MOST_OF_AN_OWNER_IN_HAND]
    long = select(tasks.c.id).where(
        tasks.c.id.in_([job.task_id for job in others]), tasks.c.seconds > _QUICK_SECONDS
    )
    long_ids = set(transaction.connection.scalars(long)) if others else set()
    return [job for job in others if job.task_id not in long_ids or not of_owner[job.owner]]
