"""Circuits on one core: `python -m benchmarks.circuits [examples] [warmth] [limits]`.

Each job runs in a process of its own, which gives its processor time and its peak memory.
"""

import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import floqheat
from floqheat_jobs import examples
from floqheat_jobs.reading import decode_spec

Jobs = Iterator[tuple[str, dict[str, Any]]]


def example(name: str) -> dict[str, Any]:
    return dict(decode_spec(examples.text(name).encode(), name))


def shipped() -> Jobs:
    for name in ("transmon_heat_valve", "flux_qubit_bolometer", "transmon_refrigerator"):
        yield name, example(name)


def warmth() -> Jobs:
    """The heat valve closed and open, with its cold side 50 mK below its hot one."""
    for hot in (150, 200, 250, 300):
        spec = example("transmon_heat_valve")
        spec["baths"][0]["temperature"], spec["baths"][1]["temperature"] = hot, hot - 50
        spec["sweep"][0]["values"] = [0.1, 0.26]
        yield f"valve at {hot} mK", spec


def limits() -> Jobs:
    """One point at the most levels allowed."""
    valve = example("transmon_heat_valve") | {"sweep": []}
    yield "300 levels, undriven", valve | {"system": valve["system"] | {"levels": 300}}
    drive = {"frequency": 5.0, "tones": [{"target": "q.flux", "amplitude": 0.05}]}
    yield "100 levels, driven", valve | {"system": valve["system"] | {"levels": 100}, "drive": drive}
    lower = np.diag(np.sqrt(np.arange(1.0, 100)), 1)
    position = lower + lower.T
    system = {"kind": "matrix", "hamiltonian": lower.T @ lower, "operators": {"x": position}}
    bath = {"coupling": "x", "temperature": 3.0, "spectrum": {"kind": "loss", "quality": 1000}}
    drive = {"frequency": 0.9, "tones": [{"target": "x", "amplitude": 0.3}]}
    yield "100 levels in a ladder, driven", {"system": system, "baths": [bath], "drive": drive}


def measure(spec: dict[str, Any]) -> str:
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        start = time.process_time()
        tree = floqheat.solve(spec, workers=1, progress=False).methods["floquet_redfield"]
        seconds = time.process_time() - start
    name = next(iter(tree["heat_current"]))
    error = abs(tree["error"][name] / tree["heat_current"][name])
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return (
        f"{error.size} points, {seconds:.1f} s, {megabytes:.0f} MB, error up to {error.max():.1e}, "
        f"{len(tree['flags'].get('not_converged', ()))} not converged"
    )


def main() -> None:
    groups = {"examples": shipped, "warmth": warmth, "limits": limits}
    for group in sys.argv[1:] or groups:
        for name, spec in groups[group]():
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                print(f"{name}: {pool.submit(measure, spec).result()}", flush=True)


if __name__ == "__main__":
    main()
