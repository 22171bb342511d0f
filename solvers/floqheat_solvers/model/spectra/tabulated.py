"""A measured spectrum."""

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import RealArray, per_point, ratio
from .numerical import NumericalSpectrum


class Tabulated(NumericalSpectrum):
    """Linear between the entries and zero outside them. An entry at zero frequency must be zero.

    Where the table ends on a step, Im W diverges as a logarithm; it is cut off at the rounding of ω.
    """

    kinks = True

    def __init__(self, frequencies: ArrayLike, values: ArrayLike) -> None:
        super().__init__()
        self._frequencies, self._values = per_point(frequencies), per_point(values)

    def friction(self, frequency: RealArray) -> RealArray:
        frequency = np.maximum(frequency, 1e-30 * self.knots()[0])
        return np.asarray(np.interp(frequency, self._frequencies, self._values, left=0, right=0) / frequency)

    def counter_term(self) -> RealArray:
        start, width = self._frequencies[:-1], np.diff(self._frequencies)
        rise = np.diff(self._values)
        intercept = self._values[:-1] - rise / width * start
        return per_point(np.sum(rise + intercept * np.log1p(ratio(width, start))))

    def knots(self) -> RealArray:
        return self._frequencies[self._frequencies > 0]

    def features(self) -> tuple[RealArray, RealArray]:
        padded = np.pad(self._values, 1)
        before, here, after = padded[:-2], self._values, padded[2:]
        peak = (here >= before) & (here >= after) & (here > np.minimum(before, after))
        edge = (here == 0) & (before + after > 0)
        edge[[0, -1]] |= here[[0, -1]] > 0
        chosen = (peak | edge) & (self._frequencies > 0)
        return self._frequencies[None, chosen], np.gradient(self._frequencies)[None, chosen]
