"""Computes a job's points, a round of frequencies at a time: here if they are few, and else on every core.

How a round is cut into parts depends on the job alone, so any number of workers gives the same numbers.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from floqheat_jobs.arrays import Floats, Records
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.solve.bar import Bar, is_watched
from floqheat_jobs.solve.pool import Part, Pool, usable_cores
from floqheat_solvers.resonances.refinement import BUDGET

LONG_SECONDS = 5.0
"""Estimated. Starting a pool takes over one, which a shorter job would not win back."""
_PART_SECONDS = 0.25
_MOST_PARTS = 4096


class Rounds(ExitStack):
    """Leaving it ends the pool and the bar, if the job was long enough to have them."""

    def __init__(self, plan: Plan, workers: int | None, progress: bool | None) -> None:
        super().__init__()
        self._plan, self._workers, self._progress = plan, workers, progress
        self._pool: Pool | None = None
        self._bar: Bar | None = None
        self._seconds, self._done = 0.0, 0
        # The estimate of a refined job includes all that refinement may add.
        points = plan.curve_count * (len(plan.frequencies) + BUDGET * plan.refines)
        self._point_seconds = {name: seconds / points for name, seconds in plan.work.by_method.items()}

    def compute(self, frequencies: Floats) -> dict[str, Records]:
        """By method, the records of every curve at these frequencies."""
        plan = self._plan
        curves = np.repeat(np.arange(plan.curve_count), len(frequencies))
        frequencies = np.tile(frequencies, plan.curve_count)
        seconds = {name: each * len(curves) for name, each in self._point_seconds.items()}
        self._seconds += sum(seconds.values())
        long = self._seconds > LONG_SECONDS
        parts = []
        for name in plan.methods:
            count = min(math.ceil(seconds[name] / _PART_SECONDS), len(curves), _MOST_PARTS) if long else 1
            pieces = (np.array_split(values, max(count, 1)) for values in (curves, frequencies))
            parts += [Part(name, *piece) for piece in zip(*pieces, strict=True)]

        total, found = self._done + len(curves) * len(plan.methods), {}
        if not self._bar and (long and is_watched() if self._progress is None else self._progress):
            self._bar = Bar(self._done, total)
            self.callback(self._bar.close)
        for place, records in self._solve(parts, long):
            found[place] = records
            self._done += len(records)
            if self._bar:
                self._bar.show(self._done, total)
        return {
            name: np.concatenate([found.pop(n) for n, part in enumerate(parts) if part.method == name])
            for name in plan.methods
        }

    def _solve(self, parts: list[Part], long: bool) -> Iterator[tuple[int, Records]]:
        if long and not self._pool and (processes := min(self._workers or usable_cores(), len(parts))) > 1:
            self._pool = Pool(self._plan.curves, processes)
            self.callback(self._pool.close)
        if self._pool:
            return self._pool.solve(parts)
        return enumerate(part.solved(self._plan.curves) for part in parts)
