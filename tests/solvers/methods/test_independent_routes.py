"""Steady states against code and formulas that the solvers share nothing with."""

import numpy as np
import pytest
import qutip
from qthermo.floquet import DrivenBath, floquet_analyze
from qutip.solver.heom import HEOMSolver
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import spsolve

from floqheat_solvers.methods import METHODS
from floqheat_solvers.model import Bath, Drive, Model, spectra, systems, waveforms
from tests.solvers import dense
from tests.solvers.models import SX, SZ, as_qutip, drude, heat, ladder, lowering, qubit, random_model, solve


def heom_generator(bias, coupling=SZ):
    environment = qutip.DrudeLorentzEnvironment(T=0.3, lam=np.pi * 3e-4 * 20 / 2, gamma=20)
    bath = (environment.approximate("pade", Nk=60), qutip.Qobj(coupling))
    return HEOMSolver(qutip.Qobj(-(SX + bias * SZ) / 2), bath, max_depth=1).rhs(0).to("csr").data.as_scipy()


def heom_drive_power(frequency, bias, amplitude=0.4, cut=14):
    """The limit cycle of QuTiP's hierarchy at depth 1, by harmonic balance."""
    static, driven = heom_generator(bias), heom_generator(bias + amplitude)
    size, k = static.shape[0], np.arange(-cut, cut + 1)
    sine = (sparse.eye(len(k), k=-1) - sparse.eye(len(k), k=1)) / 2j
    generator = (
        sparse.kron(sparse.eye(len(k)), static)
        + sparse.kron(sine, driven - static)
        + sparse.kron(sparse.diags(-1j * k * frequency), sparse.eye(size))
    ).tolil()
    first = cut * size
    generator[first] = 0
    generator[first, [first, first + 3]] = 1
    state = spsolve(generator.tocsc(), np.eye(1, len(k) * size, first)[0]).reshape(len(k), size)
    return -amplitude * frequency / 2 * (state[cut + 1, 0] - state[cut + 1, 3]).real


@pytest.mark.parametrize(("frequency", "bias"), [(0.3606, 0.3), (0.544, 0.3), (1.05, 0.3), (0.3462, 0.0)])
def test_floquet_redfield_is_qutips_heom_at_depth_one(frequency, bias):
    current = heat("floquet_redfield", qubit(frequency, bias=bias))[0, 0]
    assert current == pytest.approx(heom_drive_power(frequency, bias), rel=2e-6)


@pytest.mark.parametrize("coupling", [SZ, SX], ids=["sigma_z", "sigma_x"])
@pytest.mark.parametrize("frequency", [0.05, 0.37, 1.1])
@pytest.mark.thorough
def test_a_square_wave_is_two_of_those_hierarchies_in_turn(frequency, coupling):
    high, low = (expm(heom_generator(bias, coupling).toarray() * np.pi / frequency) for bias in (0.7, -0.1))
    balance = low @ high - np.eye(len(high))
    balance[0] = 0
    balance[0, [0, 3]] = 1
    start = np.linalg.solve(balance, np.eye(len(high))[0])
    change = high @ start - start
    work = 0.4 * (change[0] - change[3]).real
    model = qubit(frequency, waveform=waveforms.Square(), baths=[drude(coupling)])
    assert heat("floquet_redfield", model)[0, 0] == pytest.approx(work * frequency / (2 * np.pi), rel=2e-6)


@pytest.mark.parametrize("seed", range(6))
def test_floquet_redfield_matches_the_dense_tensor_on_random_models(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, levels=(2, 3, 5)[seed % 3], points=1)
    waveform = waveforms.Fourier(rng.normal(size=3) / 3, rng.normal(size=2) / 2) if seed % 2 else None
    model = Model(model.system, model.baths, Drive(0.3, rng.uniform(0.8, 2), waveform))
    expected = dense.floquet_redfield(model, cut=18)
    np.testing.assert_allclose(
        heat("floquet_redfield", model, rtol=1e-9)[0], expected, atol=1e-8 * abs(expected).max()
    )


@pytest.mark.parametrize(
    "model",
    [
        qubit(0.7, baths=[drude(SZ, 0.6), drude(SX, 0.15, 5e-4, 10)]),
        ladder(
            0.8, baths=[drude(lowering(3) + lowering(3).T), drude(1j * (lowering(3).T - lowering(3)), 0.6)]
        ),
    ],
    ids=["qubit", "three levels"],
)
def test_secular_currents_of_each_bath_match_qthermo(model):
    hamiltonian = as_qutip(model)
    baths = [
        DrivenBath(str(b), bath.coupling, bath.temperature[0], spectrum=two_pi_density(bath))
        for b, bath in enumerate(model.baths)
    ]
    theirs = floquet_analyze(
        lambda t: hamiltonian(t).full(), 2 * np.pi / model.drive.frequency[0], baths
    ).currents
    np.testing.assert_allclose(heat("secular", model)[0], [-theirs["0"], -theirs["1"]], rtol=1e-5)


def two_pi_density(bath):
    alpha, cutoff = (values[0] for values in bath.spectrum.parameters)
    return lambda w: 2 * np.pi * alpha * w / (1 + (w / cutoff) ** 2)


@pytest.mark.parametrize("frequency", [0.5, 0.93, 1.0, 1.5])
def test_the_damped_driven_oscillator_meets_its_closed_form(frequency):
    """For H = a†a + A sin(ω_d t)(a + a†), ⟨a + a†⟩ obeys a classical equation with a memory friction."""
    alpha, cutoff, amplitude = 1e-3, 10.0, 0.003 if frequency == 1 else 0.02
    position = lowering(12) + lowering(12).T
    model = ladder(frequency, amplitude, 12, 0, [drude(position, 0.1, alpha, cutoff)])
    friction = 2 * np.pi * alpha * cutoff / (cutoff - 1j * frequency)
    susceptibility = 2 / (1 - frequency**2 - 1j * frequency * friction)
    expected = amplitude**2 * frequency * susceptibility.imag / 2
    assert heat("floquet_redfield", model)[0, 0] == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("frequency", [0.5, 0.77, 1.5])
def test_the_secular_oscillator_holds_with_degenerate_quasienergies(frequency):
    model = ladder(frequency, 0.05, 12, 0)
    displacement = 2 * 0.05 / (1 - frequency**2)
    density = 1e-3 * frequency / (1 + (frequency / 10) ** 2)
    assert heat("secular", model)[0, 0] == pytest.approx(
        np.pi * frequency * density * displacement**2 / 2, rel=2e-6
    )


ALL = ["floquet_redfield", "secular", "floquet_markov", "frozen_markov", "frozen_secular", "instantaneous"]


@pytest.mark.parametrize("method", [*ALL, "weak_drive", "lorentzian"])
@pytest.mark.parametrize(("hot", "cold"), [(0.6, 0.15), (0.6, 0.0), (0.02, 0.01)])
@pytest.mark.parametrize("drive", [None, Drive(0.0, 1.0)], ids=["no drive", "zero amplitude"])
def test_an_undriven_qubit_between_two_baths_meets_its_closed_form(method, hot, cold, drive):
    """The coldest pair carries 1e-25, and must keep its relative accuracy."""
    baths = (drude(SZ, hot, 3e-4, 20), drude(SZ, cold, 5e-4, 10))
    rates = 2 * np.pi * np.array([3e-4 / (1 + 1 / 400), 5e-4 / (1 + 1 / 100)])
    n = np.array([1 / np.expm1(1 / t) if t else 0 for t in (hot, cold)])
    current = rates.prod() * (n[0] - n[1]) / (rates @ (2 * n + 1))
    found = heat(method, Model(systems.qubit(1.0, 0.0), baths, drive))[0]
    np.testing.assert_allclose(found, [-current, current], rtol=1e-6)


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize("temperature", [0.0, 0.3])
def test_one_bath_takes_no_heat_from_an_undriven_qubit(method, temperature):
    # With a bias the Markov current has its spurious part, which test_flags holds to be flagged.
    bias = 0.0 if "markov" in method else 0.3
    solution = solve(method, qubit(None, bias=bias, baths=[drude(temperature=temperature)]))
    assert not solution.flags["not_converged"].any()
    assert abs(solution.values["heat_current"]) <= solution.values["error"] < 1e-16


def test_weak_drive_becomes_the_instantaneous_equation_around_the_main_peak():
    model = qubit(np.linspace(0.99, 1.01, 9), 0.003, 0.01)
    np.testing.assert_allclose(heat("weak_drive", model), heat("instantaneous", model), rtol=0.02)


def test_weak_drives_couplings_are_the_harmonics_of_the_non_adiabatic_term():
    amplitude, bias, x = 0.02, 0.01, np.arange(32) * np.pi / 16
    exact = amplitude * np.cos(x) / (1 + (bias + amplitude * np.sin(x)) ** 2)
    first, second, third = (2 * np.mean(exact * wave) for wave in (np.cos(x), np.sin(2 * x), np.cos(3 * x)))
    couplings = METHODS["weak_drive"].couplings(amplitude, bias)
    np.testing.assert_allclose(
        np.subtract(couplings, [amplitude, 0, 0]), [first - amplitude, second, third], rtol=2e-3
    )


def test_lorentzian_is_the_papers_formula_and_the_limit_of_weak_drive():
    frequency, amplitude = np.array([0.8, 0.99, 1.3]), 1e-4
    model = qubit(frequency, amplitude, bias=0.0)
    rate = 2 * np.pi * 3e-4 / (1 + 1 / 400) / np.tanh(1 / 0.6)
    mean = 1 + amplitude**2 / 4
    depletion = (
        (frequency * amplitude / rate) ** 2
        / 4
        * np.tanh(1 / 0.6)
        / (1 + (2 * (frequency - mean) / rate) ** 2)
    )
    np.testing.assert_allclose(heat("lorentzian", model)[:, 0], mean * rate * depletion, rtol=1e-6)
    np.testing.assert_allclose(heat("lorentzian", model), heat("weak_drive", model), rtol=1e-4)


def test_a_resonator_in_the_system_acts_as_the_resonator_in_the_bath():
    g, frequency, linewidth = 5e-4, 1.5, 1e-3
    mapped = qubit(1.0, baths=[Bath(SZ, 0.1, spectra.Resonator(g, frequency, linewidth))])
    system = systems.qubit_resonator(1.0, 0.3, frequency, g, 3)
    ohmic = drude(system.operators["position"], 0.1, linewidth / (2 * np.pi * frequency), 1e3)
    explicit = Model(system, (ohmic,), mapped.drive)
    assert heat("floquet_redfield", explicit) == pytest.approx(heat("floquet_redfield", mapped), rel=2e-3)


def test_the_secular_peak_is_whole_and_half_of_it_lies_in_the_sidebands():
    model = qubit(1.0, bias=0.0)
    values = solve("secular", model, ["contributions"]).values
    assert values["heat_current"] == pytest.approx(heat("floquet_redfield", model), rel=1e-3)
    assert values["contributions/transitions"] == pytest.approx(4.618e-4, rel=1e-3)
