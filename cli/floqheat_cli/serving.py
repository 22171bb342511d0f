"""The commands that run until they are stopped: `serve`, `api` and `worker`."""

import argparse
import gc
import logging
import os
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from functools import cached_property

from floqheat_cli.server_commands import MOST_DEFAULT_WORKERS
from floqheat_cli.stack import listening
from floqheat_cli.stack.data_folder import DataFolder
from floqheat_store.errors import DatabaseUnavailableError, SetupError
from floqheat_store.logs import configure_logging
from floqheat_store.settings import Settings

log = logging.getLogger("floqheat.api")

_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def serve(args: argparse.Namespace, folder: DataFolder) -> None:
    from floqheat_cli.stack.supervisor import Supervisor

    configure_logging()
    Supervisor(folder, while_used=args.while_used).run(
        args.host, args.port, args.workers or _default_workers()
    )


def api(args: argparse.Namespace, folder: DataFolder) -> None:
    settings = _prepare(folder)
    with _uncollected():
        from floqheat_api import server
        from floqheat_store import tokens
        from floqheat_store.database import Database

    _require_schema(settings, patiently=args.supervised)
    if args.socket is not None:
        listener = socket.socket(fileno=args.socket)
    else:
        with closing(Database.of(settings)) as database:
            listener = listening.listen(args.host, args.port, lambda: tokens.any_made(database))
        log.info("The API is serving at %s", listening.url_of(listener))
    with listener:
        server.serve(settings, listener)


def worker(args: argparse.Namespace, folder: DataFolder) -> int:
    if args.check:
        return _check_worker(folder)
    settings = _prepare(folder)
    os.environ |= {"FLOQHEAT_DATABASE_URL": settings.database_url, "FLOQHEAT_BROKER_URL": settings.broker_url}
    with _uncollected():
        from floqheat_worker import app

    _require_schema(settings, patiently=args.supervised)
    return app.run(args.workers or _default_workers())


def _default_workers() -> int:
    """Joblib's count heeds the affinity mask and a container's CPU quota."""
    from joblib import cpu_count

    return min(int(cpu_count()), MOST_DEFAULT_WORKERS)


def _check_worker(folder: DataFolder) -> int:
    from floqheat_store import workers
    from floqheat_store.database import Database

    with closing(Database.of(folder.settings())) as database:
        database.require_schema()
        processes = workers.count_on_this_host(database)
    print(f"{processes} processes of this host are ready to solve.")
    return 0 if processes else 1


@contextmanager
def _uncollected() -> Iterator[None]:
    """Modules live for ever. Walking them slows the start by a fifth, and stalls a request now and then."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _prepare(folder: DataFolder) -> Settings:
    configure_logging()
    # Before NumPy is loaded. The cores are shared out among processes instead.
    os.environ |= dict.fromkeys(_BLAS_THREADS, "1")
    if sys.version_info < (3, 12):
        # There all instances share a property's lock, so one slow plan would hold up every other, and a
        # process forked meanwhile would wait for ever. Later versions have no such lock.
        cached_property.lock = property(lambda _: nullcontext(), lambda *_: None)  # type: ignore[attr-defined]
    settings = folder.settings()
    if settings.broker_url:
        return settings
    if running := folder.running_server():
        return replace(settings, broker_url=running.broker_url)
    raise SetupError(
        "Set FLOQHEAT_BROKER_URL to a Redis or Valkey server, like redis://host:6379/0, "
        "or run `floqheat serve`, which brings its own."
    )


def _require_schema(settings: Settings, *, patiently: bool) -> None:
    """A supervisor migrates while its children start, and stops them if it cannot."""
    from floqheat_store.database import Database

    with closing(Database.of(settings)) as database:
        while True:
            try:
                return database.require_schema()
            except (SetupError, DatabaseUnavailableError) as error:
                if not patiently:
                    raise
                time.sleep(0.02 if isinstance(error, SetupError) else 0.5)
