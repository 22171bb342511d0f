"""Measured heat currents, held against the spec that is to describe them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from floqheat_jobs.arrays import Floats, Mask
from floqheat_jobs.data_files import Data, read_data
from floqheat_jobs.data_files.currents import Columns
from floqheat_jobs.data_files.data import CURRENT
from floqheat_jobs.data_files.unit_labels import meaning
from floqheat_jobs.errors import SpecError
from floqheat_jobs.spec.job import Spec, bath_names, parameters
from floqheat_jobs.spec.rules import Choice, Count, Measured, Number
from floqheat_jobs.spec.sweeps import find_number
from floqheat_jobs.spec.wording import listed, shown
from floqheat_jobs.units import POWER, TIME, Dimension


@dataclass(frozen=True, eq=False)
class Measurement:
    """In the spec's units and by its names, with an entry for every point of the data, missing or not."""

    coordinates: dict[str, Floats]
    units: dict[str, str]
    """Of each coordinate, and of `heat_current`."""
    baths: list[str]
    currents: Floats
    """(baths, points), and NaN where the value, its error or a coordinate is missing."""
    sigma: Floats | None
    warnings: list[str]

    @classmethod
    def of(cls, spec: Spec, source: Any, columns: Columns = None) -> Self:
        """`source` and `columns` are as for `read_data`. Raises `SpecError`."""
        data = read_data(source, columns)
        coordinates, units = {}, {CURRENT: POWER.unit(spec.units)}
        for column in data.coordinates:
            name, values, units[name] = _coordinate(spec, data, column)
            if name in coordinates:
                raise SpecError.at("data", f"two columns are {name}; map one to None in columns.")
            coordinates[name] = values
        baths = [_bath(spec, column) for column in data.currents]
        if len(set(baths)) < len(baths):
            raise SpecError.at("data", "two columns are the current of one bath; map one to None in columns.")
        currents = np.array(
            [np.where(data.missing(c), np.nan, data.converted(c, POWER, spec.units)) for c in data.currents]
        )
        if np.isnan(currents).all():
            raise SpecError.at("data", "every point has a missing value; check the columns.")
        warnings = [*data.warnings, *_unit_doubts(spec, units)]
        if missing := int(np.isnan(currents).sum()):
            warnings.append(
                f"data: {missing:,} of {currents.size:,} values are missing, or lack a coordinate or their "
                "sigma, and are left out."
            )
        return cls(coordinates, units, baths, currents, _sigma(spec, data), warnings)

    @property
    def known(self) -> Mask:
        return np.asarray(np.isfinite(self.currents))

    def take(self, points: Any) -> Self:
        return replace(
            self,
            coordinates={name: values[points] for name, values in self.coordinates.items()},
            currents=self.currents[:, points],
            sigma=None if self.sigma is None else self.sigma[:, points],
        )


def _coordinate(spec: Spec, data: Data, column: str) -> tuple[str, Floats, str]:
    """Its name, its values and their unit."""
    rule: Number | Count
    dimension: Dimension | None
    try:
        if column == "time":
            if spec.transient is None:
                raise SpecError("the spec has no transient; add one, or map the column to None.")
            name, dimension, rule = column, TIME, Number(TIME, "non_negative")
        else:
            number = find_number(column, parameters(spec), spec.drive)
            name, dimension, rule = number.name, number.dimension, number.number
            # A variable is a plain number, whatever it stands for.
            dimension = None if number.is_variable else dimension
    except SpecError as error:
        raise SpecError.at("data", f"the column {shown(column)} has no place in the spec: {error}") from None
    values = data.converted(column, dimension, spec.units)
    known = values[np.isfinite(values)]
    try:
        for value in (known.min(), known.max()) if known.size else ():
            rule.read(float(value))
    except SpecError as error:
        raise SpecError.at("data", f"the column {name} leaves its range: {error}") from None
    return name, values, dimension.unit(spec.units) if dimension else data.units[column]


def _unit_doubts(spec: Spec, units: dict[str, str]) -> Iterator[str]:
    """The spec converts a variable that is written with a unit, where a column keeps its numbers."""
    for name, value in spec.variables.items():
        unit = meaning(label := units.get(f"variables.{name}", ""))
        if isinstance(value, Measured) and unit and not unit.is_lab_unit:
            yield (
                f"variables.{name}: the spec's {shown(value.text)} is a number in "
                f"{value.dimension.lab_unit}, but the data keep their numbers in {label}; write the "
                f"expressions for {label}, and the variable with no unit."
            )


def _bath(spec: Spec, column: str) -> str:
    names, given = bath_names(spec), column.partition(".")[2]
    if not given and len(names) != 1:
        choices = listed(f"{CURRENT}.{name}" for name in names) or "nothing"
        raise SpecError.at(
            "data", f"the spec has {len(names)} baths, so say which was measured: name the column {choices}."
        )
    try:
        return Choice("bath", tuple(names)).read(given or names[0])
    except SpecError as error:
        raise SpecError.at("data", f"in the column {shown(column)}, {error}") from None


def _sigma(spec: Spec, data: Data) -> Floats | None:
    columns = {current: data.sigma_of(current) for current in data.currents}
    spare = [name for name in data.columns if name.startswith("sigma") and name not in columns.values()]
    if spare and not all(columns.values()):
        raise SpecError.at(
            "data", f"{shown(spare[0])} belongs to none of {listed(columns)}; give both the same bath."
        )
    if not any(columns.values()):
        return None
    rows = []
    for current, column in columns.items():
        if column is None:
            raise SpecError.at("data", f"{current} has no sigma, and another has; give each one, or none.")
        rows.append(data.converted(column, POWER, spec.units))
        if (wrong := np.flatnonzero((rows[-1] <= 0) & ~data.missing(current))).size:
            raise SpecError.at(
                "data",
                f"{column} is {shown(float(rows[-1][wrong[0]]))} at point {wrong[0] + 1}; "
                "give a standard deviation above 0, or NaN to leave the point out.",
            )
    return np.array(rows)
