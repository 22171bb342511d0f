"""One process of a worker's pool. It keeps one core busy with tasks, while two threads keep watch.

A task that is still running after a turn is long. Between its turns it is paused for the tasks of other
jobs, and it is dropped if no job waits for it. So no point, however long, keeps a core to itself.
"""

import logging
import os
import threading
import time
from collections.abc import Callable
from functools import partial

from celery import Celery

from floqheat_store import leases, recovery, reviews, workers
from floqheat_store.database import Database
from floqheat_store.errors import DatabaseUnavailableError
from floqheat_store.leases import Claimant, Lease
from floqheat_store.settings import Settings
from floqheat_worker.dispatch import Dispatcher, solver_versions
from floqheat_worker.runner import Runner
from floqheat_worker.tasks import Tasks

log = logging.getLogger("floqheat.worker")

_TURN_SECONDS = 1.0
_REPORTS_A_LEASE = 4


class Horizon:
    """The time up to which a lease that was not renewed tells of a lost holder, and not of an outage.

    It follows the clock only once this process has reported for long enough that a live holder has too.
    """

    def __init__(self, report_seconds: float) -> None:
        self._interval = report_seconds
        self._last = self._steady_since = 0.0
        # A task that no one holds is leased until 0.
        self.time = 1.0

    def reported(self, now: float) -> None:
        if now - self._last > 2 * self._interval:
            self._steady_since = now
        self._last = now
        if now - self._steady_since > 2.5 * self._interval:
            self.time = now + self._interval


class SolvingProcess:
    def __init__(self, app: Celery, settings: Settings, is_stopping: Callable[[], bool]) -> None:
        self._settings, self._is_stopping = settings, is_stopping
        self._database = Database.of(settings)
        self._tasks = Tasks(self._database, settings)
        self._dispatcher = Dispatcher(app)
        self._sweep_dispatcher = Dispatcher(app)
        self._parent = os.getppid()
        self._name = workers.name_of(self._parent)
        self._versions = solver_versions()
        self._horizon = Horizon(settings.lease_seconds / _REPORTS_A_LEASE)
        self._in_hand: dict[Runner, Lease | None] = {}
        self._spare: Runner | None = None
        self._owes_reviews = True
        self._working = threading.Lock()
        # Since when work has waited, and no message came.
        self._uncalled_since: float | None = None

    def start(self) -> None:
        # Apart, because a sweep may wait on a dead broker for longer than a lease lasts.
        for duty, interval in (
            (self._report, self._settings.lease_seconds / _REPORTS_A_LEASE),
            (self._sweep, self._settings.sweep_seconds),
        ):
            threading.Thread(target=_repeat, args=(duty, interval), daemon=True).start()

    def work(self) -> None:
        """On a message: do one task, if there is one, and pass the message on."""
        self._uncalled_since = None
        self._do_one()

    def _do_one(self) -> bool:
        with self._working:
            try:
                found = self._begin_next()
            except DatabaseUnavailableError as error:
                log.warning("%s", error)
                return False
            self._see_through()
            return found

    def _begin_next(self) -> bool:
        if lease := leases.claim(self._database, self._claimant(), self._settings):
            self._begin(partial(self._tasks.attempt, lease), lease)
        return lease is not None

    def _begin(self, task: Callable[[Runner], None], lease: Lease | None) -> None:
        runner, self._spare = self._spare or Runner(self._settings), None
        self._in_hand[runner] = lease
        runner.begin(task, lease.attempt if lease else 1)
        self._dispatcher.wake()
        self._give_turn(runner, _TURN_SECONDS)

    def _see_through(self) -> None:
        """The long tasks share one turn, and then other jobs' tasks have one."""
        while self._in_hand:
            try:
                self._drop_unwanted()
                until = time.monotonic() + _TURN_SECONDS
                while time.monotonic() < until and not self._is_stopping() and self._has_work():
                    self._begin_next()
            except DatabaseUnavailableError:
                pass
            except Exception:
                log.exception("Looking for other tasks failed, and those in hand go on.")
            for runner in (long := list(self._in_hand)):
                self._give_turn(runner, _TURN_SECONDS / len(long))

    def _give_turn(self, runner: Runner, seconds: float) -> None:
        for other in self._in_hand.keys() - {runner}:
            other.pause()
        if runner.run_for(seconds):
            del self._in_hand[runner]
            if self._spare:
                self._spare.close()
            self._spare = runner
            self._dispatcher.wake()

    def _drop_unwanted(self) -> None:
        wanted = leases.still_wanted(self._database, self._leases())
        for runner, lease in self._in_hand.items():
            if lease and lease.token not in wanted:
                runner.abandon()

    def _leases(self) -> list[Lease]:
        return [lease for lease in self._in_hand.copy().values() if lease]

    def _claimant(self) -> Claimant:
        return Claimant(self._name, self._versions, self._horizon.time, self._leases())

    def _has_work(self) -> bool:
        return leases.has_work(self._database, self._claimant(), self._settings)

    def _report(self) -> None:
        if os.getppid() != self._parent:
            # Only Linux ends a pool's children with their parent.
            os._exit(1)
        tokens = [lease.token for lease in self._leases()]
        now = workers.report(self._database, self._name, self._versions, tokens, self._settings.lease_seconds)
        if now is not None:
            self._horizon.reported(now)

    def _sweep(self) -> None:
        """Make up for whatever was lost: a worker, a message or the whole broker."""
        failed = recovery.fail_exhausted(self._database, self._settings.max_attempts, self._horizon.time)
        for job_id, reason in failed.items():
            log.error("job=%s %s", job_id, reason)
        recovery.drop_unwanted(self._database)
        is_idle = not self._working.locked()
        has_work = is_idle and self._has_work()
        if not (has_work and self._sweep_dispatcher.wake()):
            self._uncalled_since = None
            if is_idle and not has_work and self._owes_reviews:
                self._review_one_owed()
            return
        self._uncalled_since = since = self._uncalled_since or time.monotonic()
        if time.monotonic() - since > self._settings.lease_seconds:
            log.warning("No message reaches this process though the broker is up, so it goes on without.")
            next_sweep = time.monotonic() + 10 * self._settings.sweep_seconds
            while self._uncalled_since and time.monotonic() < next_sweep and self._do_one():
                pass

    def _review_one_owed(self) -> None:
        job_id = reviews.any_owed(self._database, self._tasks.passed_over)
        self._owes_reviews = job_id is not None
        if job_id:
            with self._working:
                self._begin(partial(self._tasks.review_owed, job_id), None)
                self._see_through()


def _repeat(duty: Callable[[], None], interval: float) -> None:
    while True:
        try:
            duty()
        except DatabaseUnavailableError as error:
            log.warning("%s", error)
        except Exception:
            log.exception("A background duty failed, and will be tried again.")
        time.sleep(interval)
