"""A finished job's points, in the order in which its result counts them."""

from collections.abc import Iterator, Mapping

import numpy as np

from floqheat_jobs.arrays import Indices, Records
from floqheat_jobs.planning.plan import Plan
from floqheat_solvers.model import Model


class Points:
    def __init__(self, plan: Plan, records: Mapping[str, Records]) -> None:
        self.plan, self.spec, self.curves = plan, plan.spec, plan.curves
        self.frequencies = plan.frequencies[plan.order]
        self.records = {name: records[name][plan.order] for name in plan.methods}
        self.shape = (*self.curves.shape, len(self.frequencies))
        self.count = self.curves.count * len(self.frequencies)

    def models(self, points: Indices) -> Iterator[tuple[Indices, Model]]:
        """The models of some points, each with the positions of its own among them."""
        curves, places = np.divmod(points, len(self.frequencies))
        return self.curves.models(curves, self.frequencies[places])

    def place(self, point: int) -> str:
        """Such as " at system.bias = 0.3, drive.frequency = 1.2"; empty for a job with no axes."""
        curve, position = divmod(point, len(self.frequencies))
        values = self.curves.coordinates(np.array([curve]))
        parts = [f"{p.name} = {value[0]:.6g}" for p, value in zip(self.curves.swept, values, strict=True)]
        if self.curves.has_frequency_axis:
            parts.append(f"drive.frequency = {self.frequencies[position]:.6g}")
        return f" at {', '.join(parts)}" if parts else ""

    @property
    def spare_seconds(self) -> float:
        """The estimated time that a check may take. Estimates err, so it is half of what is promised."""
        return max(2.0, self.plan.work.seconds / 8)
