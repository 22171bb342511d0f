"""The routes under /v1."""

import logging
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response
from fastapi.sse import EventSourceResponse
from pydantic import AfterValidator

from floqheat_api import documents, downloads, events
from floqheat_api.access import Owner, authenticate
from floqheat_api.bodies import SPEC_BODY, read_plan
from floqheat_api.problems import ProblemError, declared
from floqheat_api.service import TheService
from floqheat_jobs.catalog import describe_methods
from floqheat_jobs.formats import FORMATS
from floqheat_store import jobs, plans
from floqheat_store.database import Transaction

log = logging.getLogger("floqheat.api")

_LONGEST_POLL_SECONDS = 300
_LARGEST_COUNT = 2**31 - 1


def _known_format(name: str) -> str:
    if name.lower() not in FORMATS:
        raise ValueError(f"must be one of {', '.join(FORMATS)}")
    return name.lower()


JobId = Annotated[str, Path(alias="id")]
Format = Annotated[
    str, Query(alias="format", json_schema_extra={"enum": list(FORMATS)}), AfterValidator(_known_format)
]

router = APIRouter(prefix="/v1", dependencies=[Depends(authenticate)], responses=declared(401, 403, 422, 503))


@router.post(
    "/jobs", status_code=202, responses=declared(400, 413, 429), openapi_extra=SPEC_BODY, tags=["jobs"]
)
async def submit(request: Request, response: Response, service: TheService, owner: Owner) -> documents.Job:
    """Store a job, to be computed by the workers. `Location` is where to ask for it."""
    job = await service.submit(await read_plan(request, service), owner)
    document = await service.document_of(job)
    response.headers["Location"] = document.links.self
    return document


@router.post(
    "/solve",
    responses=downloads.RESULT | declared(400, 404, 409, 413, 429, 504),
    response_class=Response,
    openapi_extra=SPEC_BODY,
    tags=["jobs"],
)
async def solve(
    request: Request, service: TheService, owner: Owner, format_name: Format = "json"
) -> Response:
    """Submit a job, wait for it and give its result, in one call."""
    seconds = service.settings.solve_seconds
    job = await service.await_end(await service.submit(await read_plan(request, service), owner), seconds)
    if job.status == "succeeded":
        return await downloads.respond(service, job, format_name)
    document = await service.document_of(job)
    if job.active:
        detail = (
            f"The job has not ended within {seconds:g} s, and goes on. Ask for it at {document.links.self}."
        )
        raise ProblemError(504, "still-running", detail, job=document)
    what = "was cancelled." if job.status == "cancelled" else f"failed. {job.error}"
    raise ProblemError(
        409, job.status, f"The job {what} Its points are at {document.links.result}.", job=document
    )


@router.get("/jobs", tags=["jobs"])
async def list_jobs(
    service: TheService,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    offset: Annotated[int, Query(ge=0, le=_LARGEST_COUNT)] = 0,
) -> documents.JobList:
    """The whole group's jobs, newest first."""

    def query(transaction: Transaction) -> documents.JobList:
        listed, total = jobs.page(transaction, limit, offset)
        return documents.JobList(jobs=service.describe(transaction, listed), total=total)

    return await service.read(query)


@router.get("/jobs/{id}", responses=declared(404), tags=["jobs"])
async def get_job(
    job_id: JobId,
    service: TheService,
    wait: Annotated[
        float,
        Query(
            ge=0,
            allow_inf_nan=False,
            description=f"Seconds to wait for the job's end, cut to {_LONGEST_POLL_SECONDS}.",
        ),
    ] = 0,
) -> documents.Job:
    """One job: its status, its progress, and why it waits."""
    job, document = await service.look_up(job_id)
    if job.active and wait:
        job = await service.await_end(job, min(wait, _LONGEST_POLL_SECONDS))
        return (await service.look_up(job_id))[1] if job.active else documents.Job.of(job)
    return document


@router.get("/jobs/{id}/spec", responses=declared(404), response_model=dict[str, Any], tags=["jobs"])
async def get_spec(job_id: JobId, service: TheService) -> Response:
    """The job's spec, with its defaults written out."""
    job, _ = await service.look_up(job_id)
    document = await service.ask(plans.stored_spec, job.spec_id)
    return Response(document, media_type="application/json")


@router.get(
    "/jobs/{id}/result", responses=downloads.RESULT | declared(404), response_class=Response, tags=["jobs"]
)
async def get_result(job_id: JobId, service: TheService, format_name: Format = "json") -> Response:
    """The points so far. Until the job has succeeded, `complete` is false and the missing values are null."""
    job, _ = await service.look_up(job_id)
    return await downloads.respond(service, job, format_name)


@router.get(
    "/jobs/{id}/events",
    responses={200: {"description": "The stream.", "content": {"text/event-stream": {"schema": {}}}}}
    | declared(404),
    response_class=Response,
    tags=["jobs"],
)
async def get_events(
    job_id: JobId,
    service: TheService,
    points: Annotated[bool, Query(description="With false, only `progress` and `end` are sent.")] = True,
    last_event_id: Annotated[
        str, Header(pattern="^[0-9]{0,15}$", description="Go on after this event.")
    ] = "",
) -> Response:
    """Server-sent events: `points` and `progress` from the job's start, then `end`."""
    job, document = await service.look_up(job_id)
    return EventSourceResponse(
        events.stream(service, job, document, int(last_event_id or 0), points=points),
        headers={"Cache-Control": "no-cache", "X-Accel-Buffering": "no"},
    )


@router.post("/jobs/{id}/cancel", responses=declared(404), tags=["jobs"])
async def cancel(job_id: JobId, service: TheService, owner: Owner) -> documents.Job:
    """Stop a job of yours. It keeps the points it has. A job that has ended stays as it is."""
    await service.ask(jobs.cancel, job_id, owner)
    log.info("job=%s cancel asked by owner=%r", job_id, owner)
    return (await service.look_up(job_id))[1]


@router.delete("/jobs/{id}", status_code=204, responses=declared(404), tags=["jobs"])
async def delete(job_id: JobId, service: TheService, owner: Owner) -> None:
    """Stop and forget a job of yours. Its points stay in the cache."""
    await service.ask(jobs.delete, job_id, owner)
    log.info("job=%s deleted by owner=%r", job_id, owner)


@router.post("/validate", responses=declared(400, 413), openapi_extra=SPEC_BODY, tags=["specs"])
async def validate(request: Request, service: TheService) -> documents.Validation:
    """Check a spec against the rules and this server's limits, without running it."""
    plan = await read_plan(request, service)

    def describe() -> documents.Validation:
        return documents.Validation(
            spec=plan.spec.to_dict(),
            points=plan.size,
            estimated_seconds=plan.work.seconds,
            warnings=list(plan.warnings),
        )

    return await to_thread.run_sync(describe, limiter=service.planning)


@router.get("/methods", response_model=documents.Catalog, tags=["specs"])
async def methods() -> dict[str, Any]:
    """What each method needs and gives, and what each flag means."""
    return describe_methods()
