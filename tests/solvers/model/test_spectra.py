from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

from floqheat_solvers.model import spectra

MEASURED = np.linspace(0.2, 5, 150)
# Each spectrum, with G as the docs state it, and the frequencies where an integrator should stop.
SPECTRA = {
    "drude": (spectra.OhmicDrude(0.01, 20), lambda w: 0.01 * w / (1 + (w / 20) ** 2), [20]),
    "drude on a Matsubara frequency": (
        spectra.OhmicDrude(0.01, 2 * np.pi * 0.3 * 4),
        lambda w: 0.01 * w / (1 + (w / (2 * np.pi * 0.3 * 4)) ** 2),
        [7],
    ),
    "exponential": (spectra.OhmicExponential(0.01, 8), lambda w: 0.01 * w * np.exp(-w / 8), [8]),
    **{
        f"resonator of linewidth {width}": (
            spectra.Resonator(0.1, 1.5, width),
            lambda w, y=width: (
                4 * y / (2 * np.pi * 1.5) * 0.1**2 * 1.5**2 * w / ((1.5**2 - w**2) ** 2 + (y * w) ** 2)
            ),
            [1.4, 1.49, 1.51, 1.6],
        )
        for width in (0.01, 3.0, 3.0 + 1e-9, 3.001, 40.0)
    },
    **{
        f"rlc of quality {quality}": (
            spectra.Rlc(0.01, 1.5, quality),
            lambda w, q=quality: 0.01 * w / (1 + q**2 * (w / 1.5 - 1.5 / w) ** 2),
            [1.4, 1.6],
        )
        for quality in (20.0, 0.5, 0.1)
    },
    **{
        name: (spectra.Tabulated(x, y), lambda w, x=x, y=y: np.interp(w, x, y, left=0, right=0), list(x))
        for name, x, y in [
            ("table from zero", [0, 1, 2.5, 4], [0, 0.01, 0.004, 0]),
            ("table with steps", [0.5, 0.6, 3], [0.01, 0.02, 0.005]),
            ("long table", MEASURED, 0.01 * np.sin(3 * MEASURED) ** 2),
        ]
    },
}
every_spectrum = pytest.mark.parametrize(("spectrum", "density", "stops"), SPECTRA.values(), ids=SPECTRA)


def integral(function, stops):
    edges = np.unique([0, *stops, 100, 1e4])
    parts = [quad(function, a, b, epsabs=1e-14, epsrel=1e-11, limit=200)[0] for a, b in pairwise(edges)]
    return sum(parts) + quad(lambda u: function(1 / u) / u**2, 0, 1e-4, epsabs=1e-14)[0]


def principal_value(density, temperature, frequency, stops):
    def emission_and_absorption(x):
        occupation = 1 / np.expm1(min(abs(x) / temperature, 700)) if temperature else 0
        return density(abs(x)) * (occupation + (x < 0))

    # Folding the line about the pole removes it.
    return integral(
        lambda s: (emission_and_absorption(frequency + s) - emission_and_absorption(frequency - s)) / s,
        [abs(sign * stop - frequency) for stop in [0, *stops] for sign in (1, -1)],
    )


@every_spectrum
def test_density_is_the_documented_one_and_rates_obey_detailed_balance(spectrum, density, stops):
    frequency = np.array([1e-3, 0.3, 0.55, 1.5, 2.9, 12.0])
    absorption, emission = spectrum.rates(frequency, np.array([0.4]))
    np.testing.assert_allclose(spectrum.density(frequency), density(frequency), rtol=1e-12)
    np.testing.assert_allclose(emission - absorption, np.pi * density(frequency), rtol=1e-12)
    np.testing.assert_allclose(absorption, emission * np.exp(-frequency / 0.4), rtol=1e-12)
    assert not spectrum.rates(frequency, np.zeros(1))[0].any()


@every_spectrum
@pytest.mark.parametrize("temperature", [0.0, 0.02, 0.3, 30.0])
def test_lamb_shift_matches_direct_quadrature(spectrum, density, stops, temperature):
    frequency = np.array([0.0, 0.07, 1.0, 1.503, 7.3])
    mu = integral(lambda w: density(w) / w, stops)
    assert spectrum.counter_term()[0] == pytest.approx(mu, rel=1e-9)
    for sign, response in zip((1, -1), spectrum.response(frequency, np.array([temperature])), strict=True):
        expected = np.array([principal_value(density, temperature, sign * w, stops) for w in frequency])
        np.testing.assert_allclose(response.imag - mu, expected, atol=2e-9 * np.abs(expected).max(), rtol=0)


@pytest.mark.parametrize(
    ("kind", "parameters"),
    [
        (spectra.OhmicDrude, ([0.01, 0.02, 0.01], 5.0)),
        (spectra.OhmicExponential, (0.01, [5.0, 2.0, 5.0])),
        (spectra.Resonator, (0.1, [1.0, 1.5, 2.0], [0.1, 3.0, 9.0])),
        (spectra.Rlc, (0.1, 1.5, [0.5, 3.0, 0.1])),
    ],
)
def test_each_point_takes_its_own_parameters(kind, parameters):
    spectrum, temperature = kind(*parameters), np.array([0.0, 0.3, 2.0])
    frequency = np.random.default_rng(0).normal(size=(2, 3, 5))
    together = spectrum.response(frequency, temperature[:, None])[0]
    for point in range(3):
        alone = spectrum.take(np.array([point])).response(frequency[:, point], temperature[[point]])[0]
        np.testing.assert_allclose(together[:, point], alone, rtol=1e-9)
