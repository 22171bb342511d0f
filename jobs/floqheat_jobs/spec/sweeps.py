"""A sweep: one more axis, over any number of the model, or over several that vary together."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from floqheat_jobs.errors import SpecError
from floqheat_jobs.spec.drives import DRIVE_FREQUENCY, Drive
from floqheat_jobs.spec.grids import Grid, GridOf, Range, grid_ends, grid_size, grid_values
from floqheat_jobs.spec.parameters import Parameter, find_parameter
from floqheat_jobs.spec.part import Part
from floqheat_jobs.spec.rules import Count, Number, Numbers, Rule, Text, read_named
from floqheat_jobs.spec.wording import as_field, folded

MOST_SWEEPS = 2
MOST_LINKED = 64
FREQUENCY_ADDRESS = ("drive", "frequency")

# Linked values are checked one by one, where the ends of a plain sweep tell all.
_MOST_LINKED_CURVES = 4_000_000
_MOST_TABLES = 2000


class _Linked(Rule):
    def read(self, value: object) -> dict[str, Grid]:
        def read(path: object, values: object) -> tuple[str, Grid]:
            return Text(200).read(path), GridOf(Number(None)).read(values)

        return read_named(read, value, MOST_LINKED, "numbers", "{path: values}")


class Sweep(Part):
    """An axis over one number of the model, and over those that are linked to it."""

    _unwritten = ("linked",)

    parameter: Annotated[str, Text(200)] = Field(
        description="The number to vary, such as system.bias or baths.hot.temperature."
    )
    values: Annotated[Grid, GridOf(Number(None))] = Field(
        description="Its values: a number, a list or {start, stop, num}."
    )
    linked: Annotated[dict[str, Grid], _Linked()] = Field(
        default={},
        description="More numbers that vary in step with it, each with as many values. "
        "drive.frequency may be among them.",
    )

    def _check(self) -> None:
        for path, grid in self.linked.items():
            if (size := grid_size(grid)) != grid_size(self.values):
                raise SpecError.at(
                    f"linked.{as_field(path)}",
                    f"has {size:,} values, and the sweep {grid_size(self.values):,}; give both as many.",
                )


@dataclass(frozen=True, eq=False)
class Strand:
    """One number that a sweep varies, with its values along that sweep's axis."""

    parameter: Parameter
    values: Grid
    axis: int
    field: str
    """Where the spec has its values."""
    alone: bool
    """Whether no other number shares its axis."""


def find_number(path: str, parameters: Sequence[Parameter], drive: Drive | None) -> Parameter:
    """As `find_parameter`, where the drive frequency counts as a number too."""
    if folded(path) != "drive.frequency":
        return find_parameter(path, parameters)
    if drive is None:
        raise SpecError("drive.frequency is not a number in this model, which has no drive; add one.")
    return Parameter(
        "drive.frequency", FREQUENCY_ADDRESS, drive, DRIVE_FREQUENCY, grid_ends(drive.frequency)[0]
    )


def strands_of(sweeps: Sequence[Sweep], parameters: Sequence[Parameter], drive: Drive | None) -> list[Strand]:
    """What the sweeps vary: each one's own parameter, and then those linked to it."""
    found: list[Strand] = []
    for axis, sweep in enumerate(sweeps):
        for place, (path, values) in enumerate([(sweep.parameter, sweep.values), *sweep.linked.items()]):
            own = f"sweep[{axis}].linked.{as_field(path)}" if place else ""
            try:
                parameter = (
                    find_number(path, parameters, drive) if place else find_parameter(path, parameters)
                )
                if any(parameter.entry == other.parameter.entry for other in found):
                    raise SpecError(f"{parameter.name} is swept twice; merge the two sweeps.")
                if parameter.address == FREQUENCY_ADDRESS and drive and grid_size(drive.frequency) > 1:
                    raise SpecError("drive.frequency is an axis already; give it a single number there.")
            except SpecError as error:
                raise error.under(own or f"sweep[{axis}].parameter") from None
            found.append(Strand(parameter, values, axis, own or f"sweep[{axis}].values", not sweep.linked))
    curves = math.prod(grid_size(sweep.values) for sweep in sweeps)
    if curves > _MOST_LINKED_CURVES and (linked := next((each for each in found if not each.alone), None)):
        raise SpecError.at(
            linked.field,
            f"the sweeps make {curves:,} sets of values, and the limit with linked ones is "
            f"{_MOST_LINKED_CURVES:,}; use fewer, or split the job.",
        )
    return found


def name_in_full(sweeps: Sequence[Sweep], strands: Sequence[Strand]) -> None:
    """Gives each path of the sweeps its one spelling."""
    for axis, sweep in enumerate(sweeps):
        first, *linked = (strand for strand in strands if strand.axis == axis)
        sweep.parameter = first.parameter.name
        sweep.linked = {strand.parameter.name: strand.values for strand in linked}


def check_values(strands: Sequence[Strand]) -> None:
    """Refuses a sweep that leaves its parameter's valid range, without making a range's values."""
    for strand in strands:
        parameter = strand.parameter
        try:
            if isinstance(parameter.number, Count):
                _check_counts(strand.values, parameter.number)
            else:
                GridOf(parameter.number).read(strand.values)
            same_table = [other for other in strands if other.parameter.owner is parameter.owner]
            if isinstance(parameter.rule, Numbers) and strand is same_table[-1]:
                _check_table(same_table)
        except SpecError as error:
            first = error.problems[0]
            where = strand.field if isinstance(error, _TableError) else first.under(strand.field).field
            raise SpecError.at(where, f"takes {parameter.name} out of its range: {first.message}") from None


class _TableError(SpecError):
    """A fault of the table as a sweep leaves it, whose field is the table's and not the sweep's."""


def _check_counts(grid: Grid, count: Count) -> None:
    GridOf(Number()).read(grid)
    if isinstance(grid, Range) and grid.num > count.most:
        raise SpecError(f"{grid.num:,} values cannot all be different whole numbers; give fewer.")
    for value in set(grid_values(grid).round(9).tolist()):
        count.read(value)


def _telling_rows(strands: Sequence[Strand]) -> Iterator[list[list[float]]]:
    """For each axis, the values that its strands take together: the ends of one, or all those of several."""
    for _, group in itertools.groupby(strands, lambda strand: strand.axis):
        grids = [strand.values for strand in group]
        columns = [grid_values(grid) if len(grids) > 1 else np.array(grid_ends(grid)) for grid in grids]
        yield np.unique(np.column_stack(columns), axis=0).tolist()


def _check_table(strands: Sequence[Strand]) -> None:
    """A table's conditions are all convex, so it is valid throughout if it is at every corner."""
    owner, rows = strands[0].parameter.owner, list(_telling_rows(strands))
    if math.prod(map(len, rows)) > _MOST_TABLES:
        raise _TableError(f"its linked entries make over {_MOST_TABLES:,} different lists; use fewer.")
    for corner in itertools.product(*rows):
        fields = dict(owner)
        for strand, value in zip(strands, itertools.chain(*corner), strict=True):
            field = str(strand.parameter.address[-1])
            fields[field] = column = list(fields[field])
            column[strand.parameter.index[0]] = value
        try:
            owner._read(fields)
        except SpecError as error:
            raise _TableError(error.problems) from None
