"""Specs that the tests start from."""

import copy

import numpy as np

LADDER = np.diag([1.0, np.sqrt(2)], 1)


def drude(alpha=3e-4, cutoff=20.0):
    return {"kind": "ohmic_drude", "alpha": alpha, "cutoff": cutoff}


def bath(name="bath", coupling="sigma_z", temperature=0.3, spectrum=None):
    return {"name": name, "coupling": coupling, "temperature": temperature, "spectrum": spectrum or drude()}


def qubit(frequency=(0.8, 1.5), amplitude=0.4, bias=0.3, **fields):
    """The paper's driven qubit."""
    frequency = list(frequency) if isinstance(frequency, tuple) else frequency
    return {
        "system": {"kind": "qubit", "delta": 1.0, "bias": bias},
        "drive": {"amplitude": amplitude, "frequency": frequency},
        "baths": [bath()],
        **fields,
    }


def two_baths(**fields):
    return qubit(**{"baths": [bath("hot", temperature=0.6), bath("cold", "sigma_x", 0.15)], **fields})


def ladder(frequency=(0.8, 1.3), amplitude=0.06, **fields):
    """Three anharmonic levels."""
    position = (LADDER + LADDER.T).tolist()
    system = {
        "kind": "matrix",
        "hamiltonian": np.diag([0.0, 1.0, 1.9]).tolist(),
        "drive_operator": position,
        "operators": {"x": copy.deepcopy(position)},
    }
    return qubit(frequency, amplitude, **{"system": system, "baths": [bath(coupling="x")], **fields})


def qubit_resonator(frequency=(0.6, 0.9), levels=3, **fields):
    system = {"kind": "qubit_resonator", "delta": 1.0, "bias": 0.3, "frequency": 1.5, "g": 0.05}
    baths = [bath(coupling="position", temperature=0.2, spectrum=drude(2e-3, 10.0))]
    return qubit(frequency, **{"system": system | {"levels": levels}, "baths": baths, **fields})


def changed(spec, path, value):
    """A copy of `spec` with the field at a path like "baths.0.temperature" set."""
    spec = copy.deepcopy(spec)
    *parents, last = [int(step) if step.isdigit() else step for step in path.split(".")]
    target = spec
    for step in parents:
        target = target.setdefault(step, {}) if isinstance(target, dict) else target[step]
    target[last] = value
    return spec


def undriven(spec):
    return {key: value for key, value in spec.items() if key != "drive"}


def swept(spec, *sweeps):
    return spec | {"sweep": [{"parameter": name, "values": values} for name, values in sweeps]}
