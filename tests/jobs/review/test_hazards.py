"""Models on which a second-order method is far off: each is right, or says so and names what is."""

import json
from pathlib import Path

import numpy as np
import pytest

from floqheat_jobs.solve import solve
from tests.jobs.specs import bath, changed, drude, ladder, qubit

CASES = {
    case["name"]: case
    for case in json.loads((Path(__file__).parents[1] / "data" / "pitfalls_cases.json").read_text())
}


def outcome(name, method, **fields):
    """The value over the right one, the flags and the warnings."""
    case = CASES[name]
    result = solve(case["spec"] | {"methods": [method]} | fields)
    tree = result.methods[method]
    if "bath" in case:
        value = tree["heat_current"][case["bath"]].item()
    else:
        value = abs(np.trace(tree["state"].squeeze()[-1] @ np.array(case["operator"])))
    return value / case["right"], set(tree["flags"]), result.warnings


@pytest.mark.parametrize(
    ("name", "method", "flag"),
    [
        *[("ringdown", method, "close_transitions") for method in ("secular", "frozen_secular")],
        *[
            ("ramsey_one_over_f", method, "slow_bath")
            for method in ("secular", "floquet_markov", "instantaneous")
        ],
        *[("slow_bath", method, "slow_bath") for method in ("floquet_redfield", "secular", "weak_drive")],
    ],
)
def test_a_wrong_value_is_flagged(name, method, flag):
    ratio, flags, _ = outcome(name, method)
    assert abs(ratio - 1) > 0.09
    assert flag in flags


@pytest.mark.parametrize(("name", "method"), [("ringdown", "floquet_markov"), ("slow_bath", "exact")])
def test_the_remedy_that_the_flag_names_gives_the_right_value(name, method):
    ratio, flags, _ = outcome(name, method)
    assert (ratio, flags) == (pytest.approx(1, abs=0.01), set())


def test_a_cat_qubit_is_flagged_in_the_secular_approximation():
    a, fock = np.diag(np.sqrt(np.arange(1, 14)), 1), np.arange(14)
    coherent = np.sqrt(3.0**fock / np.cumprod(np.maximum(fock, 1.0)))
    system = {
        "kind": "matrix",
        "hamiltonian": a.T @ a.T @ a @ a - 3 * (a @ a + a.T @ a.T),
        "operators": {"x": a + a.T},
        "truncated": False,
    }
    spec = {
        "system": system,
        "baths": [bath("loss", "x", 3.0, drude(2e-3, 100.0))],
        "methods": ["secular"],
        "transient": {"times": [100.0], "initial_state": coherent / np.linalg.norm(coherent)},
    }
    flags = solve(spec).methods["secular"]["flags"]
    assert "close_transitions" in flags
    assert "slow_bath" not in flags


@pytest.mark.parametrize("kerr", [0.0, 0.1])
def test_equal_or_distant_transitions_are_not_flagged(kerr):
    spec = changed(CASES["ringdown"]["spec"], "system.hamiltonian", np.diag([0, 6, 12 - kerr]))
    assert "close_transitions" not in solve(spec).methods["secular"]["flags"]


def test_a_slow_bath_is_flagged_near_a_resonance_only_and_a_fast_one_nowhere():
    def flagged(cutoff):
        noise = drude(1e-6 / cutoff, cutoff)
        baths = [bath("slow", spectrum=noise), bath("loss", "sigma_y", spectrum=drude(1e-4, 5))]
        spec = qubit((0.8, np.hypot(1, 0.5)), 1e-3, 0.5, baths=baths, options={"coupling_check": "off"})
        return list(solve(spec).methods["floquet_redfield"]["flags"].get("slow_bath", []))

    assert (flagged(1e-5), flagged(0.1)) == ([1], [])


def test_a_cut_ladder_is_asked_about_or_flagged_as_its_author_says():
    def told(truncated):
        system = CASES["cut_ladder"]["spec"]["system"] | {"truncated": truncated}
        ratio, flags, warnings = outcome("cut_ladder", "floquet_redfield", system=system)
        assert ratio == pytest.approx(0.69, abs=0.01)
        return "top_level_populated" in flags, any("truncated: true" in sentence for sentence in warnings)

    assert (told(None), told(True), told(False)) == ((False, True), (True, False), (False, False))


@pytest.mark.parametrize("fields", [{}, {"methods": ["secular"], "transient": {"times": [0, 3000]}}])
def test_nothing_is_asked_while_the_top_level_is_empty(fields):
    cold, warm = ([bath("bath", "x", temperature, drude(1e-5))] for temperature in (0.1, 0.5))
    asked = [solve(ladder(0.7, 0.005, baths=baths, **fields)).warnings for baths in (cold, warm)]
    assert [[sentence.partition(":")[0] for sentence in warnings] for warnings in asked] == [
        [],
        ["system.truncated"],
    ]


@pytest.mark.parametrize("methods", [["instantaneous"], ["instantaneous", "floquet_redfield"]])
def test_an_approximation_that_fails_inside_its_own_flags_is_caught(methods):
    """Off resonance it misses what a biased qubit absorbs at the drive's own frequency."""
    result = solve(qubit((0.25, 1.044), 0.02, methods=methods))
    assert {
        flag: list(points)
        for flag, points in result.methods["instantaneous"]["flags"].items()
        if flag != "skipped_resonance"
    } == {"approximation_matters": [0]}
