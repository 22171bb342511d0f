"""The page as a person works it: with keys and a mouse. `fill` would pass where nobody can type."""

import json
import time

import numpy as np
from playwright.sync_api import expect

import floqheat


def field(page, path):
    return page.locator(f'#form [name="{path}"]')


def settled(page):
    """Waits for the check of the last edit, whose notes would move a button from under the mouse."""
    expect(page.locator("#estimate[aria-busy]")).to_have_count(0)


def press(page, label, within="body"):
    settled(page)
    page.locator(within).get_by_role("button", name=label, exact=True).click()


def retype(page, control, text):
    control.click()
    page.keyboard.press("Control+A")
    page.keyboard.press("Delete")
    page.keyboard.type(text)


def type_fields(page, texts):
    for path, text in texts.items():
        retype(page, field(page, path), text)


def pick(page, menu, label):
    """Steps through a menu with the arrow keys, so it must keep the focus at every entry on the way."""
    labels = menu.locator("option").all_text_contents()
    steps = labels.index(label) - menu.evaluate("menu => menu.selectedIndex")
    menu.focus()
    for _ in range(abs(steps)):
        page.keyboard.press("ArrowDown" if steps > 0 else "ArrowUp")
    expect(menu.locator("option:checked")).to_have_text(label)


def tab_to(page, control, key="Tab"):
    for _ in range(150):
        page.keyboard.press(key)
        if control.evaluate("control => control === document.activeElement"):
            return
    raise AssertionError(f"{key} does not reach {control}")


def choose_file(page, label, name, content):
    with page.expect_file_chooser() as chooser:
        press(page, label)
    chooser.value.set_files({"name": name, "mimeType": "application/octet-stream", "buffer": content})


def drop_file(page, target, path):
    """As the desktop drops one: through the browser's own input, not as an event made by a script."""
    box = page.locator(target).bounding_box()
    place = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
    data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    session = page.context.new_cdp_session(page)
    for kind in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": kind, "data": data, **place})


def open_page(page, url):
    page.goto(url)
    expect(page.locator("#estimate")).to_contain_text("about")


def type_spec(page, text):
    press(page, "Text")
    retype(page, page.locator("#text"), text if isinstance(text, str) else json.dumps(text))


def run(page, start=None):
    """The id of the job that Run, or `start`, makes, once the page shows it."""
    with page.expect_response(
        lambda answer: answer.url.endswith("/v1/jobs") and answer.status == 202
    ) as made:
        start() if start else page.click("#run")
    job_id = made.value.json()["id"]
    expect(page.locator("#job-link")).to_contain_text(job_id)
    return job_id


def finished(page, status="succeeded"):
    expect(page.locator("#status")).to_have_text(status)


def computed(server, spec):
    """The finished job and its result."""
    with floqheat.Client(server.url, token="") as client:
        job = client.submit(spec).wait()
        return job, job.result()


def show(page, server, spec):
    job, result = computed(server, spec)
    open_page(page, job.url)
    expect(page.locator("#job-link")).to_contain_text(job.id)
    finished(page)
    return result


def result_of(server, job_id):
    with floqheat.Client(server.url, token="") as client:
        return client.job(job_id).result()


def plotted(page, coordinate="y", name=""):
    """Of the first trace whose name holds `name`."""
    script = "([name, key]) => plot.data?.find((trace) => (trace.name ?? '').includes(name))?.[key]"
    return np.array(page.evaluate(script, [name, coordinate]) or [], dtype=float)


def place_on_plot(page, across, up):
    """The pixel at these shares of the plot's width and height."""
    box = page.locator("#plot .nsewdrag").bounding_box()
    return box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"]


def double_click(page, place):
    """The page's clock stands still meanwhile, or a busy machine would make two single clicks of it."""
    page.clock.pause_at(time.time() + 3600)
    page.mouse.dblclick(*place)
    page.clock.resume()


def saved(page, format_name):
    with page.expect_download() as download:
        press(page, format_name)
    return download.value
