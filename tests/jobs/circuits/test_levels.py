"""How many levels a circuit keeps, and what it says of those that it leaves out."""

import numpy as np
import pytest

from floqheat_jobs.errors import AccuracyWarning
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.solve import solve
from floqheat_solvers.methods import Method
from floqheat_solvers.model import Options, plain_model
from tests.jobs import specs
from tests.jobs.devices import FLUXONIUM, RESONATOR, TRANSMON, circuit, driven_transmon, loss, solved, tones


def model_of(spec):
    plan = Plan(spec)
    return plan.curves.model(next(plan.curves.batches(np.zeros(1, dtype=int))), plan.frequencies[:1])


def between_two(hot, **fields):
    baths = [loss("r.position", hot, "hot", quality=1e5), loss("r.position", 0.0, "cold", quality=1e5)]
    return circuit(RESONATOR, baths=baths, methods=["secular"], **fields)


def exact_flow(hot):
    quanta = 1 / np.expm1(6.62607015e-34 * 7e9 / (1.380649e-23 * hot / 1e3))
    return 6.62607015e-34 * 7e9 * (2 * np.pi * 7e9 / 1e5) * quanta / 2


@pytest.mark.parametrize("rtol", [1e-2, 1e-6])
def test_the_error_covers_the_levels_left_out(rtol):
    hot = np.array([50.0, 400.0, 3000.0])
    tree = solved(specs.swept(between_two(1, options={"model_rtol": rtol}), ("baths.hot.temperature", hot)))
    heat, error = tree["heat_current"]["cold"], tree["error"]["cold"]
    assert (abs(heat - exact_flow(hot)) <= error + 1e-10 * heat).all()
    assert (error <= rtol * heat).all()


@pytest.mark.thorough
def test_a_circuit_too_warm_keeps_its_value_and_is_flagged():
    with pytest.warns(AccuracyWarning, match="model_rtol"):
        tree = solved(between_two(1e5))
    assert "not_converged" in tree["flags"]
    assert 0 < exact_flow(1e5) - tree["heat_current"]["cold"] < tree["error"]["cold"]


def test_a_resonance_with_a_high_level_is_not_missed():
    fixed = circuit(FLUXONIUM, levels=14, baths=[loss("q.phase", 20.0)], outputs=["quasienergies"])
    energies = solved(fixed)["quasienergies"]
    drive = {"drive": tones(energies[7] - energies[0], ("q.flux", 0.005)), "outputs": []}
    expected = solved(fixed | drive)["heat_current"]["bath"]
    found = solved(specs.changed(fixed | drive, "system.levels", "auto"))["heat_current"]["bath"]
    np.testing.assert_allclose(found, expected, rtol=2e-3)


def test_a_cut_through_a_multiplet_does_not_join_the_baths():
    spec = circuit(
        RESONATOR,
        RESONATOR | {"name": "s"},
        couplings=[("r.position", "s.position", 1e-4)],
        baths=[loss("r.position", 100.0, "hot", quality=100), loss("s.position", 30.0, "cold", quality=100)],
    )
    cut = solved(specs.swept(spec, ("system.levels", [12, 13, 14])))["heat_current"]["cold"]
    np.testing.assert_allclose(cut, solved(spec)["heat_current"]["cold"], rtol=0.02)


def test_fixed_levels_come_with_a_warning_and_a_flag():
    result = solve(driven_transmon(levels=3))
    assert "system.levels" in result.warnings[0]
    assert "top_level_populated" in result.methods["floquet_redfield"]["flags"]


def test_any_method_gets_the_levels_for_free():
    class Geometric(Method):
        name = "geometric"

        def cost(self, model, options):
            assert model.circuit is None
            return np.ones(model.size)

        def fill(self, model, options, solution, points):
            assert model.circuit is None
            solution.values["heat_current"][points] = 1 - 0.5**model.system.dimension
            solution.values["error"][points] = solution.values["drive_power"][points] = 0

    model = model_of(driven_transmon())
    values = Geometric().solve(model).values
    assert 0 < 1 - values["heat_current"].item() <= values["error"].item() <= 1e-3
    assert Geometric().cost(model, Options()) > 3


def test_a_plain_model_has_fixed_levels():
    model = model_of(driven_transmon())
    assert (model.levels, plain_model(model).levels, plain_model(model, 10).levels) == (None, 4, 9)


def test_an_element_that_no_bath_reaches_has_no_steady_state():
    with pytest.warns(AccuracyWarning, match="no unique steady state"):
        assert np.isnan(solved(circuit(TRANSMON, RESONATOR))["heat_current"]["bath"])


@pytest.mark.parametrize(("truncated", "flagged"), [(None, False), (False, False), (True, True)])
def test_a_truncated_matrix_must_keep_its_top_level_empty(truncated, flagged):
    result = solve(specs.changed(specs.ladder(), "system.truncated", truncated))
    assert ("top_level_populated" in result.methods["floquet_redfield"]["flags"]) == flagged
    assert result.spec["system"].get("truncated", "absent") == ("absent" if truncated is None else truncated)


def test_a_truncation_too_large_to_solve_does_not_replace_a_better_one():
    tried = []

    class Stalling(Method):
        name = "stalling"

        def cost(self, model, options):
            return np.ones(model.size)

        def fill(self, model, options, solution, points):
            tried.append(size := model.system.dimension)
            stalls = size > 10
            solution.values["heat_current"][points] = 5 if stalls else 1 - 0.6**size
            solution.values["error"][points] = solution.values["drive_power"][points] = 9 * stalls
            solution.flags["not_converged"][points] = stalls

    found = Stalling().solve(model_of(driven_transmon()))
    assert 0 < 1 - found.values["heat_current"].item() < found.values["error"].item() < 0.2
    assert found.flags["not_converged"].all()
    assert sum(size > 10 for size in tried) == 1


@pytest.mark.thorough
def test_the_burst_at_the_start_does_not_set_the_error_of_later_currents():
    transient = {"times": [0, 2, 20], "initial_state": "excited"}
    spec = circuit(TRANSMON, baths=[loss("q.charge", 30.0, quality=1e4)], transient=transient)
    tree = solved(spec | {"options": {"rtol": 1e-4}})
    current, error = tree["heat_current"]["bath"], tree["error"]["bath"]
    assert current[0] > 100 * current[1]
    assert (error[1:] < 2e-3 * current[1:]).all()


def test_a_resonance_between_warm_high_levels_is_not_missed():
    """With four and five levels this current agrees, and is 1% low."""
    transmon = TRANSMON | {"ej": 14.669, "ec": 0.184, "flux": 0.239, "asymmetry": 0.079}
    bath = specs.bath(coupling="q.charge", temperature=55.0, spectrum=specs.drude(1e-5, 40.0))
    spec = circuit(transmon, baths=[bath], drive=tones(1.86, ("q.charge", 0.012)))
    found, right = solved(spec), solved(specs.changed(spec, "system.levels", 20))
    assert abs(found["heat_current"]["bath"] - right["heat_current"]["bath"]) < found["error"]["bath"]


@pytest.mark.parametrize(
    ("values", "temperature", "quality", "drive", "right"),
    [
        (
            (16.7476, 0.2477, 0.36274, 0.17388, 0.27472),
            18.07,
            442.77,
            (7.42433, "q.flux", 0.051156),
            7.473e-18,
        ),
        (
            (6.2233, 0.26804, 0.56279, 0.30325, 0.34575),
            22.04,
            249.1,
            (3.65181, "q.charge", 0.4177),
            7.601e-18,
        ),
    ],
)
def test_levels_that_the_drive_fills_beyond_a_plateau_are_found(values, temperature, quality, drive, right):
    """Four and five levels agree within 1%, and are 6 to 7% low. The right values have sixteen."""
    names = ("ej", "ec", "asymmetry", "flux", "offset_charge")
    spec = circuit(
        TRANSMON | dict(zip(names, values, strict=True)),
        baths=[loss("q.charge", temperature, quality=quality)],
        drive=tones(drive[0], drive[1:]),
        methods=["exact"],
        options={"model_rtol": 0.01},
    )
    tree = solved(spec)
    assert abs(tree["heat_current"]["bath"] - right) < tree["error"]["bath"] < 0.02 * right


@pytest.mark.thorough
def test_a_linear_solve_that_stalls_does_not_replace_a_better_value():
    """More harmonics leave GMRES further off. The right value is from a solve with no restarts."""
    fluxonium = FLUXONIUM | {"ej": 6.2, "ec": 0.856, "el": 0.459, "flux": 0.385}
    spec = circuit(
        fluxonium,
        levels=9,
        baths=[loss("q.charge", 42.0, quality=340.0)],
        drive=tones(4.89, ("q.flux", 0.015)),
        options={"coupling_check": "off"},
    )
    with pytest.warns(AccuracyWarning):
        tree = solved(spec)
    right = 8.7565955e-18
    assert "not_converged" in tree["flags"]
    assert abs(tree["heat_current"]["bath"] - right) < tree["error"]["bath"] < 0.01 * right
