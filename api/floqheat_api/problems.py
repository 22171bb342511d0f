"""Every error as a problem document."""

import logging
from collections.abc import Iterable
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from floqheat_api import documents
from floqheat_jobs.errors import FloqheatError, LimitError, Problem, SpecError
from floqheat_store.errors import (
    DatabaseUnavailableError,
    NotOwnerError,
    NotWritableError,
    TooManyJobsError,
    UnknownJobError,
)

MEDIA_TYPE = "application/problem+json"

log = logging.getLogger("floqheat.api")

_MEANINGS = {
    400: "The body is not JSON, or is nested too deeply.",
    401: "A token is needed, or this one is not valid.",
    403: "The job is someone else's, or the server has no tokens and the request is not local.",
    404: "There is no such job.",
    409: "The job failed or was cancelled.",
    413: "The body is too large.",
    422: "A field or parameter is wrong, or the job is over a limit.",
    429: "This token has too many jobs queued or running.",
    503: "The database is down, full or read-only. Try again after `Retry-After` seconds.",
    504: "The job did not end within the time limit, and goes on.",
}
# The first that fits is taken.
_KINDS: list[tuple[type[FloqheatError], int, str]] = [
    (LimitError, 422, "over-limit"),
    (SpecError, 422, "invalid-spec"),
    (UnknownJobError, 404, "unknown-job"),
    (NotOwnerError, 403, "not-owner"),
    (TooManyJobsError, 429, "too-many-jobs"),
    (FloqheatError, 422, "unprocessable"),
]
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "5"}, 503: {"Retry-After": "5"}}


class ProblemError(Exception):
    def __init__(
        self,
        status: int,
        kind: str,
        detail: str,
        errors: Iterable[Problem] = (),
        job: documents.Job | None = None,
    ) -> None:
        super().__init__(detail)
        self.document = documents.Problem(
            type=f"urn:floqheat:problem:{kind}",
            title=HTTPStatus(status).phrase,
            status=status,
            detail=detail,
            errors=[documents.FieldError(field=error.field, message=error.message) for error in errors],
            job=job,
        )

    def response(self) -> Response:
        status, job = self.document.status, self.document.job
        headers = _HEADERS.get(status, {}) | ({"Location": job.links.self} if job else {})
        return Response(
            self.document.model_dump_json(exclude=None if job else {"job"}), status, headers, MEDIA_TYPE
        )


def declared(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """These problems, as the `responses` of a route."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def problem_for(error: Exception) -> ProblemError:
    if isinstance(error, ProblemError):
        return error
    if isinstance(error, NotWritableError):
        return ProblemError(503, "not-writable", str(error))
    if isinstance(error, DatabaseUnavailableError):
        # The cause names hosts and users, and so goes to the log alone.
        log.warning("%s", error)
        return ProblemError(503, "database-down", "The server's database is down or busy. Try again shortly.")
    if isinstance(error, RequestValidationError):
        faults = [Problem(str(fault["loc"][-1]), fault["msg"]) for fault in error.errors()]
        return ProblemError(422, "invalid-parameter", "\n".join(map(str, faults)), faults)
    if isinstance(error, HTTPException):
        return ProblemError(error.status_code, "http", f"{error.detail}. The routes are listed at /docs.")
    if isinstance(error, ClientDisconnect):
        return ProblemError(400, "unreadable-body", "The connection closed before the body's end.")
    for kind, status, name in _KINDS:
        if isinstance(error, kind):
            return ProblemError(
                status, name, str(error), error.problems if isinstance(error, SpecError) else ()
            )
    return ProblemError(500, "internal", "The server met an error of its own. Its log has the details.")


def install(app: FastAPI) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        response = problem_for(error).response()
        if response.status_code == HTTPStatus.INTERNAL_SERVER_ERROR:
            # Uvicorn adds the traceback.
            log.error(
                "job=%s route=%s failed", quote(request.path_params.get("id", "-")), quote(request.url.path)
            )
        if isinstance(error, HTTPException):
            response.headers.update(error.headers or {})
        return response

    for kind in (
        ProblemError,
        FloqheatError,
        RequestValidationError,
        HTTPException,
        ClientDisconnect,
        Exception,
    ):
        app.add_exception_handler(kind, handle)
