"""/healthz and /metrics. They name no job and no person, and need no token."""

import time
from collections.abc import Iterator
from importlib import metadata

from anyio import to_thread
from fastapi import APIRouter, Response
from prometheus_client import (
    CONTENT_TYPE_PLAIN_0_0_4,
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from floqheat_api import documents
from floqheat_api.problems import declared
from floqheat_api.service import TheService
from floqheat_store import statistics, workers
from floqheat_store.errors import DatabaseUnavailableError, NotWritableError

VERSION = metadata.version("floqheat")

_process = CollectorRegistry()
ProcessCollector(registry=_process)
_requests = Counter(
    "floqheat_http_requests", "Requests answered.", ["method", "route", "status"], registry=_process
)
_latency = Histogram(
    "floqheat_http_request_seconds", "Time to the answer's head.", ["route"], registry=_process
)

router = APIRouter(tags=["operations"], responses=declared(403, 503))


@router.get("/healthz")
async def health(service: TheService) -> documents.Health:
    """200 whenever a job would be accepted, which takes only a database that can be written."""
    present, obstacle = await service.read(
        lambda transaction: (workers.count(transaction), workers.obstacle(service.database, transaction))
    )
    if obstacle:
        raise NotWritableError(obstacle)
    broker = await to_thread.run_sync(service.housekeeper.check_broker)
    return documents.Health(
        status="ok" if broker and present else "degraded",
        database="ok",
        broker="ok" if broker else "down",
        workers=present,
        version=VERSION,
    )


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {"schema": {}}}}})
async def metrics(service: TheService) -> Response:
    """For Prometheus. The HTTP and process metrics are this process's; the rest are the whole service's."""
    try:
        counts = await service.ask(statistics.gather)
    except DatabaseUnavailableError:
        counts = None
    state = _State(service.housekeeper.broker_answers, counts)
    return Response(generate_latest(_process) + generate_latest(state), media_type=CONTENT_TYPE_PLAIN_0_0_4)


class _State(Collector):
    def __init__(self, broker_answers: bool, counts: statistics.Statistics | None) -> None:
        self._broker_answers, self._counts = broker_answers, counts

    def collect(self) -> Iterator[GaugeMetricFamily]:
        counts = self._counts
        yield GaugeMetricFamily("floqheat_broker_up", "Whether it answers.", self._broker_answers)
        yield GaugeMetricFamily("floqheat_database_up", "Whether it answers.", counts is not None)
        if counts is None:
            return
        jobs = GaugeMetricFamily("floqheat_jobs", "Jobs that are kept.", labels=["status"])
        for status, count in counts.jobs.items():
            jobs.add_metric([status], count)
        yield jobs
        for name, meaning, value in (
            ("database_writable", "0 if it is read-only, or its disk is full.", counts.writable),
            ("workers", "Processes that solve.", counts.workers),
            ("tasks_waiting", "Chunks and planning steps that no worker holds.", counts.waiting_tasks),
            ("tasks_running", "Chunks and planning steps under a lease.", counts.leased_tasks),
            ("oldest_queued_seconds", "The age of the oldest queued job.", counts.oldest_queued_seconds),
            ("cached_points", "Points in the cache.", counts.cached_points),
        ):
            yield GaugeMetricFamily(f"floqheat_{name}", meaning, value)


class CountRequests:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, answered = time.monotonic(), False

        def count(status: int) -> None:
            # Labels come from a fixed set: a stranger's paths and verbs must not grow the registry.
            route = getattr(scope.get("route"), "path", "other")
            method = scope["method"] if scope["method"] in ("GET", "POST", "DELETE") else "other"
            _requests.labels(method, route, status).inc()
            _latency.labels(route).observe(time.monotonic() - started)

        async def counting(message: Message) -> None:
            nonlocal answered
            if message["type"] == "http.response.start":
                answered = True
                count(message["status"])
            await send(message)

        try:
            await self._app(scope, receive, counting)
        except Exception:
            if scope["type"] == "http" and not answered:
                count(500)
            raise
