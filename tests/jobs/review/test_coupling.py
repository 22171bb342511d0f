"""The coupling check, against exact currents from a separate solver, and what it tells."""

import json
from pathlib import Path

import numpy as np
import pytest

from floqheat_jobs.formats import render
from floqheat_jobs.planning.keys import curve_keys
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.result import load
from floqheat_jobs.review.points import Points
from floqheat_jobs.review.sampling import representative_points
from floqheat_jobs.solve import solve
from tests.jobs.devices import FLUXONIUM, TRANSMON, circuit, loss, solved, tones
from tests.jobs.specs import bath, drude, qubit, swept, undriven

METHOD = "floquet_redfield"
CASES = json.loads((Path(__file__).parents[1] / "data" / "coupling_cases.json").read_text())
CURVE = {"start": 0.3, "stop": 2, "num": 60}
STRONG = [bath(spectrum=drude(0.03, 3.0), temperature=0.5)]


def checked(result):
    return np.flatnonzero(np.isfinite(result.methods[METHOD]["coupling_error"]["bath"]))


@pytest.mark.thorough
def test_on_random_qubits_it_flags_what_is_off_and_says_by_how_much():
    for case in CASES:
        tree = solve(case["spec"]).methods[METHOD]
        misses = {name: abs(tree["heat_current"][name][0] - right) for name, right in case["exact"].items()}
        name = max(misses, key=lambda name: misses[name] / abs(case["exact"][name]))
        off, flagged = misses[name] / abs(case["exact"][name]), "next_order_matters" in tree["flags"]
        assert flagged == (off > 0.1) or 0.02 < off < 0.1, case
        assert not 0.02 < off < 0.3 or 0.5 < tree["coupling_error"][name][0] / misses[name] < 2, case


def test_a_weakly_coupled_curve_passes_with_its_peak_and_ends_checked():
    result = solve(qubit(CURVE))
    heat = result.methods[METHOD]["heat_current"]["bath"]
    assert {0, 59, heat.argmax(), heat.argmin()} <= set(checked(result))
    assert not [sentence for sentence in result.warnings if "coupling" in sentence]
    assert f"coupling check passed at {len(checked(result))} points" in repr(result)


def test_a_failed_check_says_how_many_how_much_where_and_what_to_do():
    result = solve(qubit((0.54, 1.05, 1.8), baths=STRONG))
    tree, (sentence,) = result.methods[METHOD], result.warnings
    # The exact currents are 0.004978, 0.04789 and 0.003765.
    np.testing.assert_allclose(tree["coupling_error"]["bath"], [2.62e-4, 4.55e-3, 1.02e-4], rtol=0.2)
    assert tree["flags"]["next_order_matters"].tolist() == [1]
    assert all(
        words in sentence for words in ("1 of the 3 points", "8.3%", "drive.frequency = 1.05", "exact")
    )
    assert "coupling check failed at 1 of 3 points" in repr(result)


def test_all_and_off_change_no_value_and_no_key():
    specs = {choice: qubit(CURVE, options={"coupling_check": choice}) for choice in ("sample", "all", "off")}
    results = {choice: solve(spec) for choice, spec in specs.items()}
    assert len({curve_keys(Plan(spec).curves, METHOD)[0] for spec in specs.values()}) == 1
    assert len({result.methods[METHOD]["heat_current"]["bath"].tobytes() for result in results.values()}) == 1
    assert len(checked(results["all"])) == 60
    assert "coupling_error" not in results["off"].methods[METHOD]
    assert "coupling_check is off" in repr(results["off"])


def test_a_check_that_cannot_be_afforded_says_so(monkeypatch):
    monkeypatch.setattr(Points, "spare_seconds", 1e-5)
    result = solve(qubit())
    assert not len(checked(result))
    assert "the coupling check was not made" in result.warnings[0]
    assert "coupling not checked" in repr(result)


def test_other_methods_send_their_users_to_the_one_that_checks():
    assert f"add the method {METHOD}" in repr(solve(qubit(methods=["secular"])))


def test_it_is_made_without_the_lamb_shift_too():
    tree = solve(qubit(1.05, baths=STRONG, options={"lamb_shift": False})).methods[METHOD]
    assert tree["coupling_error"]["bath"] / tree["heat_current"]["bath"] == pytest.approx(0.083, rel=0.1)


def test_equilibrium_and_cold_baths_raise_no_false_alarm():
    baths = [
        bath("a", temperature=0.1, spectrum=drude(1e-5, 5)),
        bath("b", temperature=0.1, spectrum=drude(1e-5, 5)),
    ]
    result = solve(swept(undriven(qubit(baths=baths)), ("baths.a.temperature", [0.1, 0.15])))
    assert (result.warnings, result.methods[METHOD]["flags"]) == ([], {})


def test_its_columns_come_after_the_released_ones_and_its_values_are_saved(tmp_path):
    on, off = (
        solve(qubit(methods=[METHOD, "secular"], options={"coupling_check": c})) for c in ("all", "off")
    )
    with_check, without = (render(result, "csv").decode().splitlines() for result in (on, off))
    assert with_check[0] == f"{without[0]},{METHOD}.coupling_error.bath"
    errors = on.methods[METHOD]["coupling_error"]["bath"]
    assert [float(row.rpartition(",")[2]) for row in with_check[1:]] == errors.tolist()
    for name in ("saved.nc", "saved.json"):
        on.save(tmp_path / name)
        np.testing.assert_array_equal(load(tmp_path / name).methods[METHOD]["coupling_error"]["bath"], errors)


def test_the_sample_of_a_map_has_its_extremes_and_ignores_the_last_digits():
    x, y = np.meshgrid(np.linspace(-1, 1, 41), np.linspace(0, 3, 50), indexing="ij")
    currents = (2 + np.cos(4 * y) * np.exp(-x * x - y / 3))[..., None]
    currents[7, 7] = np.nan
    chosen = representative_points(currents)
    assert {np.nanargmax(currents), np.nanargmin(currents), 0, currents.size - 1} <= set(chosen)
    assert len(set(chosen)) == len(chosen) < 25
    noise = 1 + 1e-11 * np.random.default_rng(0).normal(size=currents.shape)
    np.testing.assert_array_equal(representative_points(currents * noise), chosen)


@pytest.mark.parametrize(
    ("element", "tone", "frequency", "temperature", "quality", "exact"),
    [
        # With four levels second order is right; the fifth and sixth add 18% that the next order removes.
        (
            TRANSMON
            | {"ej": 15.4707, "ec": 0.30946, "asymmetry": 0.0172, "flux": 0.0592, "offset_charge": 0.464},
            0.02119,
            3.642,
            17.64,
            156.55,
            1.508e-20,
        ),
        # The eighth level adds 39%, which second order happens to miss; so six levels give its value too.
        (
            FLUXONIUM | {"ej": 5.7572, "ec": 0.70513, "el": 0.5173, "flux": 0.19922},
            0.0279,
            0.5613,
            56.5,
            1396,
            2.034e-23,
        ),
    ],
)
@pytest.mark.thorough
def test_a_circuit_is_checked_with_the_high_levels_that_spoil_second_order(
    element, tone, frequency, temperature, quality, exact
):
    baths = [loss("q.charge", temperature, quality=quality)]
    tree = solved(circuit(element, baths=baths, drive=tones([frequency], ("q.charge", tone))))
    assert tree["coupling_error"]["bath"] == pytest.approx(
        abs(tree["heat_current"]["bath"] - exact), rel=0.1, abs=0
    )
    assert "next_order_matters" in tree["flags"]
