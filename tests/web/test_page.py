"""The web page in headless Chromium, against real servers."""

import io
import json
import shutil

import numpy as np
import pandas
import pytest
from playwright.sync_api import expect, sync_playwright

import floqheat
from floqheat_jobs import examples
from floqheat_jobs.reading import decode_spec
from floqheat_jobs.spec import parse_spec
from tests.client.gated import gated_server
from tests.client.proxy import cutting_proxy
from tests.stack.processes import PATIENCE, wait_for
from tests.stack.specs import currents, grid, over_bias, qubit

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
MARKUP = "<img src=x onerror=alert(1)><a href='x'>&amp;"

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH; install the package chromium")


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=1000 * PATIENCE)
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=CHROMIUM, args=quiet) as chromium,
    ):
        yield chromium


@pytest.fixture(scope="module")
def gated(tmp_path_factory):
    with gated_server(tmp_path_factory.mktemp("gated")) as running:
        yield running


@pytest.fixture
def page(browser):
    """A page on which a script's error, a dialog, or anything from another host fails the test."""
    faults = []
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        context.set_default_timeout(1000 * PATIENCE)
        opened = context.new_page()
        opened.on("pageerror", faults.append)
        opened.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        opened.on(
            "console", lambda message: "Content Security" in message.text and faults.append(message.text)
        )
        local = ("http://127.0.0.1:", "data:", "blob:")
        opened.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
        yield opened
    assert faults == []


def field(page, path):
    return page.locator(f'#form [name="{path}"]')


def press(page, label, within="body"):
    page.locator(within).get_by_role("button", name=label, exact=True).click()


def open_page(page, url):
    page.goto(url)
    expect(page.locator("#estimate")).to_contain_text("points")


def type_spec(page, text):
    press(page, "Text")
    page.fill("#text", text if isinstance(text, str) else json.dumps(text))


def run(page):
    """The id of the job that Run makes, once the page shows it."""
    with page.expect_response(
        lambda answer: answer.url.endswith("/v1/jobs") and answer.status == 202
    ) as made:
        page.click("#run")
    job_id = made.value.json()["id"]
    expect(page.locator("#job-link")).to_contain_text(job_id)
    return job_id


def plotted(page, coordinate="y", trace=0):
    values = page.evaluate(f"document.getElementById('plot').data?.[{trace}]?.{coordinate} ?? []")
    return np.array(values, dtype=float)


def finished(page, status="succeeded"):
    expect(page.locator("#status")).to_have_text(status)


def test_real_keys_type_into_the_form_and_the_text_and_run_the_job(page, gated):
    open_page(page, gated.url)
    field(page, "system.delta").click()
    page.keyboard.press("Tab")
    page.keyboard.type("0.259")
    page.keyboard.press("Backspace")
    expect(field(page, "system.bias")).to_have_value("0.25")

    press(page, "Text")
    page.click("#text")
    page.keyboard.press("Control+End")
    page.keyboard.type("\noutputs: [populations]")
    with page.expect_request(lambda request: request.url.endswith("/v1/jobs") and request.post_data) as sent:
        page.keyboard.press("Control+Enter")
    spec = sent.value.post_data_json
    assert (spec["system"]["bias"], spec["outputs"]) == (0.25, ["populations"])
    finished(page)


def test_an_example_is_changed_in_the_form_run_plotted_and_downloaded(page, gated):
    open_page(page, gated.url)
    field(page, "system.bias").fill("0.25")
    field(page, "drive.frequency.start").fill("0.4")
    run(page)
    finished(page)

    spec = decode_spec(examples.text("driven_qubit").encode(), "")
    spec["system"]["bias"], spec["drive"]["frequency"]["start"] = 0.25, 0.4
    expected = floqheat.solve(spec).to_dict()
    np.testing.assert_allclose(plotted(page, "x"), expected["axes"][0]["values"])
    np.testing.assert_allclose(plotted(page), currents(expected), rtol=1e-6)
    assert page.locator("#plot path.js-line").first.bounding_box()["width"] > 500
    expect(page.locator("#remarks")).to_contain_text("peaks")

    for scale, kind in (("log", "log"), ("lin", "linear")):
        press(page, scale, within='[aria-label="y scale"]')
        assert page.evaluate("document.getElementById('plot').layout.yaxis.type") == kind

    with page.expect_download() as download:
        press(page, "csv")
    assert download.value.suggested_filename == "driven_qubit.csv"
    table = pandas.read_csv(io.BytesIO(download.value.path().read_bytes()))
    np.testing.assert_allclose(table["floquet_redfield.heat_current.bath"], plotted(page))


def test_errors_stand_beside_their_field_and_go_when_it_is_mended(page, gated):
    open_page(page, gated.url)
    for path, wrong, right in (("baths[0].temperature", "-1", "0.3"), ("drive.amplitude", "0,4", "0.4")):
        field(page, path).fill(wrong)
        note = page.locator(f'[data-problem="{path}"]')
        expect(note).to_contain_text(wrong)
        assert 0 < note.bounding_box()["y"] - field(page, path).bounding_box()["y"] < 50
        expect(field(page, path)).to_have_attribute("aria-invalid", "true")
        field(page, path).fill(right)
        expect(page.locator(".problem:visible")).to_have_count(0)

    type_spec(page, "system: {kind: qubit}\nsystem: {kind: qubit}")
    expect(page.locator("#problems")).to_contain_text("line 2: duplicate key 'system'")


def test_every_example_survives_the_form_and_the_way_back_to_text(page, gated):
    open_page(page, gated.url)
    for name in examples.names():
        spec = parse_spec(decode_spec(examples.text(name).encode(), name))
        page.select_option("#example", name)
        press(page, "Form")
        expect(field(page, "name")).to_have_value(spec.name)
        spec.name = "no: 1e3, # [x]"
        field(page, "name").fill(spec.name)
        press(page, "Text")
        assert parse_spec(decode_spec(page.input_value("#text").encode(), "")).to_dict() == spec.to_dict()


def test_the_form_can_build_another_model(page, gated):
    open_page(page, gated.url)
    press(page, "Add a bath")
    field(page, "baths[1].spectrum").select_option("rlc")
    field(page, "baths[1].spectrum.frequency").fill("1.1")
    field(page, "baths[1].spectrum.quality").fill("3")
    press(page, "Add a sweep")
    press(page, "values", within='[aria-label="drive.frequency form"]')
    field(page, "drive.frequency").fill("0.8, 1.5")
    page.get_by_label("secular", exact=True).uncheck()
    job_id = run(page)
    finished(page)

    with floqheat.Client(gated.url, token="") as client:
        result = client.job(job_id).result()
    assert result.spec["baths"][1]["spectrum"] == {
        "kind": "rlc",
        "alpha": 3e-4,
        "frequency": 1.1,
        "quality": 3,
    }
    # A curve over the 21 biases, for each bath and frequency.
    np.testing.assert_allclose(
        plotted(page, trace=3), result.methods["floquet_redfield"]["heat_current"]["bath2"][:, 1]
    )


def test_a_map_fills_in_over_a_stream_that_drops_and_is_cancelled_from_the_list(page, gated):
    spec = qubit(grid(40), sweep=over_bias(grid(30, 0.1, 0.9)))
    expected = currents(floqheat.solve(spec).to_dict()).T
    with cutting_proxy(gated.url, allowances=[700]) as proxy, gated.held(after=0):
        open_page(page, proxy.url)
        type_spec(page, spec)
        job_id = run(page)
        wait_for(lambda: plotted(page, "z").size, "the empty map")
        gated.group.probe.hold(after=len(gated.group.probe.calls()) + 2)
        wait_for(lambda: np.isfinite(plotted(page, "z")).any(), "the first points")

        shown = plotted(page, "customdata")
        known = np.isfinite(shown)
        assert (proxy.cuts, known.all()) == (1, False)
        np.testing.assert_allclose(shown[known], expected[known], rtol=1e-6)

        press(page, "Cancel", within=f'tr[data-job="{job_id}"]')
        finished(page, "cancelled")
        expect(page.locator(f'tr[data-job="{job_id}"] .state')).to_have_text("cancelled")


def test_a_link_opens_its_job_and_markup_in_names_stays_text(page, gated):
    spec = qubit(name=MARKUP)
    spec["baths"] = [spec["baths"][0] | {"name": name} for name in (MARKUP, "other")]
    with floqheat.Client(gated.url, token="") as client:
        job = client.submit(spec).wait()
    open_page(page, job.url)
    expect(page.locator("#job-name")).to_have_text(MARKUP)
    expect(page.locator(f'tr[data-job="{job.id}"] a')).to_have_text(MARKUP)
    expect(page.locator("#plot .legendtext").first).to_have_text(f"floquet_redfield → {MARKUP}")
    expect(field(page, "name")).to_have_value(MARKUP)
    expect(page.locator("main img, #plot svg a")).to_have_count(0)

    page.goto(f"{gated.url}/#job=0123456789ab")
    expect(page.locator("#notice")).to_contain_text("no job with this id")
    expect(page.locator("#job-name")).not_to_have_text(MARKUP)


def test_with_tokens_on_it_asks_for_one_and_then_does_everything(page, start_server):
    server = start_server()
    token = server.create_token("ada")
    page.goto(server.url)
    for typed in ("wrong", f" {token} "):
        expect(page.locator("#token-dialog")).to_be_visible()
        page.fill("#token", typed)
        page.click("#token-save")
        if typed == "wrong":
            expect(page.locator("#token-problem")).to_contain_text("unknown")
    expect(field(page, "name")).to_be_visible()
    type_spec(page, qubit(name=MARKUP))
    job_id = run(page)
    finished(page)
    assert np.isfinite(plotted(page)).sum() == 40
    expect(page.locator(f'tr[data-job="{job_id}"]')).to_contain_text("ada")
    with page.expect_download() as download:
        press(page, "nc")
    assert floqheat.load(download.value.path()).spec["name"] == MARKUP

    page.reload()
    finished(page)
    expect(page.locator("#token-dialog")).to_be_hidden()
    assert page.request.post(f"{server.url}/web/spec", data="a: 1").status == 401


def test_the_api_docs_need_no_internet(page, gated):
    page.goto(f"{gated.url}/docs")
    expect(page.locator('.opblock-summary-path[data-path="/v1/solve"]')).to_be_visible()
