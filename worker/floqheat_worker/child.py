"""A process that computes for another, which can pause it, measure it and kill it at any moment.

It never touches the database, so that no lock is held or lost by any of that.
"""

import gc
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import billiard
import psutil

# A fork starts in milliseconds and shares its memory, but the system's libraries do not survive one on macOS.
_context = billiard.get_context("fork" if sys.platform == "linux" else "spawn")
# A child that inherited another's end of a pipe would keep it open after that one's death.
_starting = threading.Lock()


class ComputationError(Exception):
    """The function raised, or the process was lost. The text is a clause fit to show."""


class OverLimitError(ComputationError):
    """The computation passed its limit of time or memory."""


class Child:
    """It ends with the thread that made it."""

    def __init__(self, pulse_seconds: float) -> None:
        with _starting:
            self._pipe, far_pipe = _context.Pipe()
            self._pulse, far_pulse = _context.Pipe(duplex=False)
            self._process = _context.Process(
                target=_serve, args=(far_pipe, far_pulse, pulse_seconds, os.getpid()), daemon=True
            )
            self._process.start()
            far_pipe.close()
            far_pulse.close()
        self._seen = psutil.Process(self._process.pid)
        self._verdict: Exception | None = None

    @property
    def usable(self) -> bool:
        return self._verdict is None and self._process.is_alive()

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            self._pipe.send((function, arguments))
            answer = self._pipe.recv()
        except (EOFError, OSError):
            self.kill(ComputationError("its worker died, perhaps for lack of memory"))
            answer = self._verdict
        if isinstance(answer, Exception):
            raise answer
        return answer

    def had_pulse(self) -> bool:
        """Whether its interpreter has let another thread run since this was last asked."""
        with suppress(OSError):
            return bool(self._pulse.poll() and os.read(self._pulse.fileno(), 2**16))
        return False

    def usage(self) -> tuple[float, int]:
        """Its seconds on a core so far, and its bytes now."""
        with suppress(psutil.Error):
            return sum(self._seen.cpu_times()[:2]), self._seen.memory_info().rss
        return 0.0, 0

    def signal(self, number: signal.Signals) -> None:
        with suppress(psutil.Error):
            self._seen.send_signal(number)

    def kill(self, verdict: Exception) -> None:
        """A call that is under way raises the first verdict."""
        self._verdict = self._verdict or verdict
        self.signal(signal.SIGKILL)

    def close(self) -> None:
        self.signal(signal.SIGKILL)
        self._process.join()
        self._pipe.close()
        self._pulse.close()


def _serve(pipe: Any, pulse: Any, pulse_seconds: float, parent: int) -> None:
    # What was inherited, such as the parent's connections, must never be finalized here.
    gc.freeze()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform == "linux":
        billiard.util.set_pdeathsig(signal.SIGKILL)
    threading.Thread(target=_beat, args=(pulse, pulse_seconds, parent), daemon=True).start()
    with suppress(EOFError):
        while True:
            pipe.send(_answer(*pipe.recv()))


def _answer(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    try:
        return function(*arguments)
    except MemoryError:
        return OverLimitError("it asked for more memory than the host has")
    except Exception as error:
        failure = ComputationError(f"{type(error).__name__}: {error}"[:500].rstrip(". :"))
        failure.add_note(traceback.format_exc())
        return failure


def _beat(pulse: Any, seconds: float, parent: int) -> None:
    with suppress(OSError):
        while os.getppid() == parent:
            pulse.send_bytes(b".")
            time.sleep(seconds)
    os._exit(1)
