"""Each shipped example shows what it says that it shows."""

from importlib import resources

import numpy as np
import pytest

from floqheat_jobs import examples
from floqheat_jobs.planning.admission import admit
from floqheat_jobs.planning.limits import Limits
from floqheat_jobs.reading import decode_spec
from floqheat_jobs.solve import solve


def spec_of(name):
    return decode_spec(examples.text(name).encode(), name)


def solved(name):
    """The axes' values, and the first method's results."""
    result = solve(spec_of(name))
    return *(axis.values for axis in result.axes), next(iter(result.methods.values()))


def test_every_file_is_listed():
    files = {file.name for file in resources.files(examples).iterdir() if file.name.endswith(".yaml")}
    assert files == {f"{name}.yaml" for name in examples.names()}


@pytest.mark.parametrize("name", examples.names())
def test_a_server_would_take_it_and_any_console_can_print_it(name):
    assert admit(spec_of(name), Limits()).warnings == []
    assert examples.text(name).isascii()
    assert examples.summary(name).endswith(".")


@pytest.mark.thorough
@pytest.mark.parametrize("name", examples.names())
def test_it_passes_the_coupling_check_or_is_exact_or_says_that_it_is_about_a_difference(name):
    spec = spec_of(name)
    if "exact" not in spec.get("methods", []) and "about the difference" not in examples.text(name):
        assert "coupling check passed" in repr(solve(spec))


def test_second_order_and_then_the_secular_step_fail_as_the_coupling_grows():
    spec = spec_of("growing_coupling")
    spec["sweep"][0]["values"] = [3e-4, 0.01, 0.1]
    exact, full, secular = (tree["heat_current"]["bath"].ravel() for tree in solve(spec).methods.values())
    assert list(abs(full / exact - 1) < 0.05) == [True, True, False]
    assert list(abs(secular / exact - 1) < 0.05) == [True, False, False]


def test_the_driven_qubit_has_its_multi_photon_peaks():
    _, tree = solved("driven_qubit")
    assert {1, 2, 3, 4} <= {peak["order"] for peak in tree["peaks"]}


@pytest.mark.thorough
def test_the_excited_qubit_relaxes_to_its_steady_heating():
    *_, tree = solved("relaxation")
    steady = solve(spec_of("relaxation") | {"transient": None}).methods["floquet_markov"]["heat_current"][
        "bath"
    ]
    (current,) = tree["heat_current"]["bath"]
    assert current[:50].mean() > 4 * steady
    assert current[-len(current) // 10 :].mean() == pytest.approx(steady.item(), rel=0.1)


def test_the_resistor_is_heated_where_the_drive_meets_the_dressed_qubit():
    spec = spec_of("flux_qubit_map")
    spec["sweep"][0]["values"] = [0.0, 3.0]
    result = solve(spec)
    frequencies, heat = result.axes[1].values, result.methods["floquet_redfield"]["heat_current"]["resistor"]
    near = frequencies < 5.8
    hottest = frequencies[near][heat[:, near].argmax(axis=1)]
    np.testing.assert_allclose(hottest, np.hypot(spec["system"]["delta"], [0.0, 3.0]), atol=0.2)


def test_the_valve_opens_where_the_gap_meets_the_filters():
    bias, tree = solved("heat_valve")
    into_cold = tree["heat_current"]["cold"]
    assert np.hypot(4, bias[into_cold.argmax()]) == pytest.approx(6, abs=0.1)
    assert into_cold.max() > 20 * into_cold[bias == 0] > 0


@pytest.mark.thorough
def test_the_refrigerator_cools():
    _, tree = solved("otto_refrigerator")
    machine = tree["thermodynamics"]
    cools = machine["mode"] == "refrigerator"
    assert cools.mean() > 0.6
    assert (tree["heat_current"]["cold"][cools] < 0).all()
    assert 1 < machine["cop"][cools].max() < machine["carnot_cop"].min()


def test_the_engine_works_up_to_carnots_bound_and_then_cools():
    frequency, tree = solved("minimal_engine")
    machine, works = tree["thermodynamics"], frequency < 1
    assert list(machine["mode"]) == ["engine" if each else "refrigerator" for each in works]
    np.testing.assert_allclose(
        machine["efficiency"][works], (2 * frequency / (3 + frequency))[works], rtol=1e-4
    )
