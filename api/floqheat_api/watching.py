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
from floqheat_store.errors import DatabaseUnavailableError, UnknownJobError

log = logging.getLogger("floqheat.api")

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.01, 0.1
# So that looking for a crowd of waiters takes a tenth of the time, as far as the longest pause allows.
_REST_FOR_A_LOOK = 9


@dataclass(eq=False)
class _Waiter:
    #: None once it has been deleted.
    job: jobs.Job | None
    woken: asyncio.Event = field(default_factory=asyncio.Event)


class Watcher:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiters: set[_Waiter] = set()
        self._joined = asyncio.Event()
        #: Set when the server is told to stop; streams and long polls then end early.
        self.draining = False

    async def changed(self, job: jobs.Job, seconds: float) -> jobs.Job:
        """The job as soon as it is no longer as given, or after `seconds`."""
        waiter = _Waiter(job)
        self._waiters.add(waiter)
        self._joined.set()
        try:
            await _at_most(seconds, waiter.woken)
        finally:
            self._waiters.discard(waiter)
        if waiter.job is None:
            raise UnknownJobError
        return waiter.job

    async def run(self) -> None:
        last_look = rest = 0.0
        while True:
            self._joined.clear()
            watched = {waiter: waiter.job for waiter in self._waiters if waiter.job}
            if not watched:
                await self._joined.wait()
                continue
            now, pause = time.monotonic(), max(rest, min(map(_pause, watched.values())))
            if (left := last_look + pause - now) > 0.001:
                await _at_most(left, self._joined)
            else:
                await self._look(watched)
                last_look = time.monotonic()
                rest = min(_REST_FOR_A_LOOK * (last_look - now), _LONGEST_PAUSE)

    async def _look(self, watched: dict[_Waiter, jobs.Job]) -> None:
        ids = list({job.id for job in watched.values()})
        try:
            found = await asyncio.to_thread(jobs.those_that_exist, self._database, ids)
            for waiter, job in watched.items():
                waiter.job = found.get(job.id)
        except DatabaseUnavailableError:
            pass
        except Exception:
            # This task must go on, or every later wait would last its full time.
            log.exception("Looking for changed jobs failed.")
        for waiter, job in watched.items():
            if self.draining or waiter.job != job:
                waiter.woken.set()


def _pause(job: jobs.Job) -> float:
    """Short near a job's start and near its end, where it is felt. In between, the workers need the cores."""
    age = time.time() - job.created_at
    remaining = age * (job.total - job.done) / max(job.done - job.cached, 1)
    return min(max(min(age / 4, remaining / 3), age / 200, _SHORTEST_PAUSE), _LONGEST_PAUSE)


async def _at_most(seconds: float, event: asyncio.Event) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
