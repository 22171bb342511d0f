"""Accepting a job, and extending its plan: by the next window of its grid, or by a round of refinement."""

import secrets
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
from sqlalchemy import func, literal, select

from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.planning.records import record_type
from floqheat_jobs.review.steps import next_frequencies
from floqheat_store import jobs, leases, plans, progress, results, tables, windows, workers
from floqheat_store.arrays import pack
from floqheat_store.database import Database, Transaction
from floqheat_store.errors import TooManyJobsError, UnknownJobError
from floqheat_store.jobs import Job
from floqheat_store.leases import Lease
from floqheat_store.settings import Settings
from floqheat_store.workers import SolverVersions


def submit(database: Database, plan: Plan, owner: str, settings: Settings) -> Job:
    """Store a job and link its first window. One that the cache covers may have succeeded on return."""
    document = plans.document_of(plan)
    with database.read() as transaction:
        is_repeat = _succeeded_twin(transaction, plan, document) is not None
    if is_repeat:
        with database.write() as transaction:
            if twin := _succeeded_twin(transaction, plan, document):
                return _repeat(transaction, _insert(transaction, plan, document, owner, settings), twin)
    window = windows.prepare(plan, plan.frequencies, 0, settings.chunk_seconds)
    with database.write() as transaction:
        job = _insert(transaction, plan, document, owner, settings)
        windows.link(transaction, job, window)
        return jobs.get(transaction, job.id)


def _insert(transaction: Transaction, plan: Plan, document: bytes, owner: str, settings: Settings) -> Job:
    owned = select(func.count()).where(tables.jobs.c.owner == owner, jobs.is_active)
    if transaction.connection.execute(owned).scalar_one() >= settings.max_active_jobs:
        raise TooManyJobsError(settings.max_active_jobs)
    job_id = secrets.token_hex(8)
    row = {
        "id": job_id,
        "name": plan.spec.name,
        "owner": owner,
        "spec_id": plans.keep_spec(transaction, document),
        "warnings": list(plan.warnings),
        "delivered": 0,
        "created_at": transaction.now,
        "served_at": 0,
    }
    transaction.connection.execute(tables.jobs.insert(), row | _unstarted(plan))
    return jobs.get(transaction, job_id)


def _succeeded_twin(transaction: Transaction, plan: Plan, document: bytes) -> Job | None:
    """Of this very release, since another may make another grid of the same spec."""
    twin = jobs.last_succeeded(transaction, plans.id_of(document))
    return (
        twin if twin and (twin.release, twin.solver_versions) == (_release(), plan.solver_versions) else None
    )


def _repeat(transaction: Transaction, job: Job, twin: Job) -> Job:
    """Take over the twin's links, which spares every window and every round of refinement."""
    shared = [column for column in tables.links.c if column.name != "job_id"]
    copies = select(literal(job.id), *shared).where(tables.links.c.job_id == twin.id)
    transaction.connection.execute(
        tables.links.insert().from_select([tables.links.c.job_id, *shared], copies)
    )
    grid = plans.grown_grid(transaction, twin.id)
    jobs.change(
        transaction,
        job.id,
        **dict.fromkeys(("total", "done", "cached"), twin.total),
        planned=twin.planned,
        delivered=twin.delivered,
        refining=False,
        frequencies=None if grid is None else pack(grid),
    )
    progress.settle(transaction, job.id)
    return jobs.get(transaction, job.id)


def extend(database: Database, lease: Lease, settings: Settings) -> None:
    """Carry out a planning task."""
    plan = plans.plan_of(database, lease.spec_id)
    with database.read() as transaction:
        job, grid = jobs.get(transaction, lease.job_id), plans.grown_grid(transaction, lease.job_id)
    changes: dict[str, Any] = {}
    if grid is None:
        grid = plan.frequencies
    elif job.planned == job.grid_size:
        so_far = results.collect(database, job.id)
        added = next_frequencies(so_far.plan, so_far.records)
        grid = np.concatenate([grid, added])
        changes = {
            "frequencies": pack(grid),
            "total": len(grid) * len(plan.methods),
            "refining": len(added) > 0,
        }
    more = job.planned < plan.curve_count * len(grid)
    window = windows.prepare(plan, grid, job.planned, settings.chunk_seconds) if more else None
    with database.write() as transaction:
        # No job waits for the task if it was cancelled meanwhile.
        if not (leases.is_held(transaction, lease) and progress.remove_task(transaction, lease.task_id)):
            return
        if changes:
            jobs.change(transaction, job.id, **changes)
        if window is None:
            progress.settle(transaction, job.id)
        else:
            windows.link(transaction, jobs.get(transaction, job.id), window)


def restart_outdated(database: Database, current: SolverVersions) -> list[str]:
    """After an upgrade, start afresh the unfinished jobs whose solver version no worker has any more.

    A result never mixes two versions, and such a job would otherwise wait for ever.
    """
    with database.read() as transaction:
        present = workers.present(transaction)
        if current not in present:
            return []
        outdated = [
            job
            for job in jobs.active(transaction)
            if all(version <= current.get(method, -1) for method, version in job.solver_versions.items())
            and not any(workers.can_serve(worker, job.solver_versions) for worker in present)
        ]
    for job in outdated:
        try:
            _restart(database, job)
        except UnknownJobError:
            continue
    return [job.id for job in outdated]


def _restart(database: Database, job: Job) -> None:
    unstarted = _unstarted(plans.plan_of(database, job.spec_id))
    with database.write() as transaction:
        now = jobs.get(transaction, job.id)
        if now.active and now.solver_versions == job.solver_versions:
            jobs.unlink(transaction, job.id)
            jobs.change(transaction, job.id, **unstarted)
            progress.add_planning_task(transaction, job, next(progress.task_ids(transaction)))


def _unstarted(plan: Plan) -> dict[str, Any]:
    points = plan.size // len(plan.methods)
    return {
        "status": "queued",
        "solver_versions": dict(plan.solver_versions),
        "release": _release(),
        "error": None,
        "total": plan.size,
        "done": 0,
        "cached": 0,
        "record_bytes": points * sum(record_type(plan.curves, method).itemsize for method in plan.methods),
        "planned": 0,
        "failures": 0,
        "refining": plan.refines,
        "frequencies": pack(plan.frequencies) if plan.refines else None,
    }


@cache
def _release() -> str:
    return metadata.version("floqheat")
