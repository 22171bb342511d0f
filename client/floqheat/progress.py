"""A job's progress bar, in a terminal or in Jupyter."""

import threading
from collections.abc import Mapping
from typing import Any, Self

from floqheat_jobs.solve.bar import Bar

# Every job waits for a moment; only a wait longer than this is worth a line of its own.
_NOTABLE_WAIT_SECONDS = 3.0


class ProgressBar:
    def __init__(self, job: Mapping[str, Any]) -> None:
        self._bar = Bar(job["progress"]["done"], job["progress"]["total"], f"{job['id']} ")
        self._reason: str | None = None
        self._notice: threading.Timer | None = None
        self.show({**job["progress"], "waiting": job.get("waiting")})

    def show(self, progress: Mapping[str, Any]) -> None:
        reason = progress.get("waiting")
        notes = [f"{progress['cached']} cached"] if progress["cached"] else []
        if reason:
            notes.append("waiting")
        elif progress.get("status") == "running" and progress["done"] == progress["total"]:
            notes.append("reviewing")
        self._bar.show(progress["done"], progress["total"], ", ".join(notes))
        if reason != self._reason:
            self._announce(reason)

    def _announce(self, reason: str | None) -> None:
        # On a timer, because a job that waits sends no further event.
        if self._notice:
            self._notice.cancel()
        self._reason, self._notice = reason, None
        if reason:
            self._notice = threading.Timer(_NOTABLE_WAIT_SECONDS, self._bar.say, [f"waiting: {reason}"])
            self._notice.daemon = True
            self._notice.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._announce(None)
        self._bar.close()
