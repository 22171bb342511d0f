"""Drive waveforms f(x) of period 2π.

`phase` is x/2π, the fraction of a period. Results have the shape of `phase`, (N,), or are (P, N) where
the waveform differs from point to point.
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Parametrised, RealArray, per_point

TAU = 2 * np.pi


class Waveform(Parametrised, ABC):
    corners = 0
    """Corners lie at multiples of 1/corners of the period, which time grids keep to. Zero if smooth."""
    jumps = False
    """Whether f itself is discontinuous at the corners."""

    @abstractmethod
    def values(self, phase: RealArray) -> RealArray:
        """f; at a jump, the mean of its two sides."""

    @abstractmethod
    def slopes(self, phase: RealArray) -> RealArray:
        """df/dx, without the delta functions of jumps."""

    @abstractmethod
    def bandwidth(self) -> RealArray:
        """The highest harmonic that matters between corners, (P,) or (1,)."""

    def extent(self) -> tuple[RealArray, RealArray]:
        """The least and the greatest value."""
        return per_point(-1), per_point(1)

    def steepness(self) -> RealArray:
        """The greatest |df/dx| away from jumps."""
        return per_point(1)

    def slope_weights(self, samples: int) -> RealArray:
        """w_j such that the mean of w_j g(j/N) is the period's mean of g df/dx, for a smooth g."""
        return self.slopes(np.arange(samples) / samples)


class Sine(Waveform):
    def __init__(self) -> None:
        super().__init__()

    def values(self, phase: RealArray) -> RealArray:
        return np.sin(TAU * phase)

    def slopes(self, phase: RealArray) -> RealArray:
        return np.cos(TAU * phase)

    def bandwidth(self) -> RealArray:
        return per_point(1)


class Cosine(Waveform):
    def __init__(self) -> None:
        super().__init__()

    def values(self, phase: RealArray) -> RealArray:
        return np.cos(TAU * phase)

    def slopes(self, phase: RealArray) -> RealArray:
        return -np.sin(TAU * phase)

    def bandwidth(self) -> RealArray:
        return per_point(1)


class Tanh(Waveform):
    """tanh(a sin x) / tanh a: a sine for small a, a square wave for large a."""

    def __init__(self, sharpness: ArrayLike) -> None:
        super().__init__(np.maximum(np.abs(sharpness), 1e-100))

    def values(self, phase: RealArray) -> RealArray:
        (a,) = self.columns
        return np.asarray(np.tanh(a * np.sin(TAU * phase)) / np.tanh(a))

    def slopes(self, phase: RealArray) -> RealArray:
        (a,) = self.columns
        return np.asarray(a * np.cos(TAU * phase) * (1 - np.tanh(a * np.sin(TAU * phase)) ** 2) / np.tanh(a))

    def bandwidth(self) -> RealArray:
        # The poles at sin x = ±iπ/2a set how fast the harmonics fall.
        return np.asarray(np.maximum(1, 1.5 / np.arcsinh(np.pi / 2 / self.parameters[0])))

    def steepness(self) -> RealArray:
        return np.asarray(self.parameters[0] / np.tanh(self.parameters[0]))


class Fourier(Waveform):
    """Σ_k cos_k cos kx + sin_k sin kx, from k = 1."""

    def __init__(self, cos: ArrayLike = (), sin: ArrayLike = ()) -> None:
        super().__init__()
        cosines, sines = np.asarray(cos, dtype=float), np.asarray(sin, dtype=float)
        series = np.zeros(max(len(cosines), len(sines), 1) + 1, dtype=complex)
        series[1 : len(cosines) + 1] += cosines
        series[1 : len(sines) + 1] -= 1j * sines
        self._series = series[: max(int(np.flatnonzero(series).max(initial=0)), 1) + 1]
        self._derivative = 1j * np.arange(len(self._series)) * self._series
        dense = 32 * len(self._series)
        outline = np.fft.ifft(self._series, dense, norm="forward").real
        self._extent = per_point(outline.min()), per_point(outline.max())
        self._steepness = per_point(np.abs(np.fft.ifft(self._derivative, dense, norm="forward").real).max())

    def values(self, phase: RealArray) -> RealArray:
        return np.asarray(np.polyval(self._series[::-1], np.exp(1j * TAU * phase)).real, dtype=float)

    def slopes(self, phase: RealArray) -> RealArray:
        return np.asarray(np.polyval(self._derivative[::-1], np.exp(1j * TAU * phase)).real, dtype=float)

    def bandwidth(self) -> RealArray:
        return per_point(len(self._series) - 1)

    def extent(self) -> tuple[RealArray, RealArray]:
        return self._extent

    def steepness(self) -> RealArray:
        return self._steepness


class Samples(Waveform):
    """Equally spaced values over one period, the first at x = 0, joined by straight lines."""

    def __init__(self, values: ArrayLike) -> None:
        super().__init__()
        self._values = per_point(values)
        self.corners = len(self._values)
        self._slopes = (np.roll(self._values, -1) - self._values) * self.corners / TAU

    def values(self, phase: RealArray) -> RealArray:
        return np.asarray(np.interp(phase, np.arange(self.corners) / self.corners, self._values, period=1))

    def slopes(self, phase: RealArray) -> RealArray:
        return np.asarray(self._slopes[np.floor(phase * self.corners).astype(int) % self.corners])

    def bandwidth(self) -> RealArray:
        return per_point(1)

    def extent(self) -> tuple[RealArray, RealArray]:
        return per_point(self._values.min()), per_point(self._values.max())

    def steepness(self) -> RealArray:
        return per_point(np.abs(self._slopes).max())

    def slope_weights(self, samples: int) -> RealArray:
        # The exact harmonics of the slope converge two orders faster than its values on the grid would.
        k = np.arange(samples // 2 + 1)
        series = np.fft.fft(self._values, norm="forward")[k % self.corners] * np.sinc(k / self.corners) ** 2
        return np.fft.irfft(1j * k * series, samples, norm="forward")


class Triangle(Samples):
    def __init__(self) -> None:
        super().__init__([0, 1, 0, -1])


class Square(Waveform):
    corners = 2
    jumps = True

    def __init__(self) -> None:
        super().__init__()

    def values(self, phase: RealArray) -> RealArray:
        return np.asarray(np.sign(0.5 - phase % 1) * np.sign(phase % 1))

    def slopes(self, phase: RealArray) -> RealArray:
        return np.zeros_like(phase)

    def bandwidth(self) -> RealArray:
        return per_point(1)

    def steepness(self) -> RealArray:
        return per_point(0)

    def slope_weights(self, samples: int) -> RealArray:
        weights = np.zeros(samples)
        weights[[0, samples // 2]] = np.array([2, -2]) * samples / TAU
        return weights
