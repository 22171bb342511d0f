"""The method exact on one core, beside QuTiP's HEOM: `python -m benchmarks.exact`.

No two specs have the same bath, so each run pays for its own exponents.
"""

import itertools
import os

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.solvers import ours, peak_megabytes, race, show

FREQUENCIES = np.linspace(0.3, 2, 64)
_fresh = itertools.count()


def bath(alpha=0.03, cutoff=3.0, temperature=0.5, coupling="sigma_z"):
    spectrum = {"kind": "ohmic_drude", "alpha": alpha, "cutoff": cutoff}
    return {"coupling": coupling, "temperature": temperature + 1e-11 * next(_fresh), "spectrum": spectrum}


def qubit(*baths, frequency=FREQUENCIES, **fields):
    system, drive = {"kind": "qubit", "delta": 1.0, "bias": 0.3}, {"amplitude": 0.4, "frequency": frequency}
    return {"system": system, "drive": drive, "baths": list(baths), "methods": ["exact"]} | fields


def six_levels():
    spec = qubit(bath(0.01, coupling="position", temperature=0.3), frequency=FREQUENCIES[::4])
    spec["system"] |= {"kind": "qubit_resonator", "frequency": 1.5, "g": 0.1, "levels": 3}
    return spec


def by_qutip(frequency, periods=20):
    """The drive power of the same qubit, integrated until it is periodic, at depth 3 with four Padé terms."""
    import qutip
    from qutip.solver.heom import HEOMSolver

    x, z = qutip.sigmax(), qutip.sigmaz()
    environment = qutip.DrudeLorentzEnvironment(T=0.5, lam=np.pi * 0.03 * 3.0 / 2, gamma=3.0)
    hamiltonian = qutip.QobjEvo([-(x + 0.3 * z) / 2, [-0.2 * z, lambda t: np.sin(frequency * t)]])
    options = {"progress_bar": "", "nsteps": 10**7}
    solver = HEOMSolver(hamiltonian, (environment.approximate("pade", Nk=4), z), 3, options=options)
    phases = 2 * np.pi * np.arange(16) / 16
    times = (2 * np.pi * periods + phases) / frequency
    polarisation = solver.run(qutip.qeye(2) / 2, [0, *times], e_ops=[z]).expect[0][1:].real
    return -0.2 * frequency * np.mean(np.cos(phases) * polarisation)


def main():
    print(f"Peak memory: {peak_megabytes(qubit(bath())):.0f} MB")
    some = slice(4, None, 8)
    runs = {
        "exact, α = 0.03": ours(lambda: qubit(bath()), 64),
        "QuTiP's HEOM": lambda: (8, np.array([by_qutip(frequency) for frequency in FREQUENCIES[some]])),
        "two baths": ours(lambda: qubit(bath(), bath(0.01, 2.0, 1.0), frequency=FREQUENCIES[::4]), 16),
        "six levels": ours(six_levels, 16),
    }
    for alpha in (3e-4, 3e-3, 0.1, 0.2):
        runs[f"α = {alpha:g}"] = ours(lambda alpha=alpha: qubit(bath(alpha), frequency=FREQUENCIES[4::8]), 8)
    transient = {"times": np.linspace(0, 300, 200), "initial_state": "excited"}
    for method in ("exact", "floquet_redfield"):
        runs[f"a transient of {method}"] = ours(
            lambda method=method: qubit(bath(), frequency=0.8, transient=transient, methods=[method])
        )
    seconds, currents = race(runs, 3)
    show("A qubit with a Drude bath", seconds)
    difference = np.abs(currents["QuTiP's HEOM"] / currents["exact, α = 0.03"][some] - 1).max()
    print(f"  QuTiP differs from exact by up to {difference:.0e}")


if __name__ == "__main__":
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    with threadpool_limits(1):
        main()
