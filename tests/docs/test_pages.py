"""What the docs show works when it is typed in."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
import yaml
from matplotlib import pyplot

from floqheat_jobs.planning.admission import admit
from floqheat_jobs.planning.limits import LOCAL_LIMITS
from floqheat_jobs.reading import decode_spec, load_spec
from tests.docs.pages import PAGES, blocks_of
from tests.docs.tutorial import TUTORIAL, WIDGET, executed
from tests.stack.processes import PATIENCE

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def desk(server, tmp_path, monkeypatch):
    """An empty folder, from which every way to a server leads to the test's own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FLOQHEAT_TOKEN", raising=False)
    monkeypatch.setenv("FLOQHEAT_SERVER", server.url)
    monkeypatch.setenv("FLOQHEAT_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    return tmp_path


def run(command, where):
    done = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=3 * PATIENCE
    )
    assert done.returncode == 0, f"{where}\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}"
    return done.stdout


def follow(text, name, server_url):
    namespace = {"__name__": "__main__"}
    for block in blocks_of(text, server_url):
        if block.file:
            Path(block.file).write_text(block.code, encoding="utf-8")
        if block.language == "python" and not block.file:
            exec(compile("\n" * (block.line - 1) + block.code, name, "exec"), namespace)
        elif block.language == "sh":
            run(["bash", "-e", "-o", "pipefail", "-c", block.code], f"{name}:{block.line}")
        elif block.language == "yaml" and re.search("^system:", block.code, re.MULTILINE):
            admit(load_spec(decode_spec(block.code.encode(), f"{name}:{block.line}")), LOCAL_LIMITS)
        elif block.language == "yaml":
            yaml.safe_load(block.code)


@every_page
def test_the_python_shell_and_yaml_of_a_page_run(page, desk, server):
    pyplot.switch_backend("agg")
    try:
        follow(page.read_text(encoding="utf-8"), str(page), server.url)
    finally:
        pyplot.close("all")


@pytest.mark.parametrize(
    ("language", "code", "error"),
    [
        ("python", "1 / 0", ZeroDivisionError),
        ("sh", "false | cat\ntrue", AssertionError),
        ("yaml", "system: x", ValueError),
    ],
)
def test_a_broken_example_would_be_noticed_unless_it_is_exempted(desk, server, language, code, error):
    block = f"```{language}\n{code}\n```\n"
    with pytest.raises(error):
        follow(f"Text.\n\n{block}", "page", server.url)
    follow(f"<!-- not run: broken -->\n{block}", "page", server.url)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not on PATH")
def test_the_matlab_recipes_run_in_octave(desk, server):
    printed = ""
    for page in PAGES:
        blocks = blocks_of(page.read_text(encoding="utf-8"), server.url)
        if script := "\n".join(block.code for block in blocks if block.language == "matlab"):
            (desk / "recipe.m").write_text(script)
            printed += run(["octave-cli", "recipe.m"], page.name)
    top, frequency = map(float, re.search(r"(\S+) at frequency (\S+)", printed).groups())
    assert (top, frequency) == (pytest.approx(9.4e-4, rel=0.01), pytest.approx(1.06, abs=0.015))


@every_page
def test_the_links_of_a_page_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_tutorial_runs_with_its_plots_and_its_progress_bar(desk, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(desk / "ipython"))
    notebook, stored = executed(desk), nbformat.read(TUTORIAL, as_version=4)

    def shown(cell, kind):
        return sum(kind in output.get("data", {}) for output in cell.outputs)

    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in cells:
        assert shown(cell, "image/png") == len(re.findall(r"\.plot\(|live=True", cell.source)), cell.source
        assert shown(cell, WIDGET) == cell.source.count("client.run(")
    for cell, kept in zip(cells, (cell for cell in stored.cells if cell.cell_type == "code"), strict=True):
        assert shown(kept, "image/png") == shown(cell, "image/png"), "run scripts/tutorial"
    assert "done=4880, total=4880, cached=4880" in cells[-1].outputs[0]["data"]["text/plain"]
