"""The estimated time of points and of whole jobs."""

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


def point_costs(curves: Curves, method: str, chosen: Indices, frequencies: Floats) -> Floats:
    """Estimated seconds on one core for each point; infinite where the solver would give up."""
    costs = np.empty(len(chosen))
    for batch in curves.batches(chosen):
        model = curves.model(batch, frequencies[batch.positions])
        costs[batch.positions] = METHODS[method].cost(model, curves.options(method))
    setup = curves.setup_seconds / (grid_size(curves.spec.drive.frequency) if curves.spec.drive else 1)
    return np.where(np.isnan(costs), np.inf, costs + setup)


def finite_costs(curves: Curves, method: str, chosen: ArrayLike, frequencies: ArrayLike) -> Floats:
    """The same, with what giving up costs in place of infinity."""
    costs = point_costs(
        curves, method, np.asarray(chosen, dtype=np.intp), np.asarray(frequencies, dtype=float)
    )
    return np.where(np.isinf(costs), _HOPELESS_SECONDS, costs)


@dataclass(frozen=True)
class Work:
    """What a job will cost: seconds on one core, and each method's share of points out of its reach."""

    seconds: float
    out_of_reach: dict[str, float]


def estimate_work(curves: Curves, frequencies: Floats) -> Work:
    """From a sample spread evenly over the sweeps and the frequencies, however many points there are."""
    count = curves.count * len(frequencies)
    # Unbatched sweeps need one model a value, which is far slower to estimate.
    most = 64 if curves.setup_seconds else 2048
    if count <= most:
        chosen, places = np.divmod(np.arange(count), len(frequencies))
    else:
        # A Kronecker sequence cannot fall into step with a grid's rows, as a fixed stride can.
        fractions = (0.5 + np.arange(most)[:, None] * np.sqrt([2, 3, 5])) % 1
        places = (fractions[:, 2] * len(frequencies)).astype(np.intp)
        chosen = np.zeros(most, dtype=np.intp)
        for axis, size in enumerate(curves.shape):
            chosen = chosen * size + (fractions[:, axis] * size).astype(np.intp)
    costs = {name: point_costs(curves, name, chosen, frequencies[places]) for name in curves.spec.methods}
    count += BUDGET if refines(curves.spec) else 0
    return Work(
        seconds=count * sum(float(cost[np.isfinite(cost)].sum()) / len(cost) for cost in costs.values()),
        out_of_reach={name: float(np.isinf(cost).mean()) for name, cost in costs.items()},
    )
