"""The resonances predicted among many levels, against those that solved curves show."""

import numpy as np
import pytest

from floqheat_solvers.model import Drive, Model, Options, systems
from floqheat_solvers.resonances.search import Search, predict
from tests.solvers.models import drude, heat

METHOD = "floquet_redfield"
# Tall ones of high modes, which bend the most, and faint ones that no tail would lead to.
PEAKS = [7.679387, 8.349073, 8.881231, 9.231242, 9.470113, 9.705235, 9.847602]


def transmon(frequency):
    """Twenty levels under a strong readout tone."""
    charges = np.arange(-40.0, 41)
    energies, states = np.linalg.eigh(np.diag(0.8 * (charges - 0.25) ** 2) - 10 * np.eye(81, k=-1))
    charge = states[:, :20].T @ np.diag(charges) @ states[:, :20]
    system = systems.matrix(np.diag(energies[:20]), charge, {})
    return Model(system, (drude(charge, 0.4167, 1e-6, 100.0),), Drive(1.5, frequency))


@pytest.mark.thorough
def test_the_lines_of_a_driven_transmon_are_where_its_peaks_are():
    search = Search(7.5, 10.0, 1e-3, Options(rtol=1e-8), seconds=20.0)
    lines = predict(transmon(1.0), [METHOD], search).lines[METHOD]
    lines = lines[(lines["contrast"] > 1e-3) & (abs(lines["frequency"] - 8.75) < 1.25)]
    for peak in PEAKS:
        assert (abs(lines["frequency"] - peak) < np.minimum(lines["half_width"], 1e-4)).any(), peak

    # Every line that is said to be tall is a peak.
    tall = lines[lines["contrast"] > 0.1]
    around = tall["frequency"][:, None] + np.outer(tall["half_width"], [-3, 0, 3])
    below, top, above = heat(METHOD, transmon(around.ravel()), rtol=1e-3).reshape(-1, 3).T
    assert len(tall) > 10
    assert (top > 1.05 * np.maximum(below, above)).all()
