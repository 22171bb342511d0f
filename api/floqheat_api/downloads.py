"""A result as a response, in any format.

A large one is written by a process of its own (`export`): in a thread it would hold
the interpreter against other requests, and its memory would not be given back.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from typing import IO, Any

from anyio import to_thread
from fastapi import Response
from fastapi.responses import StreamingResponse

from floqheat_api import export
from floqheat_api.service import Service
from floqheat_jobs import formats
from floqheat_store import jobs, results

_LARGE_BYTES = 8 * 2**20
_PIECE_BYTES = 2**20

#: For the `responses` of a route that calls `respond`.
RESULT: dict[int | str, dict[str, Any]] = {
    200: {
        "description": "The result, in the format asked for.",
        "content": {
            kind.media_type.partition(";")[0]: {
                "schema": {"$ref": "#/components/schemas/Result"}
                if name == "json"
                else {"type": "string", "format": "binary"}
            }
            for name, kind in formats.FORMATS.items()
        },
    }
}


async def respond(service: Service, job: jobs.Job, format_name: str) -> Response:
    kind = formats.FORMATS[format_name]
    headers = {"Content-Location": f"/v1/jobs/{job.id}/result?format={format_name}"}
    if format_name != "json":
        headers["Content-Disposition"] = (
            f'attachment; filename="floqheat-{job.id}.{kind.extension.lstrip(".")}"'
        )
    if job.record_bytes < _LARGE_BYTES:
        body = await to_thread.run_sync(_render, service, job, format_name, limiter=service.rendering)
        return Response(body, headers=headers, media_type=kind.media_type)
    file = await to_thread.run_sync(_render_apart, service, job, format_name, limiter=service.rendering_apart)
    headers["Content-Length"] = str(os.fstat(file.fileno()).st_size)
    return StreamingResponse(_pieces(file), headers=headers, media_type=kind.media_type)


def _render(service: Service, job: jobs.Job, format_name: str) -> bytes:
    return formats.render(results.assemble(service.database, job.id), format_name)


def _render_apart(service: Service, job: jobs.Job, format_name: str) -> IO[bytes]:
    file = tempfile.TemporaryFile()  # noqa: SIM115  (closed by `_pieces`)
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", export.__name__, job.id, format_name],
            env=os.environ | {"FLOQHEAT_DATABASE_URL": service.settings.database_url},
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=subprocess.PIPE,
            text=True,
        )
        if done.returncode:
            raise export.error_of(done.returncode, done.stderr)
    except BaseException:
        file.close()
        raise
    return file


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while piece := file.read(_PIECE_BYTES):
            yield piece
