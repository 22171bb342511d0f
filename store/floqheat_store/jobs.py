"""Jobs as their users see them: look one up, list, cancel, forget."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

from sqlalchemy import bindparam, func, select

from floqheat_store.database import Database, Transaction
from floqheat_store.errors import NotOwnerError, UnknownJobError
from floqheat_store.tables import jobs, links, waits

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ACTIVE = ("queued", "running")
is_active = (jobs.c.status == "queued") | (jobs.c.status == "running")
# The length is known without reading the value.
is_reviewed = func.length(jobs.c.findings).is_not(None)


@dataclass(frozen=True)
class Job:
    """A row of `tables.jobs`, without its grid and its findings."""

    id: str
    name: str | None
    owner: str
    status: Status
    spec_id: str
    solver_versions: dict[str, int]
    release: str
    warnings: list[str]
    error: str | None
    total: int
    done: int
    cached: int
    record_bytes: int
    planned: int
    delivered: int
    failures: int
    refining: bool
    created_at: float
    started_at: float | None
    finished_at: float | None
    reviewed: bool

    @property
    def active(self) -> bool:
        return self.status in ACTIVE

    @property
    def grid_size(self) -> int:
        return self.total // len(self.solver_versions)


_columns = select(*(is_reviewed if each.name == "reviewed" else jobs.c[each.name] for each in fields(Job)))
# Statements that run for every chunk are built once, since building one takes longer than running it.
_several = _columns.where(jobs.c.id.in_(bindparam("ids", expanding=True)))
_waiting = _columns.join(waits).where(waits.c.task_id == bindparam("task_id")).order_by(jobs.c.created_at)
_change = jobs.update().where(jobs.c.id == bindparam("job_id"))
_one = _columns.where(jobs.c.id == bindparam("id"))


def get(transaction: Transaction, job_id: str) -> Job:
    # Postgres would refuse a NUL rather than find nothing.
    row = transaction.connection.execute(_one, {"id": job_id}).first() if job_id.isalnum() else None
    if row is None:
        raise UnknownJobError
    return Job(*row)


def active(transaction: Transaction) -> list[Job]:
    return [Job(*row) for row in transaction.connection.execute(_columns.where(is_active))]


def waiting_for(transaction: Transaction, task_id: int) -> list[Job]:
    """Oldest first."""
    return [Job(*row) for row in transaction.connection.execute(_waiting, {"task_id": task_id})]


def page(transaction: Transaction, limit: int, offset: int) -> tuple[list[Job], int]:
    """Some jobs, newest first, and how many there are in all."""
    query = _columns.order_by(jobs.c.created_at.desc(), jobs.c.id).limit(limit).offset(offset)
    found = [Job(*row) for row in transaction.connection.execute(query)]
    return found, transaction.connection.execute(select(func.count()).select_from(jobs)).scalar_one()


def those_that_exist(database: Database, ids: Sequence[str]) -> dict[str, Job]:
    with database.read() as transaction:
        return {row.id: Job(*row) for row in transaction.connection.execute(_several, {"ids": ids})}


def active_since(transaction: Transaction) -> list[float]:
    """When each queued or running job was submitted, oldest first."""
    query = select(jobs.c.created_at).where(is_active).order_by(jobs.c.created_at)
    return list(transaction.connection.scalars(query))


def change(transaction: Transaction, job_id: str, **values: Any) -> None:
    transaction.connection.execute(_change, {"job_id": job_id} | values)


def end(transaction: Transaction, job_id: str, status: Status) -> None:
    """The job keeps what was delivered. Its other chunks go on only if another job waits for them."""
    execute = transaction.connection.execute
    execute(waits.delete().where(waits.c.job_id == job_id))
    execute(links.delete().where(links.c.job_id == job_id, links.c.sequence.is_(None)))
    change(transaction, job_id, status=status, finished_at=transaction.now)


def cancel(database: Database, job_id: str, owner: str) -> None:
    """Stop a job. One that has ended stays as it is."""
    with database.write(frees=True) as transaction:
        if _owned(transaction, job_id, owner).active:
            end(transaction, job_id, "cancelled")


def delete(database: Database, job_id: str, owner: str) -> None:
    with database.write(frees=True) as transaction:
        forget(transaction, _owned(transaction, job_id, owner).id)


def forget(transaction: Transaction, job_id: str) -> None:
    """Its points stay in the cache."""
    unlink(transaction, job_id)
    transaction.connection.execute(jobs.delete().where(jobs.c.id == job_id))


def unlink(transaction: Transaction, job_id: str) -> None:
    transaction.connection.execute(waits.delete().where(waits.c.job_id == job_id))
    transaction.connection.execute(links.delete().where(links.c.job_id == job_id))


def _owned(transaction: Transaction, job_id: str, owner: str) -> Job:
    job = get(transaction, job_id)
    if job.owner != owner:
        raise NotOwnerError(job.owner)
    return job
