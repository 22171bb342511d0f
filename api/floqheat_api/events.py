"""A job's server-sent events. No database connection is held while a reader is waited for."""

import asyncio
import time
from collections.abc import AsyncIterator

import orjson
from fastapi.sse import KEEPALIVE_COMMENT

from floqheat_api import documents
from floqheat_api.service import Service
from floqheat_store import jobs, results
from floqheat_store.database import Database
from floqheat_store.errors import DatabaseUnavailableError, UnknownJobError

_KEEPALIVE_SECONDS = 10
# Why a job waits can change while the job does not.
_REFRESH_SECONDS = 2
_RETRY_SECONDS = 0.5


async def stream(
    service: Service, job: jobs.Job, document: documents.Job, after: int, *, points: bool
) -> AsyncIterator[bytes]:
    """The points past the sequence number `after`, progress as it changes, and the end."""
    shown, last_sent = b"", time.monotonic()
    while not service.watcher.draining:
        try:
            while points and after < job.delivered and not service.watcher.draining:
                after, events = await service.ask(_points, job, after, limiter=service.streaming)
                yield events
            if service.watcher.draining:
                return
            if (progress := _progress(document)) != shown:
                yield (shown := progress)
                last_sent = time.monotonic()
            if not job.active:
                yield _event(b"end", document.model_dump_json().encode())
                return
            job = await service.watcher.changed(job, _REFRESH_SECONDS)
            document = await service.document_of(job)
        except UnknownJobError:
            deleted = {"status": "cancelled", "waiting": None, "error": "The job was deleted."}
            yield _event(b"end", document.model_copy(update=deleted).model_dump_json().encode())
            return
        except DatabaseUnavailableError:
            await asyncio.sleep(_RETRY_SECONDS)
        if time.monotonic() - last_sent > _KEEPALIVE_SECONDS:
            yield KEEPALIVE_COMMENT
            last_sent = time.monotonic()


def _points(database: Database, job: jobs.Job, after: int) -> tuple[int, bytes]:
    found = results.events_after(database, job, after)
    events = b"".join(
        b"id: %d\n" % sequence + _event(b"points", orjson.dumps(event, option=orjson.OPT_SERIALIZE_NUMPY))
        for sequence, event in found
    )
    return found[-1][0] if found else job.delivered, events


def _progress(job: documents.Job) -> bytes:
    return _event(
        b"progress", orjson.dumps({"status": job.status, **dict(job.progress), "waiting": job.waiting})
    )


def _event(name: bytes, line: bytes) -> bytes:
    return b"event: %b\ndata: %b\n\n" % (name, line)
