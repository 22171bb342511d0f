"""The data folder's server for a command: the one that runs, or one started for the occasion."""

import fcntl
import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from floqheat_cli.stack.data_folder import DataFolder, ServerRecord, try_lock
from floqheat_cli.stack.processes import FLOQHEAT
from floqheat_store.errors import SetupError

_PATIENCE_SECONDS = 150
_TICK_SECONDS = 0.01
_LARGEST_LOG_BYTES = 2**20


@dataclass(frozen=True)
class EmbeddedServer:
    url: str
    token: str | None
    #: Whether it runs only for the sake of commands, rather than as `floqheat serve`.
    started: bool


@contextmanager
def embedded_server(data_dir: Path | None) -> Iterator[EmbeddedServer]:
    """A server that was started here serves other commands too, and stops when the last of them ends."""
    folder = DataFolder(data_dir)
    folder.create()
    starter = _Starter(folder)
    try:
        with folder.users_lock() as users:
            fcntl.flock(users, fcntl.LOCK_SH)
            record = starter.find_or_start()
            yield EmbeddedServer(record.url, record.token, record.while_used)
    finally:
        starter.await_stop()


class _Starter:
    def __init__(self, folder: DataFolder) -> None:
        self._folder = folder
        self._supervisor: subprocess.Popen[bytes] | None = None
        self._awaited: ServerRecord | None = None
        self._log_start = 0

    def find_or_start(self) -> ServerRecord:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while (record := self._folder.running_server()) is None:
            if not self._folder.is_served():
                if self._supervisor is None:
                    self._start()
                elif self._supervisor.poll() is not None:
                    raise SetupError(f"The embedded server did not start. {self._complaints()}")
            if time.monotonic() > deadline:
                raise SetupError(
                    f"The server of {self._folder.path} does not get ready. See {self._folder.log}."
                )
            time.sleep(_TICK_SECONDS)
        self._awaited = record
        return record

    def await_stop(self) -> None:
        """If this was its last user, leave no process behind."""
        if self._supervisor is None and not (self._awaited and self._awaited.while_used):
            return
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while self._is_up() and not self._used_by_others() and time.monotonic() < deadline:
            time.sleep(_TICK_SECONDS)

    def _is_up(self) -> bool:
        if self._supervisor and self._supervisor.poll() is None:
            return True
        record = self._folder.running_server()
        return record.while_used if record else self._folder.is_served()

    def _used_by_others(self) -> bool:
        with self._folder.users_lock() as users:
            # A supervisor that is stopping holds the lock exclusively.
            if not try_lock(users, fcntl.LOCK_SH):
                return False
            return not try_lock(users, fcntl.LOCK_EX)

    def _start(self) -> None:
        with self._folder.log.open("ab") as log:
            if log.tell() > _LARGEST_LOG_BYTES:
                log.truncate(0)
            self._log_start = log.seek(0, os.SEEK_END)
            command = [
                *FLOQHEAT,
                "serve",
                "--while-used",
                "--port",
                "0",
                "--data-dir",
                str(self._folder.path),
            ]
            self._supervisor = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )

    def _complaints(self) -> str:
        lines = self._folder.log.read_bytes()[self._log_start :].decode(errors="replace").splitlines()
        sentences = [line.removeprefix("floqheat: ") for line in lines if line.startswith("floqheat: ")]
        return sentences[0] if sentences else f"See {self._folder.log}."
