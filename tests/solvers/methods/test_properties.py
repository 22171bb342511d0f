"""Laws that hold for any model, on seeded random ones."""

from dataclasses import replace

import numpy as np
import pytest

from floqheat_solvers.equations.limit_cycle import find_cycle, secular_heat
from floqheat_solvers.floquet.sidebands import Sidebands
from floqheat_solvers.methods import METHODS
from floqheat_solvers.methods.floquet_redfield import RedfieldDissipator
from floqheat_solvers.model import Bath, Drive, Model, Options, spectra, systems, waveforms
from tests.solvers.models import (
    SX,
    SZ,
    drude,
    heat,
    ladder,
    modes_of,
    qubit,
    raised,
    random_hermitian,
    random_model,
    solve,
)

FLOQUET = ["floquet_redfield", "secular", "floquet_markov", "frozen_markov", "frozen_secular"]
seeds = pytest.mark.parametrize("seed", range(8))


def some_model(seed, **options):
    return random_model(np.random.default_rng(seed), levels=(2, 3, 4, 6)[seed % 4], **options)


@seeds
@pytest.mark.parametrize("method", ["floquet_redfield", "secular"])
def test_the_first_law_closes(method, seed):
    solution = solve(method, some_model(seed, baths=1 + seed % 3))
    currents = solution.values["heat_current"]
    assert not solution.flags["not_converged"].any()
    assert (
        abs(currents.sum(axis=1) - solution.values["drive_power"]) <= 1e-6 * abs(currents).max(axis=1)
    ).all()


def test_the_markov_first_law_closes_only_to_second_order_in_the_coupling():
    solutions = [
        solve("floquet_markov", qubit(0.23, baths=[drude(alpha=a)]), rtol=1e-9) for a in (1e-4, 1e-5)
    ]
    strong, weak = (s.values["heat_current"][0, 0] - s.values["drive_power"][0] for s in solutions)
    assert strong / weak == pytest.approx(100, rel=0.01)


@seeds
def test_the_secular_equation_produces_entropy(seed):
    model = some_model(seed, baths=3, points=8)
    temperatures = np.random.default_rng(seed).uniform(0.1, 2, 3)
    baths = tuple(Bath(b.coupling, t, b.spectrum) for b, t in zip(model.baths, temperatures, strict=True))
    assert (heat("secular", replace(model, baths=baths)) @ (1 / temperatures) > 0).all()


@seeds
@pytest.mark.parametrize("method", ["secular", "floquet_redfield"])
def test_baths_at_one_temperature_give_the_gibbs_state_and_no_current(method, seed):
    model = some_model(seed)
    baths = tuple(drude(bath.coupling, 0.4, alpha=1e-9) for bath in model.baths)
    solution = solve(method, Model(model.system, baths), ["populations", "quasienergies"])
    weights = np.exp(-solution.values["quasienergies"][0] / 0.4)
    np.testing.assert_allclose(solution.values["populations"][0], weights / weights.sum(), atol=1e-6)
    assert not raised(solution)
    assert abs(solution.values["heat_current"]).max() < 1e-6 * 1e-9


@seeds
@pytest.mark.parametrize("method", FLOQUET)
def test_the_state_is_hermitian_with_unit_trace_and_the_outputs_agree_with_each_other(method, seed):
    solution = solve(method, some_model(seed, points=2), METHODS[method].outputs)
    values = solution.values
    assert not raised(solution) & {"not_converged", "outputs_not_converged"}
    state, current = values["cycle/state"], values["heat_current"]
    np.testing.assert_allclose(state, state.conj().swapaxes(-1, -2), atol=1e-12)
    np.testing.assert_allclose(np.trace(state, axis1=-2, axis2=-1), 1, atol=1e-12)
    np.testing.assert_allclose(values["populations"].sum(axis=1), 1, atol=1e-12)
    parts = [part for name, part in values.items() if name.startswith("contributions")]
    np.testing.assert_allclose(sum(parts), current, atol=1e-12 * np.abs(parts).max())
    np.testing.assert_array_equal(values["harmonics"][..., 0], current)


@pytest.mark.parametrize("method", [*FLOQUET, "instantaneous"])
def test_the_cycle_is_the_sum_of_its_harmonics(method):
    values = solve(method, qubit([0.36, 1.05]), ["cycle", "harmonics"]).values
    series = np.fft.fft(values["cycle/heat_current"], norm="forward")[..., :9]
    np.testing.assert_allclose(series, values["harmonics"], atol=1e-9)


@pytest.mark.parametrize("method", ["floquet_redfield", "floquet_markov"])
def test_the_power_within_a_period_has_the_counter_terms_part(method):
    """Raising a cutoff that is far above every transition changes P(t) by Δμ d⟨Q²⟩/dt, and little else."""
    position = ladder(None).baths[0].coupling
    low, high = (
        solve(method, ladder(0.8, baths=[drude(position, 0.3, 1e-9, cutoff)]), ["harmonics", "cycle"]).values
        for cutoff in (1e3, 1e4)
    )
    square = np.fft.fft(np.einsum("tij,ji->t", low["cycle/state"][0], position @ position), norm="forward")
    expected = np.pi / 2 * 1e-9 * 9e3 * 1j * 0.8 * np.arange(9) * square[:9]
    np.testing.assert_allclose(
        (high["harmonics"] - low["harmonics"])[0, 0], expected, atol=1e-2 * abs(expected).max()
    )


@seeds
def test_currents_do_not_depend_on_the_brillouin_zone(seed):
    model = some_model(seed, points=2, waveform=waveforms.Sine())
    modes = modes_of(model, samples=256, substeps=4)
    zones = np.random.default_rng(seed).integers(-4, 5, modes.energies.shape)
    moved = replace(
        modes,
        energies=modes.energies + zones * modes.frequency,
        vectors=modes.vectors * np.exp(2j * np.pi * zones[..., None] * np.arange(256) / 256),
    )

    def currents(modes):
        baths = [Sidebands(bath, modes, lamb_shift=True) for bath in model.baths]
        cycle = find_cycle(modes, RedfieldDissipator(modes, baths), Options(rtol=1e-10))
        return np.array([cycle.heat, secular_heat(cycle.rates, cycle.balance.populations)])

    expected = currents(modes)
    np.testing.assert_allclose(currents(moved), expected, atol=1e-9 * abs(expected).max())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["floquet_redfield", "secular", "instantaneous"])
@pytest.mark.thorough
def test_even_peaks_need_a_bias(method, seed):
    amplitude = np.random.default_rng(seed).uniform(0.3, 0.5)

    def contrast(order, bias):
        mean = np.hypot(1, bias + amplitude * np.sin(np.linspace(0, 2 * np.pi, 64, endpoint=False))).mean()
        curve = heat(method, qubit(mean / order * np.linspace(0.96, 1.04, 801), amplitude, bias))[:, 0]
        return curve.max() / curve[[0, -1]].max()

    assert contrast(2, 0.0) == contrast(4, 0.0) == 1
    assert min(contrast(3, 0.0), contrast(2, 0.2), contrast(4, 0.3)) > 1.5


@pytest.mark.parametrize("method", [name for name in METHODS if name != "exact"])
def test_a_point_does_not_depend_on_its_batch(method):
    rng = np.random.default_rng(0)
    frequency, bias, temperature = rng.uniform(0.1, 2, 60), rng.uniform(0, 1, 60), rng.uniform(0, 1, 60)
    amplitude = rng.uniform(0, 1, 60) * (np.arange(60) % 7 > 0)
    model = qubit(frequency, amplitude, bias, baths=[drude(temperature=temperature), drude(SX, 0.5)])
    together = solve(method, model)
    for points in ([5], [7], [11, 3, 40], np.arange(20, 50)):
        alone = solve(method, model.take(points))
        np.testing.assert_allclose(
            alone.values["heat_current"], together.values["heat_current"][points], rtol=1e-10
        )
        for name, flagged in alone.flags.items():
            np.testing.assert_array_equal(flagged, together.flags[name][points])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-9, 2 * np.pi * 5e9])
def test_power_scales_as_the_square_of_the_energy_unit(method, unit):
    def model(unit):
        baths = [
            drude(SZ, 0.3 * unit, cutoff=20 * unit),
            Bath(SX, 0.1 * unit, spectra.OhmicExponential(1e-3, 5 * unit)),
        ]
        return qubit(np.array([0.54, 1.3]) * unit, 0.2 * unit, 0.1 * unit, unit, baths=baths)

    # Rounding can lead exact to another fit of the exponential spectrum, which is as good as the first.
    rtol = 1e-4 if method == "exact" else 1e-7
    np.testing.assert_allclose(heat(method, model(unit)) / unit**2, heat(method, model(1.0)), rtol=rtol)


@pytest.mark.parametrize("method", ["floquet_redfield", "secular", "floquet_markov"])
@pytest.mark.parametrize("drive", [None, Drive(0.2, 0.7)], ids=["undriven", "driven"])
def test_degenerate_levels_give_the_same_currents_in_any_basis(method, drive):
    rng = np.random.default_rng(1)
    couplings = [random_hermitian(rng, 4) for _ in range(2)]

    def model(basis):
        rotate = lambda matrix: basis @ matrix @ basis.conj().T  # noqa: E731
        system = systems.matrix(rotate(np.diag([0, 1, 1, 2.3])), rotate(np.diag([0, 1, 1, 0.5])), {})
        baths = tuple(drude(rotate(q), t, 1e-3) for q, t in zip(couplings, (0.3, 1.0), strict=True))
        return Model(system, baths, drive)

    basis = np.linalg.eigh(random_hermitian(rng, 4))[1]
    np.testing.assert_allclose(heat(method, model(basis)), heat(method, model(np.eye(4))), rtol=2e-6)


def test_secular_is_the_weak_coupling_limit_even_with_degenerate_levels():
    rng = np.random.default_rng(2)
    system = systems.matrix(np.diag([0, 1, 1, 2.3]), np.diag([0, 1, 1, 0.5]), {})
    model = Model(
        system, tuple(drude(random_hermitian(rng, 4), t, 1e-8) for t in (0.3, 1.0)), Drive(0.2, 0.7)
    )
    np.testing.assert_allclose(heat("secular", model), heat("floquet_redfield", model), rtol=1e-5)


def test_sampled_and_tanh_waveforms_approach_the_shapes_they_stand_for():
    def current(waveform):
        return heat("floquet_redfield", qubit(0.8, waveform=waveform), rtol=1e-5)[0, 0]

    sine = current(waveforms.Sine())
    assert current(waveforms.Samples(np.sin(np.arange(200) * np.pi / 100))) == pytest.approx(sine, rel=3e-4)
    assert current(waveforms.Tanh(1e-4)) == pytest.approx(sine, rel=1e-5)
    assert current(waveforms.Tanh(300)) == pytest.approx(current(waveforms.Square()), rel=1e-4)
    k = np.arange(1, 60)
    series = waveforms.Fourier(sin=8 / np.pi**2 * np.sin(k * np.pi / 2) / k**2)
    assert current(series) == pytest.approx(current(waveforms.Triangle()), rel=1e-5)


def test_a_constant_waveform_only_moves_the_bias():
    baths = [drude(SX, 0.2), drude(SX, 0.9)]
    constant = qubit(0.7, 0.3, bias=0.0, waveform=waveforms.Samples([1, 1]), baths=baths)
    np.testing.assert_allclose(
        heat("floquet_redfield", constant), heat("floquet_redfield", qubit(None, baths=baths)), rtol=1e-6
    )
