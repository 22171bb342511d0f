"""Showing and pruning the cache. A chunk that a kept job links to is never pruned."""

from dataclasses import dataclass

from sqlalchemy import case, exists, func, select

from floqheat_store import chunks, jobs, tables
from floqheat_store.database import Database
from floqheat_store.tables import links, specs, tasks

_MOST_POINTS_A_TRANSACTION = 16_384

_chunk = tables.chunks.c
_computed = _chunk.computed_at.is_not(None)
_needed = exists().where(links.c.chunk_id == _chunk.id)


@dataclass(frozen=True)
class Usage:
    method: str
    solver_version: int
    points: int
    bytes: int
    prunable_points: int


def usage(database: Database) -> list[Usage]:
    size = sum(func.length(part) for part in (_chunk.physics_keys, _chunk.key_indices, _chunk.frequencies))
    query = (
        select(
            _chunk.method,
            _chunk.solver_version,
            func.sum(_chunk.size),
            func.sum(size + func.length(_chunk.records)),
            func.sum(case((_needed, 0), else_=_chunk.size)),
        )
        .where(_computed)
        .group_by(_chunk.method, _chunk.solver_version)
        .order_by(_chunk.method, _chunk.solver_version)
    )
    with database.read() as transaction:
        return [
            Usage(method, *map(int, numbers)) for method, *numbers in transaction.connection.execute(query)
        ]


def forget_jobs(database: Database, older_than_seconds: float) -> int:
    """Delete the jobs that ended at least that long ago, and give their number."""
    with database.read() as transaction:
        old = tables.jobs.c.finished_at <= transaction.now - older_than_seconds
        ids = transaction.connection.scalars(select(tables.jobs.c.id).where(old)).all()
    for job_id in ids:
        with database.write(frees=True) as transaction:
            jobs.forget(transaction, job_id)
    return len(ids)


def prune(database: Database, older_than_seconds: float = 0) -> int:
    """Delete the points, at least that old, which no job needs, and give their number."""
    pruned = last = 0
    while True:
        # In steps, so that the server's own writes get their turns.
        with database.write(frees=True) as transaction:
            old = _chunk.computed_at <= transaction.now - older_than_seconds
            query = select(_chunk.id, _chunk.size).where(_chunk.id > last, old, ~_needed).order_by(_chunk.id)
            ids, points = [], 0
            for last, size in transaction.connection.execute(query.limit(256)).all():
                ids.append(last)
                points += size
                if points >= _MOST_POINTS_A_TRANSACTION:
                    break
            if not ids:
                of_job = exists().where(tables.jobs.c.spec_id == specs.c.id)
                of_task = exists().where(tasks.c.spec_id == specs.c.id)
                transaction.connection.execute(specs.delete().where(~of_job, ~of_task))
                break
            chunks.remove(transaction, ids)
            pruned += points
    database.reclaim_space()
    return pruned
