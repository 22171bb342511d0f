"""The Celery worker. Importing this module reads the settings from the environment.

The main process never has the database open while it forks: a child that inherits an SQLite connection
believes that it holds locks which it does not.
"""

import logging
import mmap
import os
import warnings
from contextlib import closing, suppress
from functools import cache
from typing import Any

from celery import signals
from celery.exceptions import SecurityWarning
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from kombu.transport import virtual

from floqheat_store import workers
from floqheat_store.database import Database
from floqheat_store.errors import DatabaseUnavailableError
from floqheat_store.logs import configure_logging
from floqheat_store.settings import Settings
from floqheat_worker.dispatch import TASK, celery_app
from floqheat_worker.process import SolvingProcess

log = logging.getLogger("floqheat.worker")


class PromptConsumer(Consumer):  # type: ignore[misc]
    """Finds a broker that came back within two seconds. Celery's own pauses grow to half a minute."""

    def ensure_connected(self, conn: Any) -> Any:
        return conn.ensure_connection(
            lambda error, _: log.warning("The broker does not answer: %s", error),
            interval_start=0.1,
            interval_step=0.3,
            interval_max=2,
            callback=maybe_shutdown,
        )


# Kombu would put back the messages in hand when it disconnects, and dump them to a file if it cannot.
virtual.QoS.restore_at_shutdown = False

settings = Settings.from_environment()
app = celery_app(settings.broker_url)
app.conf.update(
    # For the children of macOS, which start afresh instead of forking.
    imports=[__name__],
    worker_consumer=f"{__name__}:PromptConsumer",
    worker_enable_remote_control=False,
    worker_cancel_long_running_tasks_on_connection_loss=False,
    worker_proc_alive_timeout=60,
    worker_lost_wait=1,
    worker_enable_prefetch_count_reduction=False,
    broker_connection_retry_on_startup=True,
    broker_channel_error_retry=True,
)


# One byte that the pool inherits. It is set when the worker is told to stop.
_stopping = mmap.mmap(-1, 1)


@cache
def _this_process() -> SolvingProcess:
    return SolvingProcess(app, settings, lambda: bool(_stopping[0]))


def _work() -> None:
    _this_process().work()


def _stop(**_: object) -> None:
    _stopping[0] = 1
    log.info("Stopping after the chunks in hand.")


app.task(name=TASK)(_work)
signals.setup_logging.connect(lambda **_: configure_logging(), weak=False)
signals.worker_process_init.connect(lambda **_: _this_process().start(), weak=False)
signals.worker_shutting_down.connect(_stop)


def run(concurrency: int) -> int:
    """Work until SIGTERM or Ctrl-C, then finish the chunks in hand. Gives the exit code."""
    # Celery's warning to root is about pickled messages, and this worker takes only JSON.
    warnings.simplefilter("ignore", SecurityWarning)
    app.set_current()
    worker = app.Worker(
        concurrency=concurrency,
        pool="prefork",
        quiet=True,
        redirect_stdouts=False,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
    )
    log.info("A worker is starting with %d processes.", concurrency)
    try:
        worker.start()
    finally:
        with suppress(DatabaseUnavailableError), closing(Database.of(settings)) as database:
            workers.sign_off(database, workers.name_of(os.getpid()))
    return int(worker.exitcode or 0)
