"""A job's event stream, resumed wherever it drops."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import httpx
import orjson
from httpx_sse import EventSource

from floqheat.connection import CONNECT_SECONDS, Connection, Outage
from floqheat.server_errors import ServerUnavailableError

# The server sends a keep-alive every 10 s; four missed ones mean a dead link.
_SILENCE_SECONDS = 45.0


class Event(NamedTuple):
    """One event of a job: its `kind` is "points", "progress" or "end", and `data` is its JSON."""

    kind: str
    data: dict[str, Any]


def follow(connection: Connection, job_id: str, *, points: bool) -> Iterator[Event]:
    """Every event up to and with `end`. Each point comes once, however often the connection drops."""
    last_id = ""
    outage = Outage(connection)
    while True:
        try:
            for event_id, event in _once(connection, job_id, last_id, points):
                last_id = event_id or last_id
                outage.over()
                yield event
                if event.kind == "end":
                    return
            raise ServerUnavailableError(f"{connection.url} closed the stream before the job's end")
        except ServerUnavailableError as error:
            outage.endure(error)


def _once(connection: Connection, job_id: str, last_id: str, points: bool) -> Iterator[tuple[str, Event]]:
    with (
        connection.translated(),
        connection.http.stream(
            "GET",
            f"/v1/jobs/{job_id}/events",
            params={} if points else {"points": "false"},
            headers={"Accept": "text/event-stream"} | ({"Last-Event-ID": last_id} if last_id else {}),
            timeout=httpx.Timeout(_SILENCE_SECONDS, connect=CONNECT_SECONDS),
        ) as response,
    ):
        connection.check(response)
        if "text/event-stream" not in response.headers.get("content-type", ""):
            raise connection.not_floqheat(response)
        for message in EventSource(response).iter_sse():
            if message.data:
                yield message.id, Event(message.event, orjson.loads(message.data))
