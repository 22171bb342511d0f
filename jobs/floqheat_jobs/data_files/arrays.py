"""Named arrays as a sheet: those of a binary file, a dict, a DataFrame or an xarray object."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floqheat_jobs.arrays import Floats
from floqheat_jobs.data_files.sheet import Heading, Note, Sheet
from floqheat_jobs.data_files.text import UnreadableError

MOST_NUMBERS = 20_000_000


def check_size(numbers: float) -> None:
    """Call this with what a file declares, before anything is unpacked."""
    if numbers > MOST_NUMBERS:
        raise UnreadableError(f"it holds over {MOST_NUMBERS:,} numbers; save only the part that is needed")


@dataclass(frozen=True, eq=False)
class Array:
    heading: Heading
    values: NDArray[Any]
    dims: tuple[str, ...] | None = None
    """The names of its axes, where the source gives them."""


class Arrays(Sheet):
    """Reading spreads the axes of a map over its points."""

    def __init__(self, arrays: Sequence[Array], notes: Sequence[Note] = ()) -> None:
        if not arrays:
            raise UnreadableError("it holds no array of numbers")
        self.arrays, self.notes = list(arrays), list(notes)
        self.headings = [array.heading for array in arrays]

    def filled(self) -> list[int]:
        """Single numbers beside longer arrays are settings."""
        every = list(range(len(self.arrays)))
        return [column for column in every if self.arrays[column].values.size > 1] or every

    def as_matrix(self, *, asked: bool) -> None:
        return None

    def read(self, columns: list[int], *, gaps: bool = False) -> list[Floats]:
        arrays = [self.arrays[column] for column in columns]
        whole = max(arrays, key=lambda array: array.values.size)
        spread = [_spread(array, whole) for array in arrays]
        for array, values in zip(arrays, spread, strict=True):
            if not gaps and len(missing := np.flatnonzero(~np.isfinite(values))):
                raise UnreadableError(
                    f"entry {missing[0] + 1} of {array.heading.name} is missing; fill it in"
                )
        return spread


def _spread(array: Array, whole: Array) -> Floats:
    name = array.heading.name
    if np.iscomplexobj(array.values):
        raise UnreadableError(f"{name} is complex; give its real part or its magnitude, whichever is meant")
    values = np.squeeze(array.values).astype(float)
    shape = np.squeeze(whole.values).shape
    own, all_dims = _long_dims(array), _long_dims(whole)
    if own is not None and all_dims is not None and set(own) <= set(all_dims):
        places = [all_dims.index(dim) for dim in own]
    elif values.shape in (shape, ()) and (own is None or all_dims is None or len(shape) == 1):
        places = list(range(values.ndim))
    elif values.ndim == 1 and (own is None or all_dims is None) and len(values) in shape:
        if shape.count(len(values)) > 1:
            raise UnreadableError(
                f"{name} could run along either side of {whole.heading.name}, which is square; "
                "give each coordinate the shape of the map, as meshgrid does"
            )
        places = [shape.index(len(values))]
    else:
        places = None
    if places is None or [shape[place] for place in places] != list(values.shape):
        raise UnreadableError(
            f"{name} has {_extent(array)} but {whole.heading.name} has {_extent(whole)}; "
            "give one value for each point, or for each row or column of a map"
        )
    widened = np.expand_dims(values, tuple(range(values.ndim, len(shape))))
    return np.broadcast_to(np.moveaxis(widened, range(values.ndim), places), shape).flatten()


def _long_dims(array: Array) -> list[str] | None:
    if array.dims is None:
        return None
    return [dim for dim, size in zip(array.dims, array.values.shape, strict=True) if size != 1]


def _extent(array: Array) -> str:
    along = f" along {', '.join(array.dims)}" if array.dims else ""
    return f"{' × '.join(map(str, array.values.shape)) or 1} values{along}"
