"""The free parameters of a fit, as the unit cube that the optimisers work in."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from floqheat_jobs.arrays import Floats
from floqheat_jobs.errors import SpecError
from floqheat_jobs.planning.models import Curves
from floqheat_jobs.spec.job import Spec, parameters
from floqheat_jobs.spec.parameters import Parameter
from floqheat_jobs.spec.rules import Count, Measured, as_list
from floqheat_jobs.spec.sweeps import MOST_LINKED, find_number
from floqheat_jobs.spec.wording import as_field, shown
from floqheat_jobs.units import IN_ANY_UNITS

_RATIO_FOR_LOG = 30.0


class Bounds:
    """A place in the cube has 0 at each lower bound and 1 at each upper one. Raises `SpecError`."""

    def __init__(self, spec: Spec, free: Mapping[str, Any], measured: Mapping[str, Any]) -> None:
        if not isinstance(free, Mapping) or not 0 < len(free) <= MOST_LINKED:
            raise SpecError.at(
                "free",
                f'give from 1 to {MOST_LINKED} paths with bounds, as in {{"system.delta": (3.5, 4.5)}}.',
            )
        self.parameters: list[Parameter] = []
        ends = []
        for path, given in free.items():
            try:
                number = find_number(str(path), parameters(spec), spec.drive)
                if number.name in measured:
                    raise SpecError(
                        "is a coordinate of the data; to calibrate it, fit variables that set it."
                    )
                if any(number.entry == other.entry for other in self.parameters):
                    raise SpecError("is given twice; drop one.")
                ends.append(_ends(spec, number, given))
            except SpecError as error:
                raise error.under(f"free.{as_field(path)}") from None
            self.parameters.append(number)
        self.names = [number.name for number in self.parameters]
        self.low, self.high = np.array(ends).T
        self._log = (self.low > 0) & (self.high > _RATIO_FOR_LOG * self.low)
        self._origin = self._stretched(self.low)
        self._span = self._stretched(self.high) - self._origin
        own = np.clip([_own_value(spec, number) for number in self.parameters], self.low, self.high)
        self.start: Floats = np.nan_to_num((self._stretched(own) - self._origin) / self._span, nan=0.5)

    def _stretched(self, values: Floats) -> Floats:
        return np.where(self._log, np.log(np.where(self._log, values, 1)), values)

    def values(self, places: Floats) -> Floats:
        """The parameters in the spec's units; they run along the last axis."""
        stretched = self._origin + places * self._span
        values = np.where(self._log, np.exp(np.where(self._log, stretched, 0)), stretched)
        return np.asarray(np.clip(values, self.low, self.high))

    def slopes(self, place: Floats) -> Floats:
        """How fast each parameter changes with its place."""
        return np.asarray(self._span * np.where(self._log, self.values(place), 1))


def _ends(spec: Spec, number: Parameter, given: object) -> list[float]:
    if isinstance(number.number, Count):
        raise SpecError("is a whole number, which cannot be fitted; fit once for each value.")
    if len(items := as_list(given)) != 2:
        raise SpecError(f"{shown(given)} is not a pair of bounds; give (lowest, highest).")
    ends = [replace(number.number, formula=False).read(item) for item in items]
    if spec.units != "lab" and any(
        isinstance(end, Measured) and end.dimension not in IN_ANY_UNITS for end in ends
    ):
        raise SpecError(
            "has a unit, but the spec is in natural units; set units: lab, or give plain numbers."
        )
    if not ends[1] - ends[0] > 1e-6 * max(map(abs, ends)):
        raise SpecError(
            f"the bounds {shown(ends[0])} and {shown(ends[1])} leave no room; give the lower one first, "
            "or leave a fixed number out of free."
        )
    return ends


def _own_value(spec: Spec, number: Parameter) -> float:
    """NaN for a variable that is an expression."""
    if number.is_variable or number.address[-1] == "frequency" == number.address[1]:
        return float(number.value)
    if number.index:
        entry = number.array()[number.index]
        return float(entry.imag if number.imaginary else entry.real)
    return float(np.median(Curves(spec).over_curves(number.address))) / number.dimension.size(spec.units)
