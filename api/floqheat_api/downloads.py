"""A result as a response, in any format.

A large one is written by a process of its own (`export`): in a thread it would hold
the interpreter against other requests, and its memory would not be given back. So is that of a job from
before reviews were kept, if no worker has made up for it yet.
"""

import os
import subprocess
import sys
import tempfile
from typing import IO, Any

from anyio import to_thread
from fastapi import Response
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from floqheat_api import export
from floqheat_api.service import Service
from floqheat_jobs import formats
from floqheat_store import jobs, results
from floqheat_store.errors import NotWritableError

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
    if job.record_bytes < _LARGE_BYTES and (job.reviewed or job.status != "succeeded"):
        body = await to_thread.run_sync(_render, service, job, format_name, limiter=service.rendering)
        return Response(body, headers=headers, media_type=kind.media_type)
    file = await to_thread.run_sync(_render_apart, service, job, format_name, limiter=service.rendering_apart)
    return _FileResponse(file, headers, kind.media_type)


class _FileResponse(StreamingResponse):
    """Closes its file however the download ends. A generator that is left half read would keep it."""

    def __init__(self, file: IO[bytes], headers: dict[str, str], media_type: str) -> None:
        self._file = file
        headers = headers | {"Content-Length": str(file.seek(0, os.SEEK_END))}
        file.seek(0)
        super().__init__(iter(lambda: file.read(_PIECE_BYTES), b""), headers=headers, media_type=media_type)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._file:
            await super().__call__(scope, receive, send)


def _render(service: Service, job: jobs.Job, format_name: str) -> bytes:
    return formats.render(results.assemble(service.database, job.id), format_name)


def _render_apart(service: Service, job: jobs.Job, format_name: str) -> IO[bytes]:
    try:
        file = tempfile.TemporaryFile()  # noqa: SIM115  (closed by its response)
    except OSError as error:
        raise NotWritableError(export.NO_ROOM) from error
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
