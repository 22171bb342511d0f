"""Elements against scqubits, resistors against linear circuits, and lifetimes against their own decay."""

import warnings

import numpy as np
import pytest
from scipy import constants, integrate, optimize

from floqheat_solvers.model import elements
from tests.jobs import specs
from tests.jobs.devices import (
    FLUX_QUBIT,
    FLUXONIUM,
    RESONATOR,
    TRANSMON,
    circuit,
    loss,
    noise,
    readout,
    solved,
    tones,
)

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import scqubits


def squid(ej=25.0, ec=0.25, asymmetry=0.3, flux=0.25, offset=0.0):
    return scqubits.TunableTransmon(EJmax=ej, EC=ec, d=asymmetry, flux=flux, ng=offset, ncut=90)


def assert_same_levels(ours, theirs, operators):
    levels = ours.levels(10)
    energies = theirs.eigenvals(10)
    np.testing.assert_allclose(np.diff(levels.energies[0]), np.diff(energies), atol=1e-8)
    for name, their_name in operators.items():
        table = abs(theirs.matrixelement_table(their_name, evals_count=6))
        np.testing.assert_allclose(
            np.triu(abs(levels.operators[name][0, :6, :6]), 1), np.triu(table, 1), atol=1e-6
        )


@pytest.mark.parametrize(
    "values", [(25, 0.25, 0.3, 0.25, 0.0), (3, 1.0, 0.1, 0.45, 1.3), (900, 0.05, -0.6, 0.8, -0.2)]
)
def test_a_transmon_is_that_of_scqubits(values):
    assert_same_levels(elements.Transmon(*values), squid(*values), {"charge": "n_operator"})


@pytest.mark.parametrize(
    "values", [(4, 1, 1, 0.48), (3.4, 0.48, 0.13, 0.3), (4.7, 7, 0.07, 0.1), (9, 2.5, 0.5, 1.4)]
)
def test_a_fluxonium_is_that_of_scqubits(values):
    ej, ec, el, flux = values
    theirs = scqubits.Fluxonium(EJ=ej, EC=ec, EL=el, flux=flux, cutoff=400)
    assert_same_levels(elements.Fluxonium(*values), theirs, {"charge": "n_operator", "phase": "phi_operator"})


def readout_by_scqubits(levels, photons):
    """As a `matrix` system, in the product basis."""
    transmon, lower = squid(), np.diag(np.sqrt(np.arange(1, photons)), 1)
    charge = transmon.matrixelement_table("n_operator", evals_count=levels)
    hamiltonian = (
        np.kron(np.diag(transmon.eigenvals(levels)), np.eye(photons))
        + np.kron(np.eye(levels), 7.0 * lower.T @ lower)
        + 0.1 * np.kron(charge, 1j * (lower.T - lower))
    )
    position = np.kron(np.eye(levels), lower + lower.T)
    return {
        "kind": "matrix",
        "hamiltonian": hamiltonian,
        "drive_operator": position,
        "operators": {"x": position},
    }


def test_fixed_levels_are_the_lowest_of_the_coupled_circuit():
    found = solved(specs.undriven(readout(levels=8, outputs=["quasienergies"])))["quasienergies"]
    expected = np.linalg.eigvalsh(readout_by_scqubits(12, 12)["hamiltonian"])[:8]
    np.testing.assert_allclose(found, expected, atol=1e-7)


def test_a_driven_circuit_is_the_matrix_that_scqubits_gives():
    ours = solved(readout(options={"model_rtol": 1e-4}))
    spectrum = specs.drude(1.01 / (2 * np.pi * 300), 70.0)
    theirs = {
        "units": "lab",
        "system": readout_by_scqubits(7, 6),
        "drive": {"amplitude": 0.003, "frequency": [7.0]},
        "baths": [specs.bath(coupling="x", temperature=50.0, spectrum=spectrum)],
    }
    np.testing.assert_allclose(
        ours["heat_current"]["bath"], solved(theirs)["heat_current"]["bath"], rtol=1e-4
    )


def decay_rate(spec, time):
    """Of q.number from the first excited state, in 1/ns."""
    transient = {"times": [time, 2 * time], "initial_state": "excited"}
    tree = solved(spec | {"methods": ["floquet_markov"], "transient": transient, "observables": ["q.number"]})
    early, late = tree["observables"]["q.number"]
    return np.log(early / late) / time


def ringing_rate(vanishing, gigahertz):
    """At which a linear circuit loses its energy, in 1/ns, from the zero of an impedance or admittance."""
    return -2 * optimize.newton(lambda s: vanishing(s * 1e9), 2j * np.pi * gigahertz, tol=1e-12).real


@pytest.mark.parametrize("resistance", [5e3, 3e5])
def test_a_capacitive_resistor_damps_as_in_the_linear_circuit(resistance):
    ec, el, coupling = 0.25, 12.5, 0.1e-15
    total = constants.e**2 / (2 * constants.h * ec * 1e9)
    inductance = (constants.hbar / (2 * constants.e)) ** 2 / (constants.h * el * 1e9)
    expected = ringing_rate(
        lambda s: s * (total - coupling) + 1 / (s * inductance) + 1 / (resistance + 1 / (s * coupling)), 5.0
    )
    spectrum = {"kind": "capacitive_resistor", "resistance": resistance, "capacitance": "0.1 fF"}
    oscillator = FLUXONIUM | {"ej": 0.0, "ec": ec, "el": el}
    spec = circuit(oscillator, levels=4, baths=[specs.bath("bath", "q.charge", 0.0, spectrum)])
    assert decay_rate(spec, 0.5 / expected) == pytest.approx(expected, rel=4e-3)


@pytest.mark.parametrize("capacitance", [None, 400.0])
def test_an_inductive_resistor_damps_as_in_the_linear_circuit(capacitance):
    """The qubit stands for a resonator whose zero-point current is its persistent current."""
    frequency = 2 * np.pi * 4e9
    own = constants.hbar * frequency / (2 * 30e-9**2)

    def impedance(s):
        loop = 20.0 + s * 1.5e-9 + (1 / (s * capacitance * 1e-15) if capacitance else 0)
        return own * (s + frequency**2 / s) - (s * 20e-12) ** 2 / loop

    expected = ringing_rate(impedance, 4.0)
    values = {"resistance": "20 Ω", "inductance": "1.5 nH", "mutual": 20.0, "capacitance": capacitance}
    bath = specs.bath("bath", "q.sigma_z", 0.0, {"kind": "inductive_resistor", **values})
    spec = circuit(FLUX_QUBIT | {"flux": 0.5}, baths=[bath])
    assert decay_rate(spec, 0.5 / expected) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("element", "coupling"), [(TRANSMON, "q.charge"), (FLUXONIUM, "q.phase"), (FLUX_QUBIT, "q.sigma_z")]
)
def test_a_loss_gives_back_its_t1(element, coupling):
    spec = circuit(element, baths=[loss(coupling, 0.0, t1="20 us")])
    assert 1 / decay_rate(spec, 1e4) == pytest.approx(2e4, rel=2e-3)


@pytest.mark.parametrize("method", ["secular", "floquet_markov"])
@pytest.mark.parametrize(("element", "coupling"), [(TRANSMON, "q.number"), (FLUXONIUM, "q.phase")])
def test_noise_gives_back_its_t_phi(element, coupling, method):
    transient = {"times": [300.0], "initial_state": [0.5**0.5, 0.5**0.5, 0.0]}
    baths = [noise(coupling, t_phi=500.0, bandwidth=0.002)]
    spec = circuit(element, levels=3, baths=baths, transient=transient, methods=[method])
    assert 2 * abs(solved(spec)["state"][0, 0, 1]) == pytest.approx(np.exp(-300 / 500), rel=2e-3)


def test_three_oscillators_conduct_as_landauer_says():
    frequencies, g, alpha, cutoff, hot, cold = np.array([1.0, 1.03, 0.99]), 0.01, 3e-5, 10.0, 0.25, 0.1

    def flow(w):
        damping = -1j * np.pi * alpha * w / (1 - 1j * w / cutoff)
        stiffness = np.diag((frequencies**2 - w**2) / (2 * frequencies) + damping * np.array([1, 0, 1]))
        response = np.linalg.inv(stiffness + g * (np.eye(3, k=1) + np.eye(3, k=-1)))[0, 2]
        transmission = 4 * damping.imag**2 * abs(response) ** 2
        return w * transmission * (1 / np.expm1(w / hot) - 1 / np.expm1(w / cold)) / (2 * np.pi)

    expected = integrate.quad(flow, 0.01, 3, points=np.linspace(0.96, 1.06, 201), limit=2000, epsabs=0)[0]
    spec = circuit(
        *(RESONATOR | {"name": name, "frequency": w} for name, w in zip("abc", frequencies, strict=True)),
        couplings=[("a.position", "b.position", g), ("b.position", "c.position", g)],
        units="natural",
        baths=[
            specs.bath("hot", "a.position", hot, specs.drude(alpha, cutoff)),
            specs.bath("cold", "c.position", cold, specs.drude(alpha, cutoff)),
        ],
    )
    assert solved(spec)["heat_current"]["cold"] == pytest.approx(expected, rel=1e-3)


def test_a_large_flux_swing_follows_schrodingers_equation():
    """With no bath, against the Hamiltonian as it is written, in the basis of charge states."""
    charge, raising = np.arange(-15.0, 16), np.eye(31, k=-1)

    def hamiltonian(t):
        x = 2 * np.pi * 2.7 * t
        flux = np.pi * (0.25 + 0.15 * np.sin(x) + 0.05 * np.cos(2 * x + 0.4))
        hop = (np.cos(flux) - 0.3j * np.sin(flux)) * raising / 2
        return np.diag(charge**2) - 25 * (hop + hop.conj().T)

    start = np.linalg.eigh(hamiltonian(0))[1][:, 0]
    moved = integrate.solve_ivp(
        lambda t, ket: -2j * np.pi * hamiltonian(t) @ ket, (0, 0.8), start, "DOP853", rtol=1e-9, atol=1e-11
    ).y[:, -1]
    second = {"harmonic": 2, "phase": 0.4, "waveform": "cosine"}
    spec = circuit(
        TRANSMON,
        baths=[],
        drive=tones(2.7, ("q.flux", 0.15), ("q.flux", 0.05, second)),
        transient={"times": 0.8},
        methods=["secular"],
        observables=["q.charge"],
        options={"model_rtol": 1e-5},
    )
    tree = solved(spec)
    assert tree["heat_current"] == {}
    assert tree["observables"]["q.charge"].item() == pytest.approx(charge @ abs(moved) ** 2, rel=1e-5)
