"""Reading a job spec from a request, whatever content type a lab tool gave it."""

from typing import Any

from anyio import to_thread
from fastapi import Request

from floqheat_api.problems import ProblemError
from floqheat_api.service import Service
from floqheat_jobs.errors import SpecError
from floqheat_jobs.planning.admission import admit
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.reading import decode_json
from floqheat_jobs.spec import Spec

_extra: Any = Spec.model_config["json_schema_extra"]
#: For the `openapi_extra` of a route that calls `read_plan`.
SPEC_BODY = {
    "requestBody": {
        "required": True,
        "description": "The job spec, as JSON. The content type is not looked at.",
        "content": {
            "application/json": {
                "schema": {"$ref": "#/components/schemas/Spec"},
                "example": _extra["examples"][0],
            }
        },
    }
}


async def read_plan(request: Request, service: Service) -> Plan:
    body = await read_body(request, service.settings.max_body_bytes)
    return await to_thread.run_sync(_plan, body, service, limiter=service.planning)


async def read_body(request: Request, limit: int) -> bytes:
    declared = int(request.headers.get("content-length", 0))
    body = bytearray()
    if declared <= limit:
        async for piece in request.stream():
            body += piece
            if len(body) > limit:
                break
    if max(declared, len(body)) > limit:
        detail = f"The body is over this server's limit of {limit:,} bytes. Shorten its tables or lists."
        raise ProblemError(413, "body-over-limit", detail)
    return bytes(body)


def _plan(body: bytes, service: Service) -> Plan:
    try:
        document = decode_json(body, service.settings.max_nesting)
    except SpecError as error:
        raise ProblemError(400, "unreadable-body", str(error), error.problems) from None
    if not isinstance(document, dict):
        raise SpecError("The body must be a JSON object: the job spec, with `system` and `baths`.")
    return admit(document, service.limits)
