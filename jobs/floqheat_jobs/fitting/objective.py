"""What the optimisers minimise: residuals at places in the unit cube, computed a batch at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import least_squares

from floqheat_jobs.arrays import Floats, Mask
from floqheat_jobs.fitting.bounds import Bounds
from floqheat_jobs.fitting.misfit import Misfit
from floqheat_jobs.fitting.model import Model, Solver

# Many sets are cut into batches of about this many points, between which progress shows.
_POINTS_A_BATCH = 16_384
# A single step is cut only if it would come near the limits of a job.
_MOST_POINTS = 250_000
_LEAST_REACH = 0.1


@dataclass(frozen=True)
class Minimum:
    place: Floats
    cost: float
    """The sum of the squared residuals."""
    converged: bool = False

    def apart(self, other: "Minimum", errors: Floats) -> Mask:
        """The parameters in which the two are different solutions."""
        return abs(self.place - other.place) > np.maximum(6 * errors, 0.01)


@dataclass(frozen=True)
class Lens:
    """A way to look at the residuals, and how closely to follow them."""

    compressed: bool = False
    blur: float = 0.0
    loss: Literal["linear", "cauchy"] = "linear"
    difference: float = 1e-6
    """The step of the finite differences."""
    tolerance: float = 1e-7
    most_steps: int = 60


PLAIN = Lens()


class Objective:
    """Keeps the best place that it has been asked about, for whoever interrupts an optimiser."""

    def __init__(
        self,
        model: Model,
        misfit: Misfit,
        bounds: Bounds,
        solve: Solver,
        report: Callable[[int, float], None],
    ) -> None:
        self.model, self.misfit, self.bounds = model, misfit, bounds
        self._solve, self._report = solve, report
        self._blurrings: dict[float, Floats] = {}
        self._last: tuple[bytes, Floats] | None = None
        self.best: Minimum | None = None
        self.trials = 0

    def currents(self, places: Floats) -> Floats:
        """The model's flat currents for each of `places`."""
        if self._last and self._last[0] == places.tobytes():
            return self._last[1]
        whole_step = min(2 * places.shape[1] + 1, _MOST_POINTS // self.model.size)
        most = max(_POINTS_A_BATCH // self.model.size, whole_step, 1)
        found = []
        for batch in np.array_split(places, -(-len(places) // most)):
            found.append(self.misfit.flat(self.model.currents(self._solve, self.bounds.values(batch))))
            costs = self.costs(found[-1], PLAIN)
            if self.best is None or costs.min() < self.best.cost:
                self.best = Minimum(batch[costs.argmin()].copy(), float(costs.min()))
            self.trials += len(batch)
            self._report(len(batch), self.best.cost / len(self.misfit.data))
        self._last = places.tobytes(), np.concatenate(found)
        return self._last[1]

    def _seen(self, currents: Floats, lens: Lens, nulls_from: Floats | None = None) -> Floats:
        """A null point gets a penalty, or else its value in `nulls_from`."""
        measure = self.misfit.compressed if lens.compressed else self.misfit.residuals
        if nulls_from is not None:
            currents = np.where(np.isnan(currents) | np.isnan(nulls_from), nulls_from, currents)
        residuals = np.array([measure(row) for row in currents])
        residuals = np.where(
            np.isfinite(residuals), residuals, self.misfit.penalty(compressed=lens.compressed)
        )
        if not lens.blur:
            return residuals
        if lens.blur not in self._blurrings:
            self._blurrings[lens.blur] = self.misfit.blurring(lens.blur)
        return residuals @ self._blurrings[lens.blur].T

    def costs(self, currents: Floats, lens: Lens) -> Floats:
        return np.asarray((self._seen(currents, lens) ** 2).sum(axis=1))

    def descend(self, start: Floats, lens: Lens) -> Minimum:
        """To the nearest minimum. A place and its neighbours for the derivatives make one batch."""

        def around(place: Floats) -> tuple[Floats, Floats]:
            steps = np.where(place < 0.5, lens.difference, -lens.difference)
            currents = self.currents(np.vstack([place, place + np.diag(steps)]))
            seen = self._seen(currents, lens, currents[0])
            return seen[0], ((seen[1:] - seen[0]) / steps[:, None]).T

        start = np.clip(start, 1e-9, 1 - 1e-9)
        sizes = abs(around(start)[0])
        # SciPy's first step is as long as the start is far from 0, and so nothing at the lower bounds.
        shift = max(_LEAST_REACH - start.max(), 0)
        found = least_squares(
            lambda moved: around(moved - shift)[0],
            start + shift,
            lambda moved: around(moved - shift)[1],
            bounds=(shift, 1 + shift),
            loss=lens.loss,
            f_scale=max(3 * float(np.median(sizes)), 1e-9),
            ftol=lens.tolerance,
            xtol=lens.difference / 100,
            gtol=1e-14,
            max_nfev=lens.most_steps,
        )
        return Minimum(found.x - shift, float(found.fun @ found.fun), bool(found.status))
