import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from floqheat_jobs.errors import SpecError
from floqheat_jobs.formats import render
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
    assert legend(figure)[:2] == ["floquet_redfield", "secular"]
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
    assert legend(figure)[1:] == ["flagged not_converged", "flagged failed"]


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
    assert figure.get_suptitle() == "bias 1 GHz"


def test_a_transient_is_drawn_against_time_for_each_frequency():
    figure = drawn(result("transient"), methods="secular")
    assert figure.axes[0].get_xlabel().startswith("time")
    assert legend(figure)[:2] == ["drive frequency 0.8", "drive frequency 1.5"]


def test_no_axis_gives_bars():
    heights = [bar.get_height() for bar in drawn(result("no axes"), methods="secular").axes[0].patches]
    assert heights == list(result("no axes").methods["secular"]["heat_current"].values())


def test_levels_are_drawn_one_by_one():
    figure = drawn(result("outputs"), quantity="quasienergies", methods="secular")
    assert legend(figure)[:2] == ["level 0", "level 1"]


def test_peaks_carry_their_photon_numbers():
    assert sorted(text.get_text() for text in drawn(result("peaks")).axes[0].texts) == ["1", "2"]


def test_a_name_is_not_typeset():
    name = r"costs $5 or $\frac{"
    assert drawn(solve(specs.qubit(name=name))).get_suptitle().replace(r"\$", "$") == name


@pytest.mark.parametrize("options", [{"methods": "lindblad"}, {"at": {"bias": 1}}, {"quantity": "state"}])
def test_what_the_result_lacks_is_refused_with_what_it_has(options):
    with pytest.raises(SpecError, match="choose from"):
        drawn(result("curve"), **options)
