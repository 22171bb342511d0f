"""A result as an xarray data set: one variable a quantity, over equation, bath and the axes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from floqheat_jobs.results.document import Document, Variable
from floqheat_jobs.results.metadata import bath_names, descriptions, short_name
from floqheat_jobs.results.quantities import TIME_AXIS

if TYPE_CHECKING:
    import xarray

# Not "method", which xarray's `sel` takes for its own argument.
METHOD_DIM = "equation"
FLAG_PREFIX = "flag_"
_COUNTED = ("harmonic", "level", "row", "column")


def variable_name(path: str) -> str:
    return short_name(path).replace("/", "_")


def to_xarray(result: Document) -> "xarray.Dataset":
    """Each variable's `units` is in its attributes, and its `methods` lists those that give it."""
    import xarray

    methods, baths = list(result.methods), bath_names(result)
    by_name: dict[str, list[Variable]] = {}
    for variable in result.variables():
        by_name.setdefault(variable.name, []).append(variable)
    variables = {variable_name(name): _stacked(group, methods, baths) for name, group in by_name.items()}

    point_dims = tuple(axis.name for axis in result.axes if axis.name != TIME_AXIS)
    for position, method in enumerate(methods):
        for flag, mask in result.flagged(method).items():
            empty = np.zeros((len(methods), *mask.shape), dtype=bool)
            variables.setdefault(FLAG_PREFIX + flag, ((METHOD_DIM, *point_dims), empty, {}))[1][position] = (
                mask
            )

    coordinates: dict[str, Any] = {METHOD_DIM: methods, "bath": baths}
    coordinates |= {axis.name: (axis.name, axis.values, {"units": axis.unit}) for axis in result.axes}
    dataset = xarray.Dataset(variables, coordinates, descriptions(result))
    own = {name: np.arange(dataset.sizes[name]) for name in _COUNTED if name in dataset.sizes}
    dataset = dataset.assign_coords(own)
    if samples := dataset.sizes.get("phase"):
        phases = ("phase", np.arange(samples) / samples, {"long_name": "fraction of the period"})
        dataset = dataset.assign_coords(phase=phases)
    return dataset


def _stacked(
    group: list[Variable], methods: list[str], baths: list[str]
) -> tuple[tuple[str, ...], Any, dict[str, str]]:
    first = group[0]
    leading = {METHOD_DIM: len(methods)} | ({} if first.bath is None else {"bath": len(baths)})
    missing = "" if first.values.dtype == object else np.nan
    values = np.full((*leading.values(), *first.values.shape), missing, dtype=first.values.dtype)
    for variable in group:
        bath = () if variable.bath is None else (baths.index(variable.bath),)
        values[(methods.index(variable.method), *bath, ...)] = variable.values
    givers = " ".join(dict.fromkeys(variable.method for variable in group))
    return (*leading, *first.dims), values, {"units": first.unit, "methods": givers}
