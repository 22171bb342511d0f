"""What a task does, from its lease to the storing of its outcome."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from floqheat_jobs.arrays import Floats, Indices, Records
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.planning.records import compute, record_type
from floqheat_store import leases, plans, results, reviews, steps
from floqheat_store.database import Database
from floqheat_store.errors import DatabaseUnavailableError, UnknownJobError
from floqheat_store.leases import OVER_LIMIT, Chunk, Lease
from floqheat_store.settings import Settings
from floqheat_worker.child import ComputationError, OverLimitError
from floqheat_worker.runner import AbandonedError, Runner

log = logging.getLogger("floqheat.worker")
T = TypeVar("T")


class Tasks:
    """Its methods run in a runner's thread, and raise nothing."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings
        #: Jobs of an earlier release that this process could not review.
        self.passed_over: set[str] = set()

    def attempt(self, lease: Lease, runner: Runner) -> None:
        problem = None
        try:
            apart = self._apart(runner, lease.spec_id)
            if lease.chunk:
                return self._solve(lease, lease.chunk, apart)
            outcome = _patiently(steps.compute, self._database, lease, self._settings, apart)
            _patiently(steps.store, self._database, lease, outcome)
            return log.info("job=%s plan extended or reviewed", lease.job_id)
        except (AbandonedError, UnknownJobError):
            log.info("job=%s task discarded: no job waits for it, or another worker has it", lease.job_id)
        except Exception as error:
            log.exception("job=%s attempt=%d failed", lease.job_id, lease.attempt)
            problem = str(error) if isinstance(error, ComputationError) else repr(error)[:500]
        # Failing this, the lease runs out.
        with suppress(DatabaseUnavailableError):
            leases.release(self._database, lease, problem)

    def review_owed(self, job_id: str, runner: Runner) -> None:
        try:
            found = results.collect(self._database, job_id)
            findings = steps.on_points(self._apart(runner, found.job.spec_id), reviews.as_released, found)
            with self._database.write() as transaction:
                reviews.keep(transaction, job_id, findings)
            log.info("job=%s of an earlier release reviewed", job_id)
        except Exception as error:
            log.warning("job=%s of an earlier release is reviewed at its first download: %s", job_id, error)
            self.passed_over.add(job_id)

    def _apart(self, runner: Runner, spec_id: str) -> steps.Apart:
        return partial(runner.call, _on_plan, spec_id, _patiently(plans.stored_spec, self._database, spec_id))

    def _solve(self, lease: Lease, chunk: Chunk, apart: steps.Apart) -> None:
        about = f"job={lease.job_id} chunk={chunk.id} method={chunk.method} points={len(chunk.curves)}"
        if lease.attempt > 1:
            log.warning("%s attempt=%d: the one before was lost", about, lease.attempt)
        started = time.monotonic()

        def solved(rows: slice) -> Records | None:
            try:
                points = chunk.curves[rows], chunk.frequencies[rows]
                records: Records = apart(
                    _compute, chunk.method, *points, seconds=self._settings.max_point_seconds
                )
            except OverLimitError as error:
                log.warning("%s: %s", about, error)
                return None
            return records

        if (records := solved(slice(None))) is None:
            size = len(chunk.curves)
            # The limits are a point's, so each has them to itself now.
            singles = [solved(slice(row, row + 1)) for row in range(size)] if size > 1 else [None]
            plan = _patiently(plans.plan_of, self._database, lease.spec_id)
            records = _joined(record_type(plan.curves, chunk.method), singles)
        if _patiently(leases.complete, self._database, lease, records):
            log.info("%s stored after %.3f s", about, time.monotonic() - started)
        else:
            log.warning("%s discarded: its lease has passed to another worker", about)


def _on_plan(spec_id: str, document: bytes, function: Callable[..., T], *arguments: Any) -> T:
    return function(plans.plan_from(spec_id, lambda: document), *arguments)


def _compute(plan: Plan, method: str, curves: Indices, frequencies: Floats) -> Records:
    return compute(plan.curves, method, curves, frequencies)


def _joined(layout: np.dtype[np.void], singles: Sequence[Records | None]) -> Records:
    """The records of single points as one array, null and flagged where a point has none."""
    known = np.array([single is not None for single in singles])
    solved = np.concatenate([np.empty(0, layout), *(single for single in singles if single is not None)])
    if known.all():
        return solved
    records = np.zeros(len(singles), dtype=[*layout.descr, (OVER_LIMIT, "?")])
    records[OVER_LIMIT] = ~known
    for name in layout.names or ():
        if records[name].dtype != bool:
            records[name] = math.nan
        records[name][known] = solved[name]
    return records


def _patiently(action: Callable[..., T], *arguments: Any) -> T:
    """A point may have taken an hour, so it is kept through any outage, or until a full disk has room."""
    told = False
    while True:
        try:
            return action(*arguments)
        except DatabaseUnavailableError as error:
            if not told:
                log.warning("A task waits for the database. %s", error)
            told = True
            time.sleep(0.5)
