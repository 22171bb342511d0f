"""Some points of a job, as an event of its stream."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from floqheat_jobs.arrays import Floats, Records
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.planning.records import raised_flags
from floqheat_jobs.results.quantities import FREQUENCY_AXIS
from floqheat_jobs.spec.job import bath_names
from floqheat_jobs.units import POWER, Units


def describe_points(
    plan: Plan, method: str, curves: ArrayLike, frequencies: ArrayLike, records: Records
) -> dict[str, Any]:
    """In JSON's own types and the spec's units."""
    spec = plan.spec
    chosen, frequencies = np.asarray(curves, dtype=np.intp), np.asarray(frequencies, dtype=float)
    coordinates = dict(zip((p.name for p in plan.curves.swept), plan.curves.coordinates(chosen), strict=True))
    if plan.curves.has_frequency_axis:
        coordinates[FREQUENCY_AXIS] = frequencies
    event: dict[str, Any] = {"method": method, "coordinates": {k: v.tolist() for k, v in coordinates.items()}}
    if not plan.refines:
        on_axis = plan.curves.has_frequency_axis
        event["index"] = (plan.point_indices(chosen, frequencies) if on_axis else chosen).tolist()
    for name in ("heat_current", "error"):
        event[name] = {
            bath: _powers(records[name][..., b], spec.units) for b, bath in enumerate(bath_names(spec))
        }
    event["drive_power"] = _powers(records["drive_power"], spec.units)
    event["flags"] = {name: points.tolist() for name, points in raised_flags(records).items()}
    return event


def _powers(values: Floats, units: Units) -> Any:
    values = values / POWER.size(units)
    known = np.isfinite(values)
    return (values if known.all() else np.where(known, values, np.array(None))).tolist()
