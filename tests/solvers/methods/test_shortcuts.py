"""Each quick route for many levels gives what the plain one gives."""

import numpy as np
import pytest

from floqheat_solvers.equations import limit_cycle
from floqheat_solvers.floquet import magnus
from floqheat_solvers.methods import floquet_redfield, time_local_transient
from floqheat_solvers.model import Transient, waveforms
from tests.solvers.models import drude, ladder, lowering, random_model, solve


@pytest.mark.parametrize(
    "waveform", [waveforms.Sine(), waveforms.Tanh(2.0), waveforms.Fourier([0] * 6 + [1], [0.3])]
)
@pytest.mark.parametrize(("samples", "substeps"), [(24, 48), (512, 1), (8, 125)])
def test_doubled_steps_are_the_product_of_single_ones(monkeypatch, waveform, samples, substeps):
    model = random_model(np.random.default_rng(1), 5, waveform=waveform)
    across_cells, made = magnus.across_cells, []
    monkeypatch.setattr(magnus, "across_cells", lambda *given: made.append(across_cells(*given)) or made[-1])
    doubled = magnus.Propagator(model, 4, samples, substeps).over_period()
    assert made[0] is not None
    monkeypatch.setattr(magnus, "across_cells", lambda *_: None)
    np.testing.assert_allclose(
        doubled, magnus.Propagator(model, 4, samples, substeps).over_period(), atol=1e-12, rtol=0
    )


def test_a_ladder_driven_at_its_spacing_needs_few_iterations(monkeypatch):
    position = lowering(10) + lowering(10).T
    model = ladder(1.0, 2e-3, 10, 1e-5, baths=[drude(position, 0.3, 1e-3, 10.0)])
    gmres, calls = limit_cycle.gmres, []
    monkeypatch.setattr(
        limit_cycle, "gmres", lambda apply, *rest: gmres(lambda x: calls.append(1) or apply(x), *rest)
    )
    quick, few = solve("floquet_redfield", model).values, len(calls)
    monkeypatch.setattr(limit_cycle, "resonant_blocks", lambda *_: [])
    plain = solve("floquet_redfield", model).values
    assert abs(quick["heat_current"] - plain["heat_current"]) < quick["error"] + plain["error"]
    assert 3 * few < len(calls) - few


def test_a_ladder_driven_at_its_spacing_needs_few_harmonics_in_one_zone(monkeypatch):
    position = lowering(16) + lowering(16).T
    model = ladder([1.0, 1.7], 0.01, 16, 1e-4, baths=[drude(position, 0.3, 1e-3, 10.0)])
    find_modes, grids, found = floquet_redfield.find_modes, [], []
    monkeypatch.setattr(
        floquet_redfield, "find_modes", lambda m, at: grids.append(at.samples) or find_modes(m, at)
    )
    folded, few = solve("floquet_redfield", model).values, max(grids)
    outputs = ("quasienergies", "populations", "harmonics", "cycle")
    found.append(solve("floquet_redfield", model, outputs).values)
    monkeypatch.setattr(floquet_redfield, "in_narrowest_zones", lambda modes: modes)
    grids.clear()
    plain = solve("floquet_redfield", model).values
    assert (abs(folded["heat_current"] - plain["heat_current"]) < folded["error"] + plain["error"]).all()
    assert 2 * few <= max(grids)
    found.append(solve("floquet_redfield", model, outputs).values)
    for name in ("quasienergies", "populations", "harmonics", "cycle/state"):
        np.testing.assert_allclose(found[0][name], found[1][name], atol=1e-7 * abs(found[1][name]).max())


@pytest.mark.parametrize("frequency", [0.9, None])
def test_a_stepped_state_follows_the_powers_of_the_propagator(monkeypatch, frequency):
    position = lowering(5) + lowering(5).T
    model = ladder(frequency, 0.2, 5, baths=[drude(position, alpha=3e-3), drude(position @ position, 1.0)])
    times = np.array([7.3, 0.0, 1.1, 1.1, 30.0]) * (1 if frequency else 0.02)
    found = []
    for seconds in ((0, 1), (1, 0)):
        monkeypatch.setattr(time_local_transient, "stepping_seconds", lambda *_, seconds=seconds: seconds)
        found.append(solve("floquet_markov", model, transient=Transient(times, "excited")).values)
    for name in ("state", "heat_current"):
        np.testing.assert_allclose(found[0][name], found[1][name], atol=1e-12, rtol=0)
