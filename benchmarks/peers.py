"""The secular heat current by the two packages that a lab would otherwise use, at their default settings.

H(t) = static + sin(ω_d t)·driven, and one ohmic-Drude bath.
"""

import numpy as np
import qutip
from qthermo.floquet import DrivenBath, floquet_analyze

SAMPLES, SIDEBANDS, LADDER_SAMPLES = 100, 20, 128


def spectral_density(bath):
    alpha, cutoff = bath["spectrum"]["alpha"], bath["spectrum"]["cutoff"]
    return lambda w: 2 * np.pi * alpha * w / (1 + (w / cutoff) ** 2)


def by_qthermo(static, driven, coupling, bath, frequency):
    reservoir = DrivenBath("bath", coupling, bath["temperature"], spectrum=spectral_density(bath))
    state = floquet_analyze(
        lambda t: static + np.sin(frequency * t) * driven, 2 * np.pi / frequency, [reservoir]
    )
    return -state.currents["bath"]


def _secular_rates(static, driven, coupling, bath, frequency, samples, orders):
    """The quantum and the rate of each sideband (orders, to, from), in QuTiP's Floquet modes."""
    period = 2 * np.pi / frequency
    times = np.linspace(0, period, samples, endpoint=False)
    hamiltonian = qutip.QobjEvo([qutip.Qobj(static), [qutip.Qobj(driven), lambda t: np.sin(frequency * t)]])
    basis = qutip.FloquetBasis(hamiltonian, period, precompute=times)
    modes = np.array([basis.mode(time, data=True).to_array() for time in times])

    series = np.fft.fft(modes.conj().swapaxes(1, 2) @ coupling @ modes, axis=0, norm="forward")[orders]
    quanta = basis.e_quasi[:, None] - basis.e_quasi + frequency * orders[:, None, None]
    quanta[quanta == 0] = 1e-12
    occupation = 1 / np.expm1(np.minimum(quanta / bath["temperature"], 700))
    return quanta, np.abs(series) ** 2 * spectral_density(bath)(quanta) * occupation


def by_qutip(*model):
    """QuTiP gives the modes of a qubit; rates, populations and heat are left to a script like this one."""
    quanta, partial = _secular_rates(*model, SAMPLES, np.arange(-SIDEBANDS, SIDEBANDS + 1))
    populations = partial.sum(axis=0)[[0, 1], [1, 0]]
    return -np.sum(quanta * partial * populations / populations.sum())


def ladder_by_qutip(*model):
    """The same for any number of levels."""
    quanta, partial = _secular_rates(*model, LADDER_SAMPLES, np.arange(LADDER_SAMPLES) - LADDER_SAMPLES // 2)
    rates = partial.sum(axis=0)
    equations = rates - np.diag(rates.sum(axis=0))
    equations[-1] = 1
    return -np.sum(quanta * partial * np.linalg.solve(equations, np.eye(len(rates))[-1]))


def lindblad_by_qutip(static, driven, jump, frequency, times, **options):
    """The states of a Lindblad equation that starts in the lowest level, under a cosine drive."""
    static, driven, jump = (qutip.Qobj(matrix).to("csr") for matrix in (static, driven, jump))
    hamiltonian = qutip.QobjEvo([static, [driven, lambda t: np.cos(frequency * t)]])
    start = qutip.fock_dm(static.shape[0], 0)
    found = qutip.mesolve(hamiltonian, start, times, [jump], options={"nsteps": 10**6, **options})
    return np.array([state.full() for state in found.states])
