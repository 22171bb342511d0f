"""Reading a job's points through its links. No key is computed here, so any release opens any stored job."""

from copy import copy
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray
from sqlalchemy import Select, select

from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.planning.records import record_type
from floqheat_jobs.results import assembly
from floqheat_jobs.results.document import Document
from floqheat_jobs.results.events import describe_points
from floqheat_store import jobs, plans, reviews, windows
from floqheat_store.arrays import unpack
from floqheat_store.database import Database
from floqheat_store.jobs import Job
from floqheat_store.tables import chunks, links

_EVENTS_A_READ = 4


@dataclass(frozen=True)
class Collection:
    """A job's points so far, laid out on the grid of `plan`. A refined job's is ascending."""

    job: Job
    plan: Plan
    records: dict[str, NDArray[Any]]
    done: dict[str, NDArray[np.bool_]]


def collect(database: Database, job_id: str) -> Collection:
    plan = _plan(database, job_id)
    records: dict[str, NDArray[Any]] = {}
    with database.read() as transaction:
        job, grid = jobs.get(transaction, job_id), plans.grown_grid(transaction, job_id)
        done = {method: np.zeros(job.grid_size, dtype=bool) for method in plan.methods}
        # A cursor on the server keeps a large job from being in memory twice, but costs round trips.
        options = {"yield_per": 8} if job.record_bytes > 2**24 else {}
        for link in transaction.connection.execute(_delivered(job_id, 0), execution_options=options):
            stored, points = unpack(link.records), unpack(link.points)
            if link.method not in records:
                records[link.method] = np.zeros(job.grid_size, dtype=stored.dtype)
            records[link.method] = _with_fields_of(records[link.method], stored.dtype)
            _place(records[link.method], points, stored.take(unpack(link.chunk_rows)))
            done[link.method][points] = True
    for method in set(plan.methods) - set(records):
        records[method] = np.zeros(job.grid_size, dtype=record_type(plan.curves, method))
    if grid is None:
        plan = copy(plan)
    else:
        plan = Plan(plan.spec, np.unique(grid))
        columns = np.unique(grid, return_index=True)[1]
        order = (columns * plan.curve_count + np.arange(plan.curve_count)[:, None]).ravel()
        # The records are in the result's order now, on every curve.
        plan.order = slice(None)
        records = {method: records[method][order] for method in plan.methods}
        done = {method: done[method][order] for method in plan.methods}
    plan.warnings = job.warnings
    return Collection(job, plan, records, done)


def assemble(database: Database, job_id: str) -> Document:
    found = collect(database, job_id)
    job = found.job
    provenance = {
        "floqheat": job.release,
        "solver_versions": job.solver_versions,
        "job": job.id,
        "created_at": datetime.fromtimestamp(job.created_at, UTC).isoformat(timespec="seconds"),
    }
    findings = None
    if job.reviewed:
        with database.read() as transaction:
            findings = reviews.kept(transaction, job_id)
    elif job.status == "succeeded":
        reviews.keep_owed(database, job_id, findings := reviews.as_released(found.plan, found.records))
    document = assembly.assemble(found.plan, found.records, found.done, findings, provenance)
    # A later release would write out defaults that the job did not have.
    document.spec = orjson.loads(plans.stored_spec(database, job.spec_id))
    return document


def events_after(database: Database, job: Job, sequence: int) -> list[tuple[int, dict[str, Any]]]:
    """The next few `points` events up to the state of `job`, each with its sequence number."""
    query = _delivered(job.id, sequence).where(links.c.sequence <= job.delivered).limit(_EVENTS_A_READ)
    with database.read() as transaction:
        found = transaction.connection.execute(query.add_columns(chunks.c.frequencies)).all()
    plan = plans.plan_of(database, job.spec_id)
    events = []
    for link in found:
        rows, points = unpack(link.chunk_rows), unpack(link.points).astype(np.int64)
        curves, _ = windows.places(plan, len(plan.frequencies), points)
        event = describe_points(
            plan, link.method, curves, unpack(link.frequencies)[rows], unpack(link.records).take(rows)
        )
        if "index" in event:
            # Only the link can tell apart the places of a frequency that the grid repeats.
            event["index"] = points
        events.append((link.sequence, event))
    return events


def _with_fields_of(records: NDArray[Any], other: np.dtype[Any]) -> NDArray[Any]:
    """A chunk may have a flag that the others lack, as one does with a point over a limit."""
    if other == records.dtype:
        return records
    added = [field for field in other.descr if field[0] not in (records.dtype.names or ())]
    if not added:
        return records
    wider = np.zeros(len(records), dtype=records.dtype.descr + added)
    _place(wider, slice(None), records)
    return wider


def _place(target: NDArray[Any], points: NDArray[Any] | slice, records: NDArray[Any]) -> None:
    if records.dtype == target.dtype:
        # As plain bytes: field by field takes ten times as long.
        whole = np.dtype((np.void, target.itemsize))
        target.view(whole)[points] = records.view(whole)
    else:
        # NumPy would match the fields of two layouts by position.
        for name in records.dtype.names or ():
            target[name][points] = records[name]


def _plan(database: Database, job_id: str) -> Plan:
    with database.read() as transaction:
        spec_id = jobs.get(transaction, job_id).spec_id
    return plans.plan_of(database, spec_id)


def _delivered(job_id: str, after: int) -> Select[Any]:
    return (
        select(links.c.sequence, links.c.chunk_rows, links.c.points, chunks.c.method, chunks.c.records)
        .join(chunks)
        .where(links.c.job_id == job_id, links.c.sequence > after)
        .order_by(links.c.sequence)
    )
