"""What the plot shows, and what people do with a curve."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.jobs.results.outcomes import OUTCOMES
from tests.stack.specs import grid, over_bias, qubit
from tests.web.driving import (
    computed,
    double_click,
    drop_file,
    finished,
    pick,
    place_on_plot,
    plotted,
    press,
    result_of,
    retype,
    run,
    saved,
    show,
)

MAP = qubit(grid(18), name="map", sweep=over_bias(grid(9, 0.1, 0.9)))


def main(result):
    return result.methods["floquet_redfield"]


def heat(result):
    return main(result)["heat_current"]["bath"]


def test_a_map_is_cut_zoomed_saved_as_seen_and_computed_finely(page, gated):
    whole = heat(show(page, gated, MAP))
    page.mouse.click(*place_on_plot(page, 0.75, 0.3))
    expect(page.locator("#plot .xtitle")).to_have_text("drive frequency, at bias 0.7")
    np.testing.assert_allclose(plotted(page), whole[6])
    page.get_by_role("slider").press("ArrowLeft")
    expect(page.locator("#plot .xtitle")).to_contain_text("bias 0.6")
    pick(page, page.get_by_label("View"), "cut along bias")
    np.testing.assert_allclose(plotted(page), whole[:, 5])
    pick(page, page.get_by_label("View"), "cut along drive frequency")

    page.mouse.move(*place_on_plot(page, 0.4, 0.5))
    page.mouse.down()
    page.mouse.move(*place_on_plot(page, 0.6, 0.5), steps=4)
    page.mouse.up()
    expect(page.get_by_label("x from")).not_to_have_value("0.3")
    assert float(page.get_by_label("x from").input_value()) == pytest.approx(0.98, abs=0.01)
    retype(page, page.get_by_label("x to"), "1.25\n")
    press(page, "log", within='[aria-label="y scale"]')
    expect(page.locator("#plot .xtick").last).to_have_text("1.25")
    assert page.locator("#plot .ytick").count() >= 4
    picture = saved(page, "svg").path().read_text()
    assert all(text in picture for text in ("at bias 0.6", ">1.25<"))
    assert ">2<" not in picture
    assert saved(page, "png").path().read_bytes().startswith(b"\x89PNG")

    fine_id = run(page, lambda: press(page, "Compute finely"))
    finished(page)
    expect(page.get_by_role("button", name="Compute finely")).to_be_focused()
    fine = result_of(gated, fine_id)
    assert fine.spec["sweep"] == over_bias(pytest.approx(0.6))
    np.testing.assert_allclose(plotted(page, "x"), np.linspace(0.98, 1.25, 101), atol=0.01)
    np.testing.assert_allclose(plotted(page), heat(fine)[0])

    page.go_back()
    retype(page, page.get_by_label("y to"), "1\n")
    expect(page.locator("#plot .ytick").last).to_have_text("1")
    double_click(page, place_on_plot(page, 0.1, 0.9))
    expect(page.get_by_label("y to")).to_have_value("2")


def test_another_job_and_a_dropped_file_are_laid_over_a_curve(page, gated, tmp_path):
    other, over = computed(gated, MAP)
    own = show(page, gated, qubit(grid(30), name="curve", bias=0.5))
    press(page, "Overlay", within=f'[data-job="{other.id}"]')
    page.reload()
    expect(page.locator("#plot .legend")).to_contain_text("map: floquet_redfield, bias 0.5")
    np.testing.assert_allclose(plotted(page, name="curve: "), heat(own))
    np.testing.assert_allclose(plotted(page, name="map: "), heat(over)[4])

    file = tmp_path / "<b>run.csv"
    file.write_text("f;P\n0,5;0,0001\n0,7;\n1,0;0,0008\n")
    drop_file(page, "#plot", file)
    expect(page.locator("#file-problem")).to_contain_text("no column is named heat_current")
    page.keyboard.press("Enter")
    expect(page.locator("#plot .legend")).to_contain_text(file.name)
    assert [plotted(page, side, "run.csv").tolist() for side in "xy"] == [[0.5, 1], [1e-4, 8e-4]]

    file.write_text("drive.frequency (MHz),heat_current (fW)\n500,1\n700,2\n")
    drop_file(page, "#plot", file)
    expect(page.locator("#notes")).to_contain_text("is not drawn: its drive.frequency is in GHz")
    press(page, "Take off map")
    expect(page.locator("#plot .legend")).not_to_contain_text("map")


def test_every_output_is_drawn(page, gated):
    outputs = ["contributions", "harmonics", "cycle", "quasienergies", "populations"]
    found = main(show(page, gated, qubit(grid(5), outputs=outputs, observables=["sigma_x"])))
    for label, name, expected in (
        ("heat from coherences", "", found["contributions"]["coherences"]["bath"]),
        ("harmonics", "harmonic 2", abs(found["harmonics"]["bath"][:, 2])),
        ("cycle: heat current", "", found["cycle"]["heat_current"]["bath"][2]),
        ("cycle: state", "", found["cycle"]["state"][2, :, 0, 0].real),
        ("quasienergies", "level 1", found["quasienergies"][:, 1]),
        ("populations", "level 1", found["populations"][:, 1]),
        ("change at next order", "", found["coupling_error"]["bath"]),
        ("observables", "sigma_x", found["observables"]["sigma_x"]),
    ):
        pick(page, page.get_by_label("Quantity"), label)
        np.testing.assert_allclose(plotted(page, name=name), expected, err_msg=label)

    found = main(show(page, gated, qubit(0.8, transient={"times": grid(21, 0, 5)}, outputs=["populations"])))
    expect(page.locator("#points")).to_have_text("1 / 1 × 21 times")
    expect(page.locator("#check")).to_have_text("not made")
    pick(page, page.get_by_label("Quantity"), "populations")
    np.testing.assert_allclose(plotted(page, name="level 1"), found["populations"][0, :, 1])

    found = main(
        show(page, gated, qubit(0.8, baths=[], transient={"times": [0, 5]}, observables=["sigma_z"]))
    )
    np.testing.assert_allclose(plotted(page), found["observables"]["sigma_z"][0])


def test_a_measured_bath_goes_over_its_own_map_and_no_other(page, gated, tmp_path):
    baths = [MAP["baths"][0] | {"name": name, "temperature": t} for name, t in (("hot", 0.5), ("cold", 0.2))]
    found = main(show(page, gated, MAP | {"baths": baths}))
    file = tmp_path / "run.csv"
    file.write_text("system.bias,drive.frequency,heat_current.cold\n0.2,0.5,1e-4\n0.4,1.0,8e-4\n")
    drop_file(page, "#plot", file)
    expect(page.locator("#plot .legend")).to_contain_text("run.csv, into cold")
    np.testing.assert_allclose(plotted(page, "customdata"), found["heat_current"]["cold"].T)
    pick(page, page.get_by_label("Series"), "hot")
    expect(page.locator("#notes")).to_contain_text("run.csv is not drawn: it has no current into hot")


def test_the_coupling_check_is_told_as_python_tells_it_whatever_its_outcome(page, gated):
    for spec, word, line in OUTCOMES.values():
        result = show(page, gated, spec)
        assert line in repr(result)
        expect(page.locator("#check")).to_have_text(word)
        largest = re.findall(r"next order changes (?:at most|up to) (\S+)", repr(result))
        for told in ("coupling check", *largest, *result.warnings):
            expect(page.locator("#remarks")).to_contain_text(told)
