"""The model at the measured points: one job for any number of sets of parameters."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from floqheat_jobs.arrays import Floats, Indices
from floqheat_jobs.errors import AccuracyWarning, SpecError
from floqheat_jobs.fitting.bounds import Bounds
from floqheat_jobs.planning.admission import admit
from floqheat_jobs.planning.limits import LOCAL_LIMITS
from floqheat_jobs.reading.measurement import Measurement
from floqheat_jobs.result import Result
from floqheat_jobs.results.assembly import assemble
from floqheat_jobs.results.quantities import FREQUENCY_AXIS, TIME_AXIS
from floqheat_jobs.solve.rounds import Rounds
from floqheat_jobs.spec.grids import grid_ends, grid_size
from floqheat_jobs.spec.job import Spec, parse_spec

Solver = Callable[[Spec], Result]

_LARGEST_GRID = 1.25
"""As a multiple of the measured points."""


def solve_unreviewed(spec: Spec) -> Result:
    """As `solve`, for a step of a fit, which needs only the values."""
    plan = admit(spec, LOCAL_LIMITS)
    with Rounds(plan, workers=None, progress=False) as rounds:
        return Result.of(assemble(plan, rounds.compute(plan.frequencies)))


def check_placed(spec: Spec, named: Sequence[str]) -> None:
    """The spec's grids are ignored, so the data must say where on them each point is."""
    grids = {
        FREQUENCY_AXIS: spec.drive.frequency if spec.drive else None,
        TIME_AXIS: spec.transient.times if spec.transient else None,
    }
    for name, grid in grids.items():
        if grid is not None and name not in named and grid_size(grid) > 1:
            raise SpecError.at(
                "data",
                f"there is no column {name}, and the spec has several values of it; "
                "name the column with columns, or give the spec a single value.",
            )


def _distinct(columns: Mapping[str, Floats], size: int) -> tuple[dict[str, Floats], Indices]:
    """The different rows of some columns, and which of them each row is."""
    table = np.column_stack([np.zeros(size), *columns.values()])
    rows, which = np.unique(table, axis=0, return_inverse=True)
    return dict(zip(columns, rows.T[1:], strict=True)), which.ravel()


def _sweep(job: dict[str, Any], counter: str, columns: Mapping[str, Floats]) -> None:
    """Adds an axis along which `columns` vary together. A new variable counts its entries."""
    variables = job.setdefault("variables", {})
    while counter in variables:
        counter += "_"
    variables[counter] = 0
    count = len(next(iter(columns.values()), [0]))
    job["sweep"].append({"parameter": f"variables.{counter}", "values": np.arange(count), "linked": columns})


class Model:
    """`measurement` must have every coordinate at every point."""

    def __init__(self, spec: Spec, names: Sequence[str], measurement: Measurement) -> None:
        self._spec, self._names, self._baths = spec, names, measurement.baths
        self._coordinates, self.size = dict(measurement.coordinates), measurement.currents.shape[1]
        self._times, self._moments = None, np.zeros(self.size, dtype=np.intp)
        if TIME_AXIS in self._coordinates:
            self._times, self._moments = np.unique(self._coordinates.pop(TIME_AXIS), return_inverse=True)
        self._points, self._places = _distinct(self._coordinates, self.size)

    def _job(self, spec: Spec) -> dict[str, Any]:
        job: dict[str, Any] = spec.to_dict() | {"sweep": [], "outputs": [], "observables": []}
        if spec.drive:
            job["drive"]["frequency"] = grid_ends(spec.drive.frequency)[0]
        if self._times is not None:
            job["transient"]["times"] = self._times
        return job

    def step(self, sets: Floats) -> Spec:
        """The job for `sets` (sets, parameters). It has no frequency axis to search, and no check."""
        job = self._job(self._spec)
        job["options"]["coupling_check"] = "off"
        _sweep(job, "trial", dict(zip(self._names, sets.T, strict=True)))
        _sweep(job, "point", self._points)
        try:
            return parse_spec(job)
        except SpecError as error:
            raise SpecError.at(
                "free",
                "at the measured points, the model is not valid everywhere within the bounds; "
                f"narrow them, or check the data. {error}",
            ) from None

    def check(self, bounds: Bounds) -> None:
        """Refuses bounds within which the spec is not valid, as far as their corners tell."""
        size = len(bounds.names)
        corners = np.random.default_rng(0).integers(2, size=(4 * size, size))
        self.step(bounds.values(np.unique(np.vstack([corners, 1 - corners]), axis=0)))

    def currents(self, solve: Solver, sets: Floats) -> Floats:
        """(sets, baths, points), and NaN where the solver gives no value."""
        places = np.arange(len(sets))[:, None] * (self._places.max() + 1) + self._places
        return self._picked(_quietly(solve, self.step(sets)), places).swapaxes(0, 1)

    def reviewed(self, solve: Solver, spec: Spec) -> tuple[Result, Floats, Indices]:
        """The whole result of `spec`, the currents (baths, points), and each point's index in the result."""
        job, places = self._on_grid(spec) or self._scattered(spec)
        result = _quietly(solve, job)
        return result, self._picked(result, places), places

    def _scattered(self, spec: Spec) -> tuple[Spec, Indices]:
        job = self._job(spec)
        _sweep(job, "point", self._points)
        return parse_spec(job), self._places

    def _on_grid(self, spec: Spec) -> tuple[Spec, Indices] | None:
        """Points that nearly fill a grid make a plain curve or map, which a review and a plot understand."""
        job, places, size = self._job(spec), np.zeros(self.size, dtype=np.intp), 1
        for name in sorted(self._coordinates, key=lambda name: name == FREQUENCY_AXIS):
            values, place = np.unique(self._coordinates[name], return_inverse=True)
            if (size := size * len(values)) > _LARGEST_GRID * (self._places.max() + 1):
                return None
            places = places * len(values) + place
            if name == FREQUENCY_AXIS:
                job["drive"]["frequency"] = values
            else:
                job["sweep"].append({"parameter": name, "values": values})
        try:
            return parse_spec(job), places
        except SpecError:
            # It has too many axes, or the model is not valid where the data have gaps.
            return None

    def _picked(self, result: Result, places: Indices) -> Floats:
        (tree,) = result.methods.values()
        times = 1 if self._times is None else len(self._times)
        currents = np.array([tree["heat_current"][bath] for bath in self._baths], dtype=float)
        return currents.reshape(len(self._baths), -1, times)[:, places, self._moments]


def _quietly(solve: Solver, spec: Spec) -> Result:
    with warnings.catch_warnings():
        # Trials go to the far ends of the bounds. What is amiss at the optimum is told in the fit's warnings.
        warnings.simplefilter("ignore", AccuracyWarning)
        return solve(spec)
