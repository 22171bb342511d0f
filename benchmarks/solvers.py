"""The solvers on one core, beside QuTiP and qthermo: `python -m benchmarks.solvers`.

Ours are timed through `floqheat.solve`, from spec to result. Each time is the best of a few rounds, and the
peers' are too. Run it on an idle machine.
"""

import itertools
import multiprocessing
import os
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

import floqheat
from floqheat_solvers import systems

DRUDE = {"kind": "ohmic_drude", "alpha": 3e-4, "cutoff": 20.0}
BATH = {"name": "bath", "coupling": "sigma_z", "temperature": 0.3, "spectrum": DRUDE}
RESONATOR_BATH = BATH | {"coupling": "position", "temperature": 0.2, "spectrum": DRUDE | {"alpha": 2e-3}}
CURVE = np.linspace(0.1, 2, 2000)
DEVICE = np.linspace(0.3, 2, 24)
_fresh = itertools.count()


def qubit(frequency, method="floquet_redfield", **extra):
    # No two specs are the same, so that nothing remembered from one round helps the next.
    system = {"kind": "qubit", "delta": 1.0, "bias": 0.3 + 1e-11 * next(_fresh)}
    drive = {"amplitude": 0.4, "frequency": frequency}
    return {"system": system, "drive": drive, "baths": [BATH], "methods": [method]} | extra


def device(levels, method="floquet_redfield"):
    spec = qubit(DEVICE, method, baths=[RESONATOR_BATH])
    spec["system"] |= {"kind": "qubit_resonator", "frequency": 1.5, "g": 0.05, "levels": levels // 2}
    return spec


def slow_otto():
    baths = [
        BATH | {"name": name, "temperature": temperature, "spectrum": {"kind": "rlc", **circuit}}
        for name, temperature, circuit in [
            ("hot", 0.5, {"alpha": 0.005, "frequency": 1.8, "quality": 8}),
            ("cold", 0.4, {"alpha": 0.005, "frequency": 1.0, "quality": 8}),
        ]
    ]
    spec = qubit(1e-3, baths=baths)
    spec["system"]["bias"] += 0.45
    spec["drive"] |= {"amplitude": 0.75, "waveform": {"kind": "tanh", "sharpness": 1.5}}
    return spec


def transient(periods):
    times = np.linspace(0, periods * 2 * np.pi / 0.8, 200)
    return qubit(0.8, "floquet_markov", transient={"times": times, "initial_state": "excited"})


def best(action, rounds):
    seconds = []
    for _ in range(rounds):
        started = time.perf_counter()
        outcome = action()
        seconds.append(time.perf_counter() - started)
    return min(seconds), outcome


def ours(make_spec, points=1, rounds=5):
    """Seconds a point, and the currents."""
    seconds, result = best(lambda: floqheat.solve(make_spec()), rounds)
    (values,) = result.methods.values()
    assert "not_converged" not in values["flags"]
    return seconds / points, next(iter(values["heat_current"].values()))


def peer(route, system, bath, frequencies):
    model = (system.hamiltonian[0], 0.4 * system.drive_operator, system.operators[bath["coupling"]], bath)
    seconds, currents = best(lambda: [route(*model, frequency) for frequency in frequencies], 3)
    return seconds / len(frequencies), np.array(currents)


def _peak_megabytes(spec):
    floqheat.solve(spec)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def peak_megabytes(spec):
    """Of a new process that only solves it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_peak_megabytes, spec).result()


def show(what, seconds, remark=""):
    print(f"{what:52} {seconds * 1e3:10.3f} ms  {remark}", flush=True)


def main():
    # First, since a child's peak memory starts from its parent's.
    print(f"peak memory: the curve {peak_megabytes(qubit(CURVE)):.0f} MB", end=", ")
    print(f"40 levels {peak_megabytes(device(40)):.0f} MB")
    from benchmarks import peers

    paper = systems.qubit(1.0, 0.3)
    full, _ = ours(lambda: qubit(CURVE), len(CURVE), 10)
    secular, exact = ours(lambda: qubit(CURVE, "secular"), len(CURVE), 10)
    show("the paper's curve, a point: floquet_redfield", full)
    show("  secular", secular)
    for name, route, step in [("QuTiP", peers.by_qutip, 10), ("qthermo", peers.by_qthermo, 50)]:
        seconds, currents = peer(route, paper, BATH, CURVE[::step])
        worst = np.abs(currents / exact[::step] - 1).max()
        show(
            f"  {name}, secular",
            seconds,
            f"{seconds / full:.0f} x floquet_redfield; off by up to {worst:.0e}",
        )
    for method in ("instantaneous", "floquet_markov", "frozen_markov", "frozen_secular", "weak_drive"):
        seconds, _ = ours(lambda method=method: qubit(CURVE, method), len(CURVE), 10)
        show(f"  {method}", seconds, f"{seconds / full:.2f} x floquet_redfield")

    biases = [{"parameter": "system.bias", "values": np.linspace(0, 2, 2000)}]
    seconds, _ = ours(lambda: qubit(0.8, sweep=biases), 2000, 10)
    show("2,000 biases at one frequency, a point", seconds, f"{seconds / full:.2f} x 2,000 frequencies")
    for waveform in ("triangle", "square"):
        drive = {"amplitude": 0.4, "frequency": CURVE[::10], "waveform": waveform}
        show(f"{waveform} wave, a point", ours(lambda drive=drive: qubit(None, drive=drive), 200, 2)[0])
    show("drive at 1e-3, the paper's qubit", ours(lambda: qubit(1e-3))[0])
    show("drive at 1e-3, an Otto cycle between two filters", ours(slow_otto, rounds=2)[0])
    hundred, million = (ours(lambda periods=periods: transient(periods))[0] for periods in (1e2, 1e6))
    show("transient of a hundred periods, 200 times", hundred)
    show("transient of a million periods", million, f"{million / hundred:.2f} x a hundred")

    ten, _ = ours(lambda: device(10), len(DEVICE), 3)
    theirs, _ = peer(peers.by_qthermo, systems.qubit_resonator(1, 0.3, 1.5, 0.05, 5), RESONATOR_BATH, DEVICE)
    forty, _ = ours(lambda: device(40), len(DEVICE), 1)
    show("qubit_resonator, 10 levels, a point: qthermo", theirs)
    show("  floquet_redfield", ten, f"{ten / theirs:.2f} x qthermo")
    show("  floquet_redfield, 40 levels", forty, f"{forty / ten:.0f} x 10 levels")


if __name__ == "__main__":
    # The limit reaches the BLAS that is loaded already, and the variables those that load later.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    warnings.filterwarnings("ignore", ".*pairs of Floquet transition frequencies")
    with threadpool_limits(1):
        main()
