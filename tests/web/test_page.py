"""The page as a whole: keys, focus, reloads, sizes, streams, links and tokens."""

import io

import numpy as np
import pandas
from playwright.sync_api import expect

import floqheat
from floqheat_jobs import examples
from floqheat_jobs.reading import decode_spec
from tests.client.proxy import cutting_proxy
from tests.stack.processes import wait_for
from tests.stack.specs import currents, grid, over_bias, qubit
from tests.web.driving import (
    field,
    finished,
    open_page,
    pick,
    plotted,
    press,
    retype,
    run,
    saved,
    show,
    tab_to,
    type_spec,
)

MARKUP = "<img src=x onerror=alert(1)><a href='x'>&amp;"


def test_keys_alone_edit_run_and_change_the_view_and_the_focus_stays(page, gated):
    def operate(label, key="Enter", way="Tab", within="body"):
        control = page.locator(within).get_by_role("button", name=label, exact=True)
        tab_to(page, control, way)
        page.keyboard.press(key)
        return control

    open_page(page, gated.url)
    expect(operate("Text")).to_have_attribute("aria-pressed", "true")
    expect(page.locator("#editor-mode :focus")).to_have_text("Text")
    expect(operate("Form", way="Shift+Tab")).to_have_attribute("aria-pressed", "true")
    tab_to(page, field(page, "system.bias"))
    page.keyboard.type("0.259")
    page.keyboard.press("Backspace")
    tab_to(page, field(page, "drive.frequency.start"))
    page.keyboard.type("0.4")
    add = operate("Add a bath")
    expect(field(page, "baths[1].name")).to_have_value("bath2")
    expect(add).to_be_focused()
    operate("Remove bath 2", "Space")
    expect(add).to_be_focused()
    run(page, lambda: operate("Run"))
    finished(page)
    expect(page.locator("#run")).to_be_focused()

    spec = decode_spec(examples.text("driven_qubit").encode(), "")
    spec["system"]["bias"], spec["drive"]["frequency"]["start"] = 0.25, 0.4
    expected = floqheat.solve(spec).to_dict()
    np.testing.assert_allclose(plotted(page, "x"), expected["axes"][0]["values"])
    np.testing.assert_allclose(plotted(page), currents(expected), rtol=1e-6)
    expect(page.locator("#remarks")).to_contain_text("peaks")

    legend = page.get_by_role("checkbox", name="secular").last
    tab_to(page, legend)
    page.keyboard.press("Space")
    expect(page.locator("#plot .scatterlayer .js-line")).to_have_count(1)
    expect(legend).to_be_focused()
    for scale, kind in (("lin", "linear"), ("log", "log")):
        expect(operate(scale, within='[aria-label="y scale"]')).to_be_focused()
        assert page.evaluate("document.getElementById('plot').layout.yaxis.type") == kind
    with page.expect_download() as download:
        expect(operate("csv")).to_be_focused()
    assert download.value.suggested_filename == "driven_qubit.csv"
    table = pandas.read_csv(io.BytesIO(download.value.path().read_bytes()))
    np.testing.assert_allclose(table["floquet_redfield.heat_current.bath"], plotted(page))

    for width in (1366, 683):
        page.set_viewport_size({"width": width, "height": 768})
        wait_for(lambda: page.evaluate("plot.layout.height === plot.clientHeight"), "the plot at its size")
        for part in ("#run", "#plot .nsewdrag", "#jobs li >> nth=0", "#downloads"):
            expect(page.locator(part)).to_be_in_viewport(ratio=1)
        assert page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]") == [width, 768]


def test_edits_outlive_a_reload_and_a_stray_key_among_the_examples(page, gated):
    show(page, gated, qubit())
    retype(page, field(page, "system.delta"), "0.9")
    retype(page, field(page, "system.bias"), "half done")
    page.reload()
    finished(page)
    expect(field(page, "system.bias")).to_have_value("half done")

    pick(page, page.locator("#example"), "flux qubit map")
    expect(field(page, "system.delta")).to_have_value("4")
    press(page, "Bring back my edits")
    expect(field(page, "system.delta")).to_have_value("0.9")

    type_spec(page, "system: [unclosed")
    page.reload()
    expect(page.locator("#text")).to_have_value("system: [unclosed")
    expect(page.locator("#problems")).to_contain_text("line 1")


def test_a_map_fills_in_over_a_stream_that_drops_and_is_cancelled_from_the_list(page, gated):
    spec = qubit(grid(40), sweep=over_bias(grid(30, 0.1, 0.9)))
    expected = currents(floqheat.solve(spec).to_dict()).T
    with cutting_proxy(gated.url, allowances=[700]) as proxy, gated.held(after=0):
        open_page(page, proxy.url)
        type_spec(page, spec)
        job_id = run(page, lambda: page.keyboard.press("Control+Enter"))
        wait_for(lambda: plotted(page, "z").size, "the empty map")
        gated.group.probe.hold(after=len(gated.group.probe.calls()) + 2)
        wait_for(lambda: proxy.cuts and np.isfinite(plotted(page, "z")).any(), "the cut and the first points")

        shown = plotted(page, "customdata")
        known = np.isfinite(shown)
        assert (proxy.cuts, known.all()) == (1, False)
        np.testing.assert_allclose(shown[known], expected[known], rtol=1e-6)

        row = f'[data-job="{job_id}"]'
        press(page, "Cancel", within=row)
        finished(page, "cancelled")
        expect(page.locator(f"{row} .state")).to_have_text("cancelled")
        expect(page.locator(f"{row} a")).to_be_focused()
        expect(page.locator("#check")).to_have_text("not made")


def test_a_link_opens_its_job_and_markup_in_names_stays_text(page, gated):
    spec = qubit(name=MARKUP)
    spec["baths"] = [spec["baths"][0] | {"name": name} for name in (MARKUP, "other")]
    show(page, gated, spec)
    for place in ("#job-name", "#jobs .shown a", "#plot .legendtext >> nth=0"):
        expect(page.locator(place)).to_have_text(MARKUP)
    expect(field(page, "name")).to_have_value(MARKUP)
    expect(page.locator("main img, #plot svg a")).to_have_count(0)

    page.goto(f"{gated.url}/#job=0123456789ab")
    expect(page.locator("#notice")).to_contain_text("no job with this id")
    expect(page.locator("#job-name")).not_to_have_text(MARKUP)

    page.go_back()
    finished(page)
    page.goto(f"{gated.url}/#")
    expect(page.locator("#idle")).to_be_visible()
    expect(page.locator("#edit-spec")).to_be_hidden()


def test_with_tokens_on_it_asks_for_one_and_then_does_everything(page, start_server):
    server = start_server()
    token = server.create_token("ada")
    page.goto(server.url)
    for typed in ("wrong", f" {token} "):
        expect(page.locator("#token")).to_be_focused()
        page.keyboard.type(f"{typed}\n")
        if typed == "wrong":
            expect(page.locator("#token-problem")).to_contain_text("unknown")
    expect(field(page, "name")).to_be_visible()
    type_spec(page, qubit(name=MARKUP))
    job_id = run(page)
    finished(page)
    assert np.isfinite(plotted(page)).sum() == 40
    expect(page.locator(f'[data-job="{job_id}"]')).to_contain_text("ada")
    assert floqheat.load(saved(page, "nc").path()).spec["name"] == MARKUP

    page.reload()
    finished(page)
    expect(page.locator("#token-dialog")).to_be_hidden()
    for route in ("spec", "text", "file/data", "file/tabulated"):
        assert page.request.post(f"{server.url}/web/{route}", data="a: 1").status == 401


def test_the_api_docs_need_no_internet(page, gated):
    page.goto(f"{gated.url}/docs")
    expect(page.locator('.opblock-summary-path[data-path="/v1/solve"]')).to_be_visible()
