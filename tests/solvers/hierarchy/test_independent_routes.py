"""The method exact against code and closed forms that share nothing with it."""

import numpy as np
import pytest
import qutip
from qutip.solver.heom import HEOMSolver
from scipy import sparse
from scipy.integrate import quad
from scipy.sparse.linalg import spsolve

from floqheat_solvers.model import Bath, Drive, Model, Transient, spectra, systems, waveforms
from tests.solvers.models import SX, SZ, as_qutip, drude, heat, lowering, qubit, raised, solve


def qutip_bath(bath, terms):
    """Padé terms, and the terminator that stands for the rest."""
    (alpha,), (cutoff,) = bath.spectrum.parameters
    environment = qutip.DrudeLorentzEnvironment(bath.temperature[0], np.pi * alpha * cutoff / 2, cutoff)
    fit, rest = environment.approximate("pade", Nk=terms, compute_delta=True)
    coupling = qutip.Qobj(bath.coupling)
    return (fit, coupling), qutip.system_terminator(coupling, rest)


def test_two_baths_that_do_not_commute_take_the_power_that_qutips_heom_finds():
    model = qubit(0.9, baths=[drude(SZ, 1.0, 0.02, 1.5), drude(SX, 0.7, 0.015, 1.0)])
    baths, terminators = zip(*(qutip_bath(bath, 2) for bath in model.baths), strict=True)

    def generator(bias):
        liouvillian = sum(terminators, qutip.liouvillian(qutip.Qobj(-(SX + bias * SZ) / 2)))
        return HEOMSolver(liouvillian, list(baths), max_depth=3).rhs(0).to("csr").data.as_scipy()

    static, k = generator(0.3), np.arange(-4, 5)
    size, sine = static.shape[0], (sparse.eye(len(k), k=-1) - sparse.eye(len(k), k=1)) / 2j
    balance = sparse.kron(sparse.eye(len(k)), static) + sparse.kron(sine, generator(0.7) - static)
    balance = (balance + sparse.kron(sparse.diags(-0.9j * k), sparse.eye(size))).tolil()
    balance[4 * size] = 0
    balance[4 * size, [4 * size, 4 * size + 3]] = 1
    state = spsolve(balance.tocsc(), np.eye(1, len(k) * size, 4 * size)[0]).reshape(len(k), size)
    power = -0.4 * 0.9 / 2 * (state[5, 0] - state[5, 3]).real

    assert heat("exact", model).sum() == pytest.approx(power, rel=1e-3)
    assert heat("floquet_redfield", model).sum() != pytest.approx(power, rel=5e-3)


@pytest.mark.thorough
def test_the_transient_state_is_that_of_qutips_heom():
    model = qubit(0.8, waveform=waveforms.Tanh(2.0), baths=[drude(SZ, 0.8, 0.04, 1.5)])
    times, start = np.array([0, 0.5, 3.0, 11.0, 19.0]), np.array([[0.7, 0.3j], [-0.3j, 0.3]])
    bath, terminator = qutip_bath(model.baths[0], 3)
    options = {"progress_bar": "", "nsteps": 10**6}
    solver = HEOMSolver(qutip.liouvillian(as_qutip(model)) + terminator, bath, 4, options=options)
    expected = [state.full() for state in solver.run(qutip.Qobj(start), times).states]
    found = solve("exact", model, transient=Transient(times, start))
    np.testing.assert_allclose(found.values["state"][0], expected, atol=5e-4)
    assert not raised(found)


def oscillator_currents(baths, amplitude, frequency):
    """Of H = a†a + A sin(ωt) x with x = a + a†: Landauer's formula, and the absorbed power."""

    def susceptibility(w):
        # G of a Drude bath gives the memory friction παω_c²/(ω_c − iω).
        friction = sum(np.pi * alpha * cutoff / (cutoff - 1j * w) for alpha, cutoff, _ in baths)
        return 2 / (1 - w * w - 2j * w * friction)

    def loss(w):
        return np.array([np.pi * alpha * w / (1 + (w / cutoff) ** 2) for alpha, cutoff, _ in baths])

    def flow(w):
        first, second = (1 / np.expm1(w / temperature) for *_, temperature in baths)
        return 2 / np.pi * w * loss(w).prod() * abs(susceptibility(w)) ** 2 * (second - first)

    exchanged = quad(flow, 0, 25, points=[0.8, 1, 1.2], limit=200)[0]
    absorbed = amplitude**2 * frequency / 2 * loss(frequency) * abs(susceptibility(frequency)) ** 2
    return absorbed + np.array([exchanged, -exchanged])


@pytest.mark.thorough
def test_a_damped_oscillator_has_its_closed_form():
    baths, position = [(0.02, 1.5, 0.2), (0.01, 1.0, 0.35)], lowering(7) + lowering(7).T
    reservoirs = tuple(drude(position, temperature, alpha, cutoff) for alpha, cutoff, temperature in baths)
    model = Model(systems.matrix(np.diag(np.arange(7)), position, {}), reservoirs, Drive(0.04, 1.4))
    np.testing.assert_allclose(heat("exact", model)[0], oscillator_currents(baths, 0.04, 1.4), rtol=1e-3)


@pytest.mark.parametrize(
    ("spectrum", "temperature"),
    [(spectra.OhmicExponential(0.04, 3.0), 0.0), (spectra.Rlc(0.03, 1.2, 2.0), 0.4)],
)
def test_pure_dephasing_has_its_closed_form(spectrum, temperature):
    def integral(kernel, time):
        w = np.linspace(1e-9, 400, 400_001)
        return np.trapezoid(spectrum.density(w) * kernel(w, time), w)

    def blur(w, time):
        return 4 * (1 - np.cos(w * time)) / w**2 / np.tanh(w / max(2 * temperature, 1e-30))

    times = np.array([0.5, 1.5, 4.0])
    model = qubit(None, bias=1.0, delta=0.0, baths=[Bath(SZ, temperature, spectrum)])
    found = solve("exact", model, transient=Transient(times, np.full((2, 2), 0.5))).values
    coherence = [np.exp(1j * time - integral(blur, time)) / 2 for time in times]
    np.testing.assert_allclose(found["state"][0, :, 0, 1], coherence, atol=3e-4)
    power = np.array(
        [integral(lambda w, t: 2 * np.sin(w * t) * np.cos(w * np.pi / 800) ** 2, t) for t in times]
    )
    np.testing.assert_allclose(found["heat_current"][0, :, 0], power, atol=1e-3 * abs(power).max())


@pytest.mark.thorough
def test_a_resonator_bath_is_that_resonator_made_part_of_the_system():
    g, centre, width, drive = 0.05, 1.1, 0.02, Drive(0.03, 1.0)
    in_bath = Model(systems.qubit(1.0, 0.2), (Bath(SZ, 0.2, spectra.Resonator(g, centre, width)),), drive)
    system = systems.qubit_resonator(1.0, 0.2, centre, g, 4)
    loss = drude(system.operators["position"], 0.2, width / (2 * np.pi * centre), 1e4)
    expected = heat("exact", Model(system, (loss,), drive))
    np.testing.assert_allclose(heat("exact", in_bath), expected, rtol=2e-3)
    assert (abs(heat("floquet_redfield", in_bath) / expected - 1) > 0.1).all()
