"""Accepting a job, and starting it afresh after an upgrade."""

import secrets
from functools import cache
from importlib import metadata
from typing import Any

import orjson
from sqlalchemy import func, select

from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.planning.records import record_type
from floqheat_store import jobs, plans, progress, repeats, sizing, tables, windows, workers
from floqheat_store.arrays import pack
from floqheat_store.database import Database, Transaction
from floqheat_store.errors import TooManyJobsError, UnknownJobError
from floqheat_store.jobs import Job
from floqheat_store.settings import Settings
from floqheat_store.workers import SolverVersions


def submit(database: Database, plan: Plan, owner: str, settings: Settings) -> Job:
    """Store a job and link its first window. A repeat of one that has succeeded has done so on return."""
    # Before the lock is taken, since the warnings and the records' size need the model.
    row = _unstarted(plan) | {"name": plan.spec.name, "owner": owner, "warnings": list(plan.warnings)}
    document, likenesses = orjson.dumps(plan.spec.to_dict()), repeats.likenesses(plan, _release())
    with database.read() as transaction:
        is_repeat = repeats.twin(transaction, likenesses) is not None
        chunk_seconds = sizing.for_pool(settings.chunk_seconds, workers.count(transaction))
    if is_repeat:
        with database.write() as transaction:
            if twin := repeats.twin(transaction, likenesses):
                job = _insert(transaction, row, document, settings)
                repeats.take_over(transaction, job, twin)
                return jobs.get(transaction, job.id)
    window = windows.prepare(plan, plan.frequencies, 0, chunk_seconds)
    with database.write() as transaction:
        job = _insert(transaction, row, document, settings)
        windows.link(transaction, job, window)
        return jobs.get(transaction, job.id)


def _insert(transaction: Transaction, row: dict[str, Any], document: bytes, settings: Settings) -> Job:
    owned = select(func.count()).where(tables.jobs.c.owner == row["owner"], jobs.is_active)
    if transaction.connection.execute(owned).scalar_one() >= settings.max_active_jobs:
        raise TooManyJobsError(settings.max_active_jobs)
    job_id = secrets.token_hex(8)
    new = {"id": job_id, "spec_id": plans.keep_spec(transaction, document), "created_at": transaction.now}
    transaction.connection.execute(tables.jobs.insert(), row | new | {"delivered": 0, "served_at": 0})
    return jobs.get(transaction, job_id)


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
            progress.add_step(transaction, job, next(progress.task_ids(transaction)))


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
