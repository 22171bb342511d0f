"""Devices of many levels, beside QuTiP: `python -m benchmarks.devices [GROUP ...]`.

The groups are transmon, transient, resonant, refined and qubit, which give ratios of processor time on one
core, and cores, which compares wall times and so runs only when it is named, on an idle machine.
"""

import itertools
import os
import sys
import time
import warnings
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import floqheat
from benchmarks import peers
from benchmarks.solvers import BATH, CURVE, ours, peer, qubit, race
from floqheat_solvers.model import systems

TAU = 2 * np.pi
NO_CHECK = {"coupling_check": "off"}
_fresh = itertools.count()


def drude(coupling, temperature, alpha, cutoff):
    spectrum = {"kind": "ohmic_drude", "alpha": alpha, "cutoff": cutoff}
    return {"coupling": coupling, "temperature": temperature, "spectrum": spectrum}


def transmon_spec(method="floquet_redfield", points=120, refine=False):
    """Twenty levels of a transmon under a strong readout tone on its charge. 1 is h × 1 GHz, or 48 mK."""
    charges = np.arange(-40.0, 41)
    hopping = np.eye(len(charges), k=1) + np.eye(len(charges), k=-1)
    energies, states = np.linalg.eigh(np.diag(4 * 0.2 * (charges - 0.25) ** 2) - 20 / 2 * hopping)
    charge = states[:, :20].T @ np.diag(charges) @ states[:, :20]
    system = {"kind": "matrix", "hamiltonian": np.diag(energies[:20] - energies[0])}
    # No two specs are the same, so that nothing remembered from one round helps the next.
    amplitude = 1.5 + 1e-10 * next(_fresh)
    return {
        "system": system | {"operators": {"q": charge}, "drive_operator": charge},
        "drive": {
            "amplitude": amplitude,
            "frequency": {"start": 7.5, "stop": 10, "num": points, "refine": refine},
        },
        "baths": [drude("q", 0.4167, 1e-6, 100.0)],
        "methods": [method],
        "options": NO_CHECK,
    }


def row(name, seconds, beside, other):
    times = f"{name:38} {seconds * 1e3:10.3f} ms   {beside:28} {other * 1e3:10.3f} ms"
    print(f"{times}   {other / seconds:7.3g} times as fast", flush=True)


def transmon():
    spec = transmon_spec()
    static, charge = spec["system"]["hamiltonian"], spec["system"]["drive_operator"]
    model, grid = (static, 1.5 * charge, charge, spec["baths"][0]), np.linspace(7.5, 10, 120)[::4]
    runs = {
        name: ours(lambda name=name: transmon_spec(name), 120) for name in ("floquet_redfield", "secular")
    }
    runs["QuTiP"] = lambda: (len(grid), np.array([peers.ladder_by_qutip(*model, w) for w in grid]))
    seconds, currents = race(runs, 4)
    for name in ("floquet_redfield", "secular"):
        row(f"transmon, a point of {name}", seconds[name], "QuTiP", seconds["QuTiP"])
    apart = np.abs(currents["QuTiP"] / currents["secular"][::4] - 1).max()
    print(f"  QuTiP differs from secular by up to {apart:.0e}")


def transient():
    """150 periods of a damped oscillator, driven until it nearly fills its twenty levels."""
    lower, times, alpha = np.diag(np.sqrt(np.arange(1.0, 20)), 1), np.linspace(0, 100, 100), 0.025 / TAU
    static, momentum = TAU * lower.T @ lower, 1j * (lower.T - lower)
    system = {
        "kind": "matrix",
        "hamiltonian": static,
        "drive_operator": momentum,
        "operators": {"x": lower + lower.T},
    }
    spec = {
        "system": system,
        "drive": {"amplitude": 2 * TAU, "frequency": 1.5 * TAU, "waveform": {"kind": "fourier", "cos": [1]}},
        "baths": [drude("x", 0.0, alpha, 1000.0)],
        "transient": {"times": times, "initial_state": np.diag(np.eye(20)[0])},
        "methods": ["floquet_markov"],
    }
    model = (static, 2 * TAU * momentum, TAU * np.sqrt(alpha) * lower, 1.5 * TAU, times)
    runs = {
        "ours": ours(lambda: spec),
        "mesolve": lambda: (1, peers.lindblad_by_qutip(*model)),
        "mesolve, 100 times tighter": lambda: (1, peers.lindblad_by_qutip(*model, rtol=1e-8, atol=1e-10)),
    }
    seconds, found = race(runs, 3)
    for name in list(runs)[1:]:
        row("oscillator, a transient", seconds["ours"], name, seconds[name])
    apart = np.abs(found["mesolve"] - found["mesolve, 100 times tighter"]).max()
    print(f"  the states of the two mesolve runs differ by up to {apart:.0e}")


def resonant():
    def spec(frequency, options):
        system = {
            "kind": "qubit_resonator",
            "delta": 1.0,
            "bias": 0.3,
            "frequency": 1.5,
            "g": 0.05,
            "levels": 20,
        }
        return {
            "system": system,
            "drive": {"amplitude": 0.4, "frequency": [frequency]},
            "baths": [drude("position", 0.2, 2e-3, 10.0)],
            "options": options,
        }

    for name, options, rounds in (("no check", NO_CHECK, 3), ("coupling check", {}, 1)):
        seconds = race({w: ours(partial(spec, w, options)) for w in (1.5, 1.23)}, rounds)[0]
        row(f"40 levels on resonance, {name}", seconds[1.5], "off resonance", seconds[1.23])


def refined():
    plain = race({"plain": ours(transmon_spec)}, 2)[0]["plain"]
    seconds, currents = race({"refined": ours(lambda: transmon_spec(refine=True))}, 1)
    row(
        f"transmon, refined to {len(currents['refined']):,} points",
        seconds["refined"],
        "its 120 points",
        plain,
    )


def papers_qubit():
    runs = {"ours": ours(lambda: qubit(CURVE), len(CURVE))}
    runs["QuTiP"] = peer(peers.by_qutip, systems.qubit(1.0, 0.3), BATH, CURVE[20::40])
    seconds = race(runs, 8)[0]
    row("the paper's curve, a point", seconds["ours"], "QuTiP", seconds["QuTiP"])


def cores():
    seconds = []
    for workers in (2, 1):
        start = time.perf_counter()
        floqheat.solve(transmon_spec(points=3000), workers=workers, progress=False)
        seconds.append(time.perf_counter() - start)
    row("transmon, 3,000 points on two cores", seconds[0], "on one", seconds[1])


if __name__ == "__main__":
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    warnings.simplefilter("ignore")
    groups = {
        "transmon": transmon,
        "transient": transient,
        "resonant": resonant,
        "refined": refined,
        "qubit": papers_qubit,
    }
    with threadpool_limits(1):
        for group in sys.argv[1:] or groups:
            (groups | {"cores": cores})[group]()
