"""The tasks that have no chunk: a job's next window, its next round of refinement, and its review.

A step reads, computes and only then writes. It computes through `apart(function, *arguments)`, which must
give `function(plan, *arguments)` for the plan of the job's spec, and may do that in another process.
"""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from floqheat_jobs.arrays import Records
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.review.steps import next_frequencies, review
from floqheat_store import jobs, leases, plans, progress, repeats, results, reviews, sizing, windows, workers
from floqheat_store.arrays import pack
from floqheat_store.chunks import Frequencies
from floqheat_store.database import Database, Transaction
from floqheat_store.leases import Lease
from floqheat_store.settings import Settings

Apart = Callable[..., Any]
#: What is left to write.
Outcome = Callable[[Transaction], None]


def compute(database: Database, lease: Lease, settings: Settings, apart: Apart) -> Outcome:
    with database.read() as transaction:
        job, grid = jobs.get(transaction, lease.job_id), plans.grown_grid(transaction, lease.job_id)
        chunk_seconds = sizing.for_pool(settings.chunk_seconds, workers.count(transaction))
    changes: dict[str, Any] = {}
    if job.planned == job.grid_size:
        found = results.collect(database, job.id)
        added = on_points(apart, next_frequencies, found) if job.refining else []
        if not len(added):
            return _review(found, settings, apart)
        assert grid is not None
        grid = np.concatenate([grid, added])
        changes = {
            "frequencies": pack(grid),
            "total": len(grid) * found.plan.curve_count * len(job.solver_versions),
        }
    window = apart(_window, grid, job.planned, chunk_seconds)

    def extend(transaction: Transaction) -> None:
        if changes:
            jobs.change(transaction, job.id, **changes)
        windows.link(transaction, jobs.get(transaction, job.id), window)

    return extend


def store(database: Database, lease: Lease, outcome: Outcome) -> None:
    with database.write() as transaction:
        # No job waits for the task if it was cancelled meanwhile.
        if leases.is_held(transaction, lease) and progress.remove_task(transaction, lease.task_id):
            outcome(transaction)


def on_points(apart: Apart, function: Callable[..., Any], found: results.Collection) -> Any:
    """`function(plan, records)` for the job's grid so far."""
    return apart(_on_grid, function, found.plan.frequencies if found.plan.refines else None, found.records)


def _review(found: results.Collection, settings: Settings, apart: Apart) -> Outcome:
    job = found.job
    findings = on_points(apart, review, found)
    marked = [
        own[leases.OVER_LIMIT]
        for own in found.records.values()
        if leases.OVER_LIMIT in (own.dtype.names or ())
    ]
    if over_limit := sum(map(np.count_nonzero, marked)):
        findings.warnings.append(
            f"{over_limit:,} of {job.total:,} points passed this server's limit of "
            f"{settings.max_point_seconds:,g} s or {settings.max_point_bytes / 2**20:,.0f} MB a point, "
            "and are null (flag over_limit); use fewer levels or a larger tolerance, or have "
            "FLOQHEAT_MAX_POINT_SECONDS or FLOQHEAT_MAX_POINT_BYTES raised."
        )
    # With none, a repeat tries those points again.
    likeness = None if over_limit else repeats.likeness_of(found.plan, job.release, findings)

    def end(transaction: Transaction) -> None:
        reviews.keep(transaction, job.id, findings)
        jobs.change(transaction, job.id, refining=False, likeness=likeness)
        jobs.end(transaction, job.id, "succeeded")

    return end


def _on_grid(
    plan: Plan, function: Callable[..., Any], grid: Frequencies | None, records: dict[str, Records]
) -> Any:
    return function(copy(plan) if grid is None else Plan(plan.spec, grid), records)


def _window(plan: Plan, grid: Frequencies | None, start: int, chunk_seconds: float) -> windows.Window:
    return windows.prepare(plan, plan.frequencies if grid is None else grid, start, chunk_seconds)
