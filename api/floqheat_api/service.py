"""What the routes share: the database, the limits, and the ways to submit, describe and await a job."""

import bisect
import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated

from anyio import CapacityLimiter, to_thread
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


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(settings.database_url)
        self.watcher = Watcher(self.database)
        self.housekeeper = Housekeeper(self.database, settings)
        limits = {
            name: getattr(settings, f"max_{name}") for name in ("points", "work_seconds", "result_bytes")
        }
        self.limits = Limits(**{name: value for name, value in limits.items() if value is not None})
        # Each kind of long work has threads of its own, so that it crowds out neither another nor a look-up.
        self.planning, self.streaming = CapacityLimiter(2), CapacityLimiter(2)
        self.rendering, self.rendering_apart = CapacityLimiter(2), CapacityLimiter(2)
        self._has_tokens = False

    async def has_tokens(self) -> bool:
        # Once true it stays so, and no more queries are needed.
        if not self._has_tokens and await to_thread.run_sync(tokens.any_made, self.database):
            self._has_tokens = True
        return self._has_tokens

    async def submit(self, plan: Plan, owner: str) -> jobs.Job:
        job = await to_thread.run_sync(
            planning.submit, self.database, plan, owner, self.settings, limiter=self.planning
        )
        if job.active:
            self.housekeeper.job_submitted()
        log.info("job=%s submitted owner=%r points=%d cached=%d", job.id, owner, job.total, job.cached)
        return job

    async def look_up(self, job_id: str) -> tuple[jobs.Job, documents.Job]:
        def read() -> tuple[jobs.Job, documents.Job]:
            with self.database.read() as transaction:
                job = jobs.get(transaction, job_id)
                return job, self.describe(transaction, [job])[0]

        return await to_thread.run_sync(read)

    async def document_of(self, job: jobs.Job) -> documents.Job:
        """Never fails: a job that was stored must not be answered with an error."""

        def read() -> documents.Job:
            with self.database.read() as transaction:
                return self.describe(transaction, [job])[0]

        if job.active:
            with suppress(DatabaseUnavailableError):
                return await to_thread.run_sync(read)
        return documents.Job.of(job)

    async def await_end(self, job: jobs.Job, seconds: float) -> jobs.Job:
        """The job once it has ended, or as last seen when the time is up."""
        deadline = time.monotonic() + seconds
        while job.active and not self.watcher.draining and (left := deadline - time.monotonic()) > 0:
            job = await self.watcher.changed(job, left)
        return job

    def describe(self, transaction: Transaction, listed: Sequence[jobs.Job]) -> list[documents.Job]:
        present = workers.present(transaction) if any(job.active for job in listed) else []
        queue = jobs.active_since(transaction) if any(job.status == "queued" for job in listed) else []
        return [documents.Job.of(job, self._why_waiting(job, present, queue)) for job in listed]

    def _why_waiting(
        self, job: jobs.Job, present: list[workers.SolverVersions], queue: list[float]
    ) -> str | None:
        if not job.active:
            return None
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
