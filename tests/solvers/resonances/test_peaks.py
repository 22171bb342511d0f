import numpy as np
import pytest
from scipy.signal import find_peaks

from floqheat_solvers.resonances.peaks import extrema, summits


@pytest.mark.parametrize("seed", range(5))
def test_summits_and_their_prominences_agree_with_scipy(seed):
    values = np.random.default_rng(seed).normal(size=300).cumsum()
    indices, properties = find_peaks(values, prominence=1e-3 * abs(values))
    found = summits(values, np.zeros(300))
    assert [summit.index for summit in found] == indices.tolist()
    assert [summit.prominence for summit in found] == pytest.approx(properties["prominences"])


def test_a_flat_top_is_one_summit_and_noise_is_none():
    assert [summit.index for summit in summits(np.array([0.0, 1, 1, 1, 0]), np.zeros(5))] == [1]
    noise = np.random.default_rng(0).uniform(-1, 1, 1000)
    assert summits(noise, np.ones(1000)) == []


def test_a_lorentzian_is_measured_between_its_samples():
    frequencies = np.linspace(-200, 200, 8001)
    currents = 2 / (1 + (frequencies - 0.017) ** 2)
    currents[100] = np.nan
    for sign in (1, -1):
        (peak,) = extrema(frequencies, sign * currents, np.zeros(8001))
        assert (peak.frequency, peak.height, peak.width) == pytest.approx((0.017, 2 * sign, 2), abs=2e-3)
        assert peak.frequency == pytest.approx(0.017, abs=1e-5)
