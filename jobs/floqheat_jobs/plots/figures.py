"""Choosing the picture, and the figure that it is drawn on."""

import io
import sys
import threading
import warnings
from collections.abc import Mapping, Sequence
from typing import BinaryIO, Literal

from matplotlib.figure import Figure

from floqheat_jobs.plots.labels import verbatim
from floqheat_jobs.plots.lines import draw_bars, draw_curves
from floqheat_jobs.plots.maps import draw_maps
from floqheat_jobs.plots.view import View
from floqheat_jobs.results.document import Document
from floqheat_jobs.results.metadata import as_text

# matplotlib's fonts and its mathtext parser are shared by all figures.
_DRAWING = threading.RLock()
_DOTS_AN_INCH = 160


class _Figure(Figure):
    def _ipython_display_(self) -> None:
        """Shown once as a cell's value, where pyplot would show it again at the cell's end."""
        picture = io.BytesIO()
        write_figure(self, picture, "png", dpi=100)
        display = sys.modules["IPython.display"]
        display.display(display.Image(picture.getvalue()))
        pyplot = sys.modules.get("matplotlib.pyplot")
        if pyplot and "inline" in pyplot.get_backend():
            pyplot.close(self)


def plot(
    result: Document,
    *,
    quantity: str = "heat_current",
    methods: str | Sequence[str] | None = None,
    baths: str | Sequence[str] | None = None,
    at: Mapping[str, float] | None = None,
    scale: Literal["log", "linear"] | None = None,
    figure: Figure | None = None,
) -> Figure:
    """Draws `quantity` over the axes that vary, with flagged points marked.

    `methods` and `baths` choose among those, and `at` holds axes at their values nearest the given ones,
    as in `at={"system.bias": 0.3}`. Without `scale`, positive values that span decades go on a log scale.
    Without `figure`, which is cleared, it makes a new one through pyplot.
    """
    view = View.of(result, quantity, methods, baths, at or {}, scale)
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(FigureClass=_Figure) if "ipykernel" in sys.modules else pyplot.figure()
    figure.clear()
    figure.set_layout_engine("constrained")
    if view.is_map:
        draw_maps(figure, view)
    elif view.axes:
        draw_curves(figure, view)
    else:
        draw_bars(figure, view)
    title = [result.spec.get("name"), view.held, "" if result.complete else "partial result"]
    if any(title):
        figure.suptitle(verbatim("  ·  ".join(filter(None, title)), 110), fontsize=11)
    return figure


def write_picture(result: Document, file: BinaryIO, kind: str) -> None:
    """The default picture as PNG, SVG or PDF, with the spec in its metadata. It is thread-safe."""
    description = as_text({"spec": result.spec, "provenance": result.provenance})
    with _DRAWING:
        write_figure(plot(result, figure=Figure()), file, kind, description=description)


def write_figure(
    figure: Figure, file: BinaryIO, kind: str, *, description: str = "", dpi: int = _DOTS_AN_INCH
) -> None:
    metadata = {"Subject" if kind == "pdf" else "Description": description} if description else None
    with _DRAWING, warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which says as much as the warning.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(file, format=kind, dpi=dpi, metadata=metadata)
