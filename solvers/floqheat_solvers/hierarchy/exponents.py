"""A bath's correlation function as a short sum of exponentials, at rising levels of accuracy.

The decay rates are the spectrum's own poles with some thermal ones, or else those of a rational fit. The
amplitudes then follow by least squares from the exact W.
"""

import hashlib
import pickle
import threading
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from ..model.spectra import Noise, Spectrum
from ..model.spectra.numerical import NumericalSpectrum
from ..model.spectra.rational import Rational
from ..numerics.arrays import ComplexArray, RealArray
from .amplitudes import Exponents, Target
from .poles import fitted_rates, kept_apart, thermal_rates

LEVELS = 13
_MOST_POLES = 120
_MOST_POLISHED = 28
_MOST_KNOTS = 300


def accuracy_of(level: int) -> float:
    """The misfit that a level aims for."""
    return 0.1 * 5.0**-level


def level_for(accuracy: float) -> int:
    return int(np.clip(np.round(np.log(0.1 / accuracy) / np.log(5)), 0, LEVELS - 2))


def _known_rates(spectrum: Spectrum) -> ComplexArray | None:
    if isinstance(spectrum, Rational | Noise):
        return np.unique(np.concatenate([root for _, root in spectrum.poles()]).astype(complex))
    return None


def landmarks(spectrum: Spectrum) -> RealArray:
    """The frequencies at which one point's spectrum changes its course."""
    if isinstance(spectrum, NumericalSpectrum):
        return spectrum.knots()
    rates = _known_rates(spectrum)
    assert rates is not None
    return np.abs(rates)


class Expansion:
    """The exponents of one bath, for a system whose transitions lie below the frequency `scale`."""

    def __init__(self, spectrum: Spectrum, temperature: float, scale: float, from_start: bool) -> None:
        self._spectrum, self._temperature, self._scale = spectrum, temperature, scale
        self._from_start = from_start
        self._levels: list[Exponents] = []
        self._count = 0
        self.kinks = spectrum.kinks
        self._lock = threading.Lock()
        self._own, self._marks = _known_rates(spectrum), landmarks(spectrum)
        self._top = float(self._marks.max())
        if self._own is None:
            marks = np.union1d(self._marks, np.geomspace(self._marks[0], self._marks[-1], 32))
            noise = np.nan_to_num(self._noise(marks))
            self._top = float(marks[noise >= 0.3 * noise.max()][-1])

    def at(self, level: int) -> Exponents:
        """The fewest exponents that meet the level's accuracy and clearly improve on the level before.

        Where none do, as at the steps of a table, it is the best that a bounded number gives.
        """
        with self._lock:
            while len(self._levels) <= level:
                self._levels.append(self._fit(len(self._levels)))
            return self._levels[level]

    def _noise(self, frequency: RealArray) -> RealArray:
        return np.asarray(sum(self._spectrum.rates(frequency, np.array(self._temperature))))

    def _fit(self, level: int) -> Exponents:
        low, high = self._scale / 20, max(self._scale, self._top)
        frequencies = self._samples(low, high, level)
        noise = self._noise(frequencies)
        if not noise.any():
            return Exponents(np.full(1, high + 0j), np.zeros(1, dtype=complex))
        target = Target(self._spectrum, self._temperature, frequencies, (low, high), self._from_start)
        if self._own is not None and not self._spectrum.thermal:
            return self._levels[0] if level else target.fit(self._own)
        accuracy = min([accuracy_of(level), *(before.misfit / 3 for before in self._levels[-1:])])
        distance = float(np.clip(np.sqrt(accuracy), 1e-4, 0.1))

        def attempt(count: int) -> Exponents:
            if self._own is not None:
                reach = 10 * low * accuracy, high / np.cbrt(accuracy)
                rates = np.concatenate([self._own, thermal_rates(self._temperature, *reach, count)])
                return target.fit(kept_apart(rates, distance))
            # AAA knows no weights, so what lies decades below the rest gets rates at equal ratios.
            edge, first = high / 100, 4 * frequencies[0]
            decades = max(np.log10(edge / first), 0)
            slow = np.geomspace(first, edge, round(decades * (0.7 + level / 4)), endpoint=False)
            above = frequencies > edge
            fit = target.fit(
                kept_apart(np.append(slow, fitted_rates(frequencies[above], noise[above], count)), distance)
            )
            if fit.misfit > accuracy and 0 < len(fit.rates) <= _MOST_POLISHED:
                fit = target.fit(kept_apart(target.polished(fit.rates).rates, distance))
            return fit

        most, count = min(_MOST_POLES, int(4 + 6 * 1.5**level)), self._count + 1
        best, self._count, stalled = attempt(count), count, 0
        while best.misfit > accuracy and count < most and stalled < 3:
            count = min(most, count + 1 + count // (5 if self._own is None else 12))
            fit, stalled = attempt(count), stalled + 1
            if fit.misfit < 0.8 * best.misfit:
                best, self._count, stalled = fit, count, 0
        return best

    def _samples(self, low: float, high: float, level: int) -> RealArray:
        """At equal ratios, and closer around each peak or kink."""
        accuracy = accuracy_of(level)
        first, last = min(low * accuracy, self._marks.min() / 4), 3 * high / accuracy ** (1 / 3)
        if self._temperature:
            first = max(first, min(self._temperature, low, self._marks.min()) / 4)
        density = (8 + level) * (1 if self._own is not None else 3)
        parts = [np.geomspace(first, last, int(density * np.log10(last / first)) + 2)]
        if self._own is not None:
            for rate in self._own[self._own.imag > 0]:
                offsets = np.geomspace(rate.real / 2, rate.imag + rate.real, 10)
                parts.append(rate.imag + np.concatenate([-offsets, [0], offsets]))
        elif self._spectrum.kinks:
            knots = self._marks
            knots = np.append(knots[: -1 : -(-len(knots) // _MOST_KNOTS)], knots[-1])
            edges = np.concatenate([[knots[0] / 2], knots, [2 * knots[-1]]])
            # Chebyshev's points, which crowd toward the kinks on either side.
            count = int(np.clip(2 * _MOST_KNOTS // len(knots), 1, 8 + 4 * level))
            inside = np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2
            parts.append((edges[:-1, None] + np.diff(edges)[:, None] * inside).ravel())
        frequencies = np.unique(np.concatenate(parts))
        return frequencies[frequencies >= first]


@dataclass(frozen=True)
class _Bath:
    digest: bytes
    temperature: float
    scale: float
    from_start: bool
    spectrum: Spectrum = field(compare=False)


@lru_cache(maxsize=256)
def _remembered(bath: _Bath) -> Expansion:
    return Expansion(bath.spectrum, bath.temperature, bath.scale, bath.from_start)


def expansion_of(spectrum: Spectrum, temperature: float, scale: float, from_start: bool = False) -> Expansion:
    """Of one point's bath. Points, chunks and jobs with the same bath share its fits."""
    return _remembered(
        _Bath(hashlib.sha256(pickle.dumps(spectrum)).digest(), temperature, scale, from_start, spectrum)
    )
