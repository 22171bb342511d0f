"""Which points of a plain grid lie beside a resonance that the grid steps over.

Every job waits for the search, so its work is bounded by a share of the job's. A
map with more curves than that allows is searched on a coarser lattice of its sweep values, and each
resonance is interpolated between those.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from floqheat_jobs.arrays import Floats, Indices, Mask, Records
from floqheat_jobs.planning.models import Curves
from floqheat_jobs.review.prediction import curve_model, predicted
from floqheat_solvers.model import Options
from floqheat_solvers.resonances.crossings import Table
from floqheat_solvers.resonances.search import Search, scan_seconds

LEAST_MISS = 0.2
"""A resonance is skipped if the nearest point falls short of its top by this share."""

_FEWEST_CURVES_A_SWEEP = 5
_SECONDS_FOR_A_SMALL_MAP = 0.06


class SkippedResonances:
    """`unsearched_below` is 0 if the whole grid was searched, and else the frequency where that ended."""

    def __init__(self, curves: Curves, frequencies: Floats, job_seconds: float) -> None:
        self._curves = curves
        self._grid, self._places = np.unique(frequencies, return_inverse=True)
        self._lines: dict[str, Table] = {}
        self.unsearched_below = 0.0
        if len(self._grid) > 1 and curves.spec.transient is None:
            self._search(job_seconds)

    def _search(self, job_seconds: float) -> None:
        curves, grid = self._curves, self._grid
        ends = [curve_model(curves, curve) for curve in {0, curves.count - 1}]
        seconds = _allowance(job_seconds, max(model.system.dimension for model in ends))
        options = Options(lamb_shift=curves.spec.options.lamb_shift)
        precision = float(np.diff(grid).min() / 10)
        search = Search(float(grid[0]), float(grid[-1]), LEAST_MISS, options, seconds, precision)
        most = 1.0
        if curves.count > 1:
            # The second look at each resonance costs about as much as the scan.
            each = 2 * max(scan_seconds(model, search) for model in ends) + curves.setup_seconds
            most = min(seconds, max(job_seconds / 10, _SECONDS_FOR_A_SMALL_MAP)) / each
        self._nodes, self._chosen = _lattice(curves, most)
        if len(self._chosen) < curves.count:
            # A resonance must be found on both sides of a curve to be interpolated to it.
            search = replace(search, low=search.low / 1.2, high=search.high * 1.2)
        prediction = predicted(curves, self._chosen, search)
        self._lines = prediction.lines
        if prediction.unsearched_below > grid[0]:
            self.unsearched_below = min(prediction.unsearched_below, float(grid[-1]))

    def points(self, method: str, records: Records) -> Indices:
        """The flat indices of the two points around each resonance that `method` misses."""
        if method not in self._lines:
            return np.empty(0, dtype=np.intp)
        grid = self._grid
        beside = np.zeros((self._curves.count, len(grid)), dtype=bool)
        for curves, centres, half_widths, contrasts in self._resonances(self._lines[method]):
            above = np.clip(np.searchsorted(grid, centres), 1, len(grid) - 1)
            distance = np.minimum(grid[above] - centres, centres - grid[above - 1])
            with np.errstate(invalid="ignore"):
                missed = contrasts / (1 + contrasts) * distance**2 / (distance**2 + half_widths**2)
            skipped = (distance > 0) & (missed > LEAST_MISS)
            beside[curves[skipped], above[skipped]] = beside[curves[skipped], above[skipped] - 1] = True
        points = np.flatnonzero(beside[:, self._places])
        return points[_carries_heat(records[["heat_current", "error"]][points])]

    def _resonances(self, lines: Table) -> Iterator[tuple[Indices, Floats, Floats, Floats]]:
        """The curve, centre, half width and contrast of resonances, some at a time."""
        if len(self._chosen) == self._curves.count:
            yield self._chosen[lines["curve"]], lines["frequency"], lines["half_width"], lines["contrast"]
            return
        shape = [len(nodes) for nodes in self._nodes]
        linear, quadratic = (
            [_stencil(nodes, axis, size) for nodes, axis in zip(self._nodes, self._curves.axes, strict=True)]
            for size in (2, 3)
        )
        for label in np.unique(lines["label"][lines["contrast"] > LEAST_MISS]):
            # Of two lines with one label on one curve, the more visible is written last.
            own = lines[lines["label"] == label][::-1]
            known = np.full((3, math.prod(shape)), np.nan)
            known[:, own["curve"]] = own["frequency"], own["half_width"], np.sqrt(own["contrast"])
            centres, half_widths, roots = (_interpolated(values.reshape(shape), linear) for values in known)
            better = _interpolated(known[0].reshape(shape), quadratic)
            yield np.arange(len(centres)), np.where(np.isnan(better), centres, better), half_widths, roots**2


def _allowance(job_seconds: float, dimension: int) -> float:
    """Half of a small job's estimated time, or a tenth of a large one's; and enough for a few levels."""
    least = 0.1 if dimension <= 6 else 0.0
    return min(max(least, min(job_seconds / 2, 0.3), job_seconds / 10), 3.0)


def _carries_heat(records: Records) -> Mask:
    """A method that gives no current here, as the frozen ones may not, has no peak to miss."""
    return np.asarray((abs(records["heat_current"]) > 3 * records["error"]).any(axis=1))


def _lattice(curves: Curves, most: float) -> tuple[list[Floats], Indices]:
    """The values of each sweep to search, and the curves that they span: about `most` in all."""
    distinct = [np.unique(axis, return_index=True) for axis in curves.axes]
    ranks: dict[int, Indices] = {}
    for axis in sorted(range(len(distinct)), key=lambda axis: len(distinct[axis][0])):
        size = len(distinct[axis][0])
        count = min(size, max(_FEWEST_CURVES_A_SWEEP, int(most ** (1 / (len(distinct) - len(ranks))))))
        ranks[axis] = np.linspace(0, size - 1, count).round().astype(int)
        most /= count
    nodes, chosen = [], np.zeros(1, dtype=np.intp)
    for axis, (values, positions) in enumerate(distinct):
        nodes.append(values[ranks[axis]])
        chosen = np.add.outer(chosen * curves.shape[axis], positions[ranks[axis]]).ravel()
    return nodes, chosen


def _stencil(nodes: Floats, targets: Floats, size: int) -> tuple[Indices, Floats]:
    """For each target, `size` nodes around it and their Lagrange weights."""
    size = min(size, len(nodes))
    first = np.clip(np.searchsorted(nodes, targets) - 1, 0, len(nodes) - size)
    indices = first[:, None] + np.arange(size)
    at, weights = nodes[indices], np.ones(indices.shape)
    for own, other in np.argwhere(~np.eye(size, dtype=bool)):
        weights[:, own] *= (targets - at[:, other]) / (at[:, own] - at[:, other])
    return indices, weights


def _interpolated(values: Floats, stencils: list[tuple[Indices, Floats]]) -> Floats:
    """From the lattice to every curve, flat. NaN spreads only from a node that has weight."""
    for indices, weights in stencils:
        values = np.moveaxis(values, 0, -1)[..., indices]
        values = np.where(weights == 0, 0, values * weights).sum(axis=-1)
    return values.ravel()
