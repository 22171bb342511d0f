"""Heat maps over two axes: a panel for each method and bath."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from floqheat_jobs.plots.labels import axis_name, is_geometric, label_ruler, quantity_name, verbatim
from floqheat_jobs.plots.lines import add_legend
from floqheat_jobs.plots.marks import FlagMarks
from floqheat_jobs.plots.view import Trace, View
from floqheat_jobs.results.quantities import TIME_AXIS

_MOST_PANELS = 16
# A node of the current, where it falls to rounding error, must not use up the colours.
_MOST_DECADES = 6


def draw_maps(figure: Figure, view: View) -> None:
    every = view.traces()
    traces = every[:_MOST_PANELS]
    columns = min(len(traces), 2 if len(traces) <= 4 else 4)
    rows = -(-len(traces) // columns)
    figure.set_size_inches((7.2, 5.2) if len(traces) == 1 else (1.4 + 4.0 * columns, 0.7 + 3.3 * rows))
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    # A swept parameter runs across and the frequency up, as in spectroscopy; time always runs across.
    turned = view.axes[1].name == TIME_AXIS
    across, up = view.axes[::-1] if turned else view.axes
    colours, norm = _colouring(view, traces)
    marks = FlagMarks(traces)
    for panel, trace in zip(panels, traces, strict=False):
        values = trace.values if turned else trace.values.T
        mesh = panel.pcolormesh(
            _edges(across.values), _edges(up.values), values, cmap=colours, norm=norm, rasterized=True
        )
        panel.set(
            xscale="log" if is_geometric(across.values) else "linear",
            yscale="log" if is_geometric(up.values) else "linear",
        )
        for ruler, axis in ((panel.xaxis, across), (panel.yaxis, up)):
            label_ruler(ruler, verbatim(axis_name(axis), 50), axis.unit)
        for flag, mask in trace.flags.items():
            row, column = np.nonzero(mask if turned else mask.T)
            marks.mark(panel, flag, across.values[column], up.values[row], "0.55")
        parts = [
            trace.method,
            trace.bath and f"into {verbatim(trace.bath, 24)}",
            trace.level is not None and f"level {trace.level}",
        ]
        panel.set_title(", ".join(part for part in parts if part), fontsize=9.5)
    for panel in panels[len(traces) :]:
        panel.remove()
    is_cut = isinstance(norm, LogNorm) and any((trace.values < (norm.vmin or 0)).any() for trace in traces)
    bar = figure.colorbar(
        mesh,
        ax=list(panels[: len(traces)]),
        aspect=25 * rows,
        pad=0.02,
        extend="min" if is_cut else "neither",
    )
    label_ruler(
        bar.long_axis,
        quantity_name(view.quantity),
        traces[0].unit,
        natural=view.result.units["system"] != "lab",
    )
    if len(every) > len(traces):
        figure.supxlabel(
            f"{len(traces)} of {len(every)} panels; choose others with methods= and baths=", fontsize=9
        )
    add_legend(figure, marks.legend_entries())


def _colouring(view: View, traces: list[Trace]) -> tuple[Colormap, Normalize]:
    """One scale for all panels. Where the sign changes, white is zero. A missing point is grey."""
    values = np.concatenate([trace.values[np.isfinite(trace.values)] for trace in traces])
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    if view.is_logarithmic(traces) and high > 0:
        name, norm = "magma", LogNorm(max(values[values > 0].min(), high / 10**_MOST_DECADES), high)
        return colormaps[name].with_extremes(bad="0.85"), norm
    if high <= 0 or low < -1e-3 * high:
        reach = max(high, -low) or 1.0
        return colormaps["RdBu_r"].with_extremes(bad="0.7"), Normalize(-reach, reach)
    return colormaps["magma"].with_extremes(bad="0.85"), Normalize(low, high)


def _edges(centres: NDArray[np.float64]) -> NDArray[np.float64]:
    middles = (
        np.sqrt(centres[1:] * centres[:-1]) if is_geometric(centres) else (centres[1:] + centres[:-1]) / 2
    )
    return np.concatenate([centres[:1], middles, centres[-1:]])
