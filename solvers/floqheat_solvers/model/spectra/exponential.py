"""The ohmic spectrum with an exponential cutoff."""

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import RealArray
from .numerical import NumericalSpectrum


class OhmicExponential(NumericalSpectrum):
    """G = αω e^(−ω/ω_c)."""

    def __init__(self, alpha: ArrayLike, cutoff: ArrayLike) -> None:
        super().__init__(alpha, cutoff)

    def friction(self, frequency: RealArray) -> RealArray:
        alpha, cutoff = self.columns
        return np.asarray(alpha * np.exp(-frequency / cutoff))

    def counter_term(self) -> RealArray:
        return self.parameters[0] * self.parameters[1]

    def knots(self) -> RealArray:
        return np.asarray(self.parameters[1] * np.array([1.0, 64.0]))
