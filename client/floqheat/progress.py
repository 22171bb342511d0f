"""A job's progress bar, in a terminal or in Jupyter."""

import shutil
import sys
import threading
import warnings
from collections.abc import Mapping
from typing import Any, Self

_LAYOUT = "{desc}{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} points [{elapsed}<{remaining}{postfix}]"
# Every job waits for a moment; only a wait longer than this is worth a line of its own.
_NOTABLE_WAIT_SECONDS = 3.0


class ProgressBar:
    def __init__(self, job: Mapping[str, Any]) -> None:
        with warnings.catch_warnings():
            # Without ipywidgets tqdm warns, and falls back on a text bar that does just as well.
            warnings.simplefilter("ignore")
            from tqdm.auto import tqdm

        in_notebook = "ipykernel" in sys.modules
        # tqdm hides its bar in a terminal that does not know its size, as a container's often does not.
        size = {} if in_notebook else {"ncols": shutil.get_terminal_size().columns - 1, "nrows": 20}
        self._bar = tqdm(
            total=job["progress"]["total"],
            initial=job["progress"]["done"],
            desc=f"{job['id']} ",
            bar_format=_LAYOUT,
            mininterval=0.1 if in_notebook or sys.stderr.isatty() else 5.0,
            miniters=0,
            **size,
        )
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
        self._bar.set_postfix_str(", ".join(notes), refresh=False)
        if progress["total"] != self._bar.total and hasattr(self._bar, "container"):
            # tqdm's Jupyter widget does not follow a total that grows.
            self._bar.container.children[1].max = progress["total"]
        self._bar.total = progress["total"]
        self._bar.update(progress["done"] - self._bar.n)
        if reason != self._reason:
            self._announce(reason)

    def _announce(self, reason: str | None) -> None:
        # On a timer, because a job that waits sends no further event.
        if self._notice:
            self._notice.cancel()
        self._reason, self._notice = reason, None
        if reason:
            self._notice = threading.Timer(
                _NOTABLE_WAIT_SECONDS, self._bar.write, [f"waiting: {reason}", sys.stderr]
            )
            self._notice.daemon = True
            self._notice.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._announce(None)
        self._bar.close()
