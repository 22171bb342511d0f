"""The routes that read what a user types, opens or drops. They take bytes; a file's name is only a label."""

import json
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from anyio import CapacityLimiter, WouldBlock, move_on_after, to_thread
from fastapi import APIRouter, Query, Request, Response

from floqheat_api.bodies import read_body
from floqheat_api.problems import ProblemError
from floqheat_api.service import Service, TheService
from floqheat_jobs.data_files import confined, read_data
from floqheat_jobs.data_files.fillings import FILE_OPTIONS
from floqheat_jobs.data_files.text import UnreadableError, decode
from floqheat_jobs.data_files.unit_labels import meaning
from floqheat_jobs.data_files.uploaded import read_table
from floqheat_jobs.errors import LimitError, SpecError
from floqheat_jobs.reading import decode_json, decode_spec

# YAML is parsed in Python, at some seconds a megabyte.
_MOST_TEXT_BYTES = 500_000
_MOST_DRAWN_POINTS = 250_000
_UPLOAD_SECONDS = 60

# Each read holds a file in memory and a process. One more is refused, since a queue would hold files too.
_reading = CapacityLimiter(2)

Name = Annotated[str, Query(max_length=300)]
Options = Annotated[str, Query(max_length=4000)]

router = APIRouter(prefix="/web", include_in_schema=False)


@router.post("/text")
async def text_of_file(request: Request, name: Name = "the file") -> dict[str, str]:
    try:
        return {"text": decode(await _text(request))}
    except UnreadableError as fault:
        raise fault.as_spec_error(name) from None


@router.post("/spec")
async def spec_from_text(request: Request, service: TheService) -> Response:
    spec = await to_thread.run_sync(decode_spec, await _text(request), "the text", limiter=service.planning)
    # JSON has no infinity. As text it reaches the spec's checks, where null would pass for a default.
    finite = json.loads(json.dumps(spec, default=str), parse_constant=str)
    return Response(json.dumps(finite), media_type="application/json")


@router.post("/file/{kind}")
async def numbers_of_file(
    request: Request,
    service: TheService,
    kind: Literal["data", "tabulated", "samples"],
    name: Name = "the file",
    options: Options = "{}",
    lab: bool = False,
) -> Response:
    given = decode_json(options.encode(), service.settings.max_nesting)
    if not isinstance(given, dict) or not given.keys() <= set(FILE_OPTIONS[kind]):
        raise SpecError.at("options", f"must be an object with any of {', '.join(FILE_OPTIONS[kind])}.")
    read = _measured if kind == "data" else partial(read_table, kind=kind, lab=lab)
    return await _in_turn(request, service, partial(read, name=name, options=given))


async def _text(request: Request) -> bytes:
    try:
        return await read_body(request, _MOST_TEXT_BYTES)
    except ProblemError:
        raise LimitError(
            f"The text is over {_MOST_TEXT_BYTES // 1000} kB; send it with `floqheat run`."
        ) from None


async def _in_turn(request: Request, service: Service, read: Callable[[bytes], dict[str, Any]]) -> Response:
    try:
        _reading.acquire_nowait()
    except WouldBlock:
        detail = "The server is reading other files. Try again in a few seconds."
        raise ProblemError(429, "too-many-files", detail) from None
    try:
        with move_on_after(_UPLOAD_SECONDS) as upload:
            content = await read_body(request, min(service.settings.max_body_bytes, confined.MOST_BYTES))
        if upload.cancelled_caught:
            raise ProblemError(408, "slow-upload", f"The file did not arrive within {_UPLOAD_SECONDS} s.")
        body = await to_thread.run_sync(lambda: json.dumps(read(content)))
    finally:
        _reading.release()
    return Response(body, media_type="application/json")


def _measured(content: bytes, *, name: str, options: dict[str, Any]) -> dict[str, Any]:
    """Columns in lab units, where they have a unit. The page holds those against the axes that it shows."""
    data = read_data(content, name=name, **options)
    if len(data) > _MOST_DRAWN_POINTS:
        raise LimitError(
            f"{name} has {len(data):,} points, and the page draws {_MOST_DRAWN_POINTS:,}; save a part of it."
        )
    columns = {}
    for column, label in data.units.items():
        unit = None if column.startswith("variables.") else meaning(label)
        values = data.converted(column, unit.dimension if unit else None, "lab")
        columns[column] = {
            "unit": unit.dimension.lab_unit if unit else "",
            "values": np.where(np.isfinite(values), values, np.array(None)).tolist(),
        }
    currents = {current: data.sigma_of(current) for current in data.currents}
    return {
        "columns": columns,
        "coordinates": data.coordinates,
        "currents": currents,
        "warnings": data.warnings,
    }
