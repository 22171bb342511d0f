"""The bodies that the API answers with, but for the result."""

from datetime import UTC, datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from floqheat_store import jobs
from floqheat_store.jobs import Status


class Progress(BaseModel):
    """Counted in points × methods."""

    done: int
    total: int = Field(description="Grows while a grid is refined.")
    cached: int = Field(description="The part of `done` that was not computed for this job.")


class Links(BaseModel):
    self: str
    result: str
    events: str
    spec: str
    cancel: str
    page: str


class Job(BaseModel):
    id: str
    name: str | None
    owner: str
    status: Status
    progress: Progress
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    waiting: str | None = Field(description="Why the job is not being computed at the moment.")
    error: str | None = Field(description="Why the job failed, or will once its other chunks are done.")
    warnings: list[str]
    links: Links

    @classmethod
    def of(cls, job: jobs.Job, waiting: str | None = None) -> Self:
        path = f"/v1/jobs/{job.id}"
        return cls(
            id=job.id,
            name=job.name,
            owner=job.owner,
            status=job.status,
            progress=Progress(done=job.done, total=job.total, cached=job.cached),
            created_at=_moment(job.created_at),
            started_at=_moment(job.started_at) if job.started_at else None,
            finished_at=_moment(job.finished_at) if job.finished_at else None,
            waiting=waiting,
            error=job.error,
            warnings=job.warnings,
            links=Links(
                self=path,
                result=f"{path}/result",
                events=f"{path}/events",
                spec=f"{path}/spec",
                cancel=f"{path}/cancel",
                page=f"/#job={job.id}",
            ),
        )


class JobList(BaseModel):
    jobs: list[Job] = Field(description="Newest first.")
    total: int


class Validation(BaseModel):
    spec: dict[str, Any] = Field(description="The spec with its defaults written out.")
    points: int = Field(description="Points × methods, before any refinement.")
    estimated_seconds: float = Field(description="On one core, if nothing is cached.")
    warnings: list[str]


class MethodDescription(BaseModel):
    model_config = ConfigDict(extra="allow")

    version: int = Field(description="Raised whenever the method's numbers change; part of the cache key.")
    summary: str
    needs: str
    outputs: list[str]
    transient: bool
    flags: dict[str, str]


class Catalog(BaseModel):
    """What each method needs and gives, and what each flag means."""

    model_config = ConfigDict(extra="allow")

    methods: dict[str, MethodDescription]
    flags: dict[str, str]


class Health(BaseModel):
    status: Literal["ok", "degraded"] = Field(
        description="Degraded: jobs are accepted, but wait for the broker or for a worker."
    )
    database: Literal["ok"]
    broker: Literal["ok", "down"]
    workers: int = Field(description="Processes that solve.")
    version: str


class FieldError(BaseModel):
    field: str = Field(description="Like `baths[0].temperature`; empty for the body as a whole.")
    message: str


class Problem(BaseModel):
    """An error, after RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    errors: list[FieldError] = []
    job: Job | None = Field(None, description="The job that `/v1/solve` made.")


def _moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
