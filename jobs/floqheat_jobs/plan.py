"""A spec as points to compute, and those points as a result. `solve` and the service both go through here."""

from collections.abc import Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from floqheat_jobs import admission
from floqheat_jobs.assembly import Mask, Records, method_tree, raised_flags
from floqheat_jobs.curves import Curves, Floats
from floqheat_jobs.keys import curve_keys
from floqheat_jobs.layout import FLAG_PREFIX, FORMAT_VERSION, FREQUENCY_AXIS, TIME_AXIS, unit_table
from floqheat_jobs.limits import Limits
from floqheat_jobs.refining import Refinement
from floqheat_jobs.result import Axis, Result
from floqheat_jobs.rounding import rounded
from floqheat_jobs.skipped import SkippedResonances
from floqheat_jobs.spec.grids import grid_values
from floqheat_jobs.spec.job import Spec, bath_names, parse_spec, refines
from floqheat_jobs.units import FREQUENCY, POWER, TIME
from floqheat_solvers.methods import METHODS

# What a point costs that the solver gives up on at sight.
_HOPELESS_SECONDS = 1e-4


@cache
def _version() -> str:
    from importlib.metadata import version

    return version("floqheat")


class Plan:
    """The points of a job.

    A curve is one combination of sweep values, and a point is a curve and a frequency. Points are
    counted as `curve * len(frequencies) + position`. An undriven job has the one frequency 0.

    With `limits`, making a plan admits the job: it raises `SpecError` for what the methods cannot treat,
    and `LimitError` for what is too large. Without, it reopens a job that was admitted before.
    `frequencies` is the grid so far of a refined job, in any order.
    """

    def __init__(
        self,
        spec: Spec | Mapping[str, Any],
        frequencies: ArrayLike | None = None,
        limits: Limits | None = None,
    ) -> None:
        self.spec = parse_spec(spec)
        if limits:
            admission.check_points(self.spec, limits)
        self._curves = Curves(self.spec)
        if frequencies is None:
            frequencies = grid_values(self.spec.drive.frequency) if self.spec.drive else [0.0]
        self.frequencies = rounded(frequencies)
        self.methods = tuple(self.spec.methods)
        self.curve_count = self._curves.count
        self.size = self.curve_count * len(self.frequencies) * len(self.methods)
        self.refines = refines(self.spec)
        self.solver_versions = {name: METHODS[name].version for name in self.methods}
        if limits:
            admission.check_physics(self._curves)
            admission.check_result_size(self._curves, limits)
            admission.check_work(self.spec, self._work, limits)

    @cached_property
    def _work(self) -> admission.Work:
        return admission.estimate_work(self._curves, self.frequencies)

    @property
    def estimated_seconds(self) -> float:
        """For the whole job on one core, with nothing cached."""
        return self._work.seconds

    @cached_property
    def warnings(self) -> list[str]:
        return list(admission.cautions(self._curves, self._work))

    @property
    def axes(self) -> list[Axis]:
        """The result's axes. The frequencies of a refined job are sorted there."""
        units, curves = self.spec.units, self._curves
        axes = [
            Axis(parameter.name, parameter.dimension.unit(units), values.copy())
            for parameter, values in zip(curves.swept, curves.axes, strict=True)
        ]
        if self.spec.drive:
            axes.append(Axis(FREQUENCY_AXIS, FREQUENCY.unit(units), self.frequencies[self._order].copy()))
        if self.spec.transient:
            axes.append(Axis(TIME_AXIS, TIME.unit(units), curves.times.copy()))
        return axes

    @cached_property
    def _order(self) -> NDArray[np.intp] | slice:
        return np.unique(self.frequencies, return_index=True)[1] if self.refines else slice(None)

    def keys(self, method: str, curves: ArrayLike | None = None) -> list[bytes]:
        """The SHA-256 of each of `curves`, or of all. A point is cached under (key, frequency)."""
        chosen = np.arange(self.curve_count) if curves is None else np.asarray(curves, dtype=np.intp)
        return curve_keys(self._curves, method, chosen)

    def cost(self, method: str, curves: ArrayLike, frequencies: ArrayLike) -> Floats:
        """Estimated seconds on one core for each point, always finite."""
        chosen = np.asarray(curves, dtype=np.intp)
        costs = admission.point_costs(self._curves, method, chosen, np.asarray(frequencies, dtype=float))
        return np.where(np.isinf(costs), _HOPELESS_SECONDS, costs)

    def dtype(self, method: str) -> np.dtype[np.void]:
        """The layout of a point's record: the solver's values in its units, then a boolean a flag."""
        return self._dtypes[method]

    @cached_property
    def _dtypes(self) -> dict[str, np.dtype[np.void]]:
        model = admission.corner_models(self._curves)[0]
        dtypes = {}
        for name in self.methods:
            fields = sorted(METHODS[name].fields(model, self._curves.options(name)).items())
            layout = [(key, "<c16" if field.complex else "<f8", tuple(field.shape)) for key, field in fields]
            dtypes[name] = np.dtype(layout + [(FLAG_PREFIX + flag, "?", ()) for flag in METHODS[name].flags])
        return dtypes

    def compute(self, method: str, curves: ArrayLike, frequencies: ArrayLike) -> Records:
        """Solves the given points."""
        chosen, frequencies = np.asarray(curves, dtype=np.intp), np.asarray(frequencies, dtype=float)
        records = np.empty(len(chosen), dtype=self.dtype(method))
        for batch in self._curves.batches(chosen):
            model = self._curves.model(batch, frequencies[batch.positions])
            solution = METHODS[method].solve(model, self._curves.options(method))
            columns = solution.values | {FLAG_PREFIX + name: mask for name, mask in solution.flags.items()}
            for name in records.dtype.names or ():
                records[name][batch.positions] = columns[name]
        return records

    def describe(
        self, method: str, curves: ArrayLike, frequencies: ArrayLike, records: Records
    ) -> dict[str, Any]:
        """Some points as an event of a job's stream, in JSON's own types and the spec's units."""
        chosen, frequencies = np.asarray(curves, dtype=np.intp), np.asarray(frequencies, dtype=float)
        coordinates = dict(
            zip((p.name for p in self._curves.swept), self._curves.coordinates(chosen), strict=True)
        )
        if self.spec.drive:
            coordinates[FREQUENCY_AXIS] = frequencies
        event: dict[str, Any] = {
            "method": method,
            "coordinates": {k: v.tolist() for k, v in coordinates.items()},
        }
        if not self.refines:
            event["index"] = self._point_indices(chosen, frequencies).tolist()
        for name in ("heat_current", "error"):
            event[name] = {
                bath: self._powers(records[name][..., b]) for b, bath in enumerate(bath_names(self.spec))
            }
        event["drive_power"] = self._powers(records["drive_power"])
        event["flags"] = {name: points.tolist() for name, points in raised_flags(records).items()}
        return event

    def _powers(self, values: Floats) -> Any:
        values = values / POWER.size(self.spec.units)
        known = np.isfinite(values)
        return (values if known.all() else np.where(known, values, np.array(None))).tolist()

    @cached_property
    def _ranking(self) -> tuple[NDArray[np.intp], Floats]:
        order = np.argsort(self.frequencies, kind="stable")
        return order, self.frequencies[order]

    def _point_indices(self, curves: NDArray[np.intp], frequencies: Floats) -> NDArray[np.intp]:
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

    def _refinement(self, records: Mapping[str, Records]) -> Refinement:
        order = self._order
        return Refinement(
            self._curves, self.frequencies[order], {name: records[name][order] for name in self.methods}
        )

    def next_frequencies(self, records: Mapping[str, Records]) -> Floats:
        """The frequencies that a refined job adds once all its points so far are done; none at the end."""
        return self._refinement(records).step().frequencies if self.refines else np.empty(0)

    def assemble(
        self,
        records: Mapping[str, Records],
        done: Mapping[str, Mask],
        provenance: Mapping[str, Any] | None = None,
        complete: bool | None = None,
    ) -> Result:
        """The result, from one record a point for each method. Points that are not `done` are null.

        `complete` says whether refinement has ended, if the caller knows. Only a complete result has
        `peaks`, and the flags that need the whole grid.
        """
        order = self._order
        frequencies = self.frequencies[order]
        methods = {
            name: method_tree(self._curves, frequencies, records[name][order], np.asarray(done[name])[order])
            for name in self.methods
        }
        finished = all(bool(np.all(done[name])) for name in self.methods)
        if finished and self.refines:
            finished = not len(self.next_frequencies(records)) if complete is None else complete
        warnings = list(self.warnings)
        if finished:
            warnings += self._add_resonances(methods, records)
        return Result(
            complete=finished,
            axes=self.axes,
            methods=methods,
            units=unit_table(self.spec.units),
            spec=self.spec.to_dict(),
            provenance={
                "format": FORMAT_VERSION,
                "floqheat": _version(),
                "solver_versions": dict(self.solver_versions),
                **(provenance or {}),
            },
            warnings=warnings,
        )

    def _add_resonances(
        self, methods: dict[str, dict[str, Any]], records: Mapping[str, Records]
    ) -> list[str]:
        """Lists the peaks of a refined job, or flags those that a plain grid misses. Returns warnings."""
        if self.refines:
            refinement = self._refinement(records)
            for name, tree in methods.items():
                tree["peaks"] = refinement.peaks(name)
                if len(points := np.flatnonzero(refinement.over_budget())):
                    tree["flags"]["refinement_budget"] = points
            return []
        skipped = SkippedResonances(self._curves, self.frequencies, self.estimated_seconds)
        for name, tree in methods.items():
            if len(points := skipped.points(name, records[name])):
                tree["flags"]["skipped_resonance"] = points
        if not skipped.unsearched_below:
            return []
        return [
            "drive.frequency: the grid was not searched for skipped resonances below "
            f"{skipped.unsearched_below:.4g}, as that would cost too much beside this job; "
            "refine: true finds them."
        ]
