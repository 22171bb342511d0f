"""A sweep: one more axis, over any number of the model."""

import itertools
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from floqheat_jobs.errors import SpecError
from floqheat_jobs.spec.grids import Grid, GridOf, Range, grid_ends, grid_values
from floqheat_jobs.spec.parameters import Parameter, find_parameter
from floqheat_jobs.spec.part import Part
from floqheat_jobs.spec.rules import Count, Number, Numbers, Text

MOST_SWEEPS = 2


class Sweep(Part):
    """An axis over one number of the model."""

    parameter: Annotated[str, Text(200)] = Field(
        description="The number to vary, such as system.bias or baths.hot.temperature."
    )
    values: Annotated[Grid, GridOf(Number(None))] = Field(
        description="Its values: a number, a list or {start, stop, num}."
    )


def swept_parameters(sweeps: Sequence[Sweep], parameters: Sequence[Parameter]) -> list[Parameter]:
    """What each sweep varies."""
    found: list[Parameter] = []
    for position, sweep in enumerate(sweeps):
        try:
            parameter = find_parameter(sweep.parameter, parameters)
            if any(parameter.entry == other.entry for other in found):
                raise SpecError(f"{parameter.name} is swept twice; merge the two sweeps.")
        except SpecError as error:
            raise error.under(f"sweep[{position}].parameter") from None
        found.append(parameter)
    return found


def check_values(sweeps: Sequence[Sweep], swept: Sequence[Parameter]) -> None:
    """Refuses a sweep that leaves its parameter's valid range, without making a range's values."""
    for position, (sweep, parameter) in enumerate(zip(sweeps, swept, strict=True)):
        try:
            if isinstance(parameter.number, Count):
                _check_counts(sweep.values, parameter.number)
            else:
                GridOf(parameter.number).read(sweep.values)
            if isinstance(parameter.rule, Numbers):
                same_table = zip(sweeps[: position + 1], swept, strict=False)
                _check_table([(s, p) for s, p in same_table if p.owner is parameter.owner])
        except SpecError as error:
            first = error.problems[0]
            where = f"sweep[{position}].values"
            if not isinstance(error, _TableError):
                where = first.under(where).field
            raise SpecError.at(where, f"takes {parameter.name} out of its range: {first.message}") from None


class _TableError(SpecError):
    """A fault of the table as a sweep leaves it, whose field is the table's and not the sweep's."""


def _check_counts(grid: Grid, count: Count) -> None:
    GridOf(Number()).read(grid)
    if isinstance(grid, Range) and grid.num > count.most:
        raise SpecError(f"{grid.num:,} values cannot all be different whole numbers; give fewer.")
    for value in set(grid_values(grid).round(9).tolist()):
        count.read(value)


def _check_table(sweeps: Sequence[tuple[Sweep, Parameter]]) -> None:
    """A table's conditions are all convex, so it is valid throughout if it is at every corner."""
    owner = sweeps[0][1].owner
    for corner in itertools.product(*(grid_ends(sweep.values) for sweep, _ in sweeps)):
        fields = dict(owner)
        for (_, parameter), value in zip(sweeps, corner, strict=True):
            field = str(parameter.address[-1])
            fields[field] = column = list(fields[field])
            column[parameter.index[0]] = value
        try:
            owner._read(fields)
        except SpecError as error:
            raise _TableError(error.problems) from None
