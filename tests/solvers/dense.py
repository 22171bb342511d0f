"""The paper's equations written out in full, sharing no numerics with the solvers but W(ω).

Modes come from diagonalising in the extended space, and the steady state from the whole tensor.
"""

import numpy as np


def sambe_modes(model, cut):
    """Quasienergies in the first zone, and the modes' harmonics (k, d, n), of a model with one point."""
    d, drive = model.system.dimension, model.drive
    frequency, k = drive.frequency[0], np.arange(-cut, cut + 1)
    series = np.fft.fft(drive.waveform.values(np.arange(1024) / 1024), norm="forward")
    extended = (
        np.kron(np.eye(len(k)), model.system.hamiltonian[0])
        + np.kron(np.diag(k * frequency), np.eye(d))
        + np.kron(series[np.subtract.outer(k, k)], drive.amplitude[0] * model.system.drive_operator)
    )
    energies, vectors = np.linalg.eigh(extended)
    central = np.argsort(np.abs(energies))[:d]
    return energies[central], vectors[:, central].reshape(len(k), d, d)


def operator_harmonics(modes, operator, cut):
    """Q^l_nm for l = −cut … cut."""
    padded = np.pad(modes, ((cut, cut), (0, 0), (0, 0)))
    return np.array(
        [
            np.einsum(
                "kin,ij,kjm->nm", modes.conj(), operator, padded[start : start + len(modes)], optimize=True
            )
            for start in range(2 * cut + 1)
        ]
    )


def floquet_redfield(model, cut):
    """The mean current of each bath."""
    d, k = model.system.dimension, np.arange(-cut, cut + 1)
    energies, modes = sambe_modes(model, 2 * cut)
    frequencies = (
        np.subtract.outer(energies, energies) + model.drive.frequency[0] * k[:, None, None]
    ).ravel()
    size, one = len(frequencies), np.eye(d)
    generator, currents = np.diag(-1j * frequencies), []
    for bath in model.baths:
        series = operator_harmonics(modes, bath.coupling, 2 * cut)
        shifted = series[np.subtract.outer(k, k) + 2 * cut]
        left = np.einsum("KLab,cd->KacLbd", shifted, one).reshape(size, size)
        right = np.einsum("ab,KLdc->KacLbd", one, shifted).reshape(size, size)
        forward, backward = bath.spectrum.response(frequencies, bath.temperature)
        generator -= (left - right) @ (forward[:, None] * left - backward.conj()[:, None] * right)
        currents.append(-2 * (series[cut : 3 * cut + 1].conj().ravel() * frequencies * forward) @ left)
    trace = np.zeros((len(k), d, d))
    trace[cut] = one
    generator[cut * d * d] = trace.ravel()
    state = np.linalg.solve(generator, np.eye(size)[cut * d * d])
    return (np.array(currents) @ state).real
