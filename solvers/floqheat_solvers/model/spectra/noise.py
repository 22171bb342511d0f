"""Classical noise ξ(t) on an operator, with ⟨ξ(t)ξ(0)⟩ = σ² e^(−γt) cos Ωt.

    W(ω) = Σ_± (σ²/2) / (γ ± iΩ + iω)

It absorbs as readily as it emits, so it has neither a temperature nor a counter term.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Array, BoolArray, ComplexArray, RealArray, column, ratio
from .base import Spectrum


class Noise(Spectrum):
    thermal = False

    def __init__(self, rms: ArrayLike, bandwidth: ArrayLike, frequency: ArrayLike = 0.0) -> None:
        super().__init__(rms, bandwidth, frequency)

    def poles(self) -> list[tuple[Array, Array]]:
        """The pairs (a, r) of the correlation function Σ a e^(−rt), each (P,) or (1,)."""
        rms, bandwidth, frequency = self.parameters
        return [(rms**2 / 2, bandwidth + sign * frequency) for sign in (1j, -1j)]

    def _transform(self, frequency: RealArray) -> ComplexArray:
        """W(ω), whose conjugate is W(−ω)."""
        return np.asarray(sum(column(a) / (column(r) + 1j * frequency) for a, r in self.poles()))

    def density(self, frequency: RealArray) -> RealArray:
        """Re W/π, which takes the place of G n."""
        return self._transform(frequency).real / np.pi

    def friction(self, frequency: RealArray) -> RealArray:
        return ratio(self.density(frequency), frequency)

    def rates(self, frequency: RealArray, temperature: RealArray) -> tuple[RealArray, RealArray]:
        rate = self._transform(frequency).real + 0 * temperature
        return rate, rate

    def shifts(self, frequency: RealArray, temperature: RealArray) -> tuple[RealArray, RealArray]:
        shift = self._transform(frequency).imag
        return shift, -shift

    def counter_term(self) -> RealArray:
        return np.zeros(1)

    def acts(self) -> BoolArray:
        return np.asarray(self.parameters[0] != 0)

    def features(self) -> tuple[RealArray, RealArray]:
        centre, width = np.broadcast_arrays(self.parameters[2], self.linewidth())
        return centre[:, None], width[:, None]

    def linewidth(self) -> RealArray:
        return 2 * self.parameters[1]
