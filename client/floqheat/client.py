"""The way to a floqheat server."""

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import quote

from floqheat.connection import Connection, log
from floqheat.job import Job
from floqheat.server_errors import JobNotFoundError, ServerError
from floqheat_jobs.reading import SpecSource, load_spec
from floqheat_jobs.result import Result
from floqheat_jobs.spec import Spec

if TYPE_CHECKING:
    from floqheat_jobs.data_files.currents import Columns
    from floqheat_jobs.fitting.misfit import Linear
    from floqheat_jobs.fitting.outcome import Fit

_DEFAULT_URL = "http://localhost:8000"


class Client:
    """A server, by its URL and your token; by default those in FLOQHEAT_SERVER and FLOQHEAT_TOKEN.

    `patience` is for how many seconds a job is followed through an outage before
    `ServerUnavailableError` is raised.
    """

    def __init__(self, url: str | None = None, token: str | None = None, *, patience: float = 120.0) -> None:
        self._connection = Connection(
            url or os.environ.get("FLOQHEAT_SERVER") or _DEFAULT_URL,
            os.environ.get("FLOQHEAT_TOKEN") if token is None else token,
            patience,
        )

    @property
    def url(self) -> str:
        return self._connection.url

    def run(self, spec: SpecSource, *, progress: bool = True, live: bool = False) -> Result:
        """Submit `spec` and wait for its result, with a progress bar and, if `live`, a plot that fills in.

        Interrupting leaves the job running, and says its id.
        """
        job = self.submit(spec)
        return job.watch(live=live) if progress or live else job.result()

    def submit(self, spec: SpecSource) -> Job:
        """Start a job from a `Spec`, a dict or a file, and return at once."""
        job = Job(self._connection, self._connection.request("POST", "/v1/jobs", load_spec(spec).to_dict()))
        for warning in job.warnings:
            log.warning("warning: %s", warning)
        return job

    def fit(
        self,
        spec: SpecSource,
        data: Any,
        free: Mapping[str, Any],
        *,
        columns: "Columns" = None,
        background: "Linear" = False,
        scale: "Linear" = False,
        search: float = 1.0,
        seed: int = 0,
        progress: bool = True,
    ) -> "Fit":
        """As `floqheat.fit`, with the points computed by the server. The data stay in this process."""
        from floqheat_jobs.fitting.fitter import fit

        return fit(
            spec,
            data,
            free,
            columns=columns,
            background=background,
            scale=scale,
            search=search,
            seed=seed,
            progress=progress,
            solver=self._run_unlisted,
        )

    def _run_unlisted(self, spec: Spec) -> Result:
        """A fit takes hundreds of jobs, which would bury the group's own. Their points stay in the cache."""
        job = Job(self._connection, self._connection.request("POST", "/v1/jobs", spec.to_dict()))
        try:
            return job.result()
        except KeyboardInterrupt:
            # Without the note on how to pick the job up again.
            raise KeyboardInterrupt from None
        finally:
            with suppress(ServerError):
                job.delete()

    def job(self, id: str) -> Job:
        """Pick a job up again."""
        if not str(id).strip(". "):
            raise JobNotFoundError(f"{id!r} is not a job's id; `floqheat jobs` lists them")
        path = f"/v1/jobs/{quote(str(id).strip(), safe='')}"
        return Job(self._connection, self._connection.request("GET", path))

    def jobs(self, limit: int = 20, offset: int = 0) -> list[Job]:
        """The group's jobs, newest first."""
        documents: list[dict[str, Any]] = []
        while len(documents) < limit:
            window = {"limit": min(limit - len(documents), 100), "offset": offset + len(documents)}
            page = self._connection.request("GET", "/v1/jobs", params=window)["jobs"]
            documents += page
            if len(page) < window["limit"]:
                break
        return [Job(self._connection, document) for document in documents]

    def validate(self, spec: SpecSource) -> dict[str, Any]:
        """What the server makes of `spec`: its normal form, points, estimated seconds and warnings."""
        return dict(self._connection.request("POST", "/v1/validate", load_spec(spec).to_dict()))

    def close(self) -> None:
        self._connection.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self.url!r})"
