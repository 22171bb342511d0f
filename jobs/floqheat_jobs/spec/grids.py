"""The values along an axis: a number, a list or a range."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from floqheat_jobs.errors import SpecError
from floqheat_jobs.spec.part import Part
from floqheat_jobs.spec.rules import Choice, Count, Number, Rule, Switch, plain

_MOST_IN_MEMORY = 10**8


class Range(Part):
    """`num` values from `start` to `stop`, both included."""

    _unwritten = ("refine",)

    start: Annotated[float, Number(None)] = Field(description="The first value.")
    stop: Annotated[float, Number(None)] = Field(description="The last value.")
    num: Annotated[int, Count(1, 10**15)] = Field(description="The number of values.")
    scale: Annotated[Literal["linear", "log"], Choice("scale", ("linear", "log"))] = Field(
        default="linear", description="Equal steps, or equal ratios."
    )
    refine: Annotated[bool, Switch()] = Field(
        default=False, description="For drive.frequency: add points until every peak is resolved."
    )

    def _check(self) -> None:
        if self.scale == "log" and not (min(self.start, self.stop) > 0 or max(self.start, self.stop) < 0):
            raise SpecError.at(
                "scale", "a log scale cannot reach or cross 0; give start and stop one sign, or use linear."
            )
        if self.refine and (self.num < 2 or self.start == self.stop):
            raise SpecError.at(
                "refine", "needs an interval to search; give num of 2 or more, and a stop other than start."
            )


if TYPE_CHECKING:
    Grid: TypeAlias = float | Sequence[float] | NDArray[Any] | Range
else:
    Grid = float | list[float] | Range


@dataclass(frozen=True)
class GridOf(Rule):
    """A grid whose every value obeys `entry`."""

    entry: Number
    may_refine: bool = False

    def read(self, value: object) -> Grid:
        value = plain(value)
        if isinstance(value, Mapping | Range):
            return self._read_range(Range._read(value))
        if not isinstance(value, list | tuple | range):
            return self.entry.read(value)
        if not value:
            raise SpecError("the grid is empty; give a number, a list of numbers or {start, stop, num}.")
        if isinstance(value, range) and value[_MOST_IN_MEMORY:]:
            raise SpecError("the grid is too long to hold; give fewer values.")
        return self.entry.read_many(value)

    def _read_range(self, grid: Range) -> Range:
        for end in ("start", "stop"):
            try:
                self.entry.read(getattr(grid, end))
            except SpecError as error:
                raise error.under(end) from None
        if grid.refine and not self.may_refine:
            raise SpecError.at("refine", "only drive.frequency can be refined; leave refine out here.")
        return grid


def grid_size(grid: Grid) -> int:
    """The number of values, found without making them."""
    if isinstance(grid, Range):
        return grid.num
    return 1 if isinstance(grid, int | float) else len(grid)


def grid_ends(grid: Grid) -> tuple[float, float]:
    """The least and the greatest value, found without making the others."""
    values = [grid.start, grid.stop][: grid.num] if isinstance(grid, Range) else grid_values(grid)
    return float(np.min(values)), float(np.max(values))


def grid_values(grid: Grid) -> NDArray[np.float64]:
    if not isinstance(grid, Range):
        return np.atleast_1d(np.asarray(grid, dtype=float))
    if grid.scale == "log":
        return np.geomspace(grid.start, grid.stop, grid.num)
    values = np.linspace(grid.start, grid.stop, grid.num)
    # A range through zero misses it by a rounding error, which no number of significant digits removes.
    inner = values[1:-1]
    inner[abs(inner) < 4e-16 * max(abs(grid.start), abs(grid.stop))] = 0.0
    return values
