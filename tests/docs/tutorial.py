"""Runs the tutorial notebook. As a program, it stores the outputs in the notebook."""

import os
import tempfile
from contextlib import closing
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from tests.docs.pages import ROOT
from tests.stack.deployments import EmbeddedServer
from tests.stack.processes import PATIENCE

TUTORIAL = ROOT / "examples" / "tutorial.ipynb"
WIDGET = "application/vnd.jupyter.widget-view+json"


def executed(folder):
    notebook = nbformat.read(TUTORIAL, as_version=4)
    resources = {"metadata": {"path": folder}}
    NotebookClient(notebook, timeout=3 * PATIENCE, resources=resources, record_timing=False).execute()
    return notebook


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, closing(EmbeddedServer(Path(folder) / "data")) as server:
        os.environ["FLOQHEAT_SERVER"] = server.start().url
        notebook = executed(folder)
    # A progress bar is a live widget, which a viewer would show as an error.
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if WIDGET not in output.get("data", {})]
    nbformat.write(notebook, TUTORIAL)
