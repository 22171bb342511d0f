"""A refined job: the frequencies that each round adds, and the peaks that the finished curves have."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from floqheat_jobs.arrays import Mask, Records
from floqheat_jobs.planning.costs import point_costs
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.review.prediction import lines_at_peaks, predicted
from floqheat_jobs.rounding import rounded
from floqheat_jobs.spec.grids import grid_values
from floqheat_jobs.spec.job import bath_names
from floqheat_jobs.units import POWER
from floqheat_solvers.model import Options
from floqheat_solvers.resonances import peaks, refinement
from floqheat_solvers.resonances.search import Search

_LEAST_CONTRAST = 1e-3

# Naming the peaks' orders matters less than finding them, and gets less time.
_NAMING_SECONDS = 20.0


class RefinedCurves:
    """The grid so far, and each method's records on it, as (curves, frequencies)."""

    def __init__(self, plan: Plan, records: Mapping[str, Records]) -> None:
        curves = plan.curves
        assert curves.spec.drive
        self._curves, self._grid = curves, plan.frequencies[plan.order]
        self._records = {
            name: records[name].reshape(curves.count, -1)[:, plan.order] for name in plan.methods
        }
        self._start = np.unique(rounded(grid_values(curves.spec.drive.frequency)))

    def _search(self, seconds: float) -> Search:
        options = Options(rtol=1e-8, lamb_shift=self._curves.spec.options.lamb_shift)
        return Search(float(self._start[0]), float(self._start[-1]), _LEAST_CONTRAST, options, seconds)

    def step(self) -> refinement.Step:
        if len(self._start) < 2:
            return refinement.Step(np.empty(0), np.zeros(len(self._grid), dtype=bool))
        # Predicting may cost about what the budget's points would.
        sample = self._start[:: -(-len(self._start) // 16)]
        every = np.arange(self._curves.count)
        costs = point_costs(self._curves, "secular", every.repeat(len(sample)), np.tile(sample, len(every)))
        seconds = max(10.0, refinement.BUDGET * float(np.where(np.isinf(costs), 0, costs).mean()))
        prediction = predicted(self._curves, every, self._search(seconds * len(every)))
        each = [lines[lines["curve"] == curve] for lines in prediction.lines.values() for curve in every]
        # The most visible line of each method and curve comes before any second one.
        lines = np.concatenate(each)[
            np.argsort(np.concatenate([np.arange(len(x)) for x in each]), kind="stable")
        ]
        lines = lines[lines["contrast"] > _LEAST_CONTRAST]
        found = [
            refinement.Curve(own["heat_current"], own["error"])
            for records in self._records.values()
            for own in records
        ]
        step = refinement.refine(
            self._start, self._grid, found, lines["frequency"], lines["half_width"], rounded
        )
        return refinement.Step(
            step.frequencies, step.unresolved | (self._grid <= prediction.unsearched_below)
        )

    def over_budget(self) -> Mask:
        """Where the finished curves would have had more points, (curves, frequencies)."""
        spent = len(self._grid) - len(self._start) >= refinement.BUDGET
        return np.broadcast_to(spent and self.step().unresolved, (self._curves.count, len(self._grid)))

    def peaks(self, method: str) -> list[dict[str, Any]]:
        """Curve by curve and bath by bath, by rising frequency. With a sweep, `at` says which curve."""
        curves, found = self._curves, []
        for curve in range(curves.count):
            values = curves.coordinates(np.array([curve]))
            at = {swept.name: float(value[0]) for swept, value in zip(curves.swept, values, strict=True)}
            found += [peak | ({"at": dict(at)} if at else {}) for peak in self._peaks(method, curve)]
        return found

    def _peaks(self, method: str, curve: int) -> list[dict[str, Any]]:
        spec, records = self._curves.spec, self._records[method][curve]
        found = [
            peaks.extrema(self._grid, *series)
            for series in zip(records["heat_current"].T, records["error"].T, strict=True)
        ]
        tallest = sorted((peak for own in found for peak in own), key=lambda peak: -peak.prominence)
        lines = lines_at_peaks(self._curves, curve, method, self._search(_NAMING_SECONDS), tallest)
        return [
            {
                "frequency": peak.frequency,
                "heat_current": peak.height / POWER.size(spec.units),
                "width": peak.width,
                "order": order,
                "bath": bath,
            }
            for bath, own in zip(bath_names(spec), found, strict=True)
            for peak, order in peaks.identify(own, lines)
        ]
