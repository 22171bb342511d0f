"""Models that the solver tests share."""

from dataclasses import replace

import numpy as np
import qutip

from floqheat_solvers.floquet.modes import find_modes, quasienergies
from floqheat_solvers.methods import METHODS
from floqheat_solvers.model import Bath, Drive, Model, Options, spectra, systems, waveforms
from floqheat_solvers.truncation.first_guess import Resolution
from floqheat_solvers.truncation.scales import scales_of

SX, SY, SZ = (systems.PAULI[f"sigma_{axis}"] for axis in "xyz")


def drude(coupling=SZ, temperature=0.3, alpha=3e-4, cutoff=20.0):
    return Bath(coupling, temperature, spectra.OhmicDrude(alpha, cutoff))


def qubit(frequency, amplitude=0.4, bias=0.3, delta=1.0, waveform=None, baths=None):
    """The paper's qubit, unless told otherwise. A frequency of None leaves out the drive."""
    drive = None if frequency is None else Drive(amplitude, frequency, waveform)
    return Model(systems.qubit(delta, bias), tuple(baths or [drude()]), drive)


def lowering(levels):
    return np.diag(np.sqrt(np.arange(1, levels)), 1)


def ladder(frequency, amplitude=0.06, levels=3, anharmonicity=0.1, baths=None):
    """An oscillator of unit frequency, driven and damped through its position."""
    n, position = np.arange(levels), lowering(levels) + lowering(levels).T
    system = systems.matrix(np.diag(n - anharmonicity * n * (n - 1) / 2), position, {})
    drive = None if frequency is None else Drive(amplitude, frequency)
    return Model(system, tuple(baths or [drude(position, alpha=1e-3, cutoff=10.0)]), drive)


def as_qutip(model):
    """H(t) of a model with one point."""
    drive = model.drive

    def strength(t):
        return drive.amplitude[0] * drive.waveform.values(np.array([drive.frequency[0] * t / (2 * np.pi)]))[0]

    return qutip.QobjEvo(
        [qutip.Qobj(model.system.hamiltonian[0]), [qutip.Qobj(model.system.drive_operator), strength]]
    )


def modes_of(model, samples, substeps):
    return find_modes(model, Resolution(samples, substeps, 0, scales_of(model)))


def solve(method, model, outputs=(), **options):
    return METHODS[method].solve(model, Options(outputs=frozenset(outputs), **options))


def heat(method, model, **options):
    """The currents, which must have converged."""
    solution = solve(method, model, **options)
    assert not solution.flags["not_converged"].any()
    return solution.values["heat_current"]


def raised(solution):
    return {name for name, points in solution.flags.items() if points.any()}


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def random_hermitian(rng, size):
    matrix = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    matrix += matrix.conj().T
    return matrix / np.linalg.norm(matrix, 2)


def random_spectrum(rng):
    alpha, centre = log_uniform(rng, 1e-4, 3e-3), rng.uniform(0.5, 2)
    return [
        spectra.OhmicDrude(alpha, log_uniform(rng, 2, 50)),
        spectra.OhmicExponential(alpha, log_uniform(rng, 2, 50)),
        spectra.Resonator(log_uniform(rng, 0.003, 0.02), centre, rng.uniform(0.1, 1)),
        spectra.Rlc(alpha, centre, log_uniform(rng, 0.4, 10)),
        spectra.Tabulated(np.linspace(0, 6, 12), alpha * np.r_[0, rng.random(10), 0]),
    ][rng.integers(5)]


def random_smooth_waveform(rng):
    return [
        waveforms.Sine(),
        waveforms.Tanh(log_uniform(rng, 0.5, 5)),
        waveforms.Fourier(rng.normal(size=3) / 3, rng.normal(size=2) / 2),
    ][rng.integers(3)]


def random_model(rng, levels, points=4, baths=2, waveform=None):
    """Random matrices, spectra and temperatures, at several drive frequencies and amplitudes."""
    system = systems.matrix(levels / 2 * random_hermitian(rng, levels), random_hermitian(rng, levels), {})
    reservoirs = tuple(
        Bath(
            random_hermitian(rng, levels),
            log_uniform(rng, 0.05, 2) * (rng.random() > 0.1),
            random_spectrum(rng),
        )
        for _ in range(baths)
    )
    amplitude, frequency = log_uniform(rng, 0.02, 1, points), log_uniform(rng, 0.1, 4, points)
    return Model(system, reservoirs, Drive(amplitude, frequency, waveform or random_smooth_waveform(rng)))


def random_device(rng, points=6):
    """A ladder, a qubit in a resonator or any matrices; half of the points near a multi-photon resonance."""
    levels, kind = int(rng.integers(3, 11)), rng.integers(4)
    position = lowering(levels) + lowering(levels).T
    if kind < 2:
        n, anharmonicity = np.arange(levels), log_uniform(rng, 0.02, 1) / levels * (rng.random() > 0.15)
        drive = position + kind * (0.25 * np.diag(n) + 0.1 * random_hermitian(rng, levels))
        system = systems.matrix(np.diag(n - anharmonicity * n * (n - 1) / 2), drive, {})
    elif kind == 2:
        coupling = log_uniform(rng, 0.005, 0.3)
        system = systems.qubit_resonator(1.0, rng.random(), rng.uniform(0.6, 2), coupling, (levels + 1) // 2)
        position = system.operators["position"]
    else:
        system = systems.matrix(levels / 2 * random_hermitian(rng, levels), random_hermitian(rng, levels), {})
        position = random_hermitian(rng, levels)
    baths = []
    for coupling in [position, random_hermitian(rng, system.dimension)][: rng.integers(1, 3)]:
        ohmic = spectra.OhmicDrude(log_uniform(rng, 1e-8, 3e-3), log_uniform(rng, 1, 100))
        spectrum = ohmic if rng.random() < 0.7 else random_spectrum(rng)
        baths.append(Bath(coupling, log_uniform(rng, 0.03, 2) * (rng.random() > 0.1), spectrum))
    amplitude = log_uniform(rng, 0.005, 1.5, points)
    waveform = waveforms.Sine() if rng.random() < 0.7 else random_smooth_waveform(rng)
    frequency = log_uniform(rng, 0.15, 4, points)
    # Steps towards where the lowest mode is a whole number of quanta from another.
    other, tuned = rng.integers(1, system.dimension, points), frequency.copy()
    for _ in range(4):
        energies, means, _ = quasienergies(Model(system, (), Drive(amplitude, tuned, waveform)), 1e-8)
        gap, apart = ((x[np.arange(points), other] - x[:, 0]) for x in (energies, means))
        miss = gap - tuned * np.round(gap / tuned)
        tuned *= 1 + np.clip(miss / np.maximum(apart, 1e-9), -0.2, 0.2)
    tuned *= 1 + rng.normal(size=points) * log_uniform(rng, 1e-8, 1e-3, points)
    frequency = np.where(rng.random(points) < 0.5, tuned, frequency)
    return Model(system, tuple(baths), Drive(amplitude, frequency, waveform))


def observed(model):
    """The same model, asked for the mean of a random operator."""
    operator = random_hermitian(np.random.default_rng(0), model.system.dimension)
    return replace(model, system=replace(model.system, operators={"any": operator}), observables=("any",))


# Three points, of which the middle one is null, and the flag that says why.
ONE_BAD_POINT = [
    (qubit(0.7, delta=np.array([1.0, 0.0, 0.5])), "several_steady_states"),
    (qubit(0.7, baths=[drude(alpha=np.array([1e-3, 0, 1e-4]))]), "several_steady_states"),
    (qubit([0.7, 1e-9, 0.9]), "out_of_range"),
    (qubit(0.7, baths=[drude(alpha=np.array([1e-3, 1e308, 1e-4]))]), "failed"),
]
