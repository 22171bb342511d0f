"""Circuits against separately solved values, and the shipped circuits against what they say they show."""

import functools
import json
import operator
from pathlib import Path

import numpy as np
import pytest

from floqheat_jobs import examples
from floqheat_jobs.reading import decode_spec
from floqheat_jobs.solve import solve
from tests.jobs.devices import solved

CASES = json.loads((Path(__file__).parents[1] / "data" / "circuit_cases.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_values_hold_and_errors_are_honest(case):
    methods = solve(case["spec"]).methods

    def found(path):
        return functools.reduce(operator.getitem, path.split("/"), methods)

    for path, expected in case["expected"].items():
        assert found(path).shape == np.shape(expected)
        miss, tolerance = abs(found(path) - expected), case["rtol"] * np.abs(expected)
        assert (miss <= tolerance).all(), path
        if "/heat_current/" in path:
            error = found(path.replace("heat_current", "error"))
            assert (miss <= 3 * error + tolerance / 20).all(), f"{path}: the error is understated"
            assert (error <= 5 * tolerance).all(), f"{path}: the error is overstated"


def example(name):
    return decode_spec(examples.text(name).encode(), name)


@pytest.mark.thorough
def test_the_valve_converges_at_150_mk_and_opens_on_resonance():
    spec = example("transmon_heat_valve")
    spec["sweep"][0]["values"] = [0.0, 0.25]
    tree = solved(spec)
    closed, opened = heat = tree["heat_current"]["cold"]
    assert (tree["error"]["cold"] < 0.01 * heat).all()
    assert opened > 10 * closed > 0


def test_the_even_peaks_are_missing_at_half_flux():
    spec = example("flux_qubit_bolometer")
    spec["drive"]["frequency"] = np.outer(6 / np.array([2, 3]), [0.9, 1.0]).ravel()
    symmetric, tilted = solved(spec)["heat_current"]["resistor"].reshape(2, 2, 2)
    assert (tilted[:, 1] > 3 * tilted[:, 0]).all()
    assert symmetric[0, 1] < 2 * symmetric[0, 0]
    assert symmetric[1, 1] > 3 * symmetric[1, 0]


def test_the_transmon_refrigerator_cools_beside_its_loss():
    spec = example("transmon_refrigerator")
    spec["drive"]["frequency"] = [0.4]
    tree = solved(spec)
    machine = tree["thermodynamics"]
    assert list(machine["mode"]) == ["refrigerator"]
    np.testing.assert_allclose(machine["cop"], -tree["heat_current"]["cold"] / tree["drive_power"], rtol=1e-4)
    assert machine["cop"] < machine["carnot_cop"]
