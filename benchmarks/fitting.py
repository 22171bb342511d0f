"""Fitting on one core: `python -m benchmarks.fitting [recovery] [coverage] [flux_map] [two_fluxes]`.

All data are simulated: a computed curve, a background, and seeded Gaussian noise.
"""

import sys
import time
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import floqheat
from floqheat_jobs import examples

TRUTH = {"system.delta": 1.0, "system.bias": 0.3, "drive.amplitude": 0.4}
BOUNDS = {"system.delta": (0.5, 1.8), "system.bias": (0.0, 0.9), "drive.amplitude": (0.05, 0.9)}
POOR_START = {"system.delta": 1.6, "system.bias": 0.8, "drive.amplitude": 0.1}
BACKGROUND, NOISE = 2e-4, 1e-5
# Each variable's true value, its poor start and its bounds.
VALVE = {
    "mutual1": (0.62, 0.4, (0.3, 1)),
    "mutual2": (0.48, 0.9, (0.3, 1)),
    "crosstalk1": (0.085, 0, (-0.2, 0.2)),
    "crosstalk2": (-0.06, 0, (-0.2, 0.2)),
    "offset1": (0.17, 0, (-0.5, 0.5)),
    "offset2": (-0.28, 0, (-0.5, 0.5)),
    "ej1": (25, 20, (18, 32)),
    "ej2": (22, 30, (18, 32)),
    "g": (0.25, 0.1, (0.05, 0.5)),
    "resonance": (5.6, 6, (5, 6.2)),
    "quality": (8, 5, (3, 20)),
    "hot": (150, 100, (80, 250)),
}


def qubit(frequencies: Any) -> floqheat.Spec:
    changes = {"drive.frequency": frequencies, "methods": "floquet_redfield", "options.coupling_check": "off"}
    return floqheat.example("driven_qubit").changed(changes)


def measured(spec: floqheat.Spec, seed: int) -> dict[str, Any]:
    result = floqheat.solve(spec)
    noise = np.random.default_rng(seed).normal(0, NOISE, result.point_shape)
    heat = result.heat_current + BACKGROUND + noise
    return {"drive.frequency": result.axes[0].values, "heat_current": heat, "sigma": NOISE + 0 * heat}


def pulls(fit: floqheat.Fit, truth: dict[str, float]) -> list[float]:
    """How many of its errors each value is from the truth."""
    return [(fit.values[name] - value) / fit.errors[name] for name, value in truth.items()]


def recovery() -> None:
    """Three parameters and a background from 400 points with multi-photon peaks, against one such curve."""
    spec = qubit(np.linspace(0.2, 1.6, 400))
    times = []
    for _ in range(7):
        began = time.process_time()
        floqheat.solve(spec)
        times.append(time.process_time() - began)
    print(f"one curve, with its coupling check off: {1e3 * min(times):.0f} ms")
    for seed in range(3):
        data, start = measured(spec, seed), spec.changed(POOR_START | {"options.coupling_check": "sample"})
        began = time.process_time()
        fit = floqheat.fit(start, data, BOUNDS, background=True, seed=seed, progress=False)
        seconds = time.process_time() - began
        worst = max(map(abs, pulls(fit, TRUTH | {"background": BACKGROUND})))
        print(
            f"seed {seed}: {seconds:.1f} s, or {seconds / min(times):,.0f} curves; "
            f"chi-square {fit.chi_square:.0f} for {fit.degrees_of_freedom}; at most {worst:.1f} errors off"
        )


def coverage(count: int = 100) -> None:
    """How often one stated error reaches the truth. Every other data set comes without its sigma.

    The errors do not depend on the way to the minimum, so only every tenth fit searches from a poor start.
    """
    spec = qubit(np.linspace(0.45, 1.5, 60))
    truth, found = TRUTH | {"background": BACKGROUND}, []
    for seed in range(count):
        data = measured(spec, seed)
        if seed % 2:
            del data["sigma"]
        searches = seed % 10 == 0
        start = spec.changed(
            POOR_START if searches else {name: 1.002 * value for name, value in TRUTH.items()}
        )
        fit = floqheat.fit(start, data, BOUNDS, background=True, search=searches, progress=False)
        found.append(pulls(fit, truth))
    sizes = np.abs(found)
    for name, column in zip(truth, sizes.T, strict=True):
        print(
            f"{name}: {np.mean(column < 1):.0%} of {count} within one error; at most {column.max():.1f} off"
        )
    both, given, estimated = (np.mean(part < 1) for part in (sizes, sizes[::2], sizes[1::2]))
    print(f"all: {both:.1%}; with sigma {given:.1%}, without {estimated:.1%}")


def flux_map() -> None:
    """The shipped example."""
    began = time.process_time()
    fit = floqheat.fit(
        floqheat.example("flux_map_fit"),
        examples.data("flux_map_fit"),
        {"variables.offset": (-0.5, 0.5), "variables.mutual": (0.2, 1), "variables.crosstalk": (-0.3, 0.3)},
        background=True,
        progress=False,
    )
    print(fit, f"{time.process_time() - began:.1f} s", sep="\n")


def valve(variables: dict[str, float]) -> dict[str, Any]:
    """Two coupled transmons with at most one quantum, each on its own filtered resistor."""
    fluxes = {f"flux{n}": f"mutual{n}*coil{n} + crosstalk{n}*coil{3 - n} + offset{n}" for n in (1, 2)}
    gaps = [f"sqrt(2 * ej{n} * hypot(cos(pi*flux{n}), 0.3*sin(pi*flux{n}))) - 0.25" for n in (1, 2)]
    spectrum = {"kind": "rlc", "alpha": 5e-4, "frequency": "resonance", "quality": "quality"}
    return {
        "units": "lab",
        "variables": variables | fluxes | {"coil1": 0, "coil2": 0},
        "system": {
            "kind": "matrix",
            "hamiltonian": [[0, 0, 0], [0, gaps[0], "g"], [0, "g", gaps[1]]],
            "operators": {"x1": [[0, 1, 0], [1, 0, 0], [0, 0, 0]], "x2": [[0, 0, 1], [0, 0, 0], [1, 0, 0]]},
            "truncated": False,
        },
        "baths": [
            {"name": "hot", "coupling": "x1", "temperature": "hot", "spectrum": spectrum},
            {"name": "cold", "coupling": "x2", "temperature": 50, "spectrum": spectrum},
        ],
        "sweep": [
            {"parameter": "variables.coil1", "values": np.linspace(-1.5, 1.5, 101)},
            {"parameter": "variables.coil2", "values": np.linspace(-1.5, 1.5, 51)},
        ],
    }


def two_fluxes() -> None:
    """Twelve parameters and a background from a map of 101 × 51 points, with noise of 2% of its peak."""
    truth, start = ({name: entry[n] for name, entry in VALVE.items()} for n in (0, 1))
    began = time.process_time()
    result = floqheat.solve(valve(truth) | {"options": {"coupling_check": "off"}}, workers=1)
    one_map, heat = time.process_time() - began, result.heat_current["cold"]
    sigma = heat.max() / 50
    data = {axis.name: axis.values for axis in result.axes} | {
        "heat_current.cold": heat + np.random.default_rng(0).normal(3 * sigma, sigma, heat.shape),
        "sigma": sigma,
    }
    free = {f"variables.{name}": entry[2] for name, entry in VALVE.items()}
    began = time.process_time()
    fit = floqheat.fit(valve(start), data, free, background=True, progress=False)
    seconds = time.process_time() - began
    worst = max(map(abs, pulls(fit, dict(zip(free, truth.values(), strict=True)))))
    print(fit, f"{seconds:.0f} s, or {seconds / one_map:,.0f} maps; at most {worst:.1f} errors off", sep="\n")


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in (recovery, coverage, flux_map, two_fluxes):
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part()
