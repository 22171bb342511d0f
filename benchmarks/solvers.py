"""The solvers on one core, beside QuTiP and qthermo: `python -m benchmarks.solvers`.

Ours are timed through `floqheat.solve`, from spec to result. What is compared takes turns over several
rounds, and each counts with its best processor time.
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
from floqheat_solvers.methods import METHODS
from floqheat_solvers.model import systems

DRUDE = {"kind": "ohmic_drude", "alpha": 3e-4, "cutoff": 20.0}
BATH = {"name": "bath", "coupling": "sigma_z", "temperature": 0.3, "spectrum": DRUDE}
RESONATOR_BATH = BATH | {"coupling": "position", "temperature": 0.2, "spectrum": DRUDE | {"alpha": 2e-3}}
CURVE = np.linspace(0.1, 2, 2000)
DEVICE = np.linspace(0.3, 2, 24)
SECOND_ORDER = [name for name in METHODS if name != "exact"]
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


def ours(make_spec, points=1):
    def run():
        (values,) = floqheat.solve(make_spec(), workers=1, progress=False).methods.values()
        assert "not_converged" not in values["flags"]
        return points, next(iter(values["heat_current"].values()))

    return run


def peer(route, system, bath, frequencies):
    model = (system.hamiltonian[0], 0.4 * system.drive_operator, system.operators[bath["coupling"]], bath)
    return lambda: (len(frequencies), np.array([route(*model, frequency) for frequency in frequencies]))


def race(runs, rounds):
    """For each run, the least seconds a point, and its currents."""
    seconds, currents = dict.fromkeys(runs, np.inf), {}
    for _, (name, run) in itertools.product(range(rounds), runs.items()):
        started = time.process_time()
        points, currents[name] = run()
        seconds[name] = min(seconds[name], (time.process_time() - started) / points)
    return seconds, currents


def show(title, seconds):
    first = next(iter(seconds))
    print(f"\n{title}: ms a point, and the ratio to {first}")
    for name, value in seconds.items():
        print(f"  {name:34} {value * 1e3:10.3f} {value / seconds[first]:8.2f}", flush=True)


def _peak_megabytes(spec):
    floqheat.solve(spec, workers=1)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def peak_megabytes(spec):
    """Of a new process that only solves it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_peak_megabytes, spec).result()


def papers_curve(peers):
    system, biases = (
        systems.qubit(1.0, 0.3),
        [{"parameter": "system.bias", "values": np.linspace(0, 2, 2000)}],
    )
    runs = {method: ours(lambda method=method: qubit(CURVE, method), len(CURVE)) for method in SECOND_ORDER}
    runs["2,000 biases at one frequency"] = ours(lambda: qubit(0.8, sweep=biases), 2000)
    for waveform in ("triangle", "square"):
        drive = {"amplitude": 0.4, "frequency": CURVE[::10], "waveform": waveform}
        runs[f"{waveform} wave"] = ours(lambda drive=drive: qubit(None, drive=drive), 200)
    runs["QuTiP"] = peer(peers.by_qutip, system, BATH, CURVE[10::20])
    runs["qthermo"] = peer(peers.by_qthermo, system, BATH, CURVE[50::100])
    seconds, currents = race(runs, 10)
    show("The paper's curve", seconds)
    for name, exact in [("QuTiP", currents["secular"][10::20]), ("qthermo", currents["secular"][50::100])]:
        print(f"  {name} differs from secular by up to {np.abs(currents[name] / exact - 1).max():.0e}")


def main():
    # First, since a child's peak memory starts from its parent's.
    print(f"Peak memory: the curve {peak_megabytes(qubit(CURVE)):.0f} MB", end=", ")
    print(f"40 levels {peak_megabytes(device(40)):.0f} MB")
    from benchmarks import peers

    papers_curve(peers)
    slow = {"the paper's qubit": ours(lambda: qubit(1e-3)), "an Otto cycle with two filters": ours(slow_otto)}
    show("A drive at 1e-3", race(slow, 5)[0])
    long = {f"{n:,} periods": ours(lambda n=n: transient(n)) for n in (100, 10**6)}
    show("A floquet_markov transient at 200 times", race(long, 5)[0])
    ten = systems.qubit_resonator(1, 0.3, 1.5, 0.05, 5)
    devices = {f"{n} levels": ours(lambda n=n: device(n), len(DEVICE)) for n in (10, 40)}
    devices["qthermo, 10 levels"] = peer(peers.by_qthermo, ten, RESONATOR_BATH, DEVICE)
    show("qubit_resonator", race(devices, 3)[0])


if __name__ == "__main__":
    # The limit reaches the BLAS that is loaded already, and the variables those that load later.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    warnings.filterwarnings("ignore", ".*pairs of Floquet transition frequencies")
    with threadpool_limits(1):
        main()
