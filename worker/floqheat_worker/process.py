"""One solving process: it claims a task, does it and stores it, while two threads keep watch."""

import logging
import os
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from celery import Celery

from floqheat_jobs.planning.records import compute
from floqheat_store import leases, planning, plans, recovery, workers
from floqheat_store.database import Database
from floqheat_store.errors import DatabaseUnavailableError, UnknownJobError
from floqheat_store.leases import Lease
from floqheat_store.settings import Settings
from floqheat_worker.dispatch import Dispatcher, solver_versions

log = logging.getLogger("floqheat.worker")
T = TypeVar("T")

# A chunk may have taken minutes, so it is worth waiting out a restart of the database to store it.
_STORING_PATIENCE_SECONDS = 300


class SolvingProcess:
    def __init__(self, app: Celery, settings: Settings) -> None:
        self._settings = settings
        self._database = Database(settings.database_url)
        self._dispatcher = Dispatcher(app)
        self._sweep_dispatcher = Dispatcher(app)
        self._parent = os.getppid()
        self._name = workers.name_of(self._parent)
        self._versions = solver_versions()
        self._lease: Lease | None = None
        self._colleagues = 1
        self._working = threading.Lock()
        # Since when work has waited, and no message came.
        self._uncalled_since: float | None = None

    def start(self) -> None:
        # Apart, because a sweep may wait on a dead broker for longer than a lease lasts.
        for duty, interval in (
            (self._report, self._settings.lease_seconds / 4),
            (self._sweep, self._settings.sweep_seconds),
        ):
            threading.Thread(target=_repeat, args=(duty, interval), daemon=True).start()

    def work(self) -> None:
        """On a message: do one task, if there is one, and pass the message on."""
        self._uncalled_since = None
        if lease := self._do_one():
            # One message for this process, and at least one for any that is idle.
            self._dispatcher.wake(2 if lease.chunk else max(2, self._colleagues))

    def _do_one(self) -> Lease | None:
        with self._working:
            try:
                self._lease = leases.claim(self._database, self._name, self._versions, self._settings)
                if self._lease:
                    self._attempt(self._lease)
                return self._lease
            except DatabaseUnavailableError as error:
                log.warning("%s", error)
                return None
            finally:
                self._lease = None

    def _attempt(self, lease: Lease) -> None:
        try:
            if lease.chunk is None:
                _patiently(lambda: planning.extend(self._database, lease, self._settings))
                log.info("job=%s plan extended", lease.job_id)
            else:
                self._solve(lease, lease.chunk)
        except UnknownJobError:
            leases.release(self._database, lease, "the job was deleted")
        except DatabaseUnavailableError:
            raise
        except Exception as error:
            log.exception("job=%s attempt=%d failed", lease.job_id, lease.attempt)
            leases.release(self._database, lease, f"{type(error).__name__}: {error}"[:500].rstrip(". :"))

    def _solve(self, lease: Lease, chunk: leases.Chunk) -> None:
        about = f"job={lease.job_id} chunk={chunk.id} method={chunk.method} points={len(chunk.curves)}"
        if lease.attempt > 1:
            log.warning("%s attempt=%d: the one before was lost", about, lease.attempt)
        started = time.monotonic()
        plan = _patiently(lambda: plans.plan_of(self._database, lease.spec_id))
        records = compute(plan.curves, chunk.method, chunk.curves, chunk.frequencies)
        if _patiently(lambda: leases.complete(self._database, lease, records)):
            log.info("%s stored after %.3f s", about, time.monotonic() - started)
        else:
            log.warning("%s discarded: its lease has passed to another worker", about)

    def _report(self) -> None:
        if os.getppid() != self._parent:
            # Only Linux ends a pool's children with their parent.
            os._exit(1)
        token = lease.token if (lease := self._lease) else None
        self._colleagues = workers.report(
            self._database, self._name, self._versions, token, self._settings.lease_seconds
        )

    def _sweep(self) -> None:
        """Make up for whatever was lost: a worker, a message or the whole broker."""
        for job_id, reason in recovery.fail_exhausted(self._database, self._settings.max_attempts).items():
            log.error("job=%s %s", job_id, reason)
        recovery.drop_unwanted(self._database)
        has_work = not self._working.locked() and leases.has_work(
            self._database, self._versions, self._settings
        )
        if not (has_work and self._sweep_dispatcher.wake(self._colleagues)):
            self._uncalled_since = None
            return
        self._uncalled_since = since = self._uncalled_since or time.monotonic()
        if time.monotonic() - since > self._settings.lease_seconds:
            log.warning("No message reaches this process though the broker is up, so it goes on without.")
            next_sweep = time.monotonic() + 10 * self._settings.sweep_seconds
            while self._uncalled_since and time.monotonic() < next_sweep and self._do_one():
                pass


def _repeat(duty: Callable[[], None], interval: float) -> None:
    while True:
        try:
            duty()
        except DatabaseUnavailableError as error:
            log.warning("%s", error)
        except Exception:
            log.exception("A background duty failed, and will be tried again.")
        time.sleep(interval)


def _patiently(action: Callable[[], T]) -> T:
    deadline = time.monotonic() + _STORING_PATIENCE_SECONDS
    while True:
        try:
            return action()
        except DatabaseUnavailableError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.5)
