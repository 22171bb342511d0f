"""Counts for the operator's dashboard."""

from dataclasses import dataclass
from typing import get_args

from sqlalchemy import func, select

from floqheat_store import workers
from floqheat_store.database import Database
from floqheat_store.jobs import Status
from floqheat_store.tables import chunks, jobs, tasks


@dataclass(frozen=True)
class Statistics:
    jobs: dict[str, int]
    oldest_queued_seconds: float
    waiting_tasks: int
    leased_tasks: int
    cached_points: int
    workers: int
    writable: bool


def gather(database: Database) -> Statistics:
    with database.read() as transaction:
        connection, now = transaction.connection, transaction.now
        by_status = connection.execute(select(jobs.c.status, func.count()).group_by(jobs.c.status)).all()
        oldest = connection.scalar(select(func.min(jobs.c.created_at)).where(jobs.c.status == "queued"))
        computed = select(func.sum(chunks.c.size)).where(chunks.c.computed_at.is_not(None))
        return Statistics(
            jobs=dict.fromkeys(get_args(Status), 0) | dict(by_status),
            oldest_queued_seconds=now - (oldest or now),
            waiting_tasks=connection.scalar(select(func.count()).where(tasks.c.leased_until < now)) or 0,
            leased_tasks=connection.scalar(select(func.count()).where(tasks.c.leased_until >= now)) or 0,
            cached_points=int(connection.scalar(computed) or 0),
            workers=workers.count(transaction),
            writable=workers.obstacle(database, transaction) is None,
        )
