"""A result as an xarray data set: one variable a quantity, over equation, bath and the axes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from floqheat_jobs.results.document import Document, Variable
from floqheat_jobs.results.metadata import bath_names, descriptions, observable_names, short_name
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

    methods = list(result.methods)
    # NetCDF has no room for a dimension of no length.
    labels = {"bath": bath_names(result), "observable": observable_names(result)}
    labels = {dim: names for dim, names in labels.items() if names}
    by_name: dict[str, list[Variable]] = {}
    for variable in result.variables():
        by_name.setdefault(variable.name, []).append(variable)
    variables = {variable_name(name): _stacked(group, methods, labels) for name, group in by_name.items()}

    point_dims = tuple(axis.name for axis in result.axes if axis.name != TIME_AXIS)
    for position, method in enumerate(methods):
        for flag, mask in result.flagged(method).items():
            empty = np.zeros((len(methods), *mask.shape), dtype=bool)
            variables.setdefault(FLAG_PREFIX + flag, ((METHOD_DIM, *point_dims), empty, {}))[1][position] = (
                mask
            )

    coordinates: dict[str, Any] = {METHOD_DIM: methods, **labels}
    coordinates |= {
        axis.name: (result.axes[n].name, axis.values, {"units": axis.unit}) for n, axis in result.coordinates
    }
    dataset = xarray.Dataset(variables, coordinates, descriptions(result))
    own = {name: np.arange(dataset.sizes[name]) for name in _COUNTED if name in dataset.sizes}
    dataset = dataset.assign_coords(own)
    if samples := dataset.sizes.get("phase"):
        phases = ("phase", np.arange(samples) / samples, {"long_name": "fraction of the period"})
        dataset = dataset.assign_coords(phase=phases)
    return dataset


def _stacked(
    group: list[Variable], methods: list[str], labels: dict[str, list[str]]
) -> tuple[tuple[str, ...], Any, dict[str, str]]:
    first = group[0]
    own = [dim for dim in labels if getattr(first, dim) is not None]
    leading = {METHOD_DIM: len(methods)} | {dim: len(labels[dim]) for dim in own}
    missing = "" if first.values.dtype == object else np.nan
    values = np.full((*leading.values(), *first.values.shape), missing, dtype=first.values.dtype)
    for variable in group:
        place = [labels[dim].index(getattr(variable, dim)) for dim in own]
        values[(methods.index(variable.method), *place)] = variable.values[()]
    givers = " ".join(dict.fromkeys(variable.method for variable in group))
    return (*leading, *first.dims), values, {"units": first.unit, "methods": givers}
