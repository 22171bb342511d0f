"""Solving points into records, the form in which the cache holds them."""

import numpy as np
from numpy.typing import ArrayLike

from floqheat_jobs.arrays import Indices, Mask, Records
from floqheat_jobs.planning.models import Curves
from floqheat_solvers.methods import METHODS

# In a point's record, a flag is a boolean field under this prefix.
FLAG_PREFIX = "flags/"


def record_type(curves: Curves, method: str) -> np.dtype[np.void]:
    """The solver's values in its units, then a boolean a flag."""
    fields = sorted(METHODS[method].fields(curves.corner_models[0], curves.options(method)).items())
    layout = [(key, "<c16" if field.complex else "<f8", tuple(field.shape)) for key, field in fields]
    return np.dtype(layout + [(FLAG_PREFIX + flag, "?", ()) for flag in METHODS[method].flags])


def compute(curves: Curves, method: str, chosen: ArrayLike, frequencies: ArrayLike) -> Records:
    """Solves one point on each of the `chosen` curves, at the frequency in the same place."""
    chosen, frequencies = np.asarray(chosen, dtype=np.intp), np.asarray(frequencies, dtype=float)
    records = np.empty(len(chosen), dtype=record_type(curves, method))
    for positions, model in curves.models(chosen, frequencies):
        solution = METHODS[method].solve(model, curves.options(method))
        columns = solution.values | {FLAG_PREFIX + name: mask for name, mask in solution.flags.items()}
        for name in records.dtype.names or ():
            records[name][positions] = columns[name]
    return records


def raised_flags(records: Records, done: Mask | bool = True) -> dict[str, Indices]:
    """The positions in `records` of each flag that any of them carries."""
    names = [name for name in records.dtype.names or () if name.startswith(FLAG_PREFIX)]
    points = {name.removeprefix(FLAG_PREFIX): np.flatnonzero(records[name] & done) for name in names}
    return {name: found for name, found in points.items() if len(found)}
