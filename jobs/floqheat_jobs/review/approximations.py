"""Holds the methods that simplify floquet_redfield against it, since their own flags miss some failures."""

import numpy as np

from floqheat_jobs.planning.costs import point_costs
from floqheat_jobs.planning.records import FLAG_PREFIX, compute
from floqheat_jobs.results.coupling import CHECKED_METHOD, shares
from floqheat_jobs.results.findings import Findings
from floqheat_jobs.review.points import Points
from floqheat_jobs.review.sampling import representative_points

COMPARED = ("secular", "instantaneous", "weak_drive", "lorentzian")
"""The Markov and frozen forms flag nearly every point at which they are off."""
_FAR = 0.1


def compare_with_full_equation(points: Points, findings: Findings) -> None:
    """At every point if the job has that method too, and else at a sample that costs little."""
    if points.spec.transient:
        return
    for method in (name for name in COMPARED if name in points.records):
        records = points.records[method]
        flags = [records[name] for name in records.dtype.names or () if name.startswith(FLAG_PREFIX)]
        unflagged = ~np.any(flags, axis=0)
        if CHECKED_METHOD in points.records:
            chosen = np.flatnonzero(unflagged)
            full = points.records[CHECKED_METHOD][["heat_current", "error"]][chosen]
        else:
            currents = np.where(unflagged[:, None], records["heat_current"], np.nan)
            chosen = representative_points(currents.reshape(*points.shape, -1))
            curves, places = np.divmod(chosen, len(points.frequencies))
            costs = point_costs(points.curves, CHECKED_METHOD, curves, points.frequencies[places])
            cheap = np.cumsum(costs) <= max(0.05, points.plan.work.seconds / 20)
            chosen = chosen[cheap]
            full = compute(points.curves, CHECKED_METHOD, curves[cheap], points.frequencies[places[cheap]])
        misses = abs(records["heat_current"][chosen] - full["heat_current"])
        far = shares(misses, full["heat_current"], full["error"] + records["error"][chosen]) > _FAR
        findings.flags[method]["approximation_matters"] = np.sort(chosen[far.any(axis=1)]).tolist()
