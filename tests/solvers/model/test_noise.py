"""Classical noise against the transform of its correlation function."""

import numpy as np
import pytest
from scipy.integrate import quad

from floqheat_solvers.model.spectra import Noise


@pytest.mark.parametrize("frequency", [0.0, 0.9, -1.4])
def test_the_response_is_the_transform_of_the_correlation(frequency):
    def integrand(t):
        return 0.3**2 * np.exp(-0.5 * t) * np.cos(1.2 * t) * np.exp(-1j * frequency * t)

    expected = quad(integrand, 0, 80, complex_func=True, limit=200)[0]
    forward, backward = Noise(0.3, 0.5, 1.2).response(np.array([frequency]), np.zeros(1))
    np.testing.assert_allclose([forward[0], backward[0]], [expected, np.conj(expected)], atol=1e-9)
