"""Where a picture goes: on a figure that it lays out itself, or into axes that a user has laid out."""

import io
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Any, BinaryIO, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from floqheat_jobs.errors import SpecError
from floqheat_jobs.plots.labels import verbatim

# matplotlib's fonts and its mathtext parser are shared by all figures.
DRAWING = threading.RLock()
_DOTS_AN_INCH = 160
_MOST_ENTRIES = 24
_MOST_COVERED = 0.12
"""The share of a user's axes that a legend may take."""
_CAPTION: dict[str, Any] = {"fontsize": 8, "color": "0.35"}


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


class Canvas:
    """The figure is made or cleared only once there is something to draw."""

    def __init__(self, figure: Figure | None = None, ax: Axes | Sequence[Axes] | None = None) -> None:
        self._figure = figure
        self._given = [] if ax is None else list(np.ravel(np.array(ax, dtype=object)))
        if ax is not None and (
            figure or not self._given or not all(isinstance(a, Axes) for a in self._given)
        ):
            raise SpecError.at("ax", "give matplotlib axes, or a list of them, and no figure beside them.")
        self.is_own = ax is None

    @property
    def figure(self) -> Figure:
        if self._given:
            figure = self._given[0].figure
            return cast(Figure, figure.figure)
        if self._figure is None:
            from matplotlib import pyplot

            self._figure = pyplot.figure(FigureClass=_Figure if "ipykernel" in sys.modules else Figure)
        return self._figure

    def panels(
        self, count: int, size: tuple[float, float], columns: int = 1, *, needed: int = 0, **grid: Any
    ) -> list[Axes]:
        """`count` of them, by rows. A user's own axes may be as few as `needed`, if that is given."""
        if not self.is_own:
            if len(self._given) < (needed or count):
                raise SpecError.at(
                    "ax",
                    f"this plot has {needed or count} panels; give as many axes, "
                    "or choose fewer with methods, baths or at.",
                )
            return self._given[:count]
        figure = self.figure
        figure.clear()
        figure.set_layout_engine("constrained")
        figure.set_size_inches(*size)
        panels = list(figure.subplots(-(-count // columns), columns, squeeze=False, **grid).ravel())
        for spare in panels[count:]:
            spare.remove()
        return panels[:count]

    def title(self, name: str | None, *remarks: str) -> None:
        """`name` is the user's text, and the remarks are fit to be typeset."""
        if self.is_own and (parts := list(filter(None, [verbatim(name or "", 80), *remarks]))):
            self.figure.suptitle(("  ·  " if sum(map(len, parts)) < 75 else "\n").join(parts), fontsize=11)

    def legend(self, entries: list[Any], caption: str | None = None) -> None:
        """Below the panels, where it covers no peak. In a user's axes it joins their own entries."""
        if not self.is_own:
            entries = [*self._given[0].get_legend_handles_labels()[0], *entries]
        entries = list({entry.get_label(): entry for entry in entries}.values())
        if len(entries) > _MOST_ENTRIES:
            entries = [*entries[: _MOST_ENTRIES // 2], *entries[-_MOST_ENTRIES // 2 :]]
        if self.is_own:
            self._legend_below(entries, caption)
        else:
            self._legend_within(self._given[0], entries, caption)

    def _legend_within(self, panel: Axes, entries: list[Any], caption: str | None) -> None:
        if caption:
            panel.set_title(caption.partition(":")[0], loc="right", **_CAPTION)
            if title := panel.get_title("left"):
                panel.set_title(f"{title}\n", loc="left", fontsize=9.5)
        if entries:
            style: dict[str, Any] = {
                "handles": entries,
                "fontsize": 7,
                "edgecolor": "none",
                "handlelength": 1.6,
            }
            box = panel.legend(loc="center", **style).get_window_extent()
            covered = box.width * box.height / (panel.bbox.width * panel.bbox.height)
            # Only a layout engine makes room beneath the axes.
            if covered > _MOST_COVERED and self.figure.get_layout_engine():
                style |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 5.5}
            panel.legend(**style)

    def _legend_below(self, entries: list[Any], caption: str | None) -> None:
        figure = self.figure
        widest = max((len(entry.get_label()) for entry in entries), default=0)
        columns = max(min(len(entries), int(figure.get_figwidth() / (0.6 + 0.07 * widest))), 1)
        rows = -(-len(entries) // columns) + len((caption or "").splitlines())
        figure.set_figheight(figure.get_figheight() + 0.2 * rows)
        if entries:
            legend = figure.legend(
                handles=entries,
                loc="outside lower center",
                ncols=columns,
                frameon=False,
                fontsize=9,
                title=caption,
            )
            legend.get_title().set(multialignment="center", **_CAPTION)
        elif caption:
            figure.supxlabel(caption, **_CAPTION)


def write_figure(
    figure: Figure, file: BinaryIO, kind: str, *, description: str = "", dpi: int = _DOTS_AN_INCH
) -> None:
    metadata = {"Subject" if kind == "pdf" else "Description": description} if description else None
    with DRAWING, warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which says as much as the warning.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(file, format=kind, dpi=dpi, metadata=metadata)
