"""Choosing the picture of a result."""

from typing import BinaryIO

from matplotlib.figure import Figure

from floqheat_jobs.plots.bars import draw_bars
from floqheat_jobs.plots.canvas import DRAWING, Canvas, write_figure
from floqheat_jobs.plots.lines import draw_curves
from floqheat_jobs.plots.maps import draw_maps
from floqheat_jobs.plots.view import View
from floqheat_jobs.results.document import Document
from floqheat_jobs.results.metadata import as_text


def draw(view: View, canvas: Canvas) -> Figure:
    (draw_maps if view.is_map else draw_curves if view.axes else draw_bars)(canvas, view)
    result = view.result
    canvas.title(result.spec.get("name"), view.held, "" if result.complete else "partial result")
    return canvas.figure


def plot(result: Document, figure: Figure) -> Figure:
    """The default picture."""
    return draw(View.of(result), Canvas(figure))


def write_picture(result: Document, file: BinaryIO, kind: str) -> None:
    """The default picture as PNG, SVG or PDF, with the spec in its metadata. It is thread-safe."""
    description = as_text({"spec": result.spec, "provenance": result.provenance})
    with DRAWING:
        write_figure(plot(result, Figure()), file, kind, description=description)
