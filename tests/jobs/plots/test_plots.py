import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from floqheat_jobs import examples
from floqheat_jobs.errors import SpecError
from floqheat_jobs.formats import render
from floqheat_jobs.reading import decode_spec
from floqheat_jobs.solve import solve
from tests.jobs import specs
from tests.jobs.formats.results import NAMES, lab, result


def drawn(sample, **options):
    figure = sample.plot(figure=Figure(), **options)
    figure.draw_without_rendering()
    return figure


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def ticks(ruler):
    """The value and the label of each tick in view."""
    low, high = ruler.get_view_interval()
    pairs = zip(ruler.get_ticklocs(), ruler.get_ticklabels(), strict=True)
    return [(value, label.get_text()) for value, label in pairs if low <= value <= high]


@pytest.mark.parametrize("name", NAMES)
def test_every_result_has_a_picture_that_carries_its_spec(name):
    picture = ElementTree.fromstring(render(result(name), "svg"))
    description = picture.find(".//{http://purl.org/dc/elements/1.1/}description").text
    assert json.loads(description)["spec"] == result(name).spec


def test_curves_are_one_a_method_in_the_order_of_their_axis():
    sample = result("curve")
    figure = drawn(sample)
    assert legend(figure)[:2] == ["Floquet–Redfield", "secular"]
    line = figure.axes[0].lines[1]
    assert list(line.get_xdata()) == [0.8, 1.1, 1.5]
    np.testing.assert_array_equal(
        line.get_ydata(), sample.methods["secular"]["heat_current"]["bath"][[1, 2, 0]]
    )
    assert figure.axes[0].get_xlabel().startswith("drive frequency")


def test_flagged_points_are_marked_and_null_ones_too():
    sample = result("curve")
    values = sample.methods["secular"]["heat_current"]["bath"].copy()
    values[0] = np.nan
    tree = {"heat_current": {"bath": values}, "flags": {"not_converged": [2], "failed": [0]}}
    figure = drawn(replace(sample, methods={"secular": tree}))
    marks = {line.get_gid(): line.get_xydata().tolist() for line in figure.axes[0].lines if line.get_gid()}
    assert marks == {"not_converged": [[1.1, values[2]]], "failed": [[1.5, 0.0]]}
    assert legend(figure)[1:] == ["flagged: not converged", "flagged: failed"]


def test_lab_units_get_a_prefix_that_agrees_with_the_ticks():
    sample = solve(lab(np.linspace(0.02, 0.08, 4)))
    panel = drawn(sample, scale="linear").axes[0]
    assert (panel.get_xlabel(), panel.get_ylabel()) == (
        "drive frequency (MHz)",
        "heat current into the bath (zW)",
    )
    for ruler, factor in ((panel.xaxis, 1e-3), (panel.yaxis, 1e-21)):
        values, labels = zip(*ticks(ruler), strict=True)
        np.testing.assert_allclose(np.array(labels, dtype=float) * factor, values)


def test_a_log_scale_has_a_prefix_on_each_tick():
    panel = drawn(solve(lab([0.5, 1.0, 4.2]))).axes[0]
    assert panel.get_yscale() == "log"
    assert (pytest.approx(1e-17, rel=1e-9, abs=0), "10 aW") in ticks(panel.yaxis)


def test_two_long_axes_make_a_map_with_the_sweep_across():
    sample = result("lab map")
    panel = drawn(sample, scale="log").axes[0]
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("bias (GHz)", "drive frequency (GHz)")
    (mesh,) = panel.collections
    np.testing.assert_array_equal(
        mesh.get_array().T, sample.methods["floquet_redfield"]["heat_current"]["bath"]
    )
    assert isinstance(mesh.norm, LogNorm)


def test_at_cuts_a_curve_from_a_map_and_says_where():
    sample = result("lab map")
    figure = drawn(sample, quantity="drive_power", at={"system.bias": 0.98})
    expected = sample.methods["floquet_redfield"]["drive_power"][3]
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), expected)
    assert figure.get_suptitle() == "bias = 1 GHz"


def test_a_transient_is_drawn_against_time_for_each_frequency():
    figure = drawn(result("transient"), methods="secular")
    assert figure.axes[0].get_xlabel().startswith("time")
    assert legend(figure)[:2] == ["drive frequency = 0.8 Δ", "drive frequency = 1.5 Δ"]


def test_levels_beside_a_second_axis_keep_their_names_in_a_panel_for_each_value():
    figure = drawn(result("transient"), quantity="populations", methods="secular")
    assert legend(figure)[:2] == ["level 0", "level 1"]
    assert "drive frequency = 1.5 Δ" in figure.axes[1].get_ylabel()
    expected = result("transient").methods["secular"]["populations"][1, :, 1]
    np.testing.assert_array_equal(curves(figure.axes[1])["level 1"], expected)


def test_a_short_log_axis_has_labels_between_its_powers_of_ten():
    sample = solve(specs.qubit({"start": 0.15, "stop": 6, "num": 9, "scale": "log"}, methods=["weak_drive"]))
    assert [label for _, label in ticks(drawn(sample).axes[0].xaxis)] == ["0.2", "0.5", "1", "2", "5"]


def test_no_axis_gives_bars():
    heights = [bar.get_height() for bar in drawn(result("no axes"), methods="secular").axes[0].patches]
    assert heights == list(result("no axes").methods["secular"]["heat_current"].values())


def test_levels_are_drawn_one_by_one():
    figure = drawn(result("outputs"), quantity="quasienergies", methods="secular")
    assert legend(figure)[:2] == ["level 0", "level 1"]


def test_peaks_carry_their_photon_numbers():
    assert sorted(text.get_text() for text in drawn(result("peaks")).axes[0].texts) == ["1", "2"]


@pytest.mark.parametrize(("name", "last"), [("driven_qubit", 5), ("paper_figure_4", 3)])
def test_photon_numbers_end_where_they_crowd_or_their_peaks_cannot_be_seen(name, last):
    sample = solve(decode_spec(examples.text(name).encode(), name))
    assert max(peak["order"] or 0 for tree in sample.methods.values() for peak in tree["peaks"]) > last
    assert [int(text.get_text()) for text in drawn(sample).axes[0].texts] == list(range(1, last + 1))


def test_a_name_is_not_typeset():
    name = r"costs $5 or $\frac{"
    assert drawn(solve(specs.qubit(name=name))).get_suptitle().replace(r"\$", "$") == name


@pytest.mark.parametrize("options", [{"methods": "lindblad"}, {"at": {"bias": 1}}, {"quantity": "state"}])
def test_what_the_result_lacks_is_refused_with_what_it_has(options):
    with pytest.raises(SpecError, match="choose from"):
        drawn(result("curve"), **options)


def curves(panel):
    return {line.get_label(): line.get_ydata() for line in panel.lines}


def test_a_users_axes_are_drawn_into_and_their_figure_is_left_alone():
    figure = Figure((3, 2))
    left, right = figure.subplots(1, 2)
    right.plot([0, 3], [0, 1e-3], label="mine")
    assert result("machine").plot(ax=right) is figure
    assert (figure.axes, list(figure.get_size_inches()), figure.legends) == ([left, right], [3, 2], [])
    assert [text.get_text() for text in right.get_legend().get_texts()][:3] == [
        "mine",
        "into hot",
        "into cold",
    ]
    assert (right.get_xlim(), left.has_data()) == ((0, 3), False)
    with pytest.raises(SpecError, match="has 4 panels"):
        result("odd names").plot(ax=left)


def test_in_small_axes_the_legend_and_the_titles_hide_nothing():
    figure = Figure((5, 2.6), layout="constrained")
    curve, image = figure.subplots(1, 2)
    result("curve").plot(ax=curve)
    result("lab map").plot(ax=image)
    figure.draw_without_rendering()
    assert curve.get_legend().get_window_extent().y1 < curve.xaxis.label.get_window_extent().y0
    assert image.get_title("left").endswith("\n")
    assert image.get_title("right").startswith("coupling check passed")


def test_the_cycle_harmonics_observables_and_populations_are_drawn():
    tree, held = result("outputs").methods["secular"], {"methods": "secular", "at": {"drive.frequency": 1.5}}
    cycle = drawn(result("outputs"), quantity="cycle", **held).axes[0]
    np.testing.assert_array_equal(curves(cycle)["secular"], tree["cycle"]["heat_current"]["bath"][1])
    bars = drawn(result("outputs"), quantity="harmonics", **held).axes[0].patches
    np.testing.assert_allclose([bar.get_height() for bar in bars], abs(tree["harmonics"]["bath"][1]))
    tree = result("no bath").methods["secular"]
    for quantity, name, values in [
        ("observables", "x", tree["observables"]["x"][1]),
        ("populations", "state 1", tree["state"][1, :, 1, 1].real),
    ]:
        panel = drawn(result("no bath"), quantity=quantity, at={"drive.frequency": 1.3}).axes[0]
        np.testing.assert_array_equal(curves(panel)[name], values)


def test_harmonics_with_no_value_yet_give_an_empty_picture():
    panel = drawn(result("empty"), quantity="harmonics", scale="log").axes[0]
    assert np.isnan(curves(panel)["into hot, harmonic 0"]).all()


def test_axes_are_in_units_of_delta_only_where_that_is_one():
    panel = drawn(result("peaks")).axes[0]
    assert (panel.get_xlabel(), panel.get_ylabel()[-4:]) == ("drive frequency (Δ)", "ħΔ²)")
    other = replace(result("peaks"), spec=specs.changed(result("peaks").spec, "system.delta", 2.0))
    assert drawn(other).axes[0].get_xlabel() == "drive frequency (natural units)"


def test_cautions_are_marked_beneath_the_curves_unless_turned_off():
    tree = result("peaks").methods["floquet_redfield"]
    heat = tree["heat_current"]["bath"]
    sample = replace(
        result("peaks"), methods={"floquet_redfield": tree | {"flags": {"small_gap": range(len(heat))}}}
    )
    panel = drawn(sample).axes[0]
    (marks,) = (line for line in panel.lines if line.get_gid())
    highest = marks.get_transform().transform(marks.get_xydata())[:, 1].max()
    assert highest + 3 < panel.transData.transform((1, heat.min()))[1]
    assert not any(line.get_gid() for line in drawn(sample, flags=False).axes[0].lines)


def test_the_coupling_check_is_told_and_its_errors_are_bars():
    sample = result("machine")
    figure, tree = drawn(sample, baths="hot"), sample.methods["floquet_redfield"]
    assert figure.legends[0].get_title().get_text().startswith("coupling check")
    spans = [np.ptp(bar[:, 1]) for bar in figure.axes[0].collections[0].get_segments()]
    np.testing.assert_allclose(sorted(spans), sorted(2 * tree["coupling_error"]["hot"]), rtol=1e-6)
    assert not drawn(sample, check=False).axes[0].collections


def test_data_go_over_a_cut_and_beside_a_map():
    sample = result("lab map")
    data = {"system.bias": [1.1, 0, 1.1], "f [MHz]": [4000, 4500, 5000], "heat_current [fW]": [1, 2, 3]}
    options = {"data": data, "columns": {"f": "drive.frequency"}}
    figure = drawn(sample, at={"system.bias": 1}, **options)
    np.testing.assert_allclose(figure.axes[0].lines[0].get_xydata().astype(float), [[4, 1e-15], [5, 3e-15]])
    assert "measured at bias = 1.1 GHz" in legend(figure)
    assert drawn(sample, **options).axes[1].get_title() == "measured, into bath"
