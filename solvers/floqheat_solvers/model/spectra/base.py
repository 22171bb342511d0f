"""What every spectrum provides, and W(ω) built from it."""

from abc import ABC, abstractmethod

import numpy as np

from ...numerics.arrays import Array, BoolArray, ComplexArray, Parametrised, RealArray


def thermal_energy(frequency: RealArray, temperature: RealArray) -> RealArray:
    """ω n(ω) for ω ≥ 0, which stays finite at ω = 0 and at T = 0."""
    with np.errstate(over="ignore"):
        x = np.maximum(frequency / np.maximum(temperature, 1e-300), 1e-300)
        return np.asarray(temperature * np.minimum(x, 1e3) / np.expm1(x))


class Spectrum(Parametrised, ABC):
    """Frequencies have last axes (P, N), or any shape if the points share the parameters.

    A temperature broadcasts against them.
    """

    kinks = False
    """Whether the slope of G jumps anywhere."""
    thermal = True
    """Whether it is a bath in equilibrium at its temperature, whose current is heat and not work."""

    @abstractmethod
    def friction(self, frequency: RealArray) -> RealArray:
        """G(ω)/ω for ω ≥ 0."""

    @abstractmethod
    def shifts(self, frequency: RealArray, temperature: RealArray) -> tuple[RealArray, RealArray]:
        """Im W(ω) + μ and Im W(−ω) + μ for ω ≥ 0."""

    @abstractmethod
    def counter_term(self) -> RealArray:
        """μ = ∫₀^∞ G/ω dω, (P,) or (1,)."""

    def acts(self) -> BoolArray:
        """Where it is not zero, (P,) or (1,)."""
        return np.asarray(self.counter_term() != 0)

    def features(self) -> tuple[RealArray, RealArray]:
        """Frequencies and widths of the peaks and edges of G, each (P, F) or (1, F)."""
        return np.zeros((1, 0)), np.zeros((1, 0))

    def linewidth(self) -> RealArray:
        """The decay rate of a resonance in the bath, which the relaxation must stay below."""
        return np.array([np.inf])

    def seconds(self, evaluations: Array, temperature: RealArray) -> RealArray | float:
        """What W at that many frequencies costs a point, if more than a closed form would."""
        return 0.0

    def density(self, frequency: RealArray) -> RealArray:
        """G(ω), continued to ω < 0 as an odd function."""
        return np.asarray(frequency * self.friction(np.abs(frequency)))

    def rates(self, frequency: RealArray, temperature: RealArray) -> tuple[RealArray, RealArray]:
        """Re W(ω) and Re W(−ω): absorption and emission for ω > 0."""
        magnitude = np.abs(frequency)
        friction = np.pi * self.friction(magnitude)
        absorption = friction * thermal_energy(magnitude, temperature)
        return (
            absorption - friction * np.minimum(frequency, 0),
            absorption + friction * np.maximum(frequency, 0),
        )

    def response(
        self, frequency: RealArray, temperature: RealArray, lamb_shift: bool = True
    ) -> tuple[ComplexArray, ComplexArray]:
        """W(ω) + iμ and W(−ω) + iμ, which share most of their work; only Re W without the Lamb shift."""
        forward, backward = (rate.astype(complex) for rate in self.rates(frequency, temperature))
        if lamb_shift:
            above, below = self.shifts(np.abs(frequency), temperature)
            forward.imag = np.where(frequency >= 0, above, below)
            backward.imag = np.where(frequency >= 0, below, above)
        return forward, backward
