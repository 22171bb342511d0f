"""Laws that the method exact obeys, on seeded random models, and its honesty about its error."""

from dataclasses import replace

import numpy as np
import pytest

from floqheat_solvers.hierarchy import families
from floqheat_solvers.model import Bath, Drive, Model, Transient, spectra, systems, waveforms
from tests.solvers.models import (
    ONE_BAD_POINT,
    SX,
    SZ,
    drude,
    heat,
    log_uniform,
    qubit,
    raised,
    random_hermitian,
    solve,
)


def some_model(seed, strength=1.0, temperature=None):
    rng = np.random.default_rng(seed)
    levels, alpha = 2 + seed % 2, strength * log_uniform(rng, 3e-3, 2e-2, 2)
    kinds = spectra.OhmicDrude(alpha[0], rng.uniform(1, 6)), spectra.Rlc(alpha[1], rng.uniform(0.7, 1.5), 2.0)
    baths = tuple(
        Bath(random_hermitian(rng, levels), temperature or rng.uniform(0.3, 1), spectrum)
        for spectrum in kinds
    )
    system = systems.matrix(levels / 2.5 * random_hermitian(rng, levels), random_hermitian(rng, levels), {})
    return Model(system, baths, Drive(rng.uniform(0.1, 0.4), rng.uniform(0.6, 2)))


@pytest.mark.parametrize("seed", range(6))
def test_the_first_and_second_laws_hold_and_the_state_is_positive(seed):
    model = some_model(seed)
    solution = solve("exact", model, ["cycle"])
    currents, power = solution.values["heat_current"][0], solution.values["drive_power"][0]
    assert not raised(solution)
    assert currents.sum() == pytest.approx(power, abs=solution.values["error"].sum())
    assert solution.values["error"].sum() < 1e-3 * abs(currents).sum()
    assert sum(current / bath.temperature[0] for current, bath in zip(currents, model.baths, strict=True)) > 0
    assert np.linalg.eigvalsh(solution.values["cycle/state"]).min() > 0


@pytest.mark.parametrize("seed", range(4))
def test_no_heat_flows_at_equilibrium(seed):
    model = replace(some_model(seed, temperature=0.5), drive=None)
    solution = solve("exact", model)
    biased = replace(
        model, baths=(model.baths[0], Bath(model.baths[1].coupling, 1.0, model.baths[1].spectrum))
    )
    assert not raised(solution)
    assert (abs(solution.values["heat_current"]) <= solution.values["error"]).all()
    assert solution.values["error"].max() < 1e-4 * abs(heat("exact", biased)).max()


@pytest.mark.parametrize("seed", range(4))
def test_the_difference_from_floquet_redfield_falls_as_the_coupling_squared(seed):
    strong, weak = (
        heat("exact", model, model_rtol=1e-5) - heat("floquet_redfield", model, rtol=1e-9)
        for model in (some_model(seed, strength) for strength in (0.02, 0.01))
    )
    assert np.linalg.norm(strong) / np.linalg.norm(weak) == pytest.approx(4, rel=0.03)


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(14, 20))
def test_the_error_covers_the_distance_to_a_tighter_solve(seed):
    loose, tight = (solve("exact", some_model(seed), model_rtol=rtol).values for rtol in (1e-2, 1e-4))
    assert (abs(loose["heat_current"] - tight["heat_current"]) <= loose["error"]).all()
    assert (loose["error"] <= 1e-2 * abs(loose["heat_current"])).all()


def test_a_point_does_not_depend_on_its_batch():
    model = qubit([0.54, 0.6, 1.05], baths=[drude(SZ, np.array([0.3, 0.3, 0.5]), 0.01, 5.0)])
    alone = np.concatenate([heat("exact", model.take(point)) for point in range(3)])
    np.testing.assert_allclose(heat("exact", model), alone, rtol=1e-9)


def test_a_point_that_meets_the_bound_keeps_its_value_and_an_honest_error(monkeypatch):
    model = qubit(1.0, 0.1, 0.2, baths=[Bath(SZ, 0.25, spectra.Resonator(0.08, 1.05, 0.05))])
    right = heat("exact", model)
    monkeypatch.setattr(families, "_MOST_NUMBERS", 5000)
    bounded = solve("exact", model)
    assert "not_converged" in raised(bounded)
    assert 1e-3 * right < abs(bounded.values["heat_current"] - right) < bounded.values["error"] < right
    monkeypatch.setattr(families, "_MOST_NUMBERS", 100)
    assert raised(solve("exact", model)) == {"out_of_range"}


@pytest.mark.parametrize(("model", "flag"), ONE_BAD_POINT)
def test_one_bad_point_is_null_and_costs_the_others_nothing(model, flag):
    solution = solve("exact", model)
    assert solution.flags[flag].tolist() == [False, True, False]
    assert np.isfinite(solution.values["heat_current"]).ravel().tolist() == [True, False, True]


def test_an_uncoupled_bath_takes_no_heat():
    alone = qubit(0.8, baths=[drude(alpha=0.01)])
    both = replace(alone, baths=(*alone.baths, drude(SX, alpha=0.0)))
    np.testing.assert_allclose(heat("exact", both)[0], [heat("exact", alone).item(), 0], rtol=1e-9)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("method", "rtol", "levels"),
    [("floquet_redfield", 3e-6, 2), ("floquet_redfield", 3e-6, 3), ("exact", 2e-3, 2)],
)
def test_after_a_million_periods_a_transient_is_on_the_steady_cycle(method, rtol, levels):
    model = some_model(levels, strength=0.3)
    steady = solve(method, model, ["cycle"]).values
    times = 2 * np.pi / model.drive.frequency * (1e6 + np.arange(0, 64, 8) / 64)
    late = solve(method, model, transient=Transient(times, "excited"))
    cycle = steady["cycle/heat_current"][0, :, ::8].T
    assert "not_converged" not in raised(late)
    np.testing.assert_allclose(late.values["heat_current"][0], cycle, atol=rtol * abs(cycle).max())
    np.testing.assert_allclose(late.values["state"][0], steady["cycle/state"][0, ::8], atol=rtol)


def test_a_square_wave_and_no_drive_also_settle_on_their_steady_states():
    baths = [drude(SZ, 0.6, 5e-3, 3.0), drude(SX, 0.3, 5e-3, 2.0)]
    for model in (qubit(None, baths=baths), qubit(0.8, waveform=waveforms.Square(), baths=baths)):
        times = 2 * np.pi / 0.8 * (300 + (np.arange(400) + 0.5) / 400)
        late = solve("floquet_redfield", model, rtol=1e-4, transient=Transient(times)).values["heat_current"]
        np.testing.assert_allclose(late.mean(axis=1), heat("floquet_redfield", model), rtol=1e-3)


@pytest.mark.parametrize("method", ["floquet_redfield", "exact"])
def test_without_coupling_a_transient_is_unitary(method):
    model, transient = qubit(0.8, baths=[drude(alpha=0.0)]), Transient(np.array([0.0, 3.0, 500.0]), "excited")
    found, expected = (solve(name, model, transient=transient) for name in (method, "secular"))
    assert not raised(found)
    np.testing.assert_allclose(found.values["state"], expected.values["state"], atol=1e-4)


@pytest.mark.parametrize(
    ("spectrum", "expected"),
    [(spectra.OhmicDrude(0.01, 5.0), np.pi / 4), (spectra.OhmicExponential(0.01, 3.0), 0)],
)
def test_at_the_start_the_current_is_the_limit_of_pi_omega_g(spectrum, expected):
    model, transient = qubit(0.8, baths=[Bath(SZ, 0.4, spectrum)]), Transient(np.array([0, 0.3, 2.0]))
    assert heat("floquet_redfield", model, rtol=1e-4, transient=transient)[0, 0, 0] == pytest.approx(
        expected, abs=1e-5
    )


@pytest.mark.parametrize("method", ["floquet_redfield", "exact"])
def test_the_burst_at_the_start_does_not_set_the_tolerance_of_later_currents(method):
    model = qubit(None, baths=[drude(alpha=3e-4, cutoff=60.0)])
    found = solve(method, model, transient=Transient(np.array([0, 5, 100.0]), "excited"), rtol=1e-4)
    current, error = (abs(found.values[name].ravel()) for name in ("heat_current", "error"))
    assert current[0] > 1000 * current[1]
    assert (error[1:] < 1e-3 * current[1:]).all()
    assert "not_converged" not in raised(found)


def test_the_error_covers_times_within_the_first_short_steps():
    model = qubit(None, bias=0.1, baths=[drude(alpha=4e-4, cutoff=9.0)])
    transient = Transient(np.geomspace(0.005, 100, 60), "excited")
    loose, tight = (
        solve("floquet_redfield", model, transient=transient, rtol=rtol).values for rtol in (1e-4, 1e-7)
    )
    assert (abs(loose["heat_current"] - tight["heat_current"]) <= loose["error"]).all()


@pytest.mark.thorough
def test_matrices_that_are_left_out_do_not_swamp_a_current_between_cold_baths():
    """The right value is that of depth 4 with every matrix; whole tiers to depth 3 give −9.080e-8."""
    found = solve("exact", qubit(None, baths=[drude(SZ, 0.08, 3e-3, 10.0), drude(SZ, 0.04, 3e-3, 10.0)]))
    assert not raised(found)
    assert abs(found.values["heat_current"][0, 0] + 9.0725e-8) < found.values["error"][0, 0] < 1e-10
