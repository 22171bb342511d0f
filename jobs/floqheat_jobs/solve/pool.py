"""Processes that solve the parts of one job, and end with it.

They are loky's, which need no `__main__` guard and so work in a notebook or a plain script.
"""

import multiprocessing
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from itertools import islice

from floqheat_jobs.arrays import Floats, Indices, Records
from floqheat_jobs.errors import FloqheatError
from floqheat_jobs.planning.models import Curves
from floqheat_jobs.planning.records import compute
from floqheat_jobs.spec.job import parse_spec

_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# So that the processes of a parent that was killed do not stay for ever.
_IDLE_SECONDS = 60
_HANDOVER_SECONDS = 2

_curves: Curves


@dataclass(frozen=True)
class Part:
    """Some points of one method: each is a curve, and the frequency in the same place."""

    method: str
    curves: Indices
    frequencies: Floats

    def solved(self, curves: Curves) -> Records:
        return compute(curves, self.method, self.curves, self.frequencies)


def usable_cores() -> int:
    """One in a process that is a worker itself, whose pool has the other cores already."""
    in_task = "celery" in sys.modules and sys.modules["celery"].current_task
    if in_task or multiprocessing.parent_process() or multiprocessing.current_process().daemon:
        return 1
    from joblib import cpu_count

    return int(cpu_count())


def _begin(spec: dict[str, object]) -> None:
    global _curves
    # A terminal sends Ctrl-C to every process, but it is for the parent to end the others.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _curves = Curves(parse_spec(spec))


def _solve(part: Part) -> Records:
    return part.solved(_curves)


class Pool:
    def __init__(self, curves: Curves, processes: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        self._executor = ProcessPoolExecutor(
            processes,
            timeout=_IDLE_SECONDS,
            initializer=_begin,
            initargs=(curves.spec.to_dict(),),
            env=dict.fromkeys(_THREAD_LIMITS, "1"),
        )
        # No more than loky's queue to the processes holds; see `close`.
        self._room = 2 * processes
        self._sent: dict[Future[Records], int] = {}

    def solve(self, parts: Sequence[Part]) -> Iterator[tuple[int, Records]]:
        """The position and the records of each part, as it is finished."""
        waiting = enumerate(parts)
        try:
            for _ in parts:
                for place, part in islice(waiting, self._room - len(self._sent)):
                    self._sent[self._executor.submit(_solve, part)] = place
                future = wait(self._sent, return_when=FIRST_COMPLETED).done.pop()
                yield self._sent.pop(future), future.result()
        except BrokenExecutor as error:
            raise FloqheatError(
                "A process that was solving this job ended, most likely for lack of memory; "
                "try fewer workers, such as workers=1."
            ) from error

    def close(self) -> None:
        # Killing the processes crashes loky's thread if it has a part that it has not yet queued for them.
        deadline = time.monotonic() + _HANDOVER_SECONDS
        while time.monotonic() < deadline and not all(sent.running() or sent.done() for sent in self._sent):
            time.sleep(0.001)
        self._executor.shutdown(kill_workers=True)
