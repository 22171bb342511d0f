"""Headless Chromium, and a real server for it."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.client.gated import gated_server
from tests.stack.processes import PATIENCE

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session, since its event loop would be in the way of other folders' tests."""
    if not CHROMIUM:
        pytest.skip("Chromium is not on PATH; install the package chromium")
    expect.set_options(timeout=1000 * PATIENCE)
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=CHROMIUM, args=quiet) as chromium,
    ):
        yield chromium


@pytest.fixture(scope="session")
def gated(tmp_path_factory):
    with gated_server(tmp_path_factory.mktemp("gated")) as running:
        yield running


@pytest.fixture
def page(browser):
    """A page on which a script's error, a dialog, or anything from another host fails the test."""
    faults = []
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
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
