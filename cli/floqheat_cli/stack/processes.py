"""Child processes that are started again when they die, and that never outlive this one."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

log = logging.getLogger("floqheat.serve")

_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0
_SETTLED_SECONDS = 10.0
_PR_SET_CHILD_SUBREAPER = 36

#: -P keeps the files of the current folder from shadowing modules.
FLOQHEAT = (sys.executable, "-P", "-m", "floqheat_cli")


class Child:
    """It leads its own process group, so Ctrl-C reaches only the supervisor, which stops all in order."""

    process: subprocess.Popen[bytes]
    #: None once the group has been killed.
    group: int | None
    _since: float

    def __init__(self, name: str, command: Sequence[str], **options: Any) -> None:
        self.name = name
        self._command = command
        self._options: dict[str, Any] = {"stdin": subprocess.DEVNULL} | options
        self._pause = _FIRST_PAUSE
        self._start()

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def terminate(self) -> None:
        self.process.terminate()
        # A stopped process would not act on it.
        self.process.send_signal(signal.SIGCONT)

    def kill(self) -> None:
        """The whole group, which holds a worker's pool."""
        if self.group is not None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.group, signal.SIGKILL)
            self.process.wait()
            with suppress(ChildProcessError):
                while True:
                    os.waitpid(-self.group, 0)
            self.group = None

    def revive(self) -> None:
        """Start it again if it has died, with pauses that grow while it keeps dying."""
        now = time.monotonic()
        if self.group is not None and not self.alive:
            log.warning(
                "The %s ended with code %d, and is started again.", self.name, self.process.returncode
            )
            self.kill()
            settled = now - self._since > _SETTLED_SECONDS
            self._pause = _FIRST_PAUSE if settled else min(2 * self._pause, _LONGEST_PAUSE)
            self._since = now
        elif self.group is None and now - self._since >= self._pause:
            if self.process.stdin:
                self.process.stdin.close()
            self._start()

    def _start(self) -> None:
        self.process = subprocess.Popen(self._command, start_new_session=True, **self._options)
        self.group = self.process.pid
        self._since = time.monotonic()


class Family:
    def __init__(self, lock: IO[bytes], record: Path, scratch: Path) -> None:
        if sys.platform == "linux":
            # A killed worker's pool then falls to this process, which can wait until it is gone.
            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        reaper = [
            sys.executable,
            "-I",
            "-S",
            str(Path(__file__).with_name("reaper.py")),
            str(record),
            str(scratch),
        ]
        self._reaper = Child("reaper", reaper, stdin=subprocess.PIPE, bufsize=0, pass_fds=[lock.fileno()])
        self._told: tuple[int | None, list[int]] | None = None
        self.children: dict[str, Child] = {}

    @property
    def groups(self) -> list[int]:
        return [child.group for child in self.children.values() if child.group is not None]

    def start(self, name: str, command: Sequence[str], **options: Any) -> None:
        self.children[name] = Child(name, command, **options)
        self._tell_reaper()

    def revive(self) -> None:
        for child in (self._reaper, *self.children.values()):
            child.revive()
            self._tell_reaper()

    def drain(self, names: Sequence[str], patient: Callable[[], bool]) -> None:
        """Ask these children to stop, and wait for them as long as `patient` holds."""
        asked = [self.children[name] for name in names if name in self.children]
        for child in asked:
            child.terminate()
        while patient() and any(child.alive for child in asked):
            time.sleep(0.02)

    def kill(self) -> None:
        for child in reversed(self.children.values()):
            child.kill()
        self._tell_reaper()
        self._reaper.kill()

    def _tell_reaper(self) -> None:
        groups, pipe = self.groups, self._reaper.process.stdin
        if pipe and self._reaper.group and self._told != (self._reaper.group, groups):
            with suppress(BrokenPipeError):
                pipe.write(" ".join(map(str, groups)).encode() + b"\n")
            self._told = (self._reaper.group, groups)
