"""From the records of one method's points to its part of the result, in the spec's units."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from floqheat_jobs.curves import Curves, Floats
from floqheat_jobs.layout import FLAG_PREFIX, QUANTITIES
from floqheat_jobs.spec.job import bath_names
from floqheat_jobs.thermodynamics import entropy_production, machine
from floqheat_solvers import branches

Records = NDArray[np.void]
Mask = NDArray[np.bool_]


def raised_flags(records: Records, done: Mask | bool = True) -> dict[str, NDArray[np.intp]]:
    """The positions in `records` of each flag that any of them carries."""
    names = [name for name in records.dtype.names or () if name.startswith(FLAG_PREFIX)]
    points = {name.removeprefix(FLAG_PREFIX): np.flatnonzero(records[name] & done) for name in names}
    return {name: found for name, found in points.items() if len(found)}


def method_tree(curves: Curves, frequencies: Floats, records: Records, done: Mask) -> dict[str, Any]:
    """Everything that the records alone tell. Their own dtype says what they hold."""
    spec = curves.spec
    shape = (*curves.shape, len(frequencies)) if spec.drive else curves.shape
    names = records.dtype.names or ()
    arrays = {name: _on_grid(records[name], done, shape) for name in QUANTITIES if name in names}
    if "modes" in names:
        modes = _on_grid(records["modes"], done, shape)
        _follow_branches(arrays, modes, np.broadcast_to(frequencies, shape) if spec.drive else None)
    bath_axis = len(shape) + (spec.transient is not None)
    values: dict[str, Any] = {
        name: [np.moveaxis(array, bath_axis, 0)[bath, ...] for bath in range(len(spec.baths))]
        if QUANTITIES[name].per_bath
        else array
        for name, array in arrays.items()
    }
    if spec.transient is None:
        values |= _thermodynamics(curves, values)
    tree: dict[str, Any] = {}
    for name, value in values.items():
        quantity = QUANTITIES[name]
        if (size := quantity.dimension.size(spec.units)) != 1:
            for array in value if quantity.per_bath else [value]:
                array /= size
        group, _, key = name.rpartition("/")
        leaf = dict(zip(bath_names(spec), value, strict=True)) if quantity.per_bath else value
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
    temperatures = [curves.over_curves(("baths", b, "temperature")) for b in range(len(curves.spec.baths))]
    if curves.spec.drive:
        temperatures = [temperature[..., None] for temperature in temperatures]
    flows = values["heat_current"], values["error"], temperatures
    found: dict[str, NDArray[Any]] = {"entropy_production": entropy_production(*flows)}
    if len(temperatures) == 2:
        found |= machine(*flows, values["drive_power"])
    return {f"thermodynamics/{name}": array for name, array in found.items()}
