"""Whether a valid spec can be run: by its methods, and within the limits. Nothing here solves a point."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from floqheat_jobs.errors import LimitError
from floqheat_jobs.planning.costs import Work
from floqheat_jobs.planning.limits import Limits
from floqheat_jobs.planning.models import Curves
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.planning.treatability import check_treatable
from floqheat_jobs.spec.grids import grid_size
from floqheat_jobs.spec.job import Spec, parse_spec, refines
from floqheat_jobs.spec.wording import listed
from floqheat_solvers.methods import METHODS
from floqheat_solvers.resonances.refinement import BUDGET


def admit(spec: Spec | Mapping[str, Any], limits: Limits) -> Plan:
    """The plan of a new job.

    Raises `SpecError` for what its methods cannot treat, and `LimitError` for what is too large.
    """
    checked = parse_spec(spec)
    _check_points(checked, limits)
    plan = Plan(checked)
    check_treatable(plan.curves)
    _check_result_size(plan.curves, limits)
    _check_work(plan.curves, plan.work, limits)
    return plan


def _grid_sizes(spec: Spec) -> dict[str, int]:
    sizes = {
        f"sweep[{position}].values": grid_size(sweep.values) for position, sweep in enumerate(spec.sweep)
    }
    if spec.drive:
        sizes["drive.frequency"] = grid_size(spec.drive.frequency) + (BUDGET if refines(spec) else 0)
    return sizes


def _largest(sizes: dict[str, int]) -> str:
    return max(sizes, key=sizes.__getitem__, default="methods")


def _check_points(spec: Spec, limits: Limits) -> None:
    """Counts from the grids' sizes alone, so it can come before any grid is made."""
    sizes = _grid_sizes(spec)
    points = math.prod(sizes.values()) * len(spec.methods)
    if points > limits.points:
        counted = (
            f"each method, and the {BUDGET:,} that refinement may add" if refines(spec) else "each method"
        )
        raise LimitError.at(
            _largest(sizes),
            f"the job has {points:,} points, counting {counted}, and the limit is {limits.points:,}; "
            "use fewer values, or split the job.",
        )
    if spec.transient and (times := grid_size(spec.transient.times)) > limits.points:
        raise LimitError.at(
            "transient.times", f"has {times:,} times, and the limit is {limits.points:,}; use fewer."
        )


def _check_result_size(curves: Curves, limits: Limits) -> None:
    spec, model = curves.spec, curves.corner_models[-1]
    sizes = _grid_sizes(spec)
    numbers = sum(
        math.prod(field.shape) * (2 if field.complex else 1)
        for name in spec.methods
        for field in METHODS[name].fields(model, curves.options(name)).values()
    )
    size = 8 * numbers * math.prod(sizes.values())
    if size > limits.result_bytes:
        if spec.transient:
            sizes["transient.times"] = grid_size(spec.transient.times)
        raise LimitError.at(
            _largest(sizes),
            f"the result would take {size / 2**20:,.0f} MB, and the limit is "
            f"{limits.result_bytes / 2**20:,.0f} MB; use fewer values, methods or outputs, or split the job.",
        )


def _check_work(curves: Curves, work: Work, limits: Limits) -> None:
    field = _largest(_grid_sizes(curves.spec))
    if hopeless := [
        name for name, share in work.out_of_reach.items() if share == 1 and _no_corner(curves, name)
    ]:
        raise LimitError.at(
            "drive.frequency" if curves.spec.drive else field,
            f"the work for every point is past the limit of what {listed(hopeless, 'and')} can resolve; "
            + _advice(hopeless),
        )
    if work.seconds > limits.work_seconds:
        dearest = max(work.by_method, key=work.by_method.__getitem__)
        raise LimitError.at(
            field,
            f"the job is estimated at {work.seconds:,.0f} s of work on one core, and the limit is "
            f"{limits.work_seconds:,g} s; use fewer values, or " + _advice([dearest]),
        )


def _no_corner(curves: Curves, method: str) -> bool:
    """The sample of a large model is small, and can miss the few points that are within reach."""
    costs = (METHODS[method].cost(model, curves.options(method)) for model in curves.corner_models)
    return not any(np.isfinite(cost).any() for cost in costs)


def _advice(methods: list[str]) -> str:
    remedies = (METHODS[name].reach_advice.rstrip(".") for name in methods)
    return "; ".join(dict.fromkeys(remedies)) + "."
