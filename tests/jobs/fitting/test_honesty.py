"""What a fit warns of, refuses and keeps."""

import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure

import floqheat
from floqheat_jobs.errors import FileError, SpecError
from tests.jobs import specs
from tests.jobs.fitting.simulated import FREE, FREQUENCIES, NOISE, SPEC, assert_recovers, curve, fit


def warns(found, words):
    return any(words in sentence for sentence in found.warnings)


def test_a_good_fit_has_no_warning():
    spec = SPEC.changed({"methods": "floquet_redfield"})
    heat = floqheat.solve(spec).heat_current + np.random.default_rng(0).normal(0, NOISE, 80)
    assert fit(curve() | {"heat_current": heat}, spec=spec).warnings == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            {"free": FREE | {"drive.amplitude": (0.02, 0.09)}},
            "drive.amplitude: it is at its upper bound of 0.09",
        ),
        (
            {"free": FREE | {"variables.x": (0, 1)}, "spec": SPEC.changed({"variables.x": 0.5})},
            "variables.x: the data do not",
        ),
        ({"data": curve(background=3 * NOISE)}, "rejects the model"),
        ({"data": curve(gain=1e15, sigma=None), "background": True}, "about 1e+15 times the model"),
        ({"data": curve(sigma=3 * NOISE)}, "too low for chance"),
        ({"data": curve(background=3 * NOISE, sigma=None)}, "show a pattern"),
        ({"spec": SPEC.changed({"methods": ["lorentzian", "secular"]})}, "only the first, lorentzian"),
        ({"spec": specs.swept(SPEC.to_dict(), ("system.bias", [0, 1]))}, "no column system.bias"),
        ({"spec": SPEC.changed({"methods": "lorentzian"})}, "points are flagged saturated"),
    ],
)
def test_a_doubt_is_told(arguments, words):
    assert warns(fit(**arguments), words)


def test_two_numbers_that_enter_as_their_sum_have_no_finite_errors_and_spoil_no_other():
    spec = SPEC.changed({"variables": {"a": 0.5, "b": 0.5}, "system.delta": "a + b"})
    found = fit(
        free={"variables.a": (0.3, 0.7), "variables.b": (0.3, 0.7), "drive.amplitude": (0.02, 0.24)},
        spec=spec,
    )
    assert found.errors["variables.a"] == found.errors["variables.b"] == np.inf
    assert found.errors["drive.amplitude"] == pytest.approx(fit().errors["drive.amplitude"], rel=0.01)
    assert warns(found, "not apart from variables.b")


def test_numbers_that_nearly_trade_are_told_apart_from_undetermined_ones():
    spec = SPEC.changed(
        {"variables": {"a": 0.5, "b": 0.5}, "system.delta": "a + b", "drive.amplitude": "0.1 + (a - b)/100"}
    )
    found = fit(free={"variables.a": (-2, 3), "variables.b": (-2, 3)}, spec=spec)
    assert warns(found, "variables.b: the data determine it only together with variables.a")
    assert not warns(found, "do not determine")


def test_baths_of_unequal_noise_need_sigma():
    spec = specs.swept(specs.undriven(specs.two_baths(methods=["secular"])), ("system.bias", FREQUENCIES))
    heat, noise = floqheat.solve(spec).heat_current, np.random.default_rng(0).normal(size=(2, 80))
    data = {"system.bias": FREQUENCIES} | {
        f"heat_current.{bath}": heat[bath] + share * heat["cold"].max() * own
        for bath, share, own in zip(heat, (0.01, 0.04), noise, strict=True)
    }
    assert warns(fit(data, {"system.delta": (0.5, 2)}, spec), "larger for one bath")


@pytest.mark.thorough
def test_a_second_solution_is_told_and_that_nearer_the_start_is_taken():
    spec = SPEC.changed({"variables.x": -0.7, "system.delta": "0.5 + x^2/2"})
    found = fit(free={"variables.x": (-1.3, 1.3)}, spec=spec, search=1)
    assert_recovers(found, {"variables.x": -1})
    assert warns(found, "another solution fits about as well, with variables.x = ")


@pytest.mark.thorough
def test_the_coupling_check_is_made_at_the_optimum():
    spec = specs.qubit((0.54, 0.8, 1.0), baths=[specs.bath(temperature=0.5, spectrum=specs.drude(0.1, 3.0))])
    found = fit(
        floqheat.solve(spec | {"options": {"coupling_check": "off"}}), {"drive.amplitude": (0.2, 0.6)}, spec
    )
    assert warns(found, "flagged next_order_matters")
    assert warns(found, "use the method exact")


def test_missing_data_and_null_points_are_counted():
    data = curve() | {"baths.bath.spectrum.alpha": np.where(np.arange(80) < 3, 0, 3e-4)}
    data["heat_current"][10], data["sigma"][11] = np.nan, np.nan
    data["drive.frequency"] = np.where(np.arange(80) == 12, np.nan, FREQUENCIES)
    found = fit(data)
    assert warns(found, "3 of 80 values are missing")
    assert warns(found, "null at 3 of 77 values")
    assert list(np.flatnonzero(np.isnan(found.residuals))) == [0, 1, 2, 10, 11, 12]
    assert found.degrees_of_freedom == 72
    assert_recovers(found)


def interrupting(at):
    calls = iter(range(10**6))

    def solver(job):
        if next(calls) == at:
            raise KeyboardInterrupt
        return floqheat.solve(job)

    return solver


def test_an_interruption_keeps_the_best_so_far(tmp_path):
    found = fit(spec=SPEC.changed({"system.delta": 1.35}), search=1, solver=interrupting(at=2))
    assert not found.complete
    assert "interrupted" in found.warnings[0]
    assert found.values["system.delta"] == pytest.approx(1, abs=0.05)
    found.save(tmp_path / "fit.json")
    assert np.isnan(floqheat.load(tmp_path / "fit.json").errors["system.delta"])
    with pytest.raises(KeyboardInterrupt):
        fit(solver=interrupting(at=0))


def without(name):
    return {key: values for key, values in curve().items() if key != name}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"free": {}}, "free: give from 1"),
        ({"free": {"system.dleta": (0, 1)}}, "free.system.dleta: .*system.delta"),
        ({"free": {"system.delta": (2, 1)}}, "lower one first"),
        ({"free": {"system.delta": 1}}, "not a pair"),
        ({"free": {"system.delta": (0, np.inf)}}, "not finite"),
        ({"free": {"system.delta": ("1 GHz", "2 GHz")}}, "natural units"),
        ({"free": {"baths.bath.temperature": (-1, 1)}}, "negative"),
        ({"free": {"drive.frequency": (1, 2)}}, "coordinate of the data"),
        ({"free": {"system.levels": (2, 5)}, "spec": specs.qubit_resonator()}, "whole number"),
        (
            {
                "free": {"variables.t": (0, 1)},
                "spec": SPEC.changed({"variables.t": 1, "baths.bath.temperature": "t - 0.5"}),
            },
            "not valid everywhere within the bounds",
        ),
        ({"data": {"system.bias": [0, 1, 2], "heat_current": [1, 2, 3]}}, "no column drive.frequency"),
        ({"data": curve() | {"variables.flux": FREQUENCIES}}, "no place in the spec"),
        ({"data": without("heat_current") | {"heat_current.cold": FREQUENCIES}}, "not a known bath"),
        ({"data": curve() | {"sigma": 0 * FREQUENCIES}}, "sigma is 0 at point 1"),
        ({"data": curve() | {"drive.frequency": FREQUENCIES - 1}}, "leaves its range"),
        ({"data": {"drive.frequency": [1, 2], "heat_current": [1, 2]}}, "2 measured values cannot give 2"),
        ({"spec": specs.two_baths()}, "heat_current.hot or heat_current.cold"),
        ({"columns": {"heat_current.bath": "P"}}, "the heading comes first"),
        ({"background": "all"}, "background: give True"),
        ({"search": -1}, "search: "),
    ],
)
def test_bad_input_is_refused_by_name(arguments, words):
    with pytest.raises(SpecError, match=words):
        fit(**arguments)


def test_a_saved_fit_loads_again_and_its_table_is_a_file(tmp_path):
    found = fit(background=True)
    found.save(tmp_path / "fit.json")
    loaded = floqheat.load(tmp_path / "fit.json")
    assert (loaded.to_dict(), repr(loaded), loaded.spec) == (found.to_dict(), repr(found), found.spec)
    found.save(tmp_path / "fit.csv")
    table = pandas.read_csv(tmp_path / "fit.csv", index_col="parameter", keep_default_na=False)
    pandas.testing.assert_frame_equal(table, found.to_dataframe())
    with pytest.raises(FileError, match=r"\.json, \.csv"):
        found.save(tmp_path / "fit.nc")


def test_the_plot_has_data_model_and_residuals():
    found = fit()
    top, bottom = found.plot(figure=Figure()).axes
    drawn = [
        line.get_ydata().astype(float)
        for panel in (top, bottom)
        for line in panel.lines
        if len(line.get_ydata()) == 80
    ]
    np.testing.assert_allclose(drawn, [curve()["heat_current"], found.model, found.residuals / NOISE])


def test_the_plot_of_a_map_has_a_panel_for_each():
    found = fit(
        floqheat.solve(specs.swept(SPEC.to_dict(), ("baths.bath.temperature", np.linspace(0.1, 0.5, 7))))
    )
    panels = found.plot(figure=Figure()).axes[:3]
    assert [panel.get_title() for panel in panels] == ["data", "model", "residuals"]
    np.testing.assert_allclose(panels[1].collections[0].get_array().T.ravel(), found.model)
