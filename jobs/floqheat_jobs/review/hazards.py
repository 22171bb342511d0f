"""Flags and warnings that rest on a job's model: slow baths, close transitions and cut ladders."""

from dataclasses import replace

import numpy as np

from floqheat_jobs.arrays import Indices, Mask
from floqheat_jobs.results.findings import Findings
from floqheat_jobs.review.points import Points
from floqheat_jobs.spec import MatrixSystem
from floqheat_solvers.methods import METHODS
from floqheat_solvers.model import Options, plain_model
from floqheat_solvers.model.systems import highest_state
from floqheat_solvers.reporting import hazards
from floqheat_solvers.reporting.validity import top_level_populated

_AT_ONCE = 4096


def _add(findings: Findings, points: Points, method: str, flag: str, raised: Mask) -> None:
    solved = np.isfinite(points.records[method]["drive_power"]).reshape(points.count, -1).all(axis=1)
    findings.flags[method][flag] = np.flatnonzero(raised & solved).tolist()


def _in_parts(indices: Indices) -> list[Indices]:
    return [indices[start : start + _AT_ONCE] for start in range(0, len(indices), _AT_ONCE)]


def flag_slow_baths(points: Points, findings: Findings) -> None:
    """The width of a line matters near a resonance of the drive, and wherever a transient has coherences."""
    methods = [name for name in points.records if "slow_bath" in METHODS[name].review_flags]
    spec, length = points.spec, len(points.frequencies)
    coherent = spec.transient and not isinstance(spec.transient.initial_state, str)
    if not (methods and spec.baths and (spec.drive or coherent)):
        return
    widths = np.zeros((2, points.curves.count))
    with np.errstate(all="ignore"):
        for curves in _in_parts(np.arange(points.curves.count)):
            for positions, model in points.models(curves * length):
                widths[:, curves[positions]] = hazards.slow_dephasing(plain_model(model))
        if transient := points.curves.options(methods[0]).transient:
            raised = np.repeat(widths.max(axis=0) * transient.times.max() > 0.02, length)
        else:
            raised = np.repeat(widths[0] > 0, length)
            for some in _in_parts(np.flatnonzero(raised)):
                for positions, model in points.models(some):
                    here = some[positions]
                    raised[here] = hazards.near_resonance(plain_model(model), widths[0, here // length])
    for method in methods:
        _add(findings, points, method, "slow_bath", raised)


def flag_close_transitions(points: Points, findings: Findings) -> None:
    for method in points.records:
        transient = points.curves.options(method).transient
        if transient and "close_transitions" in METHODS[method].review_flags:
            raised = np.zeros(points.count, dtype=bool)
            for positions, model in points.models(np.arange(points.count)):
                with np.errstate(all="ignore"):
                    plain = plain_model(model, model.levels or 0)
                    raised[positions] = hazards.close_transitions(plain, transient, method == "secular")
            _add(findings, points, method, "close_transitions", raised)


def ask_if_truncated(points: Points, findings: Findings) -> None:
    """A matrix may be a whole system or the lowest levels of a ladder, and only its author knows which."""
    system = points.spec.system
    if not isinstance(system, MatrixSystem) or system.truncated is not None:
        return
    if (
        points.curves.corner_models[0].system.dimension > 2
        and (point := _with_top_occupied(points)) is not None
    ):
        findings.warnings.append(
            f"system.truncated: the top level may hold over 1e-4 of the population{points.place(point)}. "
            "If the matrices are the lowest levels of a larger system, add levels and set truncated: true, "
            "which flags each such point; if they are the whole system, set truncated: false."
        )


def _with_top_occupied(points: Points) -> int | None:
    """A transient has its states. Of steady states, the likeliest few are solved again."""
    records = next(iter(points.records.values()))
    if points.spec.transient:
        for positions, model in points.models(np.arange(points.count)):
            projector = highest_state(model.system.hamiltonian)[:, None]
            top = np.einsum("...ij,...ji->...", projector, records["state"][positions]).real
            if (occupied := top_level_populated(top)).any():
                return int(positions[occupied.argmax()])
        return None
    flows = np.nan_to_num(abs(records["heat_current"]).sum(axis=1))
    likeliest = [np.round(flows / (flows.max() or 1), 3).argmax(), points.count - 1, 0]
    method, options, seconds = METHODS["floquet_redfield"], Options(rtol=1e-2), points.spare_seconds / 2
    for turn, point in enumerate(dict.fromkeys(map(int, likeliest))):
        ((_, model),) = points.models(np.array([point]))
        if (seconds := seconds - float(method.cost(model, options)[0])) < 0:
            # Unless the likeliest point could be looked at, asking is the safe side.
            return None if turn else point
        cut = replace(model, system=replace(model.system, top_level=highest_state(model.system.hamiltonian)))
        if method.solve(cut, options).flags["top_level_populated"][0]:
            return point
    return None
