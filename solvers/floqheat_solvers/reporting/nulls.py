"""Points with no value: all their numbers are NaN, and one flag says why."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..model.solution import Field, Solution

_BLANK = {True: complex(np.nan, np.nan), False: np.nan}
_NULL_FLAGS = ("failed", "out_of_range", "several_steady_states")


def blank_solution(fields: Mapping[str, Field], flags: Sequence[str], size: int) -> Solution:
    return Solution(
        {name: np.full((size, *field.shape), _BLANK[field.complex]) for name, field in fields.items()},
        {name: np.zeros(size, dtype=bool) for name in flags},
    )


def settle_nulls(solution: Solution) -> None:
    """Blanks each point that has any number missing, and keeps only the flags that apply to each."""
    values, flags = solution.values, solution.flags
    null = np.any([~np.isfinite(array).reshape(len(array), -1).all(axis=1) for array in values.values()], 0)
    for array in values.values():
        array[null] = _BLANK[np.iscomplexobj(array)]
    for name, raised in flags.items():
        raised &= null if name in _NULL_FLAGS else ~null
    flags["failed"][:] = null & ~np.any([flags[name] for name in _NULL_FLAGS if name in flags], axis=0)
