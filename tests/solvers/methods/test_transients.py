import numpy as np
import pytest
import qutip
from scipy.integrate import solve_ivp

from floqheat_solvers.model import Bath, Transient, spectra, waveforms
from tests.solvers.models import (
    SX,
    SZ,
    as_qutip,
    drude,
    heat,
    ladder,
    lowering,
    qubit,
    raised,
    random_model,
    solve,
)

STEPPED = ["floquet_markov", "secular", "frozen_markov", "frozen_secular", "instantaneous"]
TIGHT = {"atol": 1e-12, "rtol": 1e-11, "nsteps": 10**6}
TILTED = np.array([[0.3, 0.2 - 0.35j], [0.2 + 0.35j, 0.7]])


def evolve(method, model, times, state="excited", **options):
    solution = solve(method, model, transient=Transient(np.array(times, dtype=float), state), **options)
    assert not raised(solution) & {"not_converged", "outputs_not_converged", "failed"}
    return {name: values[0] for name, values in solution.values.items()}


def power_spectrum(bath):
    return lambda w: float(2 * bath.spectrum.rates(np.array([w]), bath.temperature)[1][0])


def test_secular_populations_match_fmmesolve():
    model, times = qubit(0.8, baths=[drude(alpha=3e-3)]), [0.0, 3.0, 40.0, 150.0]
    basis = qutip.FloquetBasis(as_qutip(model), 2 * np.pi / 0.8, options=TIGHT)

    def density(w):
        # QuTiP multiplies by 2π and the occupation itself, and drops the rate at exactly zero frequency.
        return (w > 0) * model.baths[0].spectrum.density(w)

    solver = qutip.FMESolver(basis, [(qutip.sigmaz(), density)], w_th=0.3, kmax=12, options=TIGHT)
    states = solver.run(qutip.Qobj(TILTED), times).states
    theirs = np.array(
        [basis.to_floquet_basis(state, t).diag().real for state, t in zip(states, times, strict=True)]
    )
    ours = evolve("secular", model, times, TILTED, lamb_shift=False, outputs=["populations"])["populations"]
    assert np.ptp(ours[:, 0]) > 0.05
    np.testing.assert_allclose(ours, theirs[:, np.argsort(-theirs[-1])], atol=1e-6)


@pytest.mark.parametrize("method", ["floquet_markov", "frozen_markov", "secular"])
@pytest.mark.parametrize(
    "model",
    [
        qubit(None, baths=[drude(alpha=5e-3), drude(SX, 1.0, 2e-3)]),
        ladder(None),
        ladder(None, levels=4, anharmonicity=0),
    ],
    ids=["qubit", "ladder", "equal spacing"],
)
def test_the_undriven_state_matches_brmesolve(method, model):
    d, times = model.system.dimension, [0.0, 0.7, 11.0, 90.0]
    vector = np.exp(1j * np.arange(d)) / np.sqrt(d)
    state = np.outer(vector, vector.conj())
    theirs = qutip.brmesolve(
        qutip.Qobj(model.system.hamiltonian[0]),
        qutip.Qobj(state),
        times,
        a_ops=[(qutip.Qobj(bath.coupling), power_spectrum(bath)) for bath in model.baths],
        sec_cutoff=1e-3 if method == "secular" else -1,
        options=TIGHT,
    ).states
    ours = evolve(method, model, times, state, lamb_shift=False)["state"]
    np.testing.assert_allclose(ours, [state.full() for state in theirs], atol=1e-7)


def integrate_as_printed(model, times):
    """The paper's equation for ρ00 and ρ01, with φ, and the heat given to each bath so far."""
    drive, bias = model.drive, -2 * model.system.hamiltonian[0, 0, 0].real
    frequency, amplitude = drive.frequency[0], drive.amplitude[0]

    def terms(t, ground):
        phase = np.array([frequency * t / (2 * np.pi)])
        q = bias + amplitude * drive.waveform.values(phase)[0]
        turning = amplitude * frequency * drive.waveform.slopes(phase)[0] / (1 + q * q)
        splitting = np.hypot(1, q)
        elements = [1 if bath.coupling is SZ else q * q for bath in model.baths]
        rates = [bath.spectrum.rates(np.array([splitting]), bath.temperature) for bath in model.baths]
        up, down = 2 * np.array(rates)[..., 0].T * elements / splitting**2
        return turning, splitting, up + down, down - (up + down) * ground

    def slope(t, y):
        ground, coherence, angle = y[0].real, y[1], y[2].real
        turning, splitting, total, flow = terms(t, ground)
        return [
            -turning * (np.exp(1j * angle) * coherence).imag + flow.sum(),
            1j * turning * np.exp(-1j * angle) * (ground - 0.5) - total.sum() * coherence / 2,
            splitting,
            *(splitting * flow),
        ]

    start = np.zeros(3 + len(model.baths), dtype=complex)
    y = solve_ivp(slope, (0, times[-1]), start, "DOP853", times, atol=1e-12, rtol=1e-11).y
    power = [splitting * flow for _, splitting, _, flow in map(terms, times, y[0].real)]
    return y[0].real, np.array(power), y[3:].real.T


@pytest.mark.parametrize(
    "waveform", [waveforms.Sine(), waveforms.Fourier([0, 0.4], [1]), waveforms.Triangle()]
)
@pytest.mark.thorough
def test_instantaneous_is_a_plain_integration_of_the_printed_equation(waveform):
    baths = [drude(SZ, 0.3, 0.02), Bath(SX, 0.8, spectra.Rlc(0.03, 1.1, 3.0))]
    model, period = qubit(0.54, waveform=waveform, baths=baths), 2 * np.pi / 0.54
    times = np.array([0.0, 1.0, 7.7, 30.0, 22 * period, 23 * period])
    ground, power, given = integrate_as_printed(model, times)
    ours = evolve("instantaneous", model, times, outputs=["populations"])
    np.testing.assert_allclose(ours["populations"][:, 0], ground, atol=1e-7)
    np.testing.assert_allclose(ours["heat_current"], power, atol=1e-7 * abs(power).max())
    np.testing.assert_allclose(heat("instantaneous", model)[0], (given[-1] - given[-2]) / period, rtol=2e-6)


def test_a_square_wave_in_the_instantaneous_basis_is_two_lindblad_equations_in_turn():
    model, half = qubit(0.7, waveform=waveforms.Square(), baths=[drude(alpha=3e-3)]), np.pi / 0.7
    hamiltonians = [qutip.Qobj(-(SX + (0.3 + 0.4 * sign) * SZ) / 2) for sign in (1, -1)]
    steps = []
    for hamiltonian in hamiltonians:
        (low, high), (ground, excited) = hamiltonian.eigenstates()
        lower = ground * excited.dag() / (high - low)
        rates = [power_spectrum(model.baths[0])(w) for w in (high - low, low - high)]
        steps.append(
            (
                qutip.liouvillian(hamiltonian, [rates[0] ** 0.5 * lower, rates[1] ** 0.5 * lower.dag()])
                * half
            ).expm()
        )
    start = qutip.Qobj(TILTED)
    expected = ((steps[1] * steps[0]) ** 3)(start).full()
    np.testing.assert_allclose(
        evolve("instantaneous", model, [6 * half], TILTED)["state"][0], expected, atol=1e-7
    )

    first = ((steps[1] * steps[0]) ** 4096)(start)
    work = qutip.expect(hamiltonians[0] - hamiltonians[1], first - steps[0](first))
    assert heat("instantaneous", model)[0, 0] == pytest.approx(work.real / (2 * half), rel=2e-6)


@pytest.mark.parametrize("method", STEPPED)
@pytest.mark.parametrize("periods", [1e6, 1e9])
def test_the_long_time_limit_is_the_steady_state(method, periods):
    model = qubit(2 * np.pi / 8, baths=[drude(), drude(SX, 1.0)])
    solution = solve(method, model, transient=Transient(8 * (periods + np.arange(64) / 64), "excited"))
    steady = solve(method, model, ["cycle"]).values
    np.testing.assert_allclose(solution.values["state"], steady["cycle/state"], atol=1e-6)
    np.testing.assert_allclose(
        solution.values["heat_current"][0].T, steady["cycle/heat_current"][0], atol=1e-9
    )
    np.testing.assert_allclose(solution.values["drive_power"].mean(), steady["drive_power"][0], atol=1e-8)


@pytest.mark.parametrize("method", STEPPED[:4])
@pytest.mark.parametrize("levels", [3, 5])
def test_several_levels_settle_on_their_limit_cycle(method, levels):
    model = random_model(np.random.default_rng(levels), levels, points=1)
    times = 2 * np.pi / model.drive.frequency[0] * (1e6 + np.arange(0, 64, 16) / 64)
    late, steady = evolve(method, model, times, "thermal"), solve(method, model, ["cycle"]).values
    np.testing.assert_allclose(late["state"], steady["cycle/state"][0, ::16], atol=2e-6)
    expected = steady["cycle/heat_current"][0, :, ::16].T
    np.testing.assert_allclose(late["heat_current"], expected, atol=3e-6 * abs(expected).max())


@pytest.mark.parametrize("method", STEPPED)
def test_without_coupling_the_state_follows_the_schroedinger_equation(method):
    model, times = qubit(0.54, baths=[drude(alpha=1e-14)]), [0.0, 2.0, 31.0]
    theirs = qutip.mesolve(as_qutip(model), qutip.Qobj(TILTED), times, options=TIGHT).states
    ours = evolve(method, model, times, TILTED)["state"]
    np.testing.assert_allclose(ours, [state.full() for state in theirs], atol=1e-7)


def test_the_secular_lamb_shift_is_the_markov_one():
    model, times = qubit(0.8, baths=[drude(alpha=1e-6)]), [1e5]
    markov, secular = (evolve(method, model, times, TILTED)["state"] for method in STEPPED[:2])
    unshifted = evolve("secular", model, times, TILTED, lamb_shift=False)["state"]
    assert abs(secular - markov).max() < 1e-4 < 1e-2 < abs(unshifted - markov).max()


def test_named_states_are_those_of_the_hamiltonian_at_time_zero():
    model = qubit(0.8, waveform=waveforms.Fourier(cos=[1]))
    hamiltonian = -(SX + 0.7 * SZ) / 2
    gap = np.hypot(1, 0.7)
    for name, polarisation in [("ground", 1), ("excited", -1), ("thermal", np.tanh(gap / 0.6))]:
        state = evolve("secular", model, [0.0], name)["state"][0]
        np.testing.assert_allclose(state, np.eye(2) / 2 - polarisation * hamiltonian / gap, atol=1e-12)


def test_an_oscillators_amplitude_decays_at_one_rate_although_its_transitions_coincide():
    lower = lowering(8)
    model = ladder(None, levels=8, anharmonicity=0, baths=[drude(lower + lower.T, 0.0, 1e-3, 10)])
    state = qutip.coherent_dm(8, 0.7).full()
    final = evolve("secular", model, [300.0], state, lamb_shift=False)["state"][0]
    expected = np.trace(lower @ state) * np.exp(-(1j + np.pi * 1e-3 / 1.01) * 300)
    assert np.trace(lower @ final) == pytest.approx(expected, rel=1e-9)
