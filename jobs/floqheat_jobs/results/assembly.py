"""From the records of a job's points to its result, in the spec's units."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floqheat_jobs.arrays import Floats, Mask, Records
from floqheat_jobs.planning.models import Curves
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.planning.records import raised_flags
from floqheat_jobs.results.coupling import CHECKED_METHOD, on_every_point
from floqheat_jobs.results.document import Axis, Document
from floqheat_jobs.results.findings import Findings
from floqheat_jobs.results.quantities import FORMAT_VERSION, FREQUENCY_AXIS, QUANTITIES, TIME_AXIS, unit_table
from floqheat_jobs.results.thermodynamics import entropy_production, machine
from floqheat_jobs.spec.job import bath_names, thermal_baths
from floqheat_jobs.units import FREQUENCY, TIME
from floqheat_solvers.floquet import branches


def assemble(
    plan: Plan,
    records: Mapping[str, Records],
    done: Mapping[str, Mask] | None = None,
    findings: Findings | None = None,
    provenance: Mapping[str, Any] | None = None,
) -> Document:
    """The result, from one record a point for each method. Points that are not `done` are null.

    A job is complete once it has been reviewed, and so has `findings`.
    """
    methods = {}
    for name in plan.methods:
        known = np.ones(len(records[name]), dtype=bool) if done is None else np.asarray(done[name])
        methods[name] = _method_tree(
            plan.curves, plan.frequencies[plan.order], records[name][plan.order], known[plan.order]
        )
        if findings:
            _add_findings(methods[name], findings, name)
    if findings and findings.coupling is not None:
        tree = methods[CHECKED_METHOD]
        tree["coupling_error"] = on_every_point(findings.coupling, tree["heat_current"])
    return Document(
        complete=findings is not None,
        axes=_axes(plan),
        methods=methods,
        units=unit_table(plan.spec.units),
        spec=plan.spec.to_dict(),
        provenance={
            "format": FORMAT_VERSION,
            "floqheat": _version(),
            "solver_versions": dict(plan.solver_versions),
            **(provenance or {}),
        },
        warnings=[*plan.warnings, *(findings.warnings if findings else ())],
    )


@cache
def _version() -> str:
    from importlib.metadata import version

    return version("floqheat")


def _axes(plan: Plan) -> list[Axis]:
    spec, curves = plan.spec, plan.curves
    on_axis: list[list[Axis]] = [[] for _ in curves.shape]
    for strand, values in zip(curves.strands, curves.values, strict=True):
        unit = strand.parameter.dimension.unit(spec.units)
        on_axis[strand.axis].append(Axis(strand.parameter.name, unit, values.copy()))
    axes = [replace(first, linked=tuple(others)) for first, *others in on_axis]
    if curves.has_frequency_axis:
        axes.append(Axis(FREQUENCY_AXIS, FREQUENCY.unit(spec.units), plan.frequencies[plan.order].copy()))
    if spec.transient:
        axes.append(Axis(TIME_AXIS, TIME.unit(spec.units), curves.times.copy()))
    return axes


def _add_findings(tree: dict[str, Any], findings: Findings, method: str) -> None:
    for flag, points in findings.flags.get(method, {}).items():
        if points:
            tree["flags"][flag] = np.array(points, dtype=np.intp)
    if method in findings.peaks:
        tree["peaks"] = findings.peaks[method]


def _method_tree(curves: Curves, frequencies: Floats, records: Records, done: Mask) -> dict[str, Any]:
    """Everything that the records alone tell. Their own dtype says what they hold."""
    spec = curves.spec
    shape = (*curves.shape, len(frequencies)) if curves.has_frequency_axis else curves.shape
    names = records.dtype.names or ()
    arrays = {name: _on_grid(records[name], done, shape) for name in QUANTITIES if name in names}
    if "modes" in names:
        modes = _on_grid(records["modes"], done, shape)
        every = np.arange(curves.count).reshape(curves.shape)
        driven_at = curves.drive_frequencies(every, frequencies)
        _follow_branches(arrays, modes, np.broadcast_to(driven_at, shape) if spec.drive else None)
    own_axis = len(shape) + (spec.transient is not None)

    def labels(name: str) -> list[str]:
        return spec.observables if QUANTITIES[name].per_observable else bath_names(spec)

    values: dict[str, Any] = {
        name: [np.moveaxis(array, own_axis, 0)[position, ...] for position in range(len(labels(name)))]
        if QUANTITIES[name].by_name
        else array
        for name, array in arrays.items()
    }
    if spec.transient is None:
        values |= _thermodynamics(curves, values)
    tree: dict[str, Any] = {}
    for name, value in values.items():
        quantity = QUANTITIES[name]
        if (size := quantity.dimension.size(spec.units)) != 1:
            for array in value if quantity.by_name else [value]:
                array /= size
        group, _, key = name.rpartition("/")
        leaf = dict(zip(labels(name), value, strict=True)) if quantity.by_name else value
        (tree.setdefault(group, {}) if group else tree)[key] = leaf
    return tree | {"flags": raised_flags(records, done)}


def _on_grid(column: NDArray[Any], done: Mask, shape: tuple[int, ...]) -> NDArray[Any]:
    """A field of the records as a new array over the axes, with NaN for whatever has no value."""
    array = np.array(column, dtype=complex if np.iscomplexobj(column) else float, order="C")
    missing = complex(np.nan, np.nan) if np.iscomplexobj(array) else np.nan
    array[~done] = missing
    array[~np.isfinite(array)] = missing
    return array.reshape(*shape, *column.shape[1:]) if shape else array[0, ...]


def _follow_branches(
    arrays: dict[str, NDArray[Any]], modes: NDArray[Any], frequencies: Floats | None
) -> None:
    quasienergies = arrays.get("quasienergies", 0 * modes[..., 0, :].real)
    quasienergies, order = branches.follow(quasienergies, modes, frequencies)
    if "quasienergies" in arrays:
        arrays["quasienergies"] = quasienergies
    if (populations := arrays.get("populations")) is not None:
        order = order if populations.ndim == order.ndim else order[..., None, :]
        arrays["populations"] = np.take_along_axis(populations, order, axis=-1)


def _thermodynamics(curves: Curves, values: dict[str, Any]) -> dict[str, NDArray[Any]]:
    spec, thermal = curves.spec, thermal_baths(curves.spec)
    temperatures = {b: curves.over_curves(("baths", b, "temperature")) for b in thermal}
    if curves.has_frequency_axis:
        temperatures = {b: temperature[..., None] for b, temperature in temperatures.items()}
    currents, errors = values["heat_current"], values["error"]

    def flows(baths: list[int]) -> tuple[list[Floats], list[Floats], list[Floats]]:
        return [currents[b] for b in baths], [errors[b] for b in baths], [temperatures[b] for b in baths]

    found: dict[str, NDArray[Any]] = {
        "entropy_production": entropy_production(*flows(thermal))
        if thermal
        else np.asarray(0 * abs(currents[0]))
    }
    pair = [bath_names(spec).index(name) for _, name in spec.machine] if spec.machine else thermal
    if len(pair) == 2:
        # What noise delivers is work.
        supplied = values["drive_power"] - sum(x for b, x in enumerate(currents) if b not in thermal)
        found |= machine(*flows(pair + [b for b in thermal if b not in pair]), supplied)
    return {f"thermodynamics/{name}": array for name, array in found.items()}
