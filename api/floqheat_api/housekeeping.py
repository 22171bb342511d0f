"""The API's background thread: it wakes workers, so that no request waits on the broker."""

import logging
import threading
import time

from floqheat_store import planning
from floqheat_store.database import Database
from floqheat_store.errors import DatabaseUnavailableError
from floqheat_store.settings import Settings
from floqheat_worker.dispatch import Dispatcher, celery_app, solver_versions

log = logging.getLogger("floqheat.api")


class Housekeeper:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._interval = settings.sweep_seconds
        self._dispatcher = Dispatcher(celery_app(settings.broker_url))
        self._dispatching = threading.Lock()
        self._submitted = threading.Event()
        self.broker_answers = True

    def start(self) -> None:
        threading.Thread(target=self._run, daemon=True).start()

    def job_submitted(self) -> None:
        self._submitted.set()

    def check_broker(self) -> bool:
        # A broker that keeps the thread waiting this long is as good as down.
        if not self._dispatching.acquire(timeout=1):
            return False
        try:
            self.broker_answers = self._dispatcher.wake(0)
        finally:
            self._dispatching.release()
        return self.broker_answers

    def _run(self) -> None:
        next_round = 0.0
        while True:
            try:
                if time.monotonic() >= next_round:
                    next_round = time.monotonic() + self._interval
                    self._look_around()
                if self._submitted.wait(next_round - time.monotonic()):
                    self._submitted.clear()
                    with self._dispatching:
                        # If this fails, the workers' sweep finds the job.
                        self.broker_answers = self._dispatcher.wake()
            except DatabaseUnavailableError as error:
                log.warning("%s", error)
            except Exception:
                log.exception("Housekeeping failed, and will be tried again.")

    def _look_around(self) -> None:
        self.check_broker()
        for job_id in planning.restart_outdated(self._database, solver_versions()):
            log.warning("job=%s starts afresh: no worker has the solver version it began with", job_id)
