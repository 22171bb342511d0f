"""The sums of exponentials against the spectra that they stand for."""

import numpy as np
import pytest

from floqheat_solvers.hierarchy import exponents
from floqheat_solvers.hierarchy.exponents import expansion_of
from floqheat_solvers.model import spectra
from tests.solvers.models import drude, qubit, solve

BATHS = {
    "drude": (spectra.OhmicDrude(0.01, 20.0), 0.3),
    "drude at zero temperature": (spectra.OhmicDrude(0.01, 20.0), 0.0),
    "cutoff on a Matsubara frequency": (spectra.OhmicDrude(0.01, 2 * np.pi * 0.36), 0.36),
    "narrow resonator": (spectra.Resonator(0.1, 1.5, 0.005), 0.2),
    "critically damped filter": (spectra.Rlc(0.01, 1.5, 0.5), 0.5),
    "exponential at zero temperature": (spectra.OhmicExponential(0.05, 2.5), 0.0),
    "noise": (spectra.Noise(0.01, 0.2, 1.0), 0.0),
}


@pytest.mark.parametrize("name", BATHS)
def test_a_fit_gives_the_response_between_its_samples(name):
    spectrum, temperature = BATHS[name]
    frequencies = np.random.default_rng(0).choice([-1, 1], 200) * np.linspace(0.2, 3.5, 200)
    exact = spectrum.response(frequencies, np.array(temperature))
    fit = expansion_of(spectrum, temperature, 4.0).at(3)
    found = fit.response(frequencies) + 1j * fit.counter_terms.sum()
    assert (abs(found - exact[0]) < 5e-3 * (abs(exact[0]) + abs(exact[1]))).all()
    assert len(fit.rates) <= 15
    assert (fit.rates.real > 0).all()
    np.testing.assert_array_equal(fit.rates[fit.partners], fit.rates.conj())


def test_the_tails_of_a_filter_are_fitted_for_themselves():
    spectrum, tails = spectra.Resonator(0.1, 1.5, 0.005), -np.array([0.3, 0.7, 3.0])
    emission = spectrum.rates(tails, np.array(0.2))[0]
    np.testing.assert_allclose(
        expansion_of(spectrum, 0.2, 4.0).at(3).response(tails).real, emission, rtol=2e-3
    )


def test_a_bath_is_fitted_once_for_all_the_points_that_share_it(monkeypatch):
    made, fit = [], exponents.Expansion._fit
    monkeypatch.setattr(
        exponents.Expansion, "_fit", lambda self, level: made.append(level) or fit(self, level)
    )
    for frequencies in ([0.6, 0.9], [1.2, 1.7]):
        solve("exact", qubit(frequencies, baths=[drude(alpha=1.2345e-3)]))
    assert made == list(range(len(made))) != []
