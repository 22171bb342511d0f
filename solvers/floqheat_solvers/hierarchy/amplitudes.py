"""The sum of exponentials that comes nearest to a bath's response, for given decay rates.

C(t) = Σ_k c_k exp(−ν_k t)        W(ω) = Σ_k c_k/(ν_k + iω)
"""

from dataclasses import dataclass

import numpy as np

from ..model.spectra import Noise, Spectrum
from ..model.spectra.rational import Rational
from ..numerics.arrays import Array, ComplexArray, IntArray, RealArray, ratio
from .poles import narrowest


@dataclass(frozen=True, eq=False)
class Exponents:
    rates: ComplexArray
    amplitudes: ComplexArray
    misfit: float = 0.0
    """The root mean square of the relative error in W."""

    @property
    def partners(self) -> IntArray:
        """For each exponent, the one with the conjugate rate."""
        return np.array([np.abs(self.rates - rate.conj()).argmin() for rate in self.rates], dtype=np.int64)

    @property
    def counter_terms(self) -> RealArray:
        """Each exponent's share of μ = −Im W(0)."""
        return -(self.amplitudes / self.rates).imag

    def response(self, frequency: RealArray) -> ComplexArray:
        """W(ω), without the counter term."""
        total = np.zeros(frequency.shape, dtype=complex)
        for rate, amplitude in zip(self.rates, self.amplitudes, strict=True):
            total += amplitude / (rate + 1j * frequency)
        return total


class Target:
    """The exact W + iμ at ±ω. Its errors count as relative from `low` to `high`, and less outside.

    Where the spectrum has poles, Re W is followed for itself, however small it is beside Im W.
    With `from_start`, the fit is to hold from t = 0 on, where P_b begins with −2 Im C(0).
    """

    def __init__(
        self,
        spectrum: Spectrum,
        temperature: float,
        frequencies: RealArray,
        span: tuple[float, float],
        from_start: bool,
    ) -> None:
        (low, high), rational = span, isinstance(spectrum, Rational | Noise)
        both = np.array(spectrum.response(np.append(frequencies, low), np.array(temperature))).reshape(2, -1)
        bare = both - 1j * spectrum.counter_term()
        size = np.minimum(np.abs(both).sum(axis=0), np.abs(bare).sum(axis=0))
        sizes = np.array([both.real.sum(axis=0) if rational else size, size])
        sizes = sizes[:, :-1] + sizes[:, -1:] / (1 + (frequencies / low) ** 4)
        weights = np.tile(1 / (sizes * (1 + (frequencies / high) ** 2)), 2)
        if rational and not from_start:
            # Absorption that a cold bath should not have would pump heat, so it counts for more.
            absorbed = ratio(both[0].real, both.real.sum(axis=0))[:-1]
            weights[0, : len(frequencies)] /= np.minimum(2 * absorbed + 0.1, 1)
        self._weights = weights.ravel()
        self._start_weight = from_start * 1e3 / float((size[:-1] * np.minimum(frequencies, high)).max())
        self._positive, self._frequencies = frequencies, np.concatenate([frequencies, -frequencies])[:, None]
        start = (
            -np.pi / 2 * sum(a.real.item() for a, _ in spectrum.poles())
            if isinstance(spectrum, Rational)
            else 0
        )
        self._values = self._rows(both[:, :-1].reshape(-1, 1), np.array([1j * start]))[:, 0]

    def _rows(self, responses: Array, at_start: Array) -> RealArray:
        parts = self._weights[:, None] * np.concatenate([responses.real, responses.imag])
        return np.vstack([parts, self._start_weight * at_start.imag])

    def _columns(self, terms: ComplexArray, at_zero: ComplexArray, at_start: float) -> RealArray:
        """What a real and what an imaginary multiple of each term adds, with its counter term."""
        responses = np.hstack([terms - 1j * at_zero.imag, 1j * (terms - at_zero.real)])
        return self._rows(responses, np.repeat([at_start, 1j * at_start], len(at_zero)))

    def _solve(self, rates: ComplexArray) -> tuple[ComplexArray, RealArray, RealArray]:
        """The amplitudes, the weighted errors, and a basis of what other amplitudes could change."""
        matrix = self._columns(1 / (rates + 1j * self._frequencies), 1 / rates, 1)
        norms = np.linalg.norm(matrix, axis=0)
        basis, triangle = np.linalg.qr(matrix / norms)
        solution = np.linalg.lstsq(triangle, self._values @ basis, rcond=1e-13)[0] / norms
        return solution[: len(rates)] + 1j * solution[len(rates) :], matrix @ solution - self._values, basis

    def fit(self, rates: ComplexArray) -> Exponents:
        amplitudes, errors, _ = self._solve(rates)
        return Exponents(rates, amplitudes, float(2 * np.sqrt(np.mean(errors**2))))

    def polished(self, rates: ComplexArray) -> Exponents:
        """The same with the rates moved to where they fit best, by variable projection."""
        from scipy.optimize import least_squares

        real, upper = rates[rates.imag == 0].real, rates[rates.imag > 0]
        widths = np.append(real, upper.real)
        least = np.concatenate([real / 30, np.minimum(narrowest(self._positive, upper), upper.real)])
        singles, pairs = np.eye(len(real) + len(upper)), np.eye(len(upper), len(real) + len(upper), len(real))
        owner = np.vstack([singles, pairs])
        sign = np.vstack([0 * singles[: len(real)], pairs, -pairs])[:, len(real) :] * upper.imag
        last: dict[str, Array] = {}

        def errors(x: RealArray) -> RealArray:
            last["rates"] = owner @ (widths * np.exp(x[: len(singles)] - 1)) + 1j * (sign @ x[len(singles) :])
            last["amplitudes"], missed, last["basis"] = self._solve(last["rates"])
            return missed

        def slopes(x: RealArray) -> RealArray:
            now, amplitudes, basis = last["rates"], last["amplitudes"], last["basis"]
            each = self._columns(-amplitudes / (now + 1j * self._frequencies) ** 2, -amplitudes / now**2, 0)
            moved = np.hstack([each[:, : len(now)] * now.real @ owner, each[:, len(now) :] @ sign])
            return np.asarray(moved - basis @ (basis.T @ moved))

        start = np.ones(len(rates))
        bounds = (
            np.concatenate([np.log(least / widths) + 0.999, np.full(len(upper), 0.2)]),
            np.concatenate([start[: len(singles)] + 3, np.full(len(upper), 5.0)]),
        )
        errors(least_squares(errors, start, slopes, bounds, ftol=0.02, gtol=None, max_nfev=25).x)
        return self.fit(last["rates"])
