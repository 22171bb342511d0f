"""A spec as the points to compute. `solve` and the service both start from here."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from floqheat_jobs.arrays import Floats, Indices
from floqheat_jobs.planning.cautions import cautions
from floqheat_jobs.planning.costs import Work, estimate_work
from floqheat_jobs.planning.models import Curves
from floqheat_jobs.rounding import rounded
from floqheat_jobs.spec.grids import grid_values
from floqheat_jobs.spec.job import Spec, parse_spec, refines
from floqheat_solvers.methods import METHODS


class Plan:
    """The points of a job. A new job gets its plan from `admit`, and a stored one needs no admission again.

    A curve is one combination of sweep values, and a point is a curve and a frequency. Points are
    counted as `curve * len(frequencies) + position`. An undriven job has the one frequency 0, and so
    has a job whose drive frequency is linked to a sweep.
    `frequencies` is the grid so far of a refined job, in any order.
    """

    def __init__(self, spec: Spec | Mapping[str, Any], frequencies: ArrayLike | None = None) -> None:
        self.spec = parse_spec(spec)
        self.curves = Curves(self.spec)
        if frequencies is None:
            drive = self.spec.drive
            frequencies = grid_values(drive.frequency) if drive and self.curves.has_frequency_axis else [0.0]
        self.frequencies = rounded(frequencies)
        self.methods = tuple(self.spec.methods)
        self.curve_count = self.curves.count
        self.size = self.curve_count * len(self.frequencies) * len(self.methods)
        self.refines = refines(self.spec)
        self.solver_versions = {name: METHODS[name].version for name in self.methods}

    @cached_property
    def work(self) -> Work:
        """For the whole job on one core, with nothing cached."""
        return estimate_work(self.curves, self.frequencies)

    @cached_property
    def warnings(self) -> list[str]:
        return list(cautions(self.curves, self.work))

    @cached_property
    def order(self) -> Indices | slice:
        """Takes the points to their order in the result, where a refined job's frequencies are sorted."""
        return np.unique(self.frequencies, return_index=True)[1] if self.refines else slice(None)

    @cached_property
    def _ranking(self) -> tuple[Indices, Floats]:
        order = np.argsort(self.frequencies, kind="stable")
        return order, self.frequencies[order]

    def point_indices(self, curves: Indices, frequencies: Floats) -> Indices:
        """A frequency that the grid repeats takes its places in turn, as often as it is given."""
        order, ascending = self._ranking
        first = np.searchsorted(ascending, frequencies)
        repeats = np.searchsorted(ascending, frequencies, side="right") - first
        if (repeats > 1).any():
            points = curves * len(order) + first
            by_point = np.argsort(points, kind="stable")
            turn = np.arange(len(points)) - np.searchsorted(points[by_point], points[by_point])
            first[by_point] += turn % repeats[by_point]
        return np.asarray(curves * len(order) + order[first])
