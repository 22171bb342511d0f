"""The cache key follows the physics, and nothing else."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from floqheat_jobs.planning.keys import curve_keys
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.rounding import rounded
from floqheat_solvers.methods import METHODS
from tests.jobs.specs import bath, changed, ladder, qubit, qubit_resonator, swept, two_baths, undriven

TABLE = {"kind": "tabulated", "frequencies": [0.5, 1, 2], "values": [0, 1e-3, 0]}
TRANSIENT = qubit(transient={"times": [0, 10], "initial_state": "excited"})
RICH = changed(
    two_baths(units="lab", outputs=["harmonics"]), "drive.waveform", {"kind": "fourier", "sin": [1, 0.3]}
)
RICH["baths"][1]["spectrum"] = TABLE


def key(spec, method="floquet_redfield"):
    (only,) = curve_keys(Plan(spec).curves, method)
    return only


def shuffled(node, generator):
    if isinstance(node, dict):
        return {name: shuffled(node[name], generator) for name in generator.sample(list(node), len(node))}
    return [shuffled(item, generator) for item in node] if isinstance(node, list) else node


@pytest.mark.parametrize(
    ("spec", "method", "golden"),
    [
        (qubit(), "floquet_redfield", "77342002c5d7038e6661de26e547f2c4ac6931c649331baf6626f699db62f67d"),
        (qubit(), "secular", "22a85fe0373204b4204dee0dffc4d4104dccbcfe0923ae3aa3ddd2623cb4e7ce"),
        (RICH, "floquet_redfield", "325047c16310dcb2338c77b77bda78c06d63a10fa159a2201b003834f26d2f27"),
        (undriven(ladder()), "secular", "b70d10a890abcaf67f8746be7b9ebf8429b76ab0a59adeafbab45e8618f12b10"),
        (
            qubit_resonator(),
            "floquet_redfield",
            "d3f2b78b5298169dd4ceea8e21fa639c8985fa99de0a2a920c8814b89f500fef",
        ),
        (TRANSIENT, "floquet_markov", "174155a225b02f3c28d4373314c9013d118402547ff1564863cf6701a411b45f"),
    ],
)
def test_golden_keys_hold_in_any_order_of_fields(spec, method, golden):
    """If this fails, every stored point is orphaned. Only a new solver version may do that."""
    generator = random.Random(0)
    assert {key(shuffled(spec, generator), method).hex() for _ in range(5)} == {golden}


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("name", "another"),
        ("baths.0.name", "resistor"),
        ("baths.0.coupling", "Sigma-Z"),
        ("system.delta", 1),
        ("system.bias", 0.1 + 0.2),
        ("system.bias", "3e-1"),
        ("units", "natural"),
        ("drive.waveform", "sine"),
        ("drive.frequency", {"start": 0.2, "stop": 3, "num": 7, "refine": True}),
        ("methods", ["secular", "floquet_redfield"]),
        ("options", {"rtol": 1e-6, "lamb_shift": True, "harmonics": 8}),
        ("options.harmonics", 3),
    ],
)
def test_what_leaves_the_record_alone_leaves_the_key_alone(path, value):
    assert key(changed(qubit(), path, value)) == key(qubit())


def test_an_operator_counts_by_its_matrix_and_only_if_it_is_used():
    spec = ladder()
    position = spec["system"]["operators"]["x"]
    renamed = changed(
        spec, "system.operators", {"unused": np.eye(3), "q": {"real": position, "imag": -np.zeros((3, 3))}}
    )
    assert key(changed(renamed, "baths.0.coupling", "q")) == key(spec)
    assert key(changed(spec, "system.operators.x.0.0", 1.0)) != key(spec)


def test_an_output_counts_only_for_a_method_that_gives_it():
    assert key(qubit(outputs=["quasienergies"]), "lorentzian") == key(qubit(), "lorentzian")
    assert key(qubit(outputs=["cycle", "harmonics"])) == key(qubit(outputs=["harmonics", "cycle"]))


def test_whatever_changes_the_record_changes_the_key():
    changes = {
        "units": "natural",
        "system.delta": 1.00000000001,
        "system.bias": -0.3,
        "drive.amplitude": 0.5,
        "drive.waveform": "square",
        "drive.waveform.sin": [1, 0.31],
        "drive.waveform.cos": [0.1],
        "baths": RICH["baths"][::-1],
        "baths.0.coupling": "sigma_y",
        "baths.0.temperature": 0.61,
        "baths.0.spectrum.kind": "ohmic_exponential",
        "baths.0.spectrum.alpha": 1e-4,
        "baths.0.spectrum.cutoff": 10,
        "baths.1.spectrum.frequencies.0": 0.4,
        "baths.1.spectrum.values.2": 1e-9,
        "outputs": [],
        "options.rtol": 1e-7,
        "options.lamb_shift": False,
        "options.harmonics": 4,
        "transient.times": [1],
    }
    specs = [RICH, undriven(RICH), *(changed(RICH, path, value) for path, value in changes.items())]
    specs += [TRANSIENT, changed(TRANSIENT, "transient.times", [0, 11])]
    specs += [
        changed(TRANSIENT, "transient.initial_state", s) for s in ("ground", np.eye(2) / 2, np.diag([1, 0]))
    ]
    assert len({key(spec) for spec in specs}) == len(specs)


def test_a_new_solver_version_changes_only_that_methods_key(monkeypatch):
    before = key(qubit(), "secular"), key(qubit())
    monkeypatch.setattr(METHODS["secular"], "version", 99)
    assert key(qubit(), "secular") != before[0]
    assert key(qubit()) == before[1]


@pytest.mark.parametrize(
    ("spec", "parameter", "paths", "values"),
    [
        (qubit(), "system.bias", ["system.bias"], [-0.3, 0, 0.3]),
        (RICH, "baths.hot.temperature", ["baths.0.temperature"], [10, 20.1]),
        (RICH, "baths.cold.spectrum.values[1]", ["baths.1.spectrum.values.1"], [2e-3, 1e-3, 2e-3]),
        (RICH, "drive.waveform.sin[1]", ["drive.waveform.sin.1"], [0.2, 0.1]),
        (qubit_resonator(), "system.levels", ["system.levels"], [4, 2]),
        (qubit_resonator(), "system.g", ["system.g"], [0.1, 0.2]),
        (ladder(), "system.hamiltonian[2][2]", ["system.hamiltonian.2.2"], [1.8, 1.7]),
        (
            ladder(),
            "system.hamiltonian[0][1]",
            ["system.hamiltonian.0.1", "system.hamiltonian.1.0"],
            [0, 0.1],
        ),
        (ladder(), "system.operators.x[1][1]", ["system.operators.x.1.1"], [0, 0.1]),
    ],
)
def test_a_sweep_shares_its_keys_with_plain_curves(spec, parameter, paths, values):
    expected = []
    for value in values:
        for amplitude in (0.1, 0.2):
            plain = changed(spec, "drive.amplitude", amplitude)
            for path in paths:
                plain = changed(plain, path, value)
            expected.append(key(plain))
    plan = Plan(swept(spec, (parameter, values), ("drive.amplitude", [0.1, 0.2])))
    assert curve_keys(plan.curves, "floquet_redfield") == expected
    assert curve_keys(plan.curves, "floquet_redfield", [3, 0]) == [expected[3], expected[0]]


def test_a_range_of_sweep_values_meets_the_numbers_as_people_type_them():
    plan = Plan(swept(qubit(), ("system.bias", {"start": -0.3, "stop": 0.7, "num": 11})))
    assert curve_keys(plan.curves, "secular") == [key(qubit(bias=n / 10), "secular") for n in range(-3, 8)]


def test_a_finer_grid_holds_every_frequency_of_a_coarser_one():
    coarse, fine = (Plan(qubit({"start": 0.1, "stop": 2, "num": n})).frequencies for n in (500, 1498))
    assert (fine[::3] == coarse).all()


@settings(derandomize=True, database=None, max_examples=500)
@given(st.floats(-1e30, 1e30))
def test_rounding_gives_a_twelve_digit_number_next_to_its_argument(value):
    result = float(rounded(value))
    assert result == float(f"{result:.11e}") == rounded(result)
    assert abs(result - value) <= 5.001e-12 * abs(value)


def test_only_bath_order_tells_two_equal_baths_apart():
    assert (
        key(qubit(baths=[bath("a"), bath("b")])) == key(qubit(baths=[bath("b"), bath("a")])) != key(qubit())
    )
