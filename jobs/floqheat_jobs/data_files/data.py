"""Measured heat currents as flat columns, named as a spec names them."""

from dataclasses import dataclass

import numpy as np

from floqheat_jobs.arrays import Floats, Mask
from floqheat_jobs.data_files.unit_labels import NO_UNIT, meaning, units_of
from floqheat_jobs.errors import SpecError
from floqheat_jobs.units import Dimension, Units

CURRENT, SIGMA = "heat_current", "sigma"


def is_power(name: str) -> bool:
    return name.partition(".")[0] in (CURRENT, SIGMA)


@dataclass(frozen=True, eq=False)
class Data:
    """One entry a point in every column, and NaN where a value is missing."""

    columns: dict[str, Floats]
    """The coordinates by their paths, `heat_current` or `heat_current.NAME`, and `sigma` or `sigma.NAME`."""
    units: dict[str, str]
    """The unit of each column, or "" if it has none. Powers are in W by now; coordinates are as found."""
    warnings: list[str]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Data)
            and self.units == other.units
            and all(np.array_equal(v, other.columns[k], equal_nan=True) for k, v in self.columns.items())
        )

    @property
    def coordinates(self) -> list[str]:
        return [name for name in self.columns if not is_power(name)]

    @property
    def currents(self) -> list[str]:
        return [name for name in self.columns if name.partition(".")[0] == CURRENT]

    def sigma_of(self, current: str) -> str | None:
        """The column with the errors of `current`: its own, or else the one that all share."""
        return next(
            (name for name in (current.replace(CURRENT, SIGMA, 1), SIGMA) if name in self.columns), None
        )

    def missing(self, current: str) -> Mask:
        """The points at which `current`, its error or a coordinate is missing."""
        names = [*self.coordinates, current, self.sigma_of(current) or current]
        return np.asarray(np.isnan([self.columns[name] for name in names]).any(axis=0))

    def converted(self, name: str, dimension: Dimension | None, units: Units) -> Floats:
        """A column in the units of a spec, or `SpecError` if its own unit is not one of `dimension`.

        A column with no unit is in the spec's units already. With no `dimension` its unit is only a label.
        """
        values, label = self.columns[name], self.units[name]
        if not label or dimension is None:
            return values
        unit, keep = meaning(label), f"the option unit: {{{name!r}: {NO_UNIT!r}}}"
        if unit is None or unit.dimension != dimension:
            choices = f"give it in {units_of(dimension)}" if dimension.lab_unit else "give it with no unit"
            raise SpecError.at(
                "data",
                f"{name} is in {label}, but it is a {dimension.name}; check the column, or {choices}.",
            )
        if units != "lab" and dimension.lab_unit:
            raise SpecError.at(
                "data",
                f"{name} is in {label}, but the spec is in natural units; set units: lab, "
                f"or {keep} if the numbers are in those already.",
            )
        return values if unit.is_lab_unit else unit.to_lab(values)
