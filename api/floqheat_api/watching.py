"""Waiting for jobs to change. One query serves every stream and long poll of this process.

It asks the database, not the broker, so it sees every change and goes on while the broker is down.
"""

import asyncio
import logging
import time
from contextlib import suppress
from dataclasses import dataclass, field

from floqheat_store import jobs
from floqheat_store.database import Database
from floqheat_store.errors import DatabaseUnavailableError

log = logging.getLogger("floqheat.api")

# The pause is a twentieth of the time since the last change, within these bounds.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.015, 0.1


@dataclass(eq=False)
class _Waiter:
    job: jobs.Job
    woken: asyncio.Event = field(default_factory=asyncio.Event)


class Watcher:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiters: set[_Waiter] = set()
        self._wanted = asyncio.Event()
        self._last_change = 0.0
        #: Set when the server is told to stop; streams and long polls then end early.
        self.draining = False

    async def changed(self, job: jobs.Job, seconds: float) -> None:
        """Return when the job is no longer as given, or after `seconds`."""
        waiter = _Waiter(job)
        self._waiters.add(waiter)
        self._wanted.set()
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(waiter.woken.wait(), seconds)
        finally:
            self._waiters.discard(waiter)

    def expect_change(self) -> None:
        self._last_change = time.monotonic()

    async def run(self) -> None:
        while True:
            await self._wanted.wait()
            quiet = time.monotonic() - self._last_change
            await asyncio.sleep(min(max(quiet / 20, _SHORTEST_PAUSE), _LONGEST_PAUSE))
            if waiters := list(self._waiters):
                await self._look(waiters)
            else:
                self._wanted.clear()

    async def _look(self, waiters: list[_Waiter]) -> None:
        if self.draining:
            changed = waiters
        else:
            try:
                marks = await asyncio.to_thread(jobs.marks, self._database, {each.job.id for each in waiters})
            except DatabaseUnavailableError:
                return
            except Exception:
                # This task must go on, or every later wait would last its full time.
                log.exception("Looking for changed jobs failed.")
                return
            changed = [waiter for waiter in waiters if marks.get(waiter.job.id) != waiter.job.mark]
        for waiter in changed:
            waiter.woken.set()
            self.expect_change()
