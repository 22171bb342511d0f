"""Simulated data for fits. The closed form `weak_drive` costs next to nothing."""

import numpy as np

import floqheat
from floqheat_jobs.spec import parse_spec
from tests.jobs import specs

FREQUENCIES = np.linspace(0.5, 1.5, 80)
SPEC = parse_spec(specs.qubit(FREQUENCIES, amplitude=0.1, bias=0.0, methods=["weak_drive"]))
TRUTH = {"system.delta": 1.0, "drive.amplitude": 0.1}
FREE = {"system.delta": (0.6, 1.4), "drive.amplitude": (0.02, 0.24)}
CURVE = floqheat.solve(SPEC).heat_current
NOISE = 0.02 * CURVE.max()


def curve(seed=0, background=0.0, gain=1.0, sigma=NOISE):
    heat = gain * CURVE + background + np.random.default_rng(seed).normal(0, NOISE, CURVE.shape)
    return {"drive.frequency": FREQUENCIES, "heat_current": heat} | (
        {"sigma": sigma + 0 * heat} if sigma else {}
    )


def fit(data=None, free=FREE, spec=SPEC, **options):
    return floqheat.fit(
        spec, curve() if data is None else data, free, **{"search": 0, "progress": False} | options
    )


def assert_recovers(found, truth=TRUTH):
    for name, value in truth.items():
        assert abs(found.values[name] - value) < 4 * found.errors[name] < 0.3 * abs(value), found
