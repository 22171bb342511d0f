"""One task under way: a thread that reads and stores, and a child process that computes within limits."""

import math
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

from floqheat_store.settings import Settings
from floqheat_worker.child import Child, ComputationError, OverLimitError

_TICK_SECONDS = 0.1
# A longer tick was spent paused, or asleep with the whole machine.
_LONGEST_TICK_SECONDS = 1.0
_PATIENCE_GROWTH = 5


class AbandonedError(Exception):
    """No job waits for the task any more, or it has passed to another worker."""


@dataclass
class _Call:
    """Its times count only while the task has its turn."""

    allowed: float
    elapsed: float = 0.0
    last_pulse: float = 0.0
    last_work: float = 0.0
    core_seconds: float = 0.0


class Runner:
    """Takes one task after another. The task's own thread uses `call`, and its owner all the rest."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._thread = ThreadPoolExecutor(1)
        self._lock = threading.Lock()
        self._child: Child | None = None
        self._call: _Call | None = None
        self._task: Future[None] = Future()
        self._attempt = 1
        self._abandoned = self._paused = False

    def begin(self, task: Callable[["Runner"], None], attempt: int) -> None:
        self._attempt, self._abandoned = attempt, False
        self._task = self._thread.submit(task, self)

    def call(self, function: Callable[..., Any], *arguments: Any, seconds: float = math.inf) -> Any:
        with self._lock:
            if self._abandoned:
                raise AbandonedError
            if self._child and not self._child.usable:
                self._child.close()
                self._child = None
            self._child = self._child or Child(self._settings.lease_seconds / 8)
            self._call = _Call(seconds)
        try:
            return self._child.call(function, *arguments)
        finally:
            with self._lock:
                self._call = None

    def run_for(self, seconds: float) -> bool:
        """Let the task run, under watch, until it ends or the time is up. Gives whether it has ended."""
        self._set_paused(False)
        last = time.monotonic()
        until = last + seconds
        while not wait([self._task], _TICK_SECONDS).done:
            now = time.monotonic()
            with self._lock:
                if self._child and self._call:
                    self._call.elapsed += min(now - last, _LONGEST_TICK_SECONDS)
                    if verdict := self._judge(self._child, self._call):
                        self._child.kill(verdict)
            if (last := now) >= until:
                return False
        return True

    def pause(self) -> None:
        self._set_paused(True)

    def abandon(self) -> None:
        with self._lock:
            self._abandoned = True
            if self._child and self._call:
                self._child.kill(AbandonedError())

    def close(self) -> None:
        """Once its task has ended."""
        if self._child:
            self._child.close()
        self._thread.shutdown()

    def _set_paused(self, paused: bool) -> None:
        with self._lock:
            if self._child and paused != self._paused:
                self._child.signal(signal.SIGSTOP if paused else signal.SIGCONT)
            self._paused = paused

    def _judge(self, child: Child, call: _Call) -> Exception | None:
        core_seconds, size = child.usage()
        if size > self._settings.max_point_bytes:
            return OverLimitError(f"it passed the limit of {self._settings.max_point_bytes / 2**20:,.0f} MB")
        if call.elapsed > call.allowed:
            return OverLimitError(f"it passed the limit of {call.allowed:,g} s")
        if core_seconds != call.core_seconds:
            call.core_seconds, call.last_work = core_seconds, call.elapsed
        if child.had_pulse():
            call.last_pulse = call.elapsed
        # One that keeps the GIL but works may be in a long call of LAPACK, so each attempt waits longer.
        lease = self._settings.lease_seconds
        frozen = call.elapsed - max(call.last_pulse, call.last_work) > lease
        if frozen or call.elapsed - call.last_pulse > lease * _PATIENCE_GROWTH ** min(self._attempt, 9):
            return ComputationError("its worker hung or froze")
        return None
