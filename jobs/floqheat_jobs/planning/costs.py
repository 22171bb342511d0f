"""The estimated time of points and of whole jobs."""

import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from floqheat_jobs.arrays import Floats, Indices
from floqheat_jobs.planning.models import Curves
from floqheat_jobs.spec.grids import grid_size
from floqheat_jobs.spec.job import refines
from floqheat_solvers.methods import METHODS
from floqheat_solvers.resonances.refinement import BUDGET

# What a point costs that the solver gives up on at sight.
_HOPELESS_SECONDS = 1e-4

_FIRST_STEP, _MOST_GROWTH = 2, 64
# A sample is sized by the model's dimension, so that a spec gives the same estimate on every machine. The
# clock cuts it short only where it takes this many times longer than that foresaw.
_SLACK = 10


def point_costs(curves: Curves, method: str, chosen: Indices, frequencies: Floats) -> Floats:
    """Estimated seconds on one core for each point; infinite where the solver would give up."""
    costs = np.empty(len(chosen))
    for positions, model in curves.models(chosen, frequencies):
        costs[positions] = METHODS[method].cost(model, curves.options(method))
    setup = curves.setup_seconds / (grid_size(curves.spec.drive.frequency) if curves.spec.drive else 1)
    return np.where(np.isnan(costs), np.inf, costs + setup)


def finite_costs(curves: Curves, method: str, chosen: ArrayLike, frequencies: ArrayLike) -> Floats:
    """The same, with what giving up costs in place of infinity."""
    costs = point_costs(
        curves, method, np.asarray(chosen, dtype=np.intp), np.asarray(frequencies, dtype=float)
    )
    return np.where(np.isinf(costs), _HOPELESS_SECONDS, costs)


class EstimatingClock:
    """Keeps estimating within about `seconds` of this thread's time, however long one point takes."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._began, self._points = seconds, time.thread_time(), 0

    def next_step(self) -> int:
        """How many more points to estimate before asking again; 0 once the time is spent."""
        spent = max(time.thread_time() - self._began, 1e-9)
        growth = min(max(self._seconds / spent - 1, 0), _MOST_GROWTH)
        step = int(self._points * growth) if self._points else _FIRST_STEP
        self._points += step
        return step


@dataclass(frozen=True)
class Work:
    """What a job will cost by method: seconds on one core, and the share of points out of its reach."""

    by_method: dict[str, float]
    out_of_reach: dict[str, float]

    @property
    def seconds(self) -> float:
        return sum(self.by_method.values())


def estimate_work(curves: Curves, frequencies: Floats, seconds: float = 0.1) -> Work:
    """From a sample spread evenly over the sweeps and the frequencies, in about `seconds` at most."""
    methods = curves.spec.methods
    levels = max(model.system.dimension for model in curves.corner_models)
    each = len(methods) * 1e-6 * levels**2 * max(1, levels / 80)
    # Unbatched sweeps need one model a value, which is far slower to estimate.
    most = int(np.clip(seconds / each, _FIRST_STEP, 64 if curves.setup_seconds else 2048))
    chosen, places = _sample(curves, len(frequencies), most)
    clock, blocks, end = EstimatingClock(_SLACK * seconds), [], 0
    while end < len(chosen) and (step := clock.next_step()):
        part, end = slice(end, end + step), end + step
        blocks.append(
            [point_costs(curves, name, chosen[part], frequencies[places[part]]) for name in methods]
        )
    costs = dict(zip(methods, np.hstack(blocks), strict=True))
    count = curves.count * (len(frequencies) + (BUDGET if refines(curves.spec) else 0))
    return Work(
        by_method={
            name: count * float(cost[np.isfinite(cost)].sum()) / len(cost) for name, cost in costs.items()
        },
        out_of_reach={name: float(np.isinf(cost).mean()) for name, cost in costs.items()},
    )


def _sample(curves: Curves, frequencies: int, most: int) -> tuple[Indices, Indices]:
    """Curves and places in the grid, in such an order that the first few are spread out too."""
    count = curves.count * frequencies
    # A Kronecker sequence cannot fall into step with a grid's rows, as a fixed stride can.
    fractions = (0.5 + np.arange(min(count, most))[:, None] * np.sqrt([2, 3, 5])) % 1
    if count <= most:
        return np.divmod(np.argsort(np.argsort(fractions[:, 0])), frequencies)
    chosen = np.zeros(most, dtype=np.intp)
    for axis, size in enumerate(curves.shape):
        chosen = chosen * size + (fractions[:, axis] * size).astype(np.intp)
    return chosen, (fractions[:, 2] * frequencies).astype(np.intp)
