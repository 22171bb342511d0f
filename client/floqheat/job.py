"""A job on a server, and the errors that hand it back unfinished."""

import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple, Self

import httpx

from floqheat.connection import CONNECT_SECONDS, Connection, Outage, log
from floqheat.events import Event, follow
from floqheat.server_errors import ServerUnavailableError
from floqheat_jobs.errors import AccuracyWarning, FloqheatError
from floqheat_jobs.result import Result
from floqheat_jobs.solve import shortfalls

_FINISHED = ("succeeded", "failed", "cancelled")
_POLL_SECONDS = 3.0
_FRESH_SECONDS = 0.2


class JobError(FloqheatError):
    """A job has no whole result. `job.result(partial=True)` gives the points that it has."""

    def __init__(self, message: str, job: "Job") -> None:
        super().__init__(message)
        self.job = job


class JobFailedError(JobError):
    """The server gave the job up."""


class JobCancelledError(JobError):
    """The job was cancelled."""


class JobTimeoutError(JobError, TimeoutError):
    """The time given to wait ran out. The job goes on."""


class Progress(NamedTuple):
    """Counted in points × methods. `total` grows while a grid is refined."""

    done: int
    total: int
    cached: int


class Job:
    """Made by `Client.submit` and `Client.job`. Until the job ends, its properties ask the server."""

    def __init__(self, connection: Connection, document: dict[str, Any]) -> None:
        self._connection = connection
        self._take(document)
        self.id: str = document["id"]
        self.name: str | None = document.get("name")
        self.owner: str | None = document.get("owner")
        self.warnings: list[str] = list(document.get("warnings") or [])
        self._path = f"/v1/jobs/{self.id}"

    @property
    def status(self) -> str:
        """queued, running, succeeded, failed or cancelled."""
        return str(self._current()["status"])

    @property
    def progress(self) -> Progress:
        counts = self._current()["progress"]
        return Progress(counts["done"], counts["total"], counts["cached"])

    @property
    def waiting(self) -> str | None:
        """Why the job is not being computed at the moment."""
        return self._current().get("waiting")

    @property
    def error(self) -> str | None:
        """Why the job failed."""
        return self._current().get("error")

    @property
    def url(self) -> str:
        """The job on the server's web page."""
        return f"{self._connection.url}/#job={self.id}"

    def to_dict(self) -> dict[str, Any]:
        """The server's job document, as last seen."""
        return dict(self._document)

    def stream(self, *, points: bool = True) -> Iterator[Event]:
        """The job's events from its start: `points` and `progress`, then `end`.

        A dropped connection is resumed, with no point lost or doubled.
        """
        for event in follow(self._connection, self.id, points=points):
            if event.kind == "end":
                self._take(event.data)
            yield event

    def watch(self, *, live: bool = False) -> Result:
        """Wait for the result with a progress bar and, if `live`, a plot that fills in."""
        from floqheat.progress import ProgressBar

        with self._resumable(), ExitStack() as stack:
            bar = stack.enter_context(ProgressBar(self._document))
            plot = None
            if live:
                from floqheat.live import LivePlot

                plot = LivePlot()
            for kind, data in self.stream(points=False):
                if kind == "end":
                    bar.show(data["progress"])
                elif kind == "progress":
                    bar.show(data)
                    if plot and data["done"] and data["status"] not in _FINISHED and plot.is_due():
                        plot.redraw(self._download)
            stack.close()
            result = self._whole_result()
            if plot:
                plot.redraw(lambda: result)
            return result

    def wait(self, timeout: float | None = None) -> Self:
        """Wait until the job has ended, in whatever way. Raises `JobTimeoutError` after `timeout` seconds."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        outage, told = Outage(self._connection), None
        with self._resumable():
            while self._document["status"] not in _FINISHED:
                pause = min(max(deadline - time.monotonic(), 0.0), _POLL_SECONDS)
                try:
                    self._poll(pause)
                    outage.over()
                except ServerUnavailableError as error:
                    if time.monotonic() < deadline:
                        outage.endure(error)
                if self._document["status"] in _FINISHED:
                    break
                reason = self._document.get("waiting")
                if time.monotonic() >= deadline:
                    why = f" ({reason})" if reason else ""
                    raise JobTimeoutError(f"job {self.id} has not ended after {timeout:g} s{why}", self)
                if reason and reason != told:
                    log.warning("job %s is waiting: %s", self.id, reason)
                told = reason
        return self

    def result(self, timeout: float | None = None, *, partial: bool = False) -> Result:
        """Wait for the whole result, with no progress bar; or with `partial`, take what there is at once."""
        if partial:
            return self._download()
        self.wait(timeout)
        with self._resumable():
            return self._whole_result()

    def cancel(self) -> None:
        """Stop the job. The points computed so far stay in it, and in the cache."""
        self._take(self._connection.request("POST", f"{self._path}/cancel"))

    def delete(self) -> None:
        """Have the server forget the job. Its points stay in the cache."""
        self._connection.request("DELETE", self._path)

    def __repr__(self) -> str:
        counts = self._document["progress"]
        name = f" {self.name!r}" if self.name else ""
        return (
            f"<Job {self.id}{name}: {self._document['status']}, {counts['done']} of {counts['total']} points>"
        )

    def _take(self, document: dict[str, Any]) -> None:
        self._document, self._seen = document, time.monotonic()

    def _current(self) -> dict[str, Any]:
        if self._document["status"] not in _FINISHED and time.monotonic() - self._seen > _FRESH_SECONDS:
            self._take(self._connection.fetch(self._path))
        return self._document

    def _poll(self, seconds: float) -> None:
        limit = httpx.Timeout(seconds + CONNECT_SECONDS, connect=CONNECT_SECONDS)
        self._take(
            self._connection.request("GET", self._path, params={"wait": f"{seconds:.3f}"}, timeout=limit)
        )

    def _download(self) -> Result:
        return Result.from_dict(self._connection.fetch(f"{self._path}/result"))

    def _whole_result(self) -> Result:
        status, counts = self._document["status"], self._document["progress"]
        kept = f"{counts['done']} of its {counts['total']} points are kept"
        if status == "failed":
            reason = str(self._document.get("error")).rstrip(".")
            raise JobFailedError(f"job {self.id} failed: {reason}. {kept}.", self)
        if status == "cancelled":
            raise JobCancelledError(f"job {self.id} was cancelled; {kept}", self)
        result = self._download()
        for sentence in shortfalls(result):
            warnings.warn(sentence, AccuracyWarning, stacklevel=3)
        return result

    @contextmanager
    def _resumable(self) -> Iterator[None]:
        """Whatever ends the waiting, the user is left with the job's id."""
        way_back = f"Job {self.id} is still on the server: client.job({self.id!r}).watch() picks it up again."
        try:
            yield
        except (KeyboardInterrupt, ServerUnavailableError) as stop:
            if way_back not in getattr(stop, "__notes__", ()):
                stop.add_note(way_back)
            raise
