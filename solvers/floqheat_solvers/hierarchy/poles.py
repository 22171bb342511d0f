"""Candidates for the decay rates ν_k of a bath's correlation function.

Each set is closed under complex conjugation, and has Re ν > 0.
"""

import warnings

import numpy as np

from ..numerics.arrays import Array, ComplexArray, RealArray

_DISCRETE_TERMS = 48


def thermal_rates(temperature: float, low: float, high: float, count: int) -> RealArray:
    """Rates that stand in for all the Matsubara frequencies, between the frequencies `low` and `high`.

    ω coth(ω/2T) = 2T + 4T Σ_j ω²/(ω² + ν_j²). These are the poles of its Padé approximant about `count`
    frequencies at equal ratios, which unlike the usual one about ω = 0 also serves a cold bath.
    """
    if not count:
        return np.empty(0)
    spacing = max(2 * np.pi * temperature, 1e-5 * low)
    low = max(low, spacing / 2)
    high = max(high, 4 * low)
    # Past the first terms the sum is an integral.
    edges = np.geomspace(spacing * (_DISCRETE_TERMS + 0.5), 1e4 * high, 200)
    rates = np.concatenate([spacing * np.arange(1, _DISCRETE_TERMS + 1), np.sqrt(edges[:-1] * edges[1:])])
    weights = np.concatenate([np.ones(_DISCRETE_TERMS), np.diff(edges) / spacing])
    nodes = low * (high / low) ** ((np.arange(count) + 0.5) / count)
    basis = np.linalg.qr(np.sqrt(weights)[:, None] / (rates[:, None] ** 2 + nodes**2))[0]
    return np.asarray(np.linalg.svd(rates[:, None] * basis, compute_uv=False)[::-1])


def fitted_rates(frequencies: RealArray, noise: RealArray, count: int) -> ComplexArray:
    """The poles of SciPy's AAA fit to a noise spectrum, which is even and so a function of ω²."""
    from scipy.interpolate import AAA

    middle = np.sqrt(frequencies[0] * frequencies[-1])
    with warnings.catch_warnings():
        # That the fit stops at `count` poles is intended.
        warnings.simplefilter("ignore", RuntimeWarning)
        fit = AAA((frequencies / middle) ** 2, noise, rtol=1e-14, max_terms=count + 1, clean_up=False)
        squares = fit.poles()
    rates = middle * np.sqrt(-squares[squares.imag >= 0] + 0j)
    rates = rates[(np.abs(rates) > frequencies[0] / 10) & (np.abs(rates) < 10 * frequencies[-1])]
    rates = np.maximum(rates.real, narrowest(frequencies, rates)) + 1j * rates.imag
    return np.concatenate([rates, rates[rates.imag != 0].conj()])


def narrowest(frequencies: RealArray, rates: ComplexArray) -> RealArray:
    """The least Re ν of each. A pole narrower than the samples are apart could be anything between them."""
    return np.asarray(
        np.interp(np.abs(rates.imag), frequencies, np.gradient(frequencies)) / 2 * (rates.imag != 0)
    )


def kept_apart(rates: Array, distance: float) -> ComplexArray:
    """The rates, with any two that nearly coincide moved to that relative distance on either side.

    The amplitudes of two such poles are large and cancel. Moving both changes the fit only by distance².
    """
    nearly_real = np.abs(rates.imag) < distance / 2 * rates.real
    real = np.sort(rates[nearly_real].real)
    for index in range(len(real) - 1):
        middle = (real[index] + real[index + 1]) / 2
        if real[index + 1] - real[index] < distance * middle:
            real[index : index + 2] = middle * (1 - distance / 2), middle * (1 + distance / 2)
    upper = rates[~nearly_real & (rates.imag > 0)]
    return np.concatenate([real, upper, upper.conj()])
