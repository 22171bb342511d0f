"""Several curves refined on one grid."""

import numpy as np
import pytest

from floqheat_jobs.solve import solve
from floqheat_solvers.resonances import refinement
from tests.jobs.specs import qubit

METHOD = "floquet_redfield"
SPAN = {"start": 0.3, "stop": 1.3, "num": 20, "refine": True}
AMPLITUDES = [0.4, 0.1, 0.25]
SWEEP = [{"parameter": "drive.amplitude", "values": AMPLITUDES}]


def test_each_curve_has_the_values_and_the_peaks_that_it_has_alone():
    result = solve(qubit(SPAN, sweep=SWEEP))
    grid, found = result.axes[-1].values, result.methods[METHOD]
    assert (np.diff(grid) > 0).all()
    assert "refinement_budget" not in found["flags"]
    for amplitude, currents in zip(AMPLITUDES, found["heat_current"]["bath"], strict=True):
        plain = solve(qubit(grid, amplitude)).methods[METHOD]
        np.testing.assert_allclose(currents, plain["heat_current"]["bath"], rtol=1e-9)
        alone = solve(qubit(SPAN, amplitude)).methods[METHOD]["peaks"]
        own = [peak for peak in found["peaks"] if peak["at"] == {"drive.amplitude": amplitude}]
        assert [peak["order"] for peak in own] == [peak["order"] for peak in alone] == [3, 2, 1]
        for peak, single in zip(own, alone, strict=True):
            assert "at" not in single
            assert peak["frequency"] == pytest.approx(single["frequency"], abs=0.01 * single["width"])
            assert peak["heat_current"] == pytest.approx(single["heat_current"], rel=1e-3)


def test_a_spent_budget_is_flagged_on_every_curve(monkeypatch):
    monkeypatch.setattr(refinement, "BUDGET", 100)
    result = solve(qubit(SPAN, sweep=SWEEP))
    curves, places = np.divmod(result.methods[METHOD]["flags"]["refinement_budget"], 120)
    assert len(result.axes[-1].values) == 120
    assert set(curves) == {0, 1, 2}
    assert len(places) == 3 * len(set(places))
