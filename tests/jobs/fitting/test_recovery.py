"""A fit finds the device, and its errors mean what they say."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

import floqheat
from floqheat_jobs import examples
from floqheat_jobs.spec import parse_spec
from tests.jobs import specs
from tests.jobs.fitting.simulated import (
    FREE,
    FREQUENCIES,
    NOISE,
    SPEC,
    TRUTH,
    assert_recovers,
    curve,
    fit,
)

OFF = {"options": {"coupling_check": "off"}}


@pytest.mark.parametrize("sigma", [NOISE, None])
def test_values_and_covariance_are_those_of_curve_fit(sigma):
    def model(_, delta, amplitude, background, scale):
        spec = SPEC.changed({"system.delta": delta, "drive.amplitude": amplitude})
        return scale * floqheat.solve(spec).heat_current + background

    data = curve(background=1e-4, gain=2.0, sigma=sigma)
    found = fit(data, FREE | {"drive.amplitude": (0.001, 0.24)}, background=True, scale=True)
    values, covariance = curve_fit(
        model,
        FREQUENCIES,
        data["heat_current"],
        [1, 0.1, 1e-4, 2],
        data.get("sigma"),
        absolute_sigma=bool(sigma),
    )
    errors = np.sqrt(np.diag(covariance))
    assert abs((list(found.values.values()) - values) / errors).max() < 0.01
    np.testing.assert_allclose(list(found.errors.values()), errors, rtol=5e-3)
    np.testing.assert_allclose(found.correlation, covariance / np.outer(errors, errors), atol=5e-3)
    np.testing.assert_allclose(found.model, model(None, *found.values.values()), rtol=1e-9)
    assert found.chi_square == pytest.approx(np.sum((found.residuals / (sigma or 1)) ** 2))
    assert found.degrees_of_freedom == 76


@pytest.mark.thorough
def test_one_error_covers_the_truth_two_times_in_three():
    truth, covered = TRUTH | {"background": 1e-4}, []
    for seed in range(40):
        found = fit(curve(seed, 1e-4, sigma=seed % 2 and NOISE), background=True)
        covered += [abs(found.values[name] - value) < found.errors[name] for name, value in truth.items()]
    assert 0.6 <= np.mean(covered) <= 0.76


@pytest.mark.thorough
def test_a_narrow_peak_is_found_from_afar_and_in_the_same_way_twice():
    truth = {"system.delta": 0.93, "drive.amplitude": 0.01}
    frequencies = np.linspace(0.5, 1.5, 300)
    spec = SPEC.changed({"drive.frequency": frequencies, "system.delta": 1.39, "drive.amplitude": 0.003})
    heat = floqheat.solve(spec.changed(truth)).heat_current
    data = {
        "drive.frequency": frequencies,
        "heat_current": heat + np.random.default_rng(0).normal(0, heat.max() / 50, 300),
    }
    free = FREE | {"drive.amplitude": (0.002, 0.1)}
    first, second = (fit(data, free, spec, search=1) for _ in range(2))
    assert_recovers(first, truth)
    assert first.to_dict() == second.to_dict()
    assert fit(data, free, spec).chi_square > 5 * first.chi_square


@pytest.mark.thorough
def test_the_shipped_flux_map_is_what_it_says_and_gives_its_calibration():
    truth = {"variables.mutual": 0.62, "variables.crosstalk": 0.085, "variables.offset": 0.17}
    spec, text = floqheat.example("flux_map_fit"), examples.data("flux_map_fit")
    data = floqheat.read_data(text)
    heat = floqheat.solve(spec.changed(truth | OFF)).heat_current["cold"].ravel()
    simulated = heat + 1e-18 * np.random.default_rng(1).normal(0.8, 0.15, heat.size)
    np.testing.assert_allclose(data.columns["heat_current.cold"], simulated, atol=0.006e-18, rtol=0)
    assert text.startswith(b"# SIMULATED")

    free = dict(zip(truth, [(0.2, 1), (-0.3, 0.3), (-0.5, 0.5)], strict=True))
    some = np.isin(data.columns["variables.line"], [-2, -0.4, 0.8, 2])
    found = fit(
        {name: values[some] for name, values in data.columns.items()}, free, spec, background=True, search=1
    )
    assert_recovers(found, truth | {"background": 0.8e-18})
    assert found.warnings == []


def test_scattered_points_of_two_baths_go_to_the_solver_as_one_batch_a_step():
    random, spec = np.random.default_rng(0), parse_spec(specs.two_baths(frequency=1.0, methods=["secular"]))
    places = {"system.bias": random.uniform(0, 1, 12), "drive.frequency": random.uniform(1.5, 2, 12)}
    sweep = {
        "parameter": "system.bias",
        "values": places["system.bias"],
        "linked": {"drive.frequency": places["drive.frequency"]},
    }
    heat = floqheat.solve(spec.changed({"sweep": [sweep], "baths.hot.temperature": 0.5})).heat_current
    data = places | {"heat_current.cold": heat["cold"] + 1e-5, "heat_current.hot": heat["hot"] - 2e-5}
    jobs = []

    def solver(job):
        jobs.append(floqheat.solve(job))
        return jobs[-1]

    found = fit(data, {"baths.hot.temperature": (0.2, 1)}, spec, background="each", solver=solver)
    expected = {"baths.hot.temperature": 0.5, "background.cold": 1e-5, "background.hot": -2e-5}
    assert found.values == pytest.approx(expected, rel=1e-4)
    np.testing.assert_allclose(found.model["hot"], data["heat_current.hot"], rtol=1e-4)
    assert {job.point_shape for job in jobs[:-1]} == {(2, 12), (3, 12)}
    assert [job.spec["options"].get("coupling_check") for job in jobs[-2:]] == ["off", None]


@pytest.mark.parametrize("start", [0.001, 0.02, 0.24])
def test_a_start_on_a_bound_or_beyond_it_moves(start):
    found = fit(free={"drive.amplitude": (0.02, 0.24)}, spec=SPEC.changed({"drive.amplitude": start}))
    assert_recovers(found, {"drive.amplitude": 0.1})


def test_a_transient_is_fitted_at_the_measured_times():
    times, path = np.array([30.0, 0, 100, 30, 300]), "baths.bath.spectrum.alpha"
    spec = parse_spec(
        specs.undriven(
            specs.qubit(methods=["secular"], transient={"times": times, "initial_state": "excited"})
        )
    )
    data = {"time": times, "heat_current": floqheat.solve(spec.changed({path: 1e-3})).heat_current}
    found = fit(data, {path: (1e-4, 1e-2)}, spec)
    assert found.values[path] == pytest.approx(1e-3, rel=1e-5)


@pytest.mark.parametrize(("variable", "is_told"), [(1000, False), ("1 GHz", True)])
def test_a_variables_column_keeps_its_numbers_which_is_told_if_the_spec_converts_it(variable, is_told):
    spec = specs.undriven(specs.two_baths(units="lab", methods=["secular"], variables={"x": variable}))
    spec = specs.changed(specs.changed(spec, "system.delta", "x/1000"), "baths.1.temperature", 40)
    truth = specs.swept(specs.changed(spec, "baths.0.temperature", 150), ("system.delta", [3, 4, 5]))
    heat = floqheat.solve(truth).heat_current["cold"]
    data = {"variables.x [MHz]": [3000, 4000, 5000], "heat_current.cold": heat}
    found = fit(data, {"baths.hot.temperature": (60, 300)}, spec)
    assert found.values["baths.hot.temperature"] == pytest.approx(150, rel=1e-5)
    assert any("keep their numbers in MHz" in sentence for sentence in found.warnings) == is_told


@pytest.mark.thorough
def test_all_points_decide_between_solutions_that_the_search_cannot_tell_apart():
    # The sign of x shows only in the points that the search leaves out.
    frequencies, marked = np.linspace(0.5, 1.5, 1000), np.zeros(1000)
    marked[np.random.default_rng(0).permutation(1000)[800:]] = 1
    spec = SPEC.changed(
        {
            "variables": {"x": -0.7, "marked": 0},
            "system.delta": "0.5 + x^2/2",
            "drive.amplitude": "0.1 + 0.03*marked*x",
            "drive.frequency": 1.0,
        }
    )
    sweep = {"parameter": "variables.marked", "values": marked, "linked": {"drive.frequency": frequencies}}
    heat = floqheat.solve(spec.changed({"variables.x": 1, "sweep": [sweep]})).heat_current
    heat = heat + np.random.default_rng(1).normal(0, NOISE, 1000)
    data = {"variables.marked": marked, "drive.frequency": frequencies, "heat_current": heat, "sigma": NOISE}
    found = fit(data, {"variables.x": (-1.3, 1.3)}, spec, search=1)
    assert_recovers(found, {"variables.x": 1})
    assert not any("another solution" in sentence for sentence in found.warnings)


def test_the_fitted_spec_is_the_given_one_with_the_best_values():
    found = fit(spec=SPEC.changed({"drive.frequency": [1.0, 2.0], "system.delta": 1.02}))
    assert found.spec == SPEC.changed(found.values | {"drive.frequency": [1.0, 2.0]})
    np.testing.assert_allclose(found.model, floqheat.solve(SPEC.changed(found.values)).heat_current)
