"""What the routes share: the database, the limits, and the ways to submit, describe and await a job."""

import bisect
import logging
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Annotated, Any, TypeVar

from anyio import CapacityLimiter, move_on_after, to_thread
from fastapi import Depends, Request

from floqheat_api import documents
from floqheat_api.housekeeping import Housekeeper
from floqheat_api.watching import Watcher
from floqheat_jobs.planning.limits import Limits
from floqheat_jobs.planning.plan import Plan
from floqheat_store import jobs, planning, tokens, workers
from floqheat_store.database import Database, Transaction
from floqheat_store.errors import DatabaseUnavailableError
from floqheat_store.settings import Settings

log = logging.getLogger("floqheat.api")
T = TypeVar("T")


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database.of(settings)
        self.watcher = Watcher(self.database)
        self.housekeeper = Housekeeper(self.database, settings)
        limits = {
            name: getattr(settings, f"max_{name}") for name in ("points", "work_seconds", "result_bytes")
        }
        self.limits = Limits(**{name: value for name, value in limits.items() if value is not None})
        # Each kind of long work has threads of its own, so that it crowds out neither another nor a look-up.
        self.planning, self.streaming = CapacityLimiter(8), CapacityLimiter(2)
        self.rendering, self.rendering_apart = CapacityLimiter(2), CapacityLimiter(2)
        self._has_tokens = False

    async def ask(
        self, query: Callable[..., T], *arguments: Any, limiter: CapacityLimiter | None = None
    ) -> T:
        """`query(database, *arguments)` in a thread. The deadline includes the wait for a free one."""
        with move_on_after(seconds := self.settings.database_seconds):
            return await to_thread.run_sync(
                query, self.database, *arguments, limiter=limiter, abandon_on_cancel=True
            )
        raise DatabaseUnavailableError(
            f"The database at {self.database.location} gave no answer for {seconds:g} s."
        )

    async def read(self, query: Callable[[Transaction], T]) -> T:
        def in_transaction(database: Database) -> T:
            with database.read() as transaction:
                return query(transaction)

        return await self.ask(in_transaction)

    async def has_tokens(self) -> bool:
        # Once true it stays so, and no more queries are needed.
        if not self._has_tokens and await self.ask(tokens.any_made):
            self._has_tokens = True
        return self._has_tokens

    async def submit(self, plan: Plan, owner: str) -> jobs.Job:
        job = await self.ask(planning.submit, plan, owner, self.settings, limiter=self.planning)
        if job.active:
            self.housekeeper.job_submitted()
        log.info("job=%s submitted owner=%r points=%d cached=%d", job.id, owner, job.total, job.cached)
        return job

    async def look_up(self, job_id: str) -> tuple[jobs.Job, documents.Job]:
        def query(transaction: Transaction) -> tuple[jobs.Job, documents.Job]:
            job = jobs.get(transaction, job_id)
            return job, self.describe(transaction, [job])[0]

        return await self.read(query)

    async def document_of(self, job: jobs.Job) -> documents.Job:
        """Never fails: a job that was stored must not be answered with an error."""
        if job.active:
            with suppress(DatabaseUnavailableError):
                return await self.read(lambda transaction: self.describe(transaction, [job])[0])
        return documents.Job.of(job)

    async def await_end(self, job: jobs.Job, seconds: float) -> jobs.Job:
        """The job once it has ended, or as last seen when the time is up."""
        deadline = time.monotonic() + seconds
        while job.active and not self.watcher.draining and (left := deadline - time.monotonic()) > 0:
            job = await self.watcher.changed(job, left)
        return job

    def describe(self, transaction: Transaction, listed: Sequence[jobs.Job]) -> list[documents.Job]:
        if not any(job.active for job in listed):
            return [documents.Job.of(job) for job in listed]
        obstacle, present = workers.obstacle(self.database, transaction), workers.present(transaction)
        queue = jobs.active_since(transaction) if any(job.status == "queued" for job in listed) else []
        return [
            documents.Job.of(
                job, (obstacle or self._why_waiting(job, present, queue)) if job.active else None
            )
            for job in listed
        ]

    def _why_waiting(
        self, job: jobs.Job, present: list[workers.SolverVersions], queue: list[float]
    ) -> str | None:
        if not present:
            return "No worker is running. The job is stored, and runs when one starts (`floqheat worker`)."
        if not any(workers.can_serve(worker, job.solver_versions) for worker in present):
            return (
                "No worker has this job's solver versions. Run the same release on the workers as on the API."
            )
        if not self.housekeeper.broker_answers:
            return "The broker is down. The job is stored, and runs when the broker is back."
        if job.status == "running":
            return None
        if ahead := bisect.bisect_left(queue, job.created_at):
            others = "1 other job is" if ahead == 1 else f"{ahead} other jobs are"
            return f"{others} ahead. Jobs take turns, a chunk at a time."
        return "Waiting for a worker to take its first chunk."


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


TheService = Annotated[Service, Depends(_service)]
