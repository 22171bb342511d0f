"""Spectra that are sums of terms aω/(ω² + r²), whose Lamb shift is closed in digamma functions.

With s = 2πT, one such term has

    Im W(ω) + μ = aω/(ω² + r²) · { πω/2r − Re ψ(1 + iω/s) + ψ(1 + r/s) − s/2r }.

No Matsubara sum appears, so nothing happens when r meets a Matsubara frequency.
"""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Array, ComplexArray, RealArray, column
from .base import Spectrum

# B_2n / 2n, the coefficients of Stirling's series for ψ, highest first.
_STIRLING = (1 / 12, -691 / 32760, 1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12)
_START = 8


def _stirling_tail(inverse: Array) -> Array:
    """ln z − ψ(z) from 1/z, good to 2e-15 for Re z ≥ 8."""
    square = inverse * inverse
    series = _STIRLING[0] * square
    for coefficient in _STIRLING[1:]:
        series += coefficient
        series *= square
    return np.asarray(series + inverse / 2)


def _digamma(z: Array) -> Array:
    """ψ(1 + z) for Re z ≥ 0."""
    return np.asarray(
        np.log(z + _START) - _stirling_tail(1 / (z + _START)) - sum(1 / (z + j) for j in range(1, _START))
    )


def _digamma_on_imaginary_axis(x: RealArray) -> RealArray:
    """Re ψ(1 + ix), several times faster than the complex function."""
    square = x * x
    modulus = square + _START**2
    inverse = np.empty(x.shape, dtype=complex)
    inverse.real, inverse.imag = _START / modulus, x / modulus
    total = np.log(modulus) / 2 - _stirling_tail(inverse).real
    for j in range(1, _START):
        total -= j / (square + j * j)
    return np.asarray(total)


class Rational(Spectrum):
    @abstractmethod
    def poles(self) -> list[tuple[Array, Array]]:
        """The pairs (a, r), with Re r > 0, each (P,) or (1,)."""

    def counter_term(self) -> RealArray:
        return np.asarray(sum(np.pi * weight / (2 * root) for weight, root in self.poles())).real

    def shifts(self, frequency: RealArray, temperature: RealArray) -> tuple[RealArray, RealArray]:
        poles = [(column(weight), column(root)) for weight, root in self.poles()]
        # The digamma functions become logarithms at T = 0; this far below r they equal them to rounding.
        spacing = np.maximum(2 * np.pi * temperature, 1e-18 * np.abs(poles[-1][1]))
        thermal = _digamma_on_imaginary_axis(frequency / spacing)
        even, odd = np.zeros((2, *thermal.shape))
        for weight, root in poles:
            density = weight * frequency / (frequency * frequency + root * root)
            even += (density * (np.pi / (2 * root))).real
            odd += (density * (_digamma(root / spacing) - spacing / (2 * root) - thermal)).real
        even *= frequency
        return even + odd, even - odd


class OhmicDrude(Rational):
    """G = αω / (1 + (ω/ω_c)²)."""

    def __init__(self, alpha: ArrayLike, cutoff: ArrayLike) -> None:
        super().__init__(alpha, cutoff)

    def friction(self, frequency: RealArray) -> RealArray:
        alpha, cutoff = self.columns
        return np.asarray(alpha / (1 + (frequency / cutoff) ** 2))

    def poles(self) -> list[tuple[Array, Array]]:
        alpha, cutoff = self.parameters
        return [(alpha * cutoff**2, cutoff)]


class DampedOscillator(Rational):
    """G = ω·numerator(ω²) / ((ω_r² − ω²)² + γ²ω²); the second parameter is ω_r."""

    @abstractmethod
    def numerator(self) -> tuple[RealArray, RealArray]:
        """Its constant term and its coefficient of ω²."""

    def friction(self, frequency: RealArray) -> RealArray:
        constant, quadratic = map(column, self.numerator())
        centre, width = self.columns[1], column(self.linewidth())
        detuning = (centre - frequency) * (centre + frequency)
        return np.asarray((constant + quadratic * frequency**2) / (detuning**2 + (width * frequency) ** 2))

    def poles(self) -> list[tuple[Array, Array]]:
        centre, width = self.parameters[1], self.linewidth()
        split: ComplexArray = np.sqrt((width / 2 - centre) * (width / 2 + centre) + 0j)
        # The poles merge at critical damping. W is even in their distance, so holding them 1e-5 apart
        # changes it by 1e-10, which is also what their cancellation then costs.
        merged = np.abs(split) < 1e-5 * centre
        split = np.where(merged, 1e-5 * centre, split)
        fast = width / 2 + split
        slow = np.where(merged, width / 2 - split, centre**2 / fast)
        constant, quadratic = self.numerator()
        return [
            (sign * (constant - quadratic * root**2) / (2 * width * split), root)
            for sign, root in ((-1, fast), (1, slow))
        ]

    def features(self) -> tuple[RealArray, RealArray]:
        centre, width = np.broadcast_arrays(self.parameters[1], self.linewidth())
        return centre[:, None], width[:, None]


class Resonator(DampedOscillator):
    """A damped resonator mapped into the bath: numerator 4αg²ω_r², with α = γ/2πω_r."""

    def __init__(self, g: ArrayLike, frequency: ArrayLike, linewidth: ArrayLike) -> None:
        super().__init__(g, frequency, linewidth)

    def linewidth(self) -> RealArray:
        return self.parameters[2]

    def numerator(self) -> tuple[RealArray, RealArray]:
        g, centre, width = self.parameters
        return 2 * width * g**2 * centre / np.pi, np.zeros(1)


class Rlc(DampedOscillator):
    """A resistor behind a series LC filter: G = αω / (1 + Q²(ω/ω_r − ω_r/ω)²)."""

    def __init__(self, alpha: ArrayLike, frequency: ArrayLike, quality: ArrayLike) -> None:
        super().__init__(alpha, frequency, quality)

    def linewidth(self) -> RealArray:
        return self.parameters[1] / self.parameters[2]

    def numerator(self) -> tuple[RealArray, RealArray]:
        return np.zeros(1), self.parameters[0] * self.linewidth() ** 2
