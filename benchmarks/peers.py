"""The secular heat current by the two packages that a lab would otherwise use, at their default settings.

H(t) = static + sin(ω_d t)·driven, and one ohmic-Drude bath.
"""

import numpy as np
import qutip
from qthermo.floquet import DrivenBath, floquet_analyze

SAMPLES, SIDEBANDS = 100, 20


def spectral_density(bath):
    alpha, cutoff = bath["spectrum"]["alpha"], bath["spectrum"]["cutoff"]
    return lambda w: 2 * np.pi * alpha * w / (1 + (w / cutoff) ** 2)


def by_qthermo(static, driven, coupling, bath, frequency):
    reservoir = DrivenBath("bath", coupling, bath["temperature"], spectrum=spectral_density(bath))
    state = floquet_analyze(
        lambda t: static + np.sin(frequency * t) * driven, 2 * np.pi / frequency, [reservoir]
    )
    return -state.currents["bath"]


def by_qutip(static, driven, coupling, bath, frequency):
    """QuTiP gives the modes of a qubit; rates, populations and heat are left to a script like this one."""
    period = 2 * np.pi / frequency
    times = np.linspace(0, period, SAMPLES, endpoint=False)
    hamiltonian = qutip.QobjEvo([qutip.Qobj(static), [qutip.Qobj(driven), lambda t: np.sin(frequency * t)]])
    basis = qutip.FloquetBasis(hamiltonian, period, precompute=times)
    modes = np.array([basis.mode(time, data=True).to_array() for time in times])

    orders = np.arange(-SIDEBANDS, SIDEBANDS + 1)
    series = np.fft.fft(modes.conj().swapaxes(1, 2) @ coupling @ modes, axis=0, norm="forward")[orders]
    quanta = basis.e_quasi[:, None] - basis.e_quasi + frequency * orders[:, None, None]
    quanta[quanta == 0] = 1e-12
    occupation = 1 / np.expm1(np.minimum(quanta / bath["temperature"], 700))
    partial = np.abs(series) ** 2 * spectral_density(bath)(quanta) * occupation
    populations = partial.sum(axis=0)[[0, 1], [1, 0]]
    return -np.sum(quanta * partial * populations / populations.sum())
