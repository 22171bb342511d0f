"""The reported error covers the true one, found by solving again at a far tighter tolerance."""

import numpy as np
import pytest
from scipy.optimize import brentq

from floqheat_solvers.floquet.modes import quasienergies
from floqheat_solvers.methods import METHODS
from floqheat_solvers.model import Bath, Drive, Model, Transient, spectra, systems, waveforms
from tests.solvers.models import (
    SX,
    SZ,
    drude,
    log_uniform,
    observed,
    qubit,
    raised,
    random_device,
    random_hermitian,
    random_model,
    solve,
)


def assert_honest(method, model, rtol=1e-6, tight=1e-10, **options):
    found, exact = (solve(method, model, rtol=value, **options) for value in (rtol, tight))
    miss = abs(found.values["heat_current"] - exact.values["heat_current"])
    assert (miss <= found.values["error"] + exact.values["error"]).all()
    return found


def random_qubits(rng, count, baths):
    """Over decades of every parameter, half of them within a linewidth of a multi-photon resonance."""

    def spread(low, high):
        return log_uniform(rng, low, high, count)

    bias, amplitude = spread(0.01, 3) * (rng.random(count) > 0.2), spread(0.003, 4)
    mean = np.hypot(1, bias + amplitude * np.sin(np.arange(32)[:, None] * np.pi / 16)).mean(axis=0)
    resonant = mean / rng.integers(1, 12, count) * (1 + rng.normal(size=count) * spread(1e-6, 1e-2))
    reservoirs = [
        drude(coupling, spread(0.02, 5) * (rng.random(count) > 0.1), spread(1e-6, 1e-2), spread(0.5, 200))
        for coupling in [SZ, random_hermitian(rng, 2)][:baths]
    ]
    return qubit(
        np.where(rng.random(count) < 0.5, resonant, spread(0.05, 10)), amplitude, bias, baths=reservoirs
    )


@pytest.mark.parametrize("method", ["floquet_redfield", "secular", "instantaneous"])
@pytest.mark.parametrize(("baths", "rtol"), [(1, 1e-6), (2, 1e-6), (1, 1e-3)])
@pytest.mark.thorough
def test_on_qubits_far_from_the_papers(method, baths, rtol):
    found = assert_honest(method, random_qubits(np.random.default_rng(baths), 400, baths), rtol, tight=1e-9)
    assert not found.flags["not_converged"].any()


@pytest.mark.parametrize("method", ["floquet_redfield", "secular", "floquet_markov", "frozen_markov"])
@pytest.mark.parametrize("levels", [2, 3, 6])
@pytest.mark.thorough
def test_on_random_systems_waveforms_and_spectra(method, levels):
    rng = np.random.default_rng(levels)
    for _ in range(3):
        assert not assert_honest(method, random_model(rng, levels)).flags["not_converged"].any()


@pytest.mark.parametrize("method", ["floquet_redfield", "secular"])
@pytest.mark.thorough
def test_one_solve_of_many_levels_bounds_its_distance_from_solves_that_use_no_bound(method, monkeypatch):
    models = [random_device(np.random.default_rng(seed)) for seed in range(12)]
    models += [observed(model) for model in models[:6]]
    found = [[solve(method, model, rtol=rtol).values for rtol in (1e-3, 1e-6)] for model in models]
    monkeypatch.setattr(METHODS[method], "bounds_own_error", False)
    monkeypatch.setattr("floqheat_solvers.reporting.steady.aliasing_bound", lambda c, *_: np.inf + c.heat)
    for model, solutions in zip(models, found, strict=True):
        exact = solve(method, model, rtol=1e-9).values
        for rtol, values in zip((1e-3, 1e-6), solutions, strict=True):
            if model.observables:
                allowed = rtol * np.maximum(abs(exact["observables"]), 1e-3)
                assert (abs(values["observables"] - exact["observables"]) <= allowed).all()
            assert (
                abs(values["heat_current"] - exact["heat_current"]) <= values["error"] + exact["error"]
            ).all()


@pytest.mark.parametrize("method", ["floquet_redfield", "secular", "floquet_markov", "instantaneous"])
@pytest.mark.parametrize(
    "waveform",
    [waveforms.Square(), waveforms.Triangle(), waveforms.Samples([0, 1, 0.8, -1, 0.1]), waveforms.Tanh(40)],
)
@pytest.mark.parametrize("rtol", [1e-3, 1e-6])
@pytest.mark.thorough
def test_at_corners(method, waveform, rtol):
    model = qubit([0.13, 0.54, 1.7], waveform=waveform, baths=[drude(), drude(SX, 1.0)])
    assert not assert_honest(method, model, rtol, tight=1e-8).flags["not_converged"].any()


@pytest.mark.parametrize("method", ["floquet_redfield", "secular", "floquet_markov", "instantaneous"])
@pytest.mark.parametrize("rtol", [1e-3, 1e-6])
@pytest.mark.parametrize(
    ("order", "amplitude", "alpha"), [(8, 0.16, 6e-7), (16, 0.3, 1e-12), (24, 0.5, 1e-13)]
)
@pytest.mark.thorough
def test_on_a_faint_resonance_whose_order_two_grids_alias_alike(method, rtol, order, amplitude, alpha):
    def detuning(frequency):
        return np.ptp(quasienergies(qubit(frequency, amplitude, 0.1), 1e-12)[0]) - order * frequency

    centre = brentq(detuning, 1 / order, 1.1 / order, xtol=1e-16)
    offsets = np.geomspace(1e-9, 1e-4, 16)
    model = qubit(centre * (1 + np.r_[-offsets, offsets]), amplitude, 0.1, baths=[drude(alpha=alpha)])
    assert_honest(method, model, rtol)


def test_where_rounding_mixes_two_of_many_modes_that_are_all_but_degenerate():
    model = random_device(np.random.default_rng(1077)).take([4])
    assert_honest("secular", model, tight=1e-9)
    found = [solve("secular", model, rtol=rtol).values for rtol in (1e-5, 1e-6, 1e-7, 1e-8)]
    assert np.ptp([values["heat_current"] for values in found]) <= 2 * min(
        values["error"] for values in found
    )


def test_with_a_filter_far_above_the_harmonics_of_a_smooth_drive():
    far = Bath(SZ, 0.1, spectra.Resonator(0.05, 30.1, 0.05))
    found = assert_honest(
        "secular", qubit(0.1, waveform=waveforms.Square(), baths=[drude(alpha=1e-8), far]), 1e-3, 1e-6
    )
    assert found.values["heat_current"][0, 1] > 0


def test_with_a_filter_that_the_levels_sweep_through_in_an_instant():
    narrow = Bath(SZ, 0.1, spectra.Rlc(1e-3, 1.37, 300.0))
    assert_honest("instantaneous", qubit([0.05, 0.3], 0.75, 0.75, baths=[drude(alpha=1e-5), narrow]), 1e-3)


@pytest.mark.parametrize("method", ["floquet_redfield", "floquet_markov", "instantaneous"])
def test_with_a_drive_slower_than_the_relaxation(method):
    baths = [Bath(SZ, t, spectra.Rlc(0.005, centre, 8.0)) for t, centre in [(0.5, 1.8), (0.4, 1.0)]]
    found = assert_honest(
        method, qubit(1e-3, 0.75, 0.75, waveform=waveforms.Tanh(1.5), baths=baths), tight=1e-8
    )
    assert not found.flags["not_converged"].any()


@pytest.mark.parametrize("method", ["floquet_markov", "secular", "instantaneous"])
def test_in_a_transient(method):
    assert_honest(
        method, qubit([0.36, 1.3]), 1e-4, transient=Transient(np.geomspace(0.1, 1e6, 20), "excited")
    )


def test_a_point_that_cannot_meet_its_tolerance_is_flagged_and_keeps_an_honest_error():
    model = qubit(0.54, waveform=waveforms.Square(), baths=[drude(SX, cutoff=1e6)])
    solution = solve("secular", model, rtol=1e-12)
    assert raised(solution) == {"not_converged"}
    assert 1e-12 < solution.values["error"] / solution.values["heat_current"] < 1e-3


def test_outputs_that_converge_more_slowly_than_the_current_are_flagged_apart():
    solution = solve(
        "floquet_redfield", qubit(0.8, waveform=waveforms.Square(), baths=[drude(SX)]), ["cycle"], rtol=1e-5
    )
    assert raised(solution) == {"outputs_not_converged"}


def test_forty_levels_agree_with_twenty_that_are_enough():
    def current(levels):
        system = systems.qubit_resonator(1.0, 0.3, 1.5, 0.05, levels)
        model = Model(system, (drude(system.operators["position"], 0.2, 2e-3, 10),), Drive(0.4, 0.757))
        solution = solve("floquet_redfield", model)
        assert not raised(solution)
        return solution.values["heat_current"][0, 0]

    assert current(20) == pytest.approx(current(10), rel=2e-6)
