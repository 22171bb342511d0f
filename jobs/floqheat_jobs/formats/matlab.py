"""MATLAB's .mat (level 5): a column for each axis, and a struct for each method."""

from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from floqheat_jobs.results.document import Document
from floqheat_jobs.results.metadata import (
    MODES,
    bath_names,
    descriptions,
    identifiers,
    mode_codes,
    observable_names,
    short_name,
)


def write(result: Document, file: BinaryIO) -> None:
    from scipy.io import savemat

    every = [*result.axes, *(other for axis in result.axes for other in axis.linked)]
    axes = identifiers(axis.name for axis in every)
    baths = dict(zip(bath_names(result), identifiers(bath_names(result)), strict=True))
    names = observable_names(result)
    observables = dict(zip(names, identifiers(names), strict=True))
    content: dict[str, Any] = {name: axis.values for name, axis in zip(axes, every, strict=True)}
    for variable in result.variables():
        path = [variable.method, *short_name(variable.name).split("/")]
        if variable.bath is not None:
            path.append(baths[variable.bath])
        if variable.observable is not None:
            path.append(observables[variable.observable])
        struct = content
        for name in path[:-1]:
            struct = struct.setdefault(name, {})
        is_mode = variable.values.dtype == object
        struct[path[-1]] = mode_codes(variable.values) if is_mode else variable.values
    for method in result.methods:
        content[method]["flags"] = result.flagged(method)
    content |= descriptions(result) | {
        "complete": result.complete,
        "units": result.units | {name: axis.unit for name, axis in zip(axes, every, strict=True)},
        "axis_names": _cells(axes[: len(result.axes)]),
        "bath_names": _cells(list(baths.values())),
        "mode_names": _cells(list(MODES[1:])),
    }
    savemat(file, content, long_field_names=True, oned_as="column")


def _cells(texts: list[str]) -> NDArray[np.object_]:
    return np.array(texts, dtype=object)
