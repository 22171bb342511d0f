"""Cutting off a child that froze while it holds SQLite's write lock, as Postgres would by itself."""

import fcntl
import logging
import os
import signal
import struct
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

log = logging.getLogger("floqheat.serve")

# SQLite's file format puts the write lock on this byte of the -shm file.
_WRITE_LOCK_BYTE = 120
_FLOCK_LAYOUT, _FLOCK_FIELDS = (
    ("qqihh", ("start", "length", "pid", "type", "whence"))
    if sys.platform == "darwin"
    else ("hhqqi4x", ("type", "whence", "start", "length", "pid"))
)


class StuckWriterWatch:
    """Only for a process that has the database closed: closing a file drops its every lock on it."""

    def __init__(self, database: Path, most_looks: int) -> None:
        self._index, self._journal = Path(f"{database}-shm"), Path(f"{database}-wal")
        self._most_looks = most_looks
        self._seen: tuple[int, int] | None = None
        # Looks are counted rather than seconds, which also pass while a laptop sleeps.
        self._looks = 0

    def look(self, groups: Collection[int]) -> None:
        """Kill the writer if it is in one of these process groups and has long written nothing."""
        seen = self._writer()
        self._looks = self._looks + 1 if seen == self._seen else 0
        self._seen = seen
        if seen and self._looks >= self._most_looks:
            with suppress(ProcessLookupError):
                if os.getpgid(pid := seen[0]) in groups:
                    log.warning("Process %d is stuck while it holds the database, and is killed.", pid)
                    os.kill(pid, signal.SIGKILL)

    def _writer(self) -> tuple[int, int] | None:
        """Its process id, and when the journal was last written."""
        asked = {
            "type": fcntl.F_WRLCK,
            "whence": os.SEEK_SET,
            "start": _WRITE_LOCK_BYTE,
            "length": 1,
            "pid": 0,
        }
        try:
            with self._index.open("rb") as index:
                answer = fcntl.fcntl(
                    index, fcntl.F_GETLK, struct.pack(_FLOCK_LAYOUT, *map(asked.get, _FLOCK_FIELDS))
                )
            written = self._journal.stat().st_mtime_ns
        except OSError:
            return None
        lock = dict(zip(_FLOCK_FIELDS, struct.unpack(_FLOCK_LAYOUT, answer), strict=True))
        return (lock["pid"], written) if lock["type"] != fcntl.F_UNLCK and lock["pid"] > 0 else None
