"""The coupling check of a job: whether second order is enough for its floquet_redfield steady states."""

import numpy as np

from floqheat_jobs.arrays import Floats, Indices
from floqheat_jobs.results.coupling import CHECKED_METHOD, CUT_SHORT, MATTERS, percent, shares
from floqheat_jobs.results.findings import Findings
from floqheat_jobs.review.points import Points
from floqheat_jobs.review.sampling import EVERY_POINT_UP_TO, representative_points
from floqheat_jobs.spec.job import bath_names
from floqheat_jobs.spec.wording import shown
from floqheat_jobs.units import POWER
from floqheat_solvers.methods import METHODS
from floqheat_solvers.methods.coupling_check import next_order
from floqheat_solvers.model import Options
from floqheat_solvers.numerics.arrays import ratio

_SECONDS_FOR_ALL = 300.0
_POINTS_AT_ONCE = 1024


def _changes(points: Points, chosen: Indices, seconds: float) -> Floats:
    records = points.records[CHECKED_METHOD][["heat_current", "error"]][chosen]
    changes = np.full(records["heat_current"].shape, np.nan)
    for part in np.array_split(np.arange(len(chosen)), -(-len(chosen) // _POINTS_AT_ONCE)):
        for positions, model in points.models(chosen[part]):
            if seconds <= 0:
                return changes
            here = part[positions]
            currents = given = records["heat_current"][here]
            errors = records["error"][here]
            if not points.spec.options.lamb_shift:
                # The hierarchy has the shift, so the change is that of the currents with it, in proportion.
                options = Options(rtol=1e-4, model_rtol=0.01)
                if (cost := float(METHODS[CHECKED_METHOD].cost(model, options).sum())) > seconds:
                    continue
                values, seconds = METHODS[CHECKED_METHOD].solve(model, options).values, seconds - cost
                currents, errors = np.nan_to_num(values["heat_current"]), np.nan_to_num(values["error"])
            found, seconds = next_order(model, currents, errors, seconds)
            changes[here] = found * np.where(currents == given, 1, abs(ratio(given, currents)))
    return changes


def check_coupling(points: Points, findings: Findings) -> None:
    spec, choice = points.spec, points.spec.options.coupling_check
    if choice == "off" or spec.transient or CHECKED_METHOD not in points.records:
        return
    currents, errors = (points.records[CHECKED_METHOD][name] for name in ("heat_current", "error"))
    chosen, seconds = representative_points(currents.reshape(*points.shape, -1)), points.spare_seconds
    wanted = min(len(chosen), EVERY_POINT_UP_TO)
    if choice == "all":
        rest = np.setdiff1d(np.flatnonzero(np.isfinite(currents).all(axis=1)), chosen)
        chosen, seconds = np.concatenate([chosen, rest]), max(seconds, _SECONDS_FOR_ALL)
        wanted = len(chosen)
    changes = _changes(points, chosen, seconds) if len(chosen) else currents[:0]
    made = np.isfinite(changes).all(axis=1)
    chosen, changes = chosen[made], changes[made]
    findings.coupling = {"points": chosen.tolist(), "errors": (changes / POWER.size(spec.units)).tolist()}

    relative = shares(changes, currents[chosen], errors[chosen])
    flagged = np.sort(chosen[(relative > MATTERS).any(axis=1)])
    findings.flags[CHECKED_METHOD]["next_order_matters"] = flagged.tolist()
    if len(flagged):
        worst, bath = np.unravel_index(relative.argmax(), relative.shape)
        findings.warnings.append(
            f"{CHECKED_METHOD}: second order in the coupling is not enough at {len(flagged):,} of the "
            f"{len(chosen):,} points checked. The next order changes the current into "
            f"{shown(bath_names(spec)[bath])} by {percent(relative.max())}{points.place(int(chosen[worst]))}"
            f"{', and points that were not checked may be as far off' * (len(chosen) < points.count)}; "
            "use the method exact."
        )
    if len(chosen) < wanted:
        outcome = f"made on only {len(chosen):,} of {wanted:,} points" if len(chosen) else "not made"
        remedy = "set options.coupling_check: all, or " * (choice != "all")
        findings.warnings.append(
            f"{CUT_SHORT} {outcome}, as it would cost too much beside this job; "
            f"to learn whether second order is enough, {remedy}solve a few points with the method exact."
        )
