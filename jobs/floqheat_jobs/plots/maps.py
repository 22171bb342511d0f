"""Heat maps over two axes: a panel for each method and bath, and one for each measured bath."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patheffects import withStroke

from floqheat_jobs.arrays import Floats
from floqheat_jobs.plots.canvas import Canvas
from floqheat_jobs.plots.labels import (
    into,
    is_geometric,
    label_axis,
    label_ruler,
    method_name,
    natural_unit,
    quantity_name,
)
from floqheat_jobs.plots.marks import FlagMarks, spread_out
from floqheat_jobs.plots.view import TIMES, Trace, View
from floqheat_jobs.results.coupling import percent
from floqheat_jobs.results.document import Axis, Document

_MOST_PANELS = 16
# A node of the current, where it falls to rounding error, must not use up the colours.
_MOST_DECADES = 6
# Measured points make a mesh if they fill this share of the grid of their coordinates.
_LEAST_FILL = 0.5
# It stands out from every colour of both scales.
_MARK = "#00c2a8"
_MOST_CHECKED = 16
_LEAST_TOLD = 0.01


def draw_maps(canvas: Canvas, view: View) -> None:
    every, measured = view.traces(), view.measurement
    traces = every[:_MOST_PANELS]
    rows_measured = [n for n, bath in enumerate(measured.baths) if bath in view.baths] if measured else []
    count = len(traces) + len(rows_measured)
    columns = min(count, 2 if count <= 4 else 4)
    size = (7.2, 5.2) if count == 1 else (1.4 + 4.0 * columns, 0.7 + 3.3 * -(-count // columns))
    panels = canvas.panels(count, size, columns)
    # A swept parameter runs across and the frequency up, as in spectroscopy; time always runs across.
    turned = view.axes[1].name in TIMES
    across, up = view.axes[::-1] if turned else view.axes
    shown = [trace.values for trace in traces]
    colours = colouring(
        [*shown, *(measured.currents[rows_measured] if measured else ())], log=view.is_logarithmic(traces)
    )
    marks, entries = FlagMarks(traces), []
    x, y = np.meshgrid(across.values, up.values, indexing="xy" if turned else "ij")
    for panel, trace in zip(panels, traces, strict=False):
        _draw_mesh(panel, across, up, trace.values if turned else trace.values.T, colours, view.result)
        for flag, mask in trace.flags.items():
            marks.at(panel, flag, x[mask], y[mask], _MARK)
        entries += _mark_checked(panel, x, y, trace)
        parts = [method_name(trace.method), trace.bath and into(trace.bath, 24), trace.member]
        panel.set_title(
            ", ".join(filter(None, parts)), fontsize=9.5, loc="center" if canvas.is_own else "left"
        )
    for panel, row in zip(panels[len(traces) :], rows_measured, strict=True):
        assert measured
        own = (Axis(axis.name, axis.unit, measured.coordinates[axis.name]) for axis in (across, up))
        draw_measured_map(panel, *own, values=measured.currents[row], colours=colours, result=view.result)
        where = view.measured_at and f" at {view.measured_at}"
        panel.set_title(f"measured{where}, {into(measured.baths[row], 24)}", fontsize=9.5)
    is_cut = isinstance(colours.norm, LogNorm) and any(
        (each < (colours.norm.vmin or 0)).any() for each in shown
    )
    unit, natural = traces[0].unit, natural_unit(view.result, view.quantity)
    add_colour_bar(
        panels, colours, quantity_name(view.quantity), unit, natural, extend="min" if is_cut else "neither"
    )
    more = f"{len(traces)} of {len(every)} panels; choose others with methods= and baths=" * (
        len(every) > len(traces)
    )
    canvas.legend(
        [*entries, *marks.legend_entries(_MARK)], "\n".join(filter(None, [view.caption, more])) or None
    )


def _mark_checked(panel: Axes, x: Floats, y: Floats, trace: Trace) -> list[Any]:
    """Some checked points, the worst first, with any change of note. Gives the legend's entry."""
    if trace.coupling_error is None:
        return []
    checked = np.isfinite(trace.coupling_error) & (abs(trace.values) > 0)
    shares = trace.coupling_error[checked] / abs(trace.values[checked])
    order = np.argsort(-shares)
    points, shares = np.column_stack([x[checked], y[checked]])[order], shares[order]
    if not len(points):
        return []
    on_panel = (panel.transData - panel.transAxes).transform(points)
    shown = spread_out(on_panel, _MOST_CHECKED)
    labelled: list[Floats] = []
    for point, place, share in zip(points[shown], on_panel[shown], shares[shown], strict=True):
        if share > _LEAST_TOLD and all((abs(place - other) > (0.22, 0.09)).any() for other in labelled):
            labelled.append(place)
            inward = np.where(place > 0.5, -1, 1)
            sides: dict[str, Any] = {
                "ha": "left" if inward[0] > 0 else "right",
                "va": "bottom" if inward[1] > 0 else "top",
            }
            panel.annotate(
                percent(share),
                point,
                tuple(3 * inward),
                textcoords="offset points",
                fontsize=7,
                path_effects=[withStroke(linewidth=2, foreground="white")],
                annotation_clip=False,
                **sides,
            )
    style: dict[str, Any] = {"color": _MARK, "markersize": 5, "markeredgewidth": 0.8, "clip_on": False}
    label = "checked against the next order"
    return list(panel.plot(*points[shown].T, "+", label=label, scalex=False, scaley=False, **style))


def _draw_mesh(
    panel: Axes, across: Axis, up: Axis, values: Floats, colours: ScalarMappable, result: Document
) -> None:
    edges = _edges(across.values), _edges(up.values)
    panel.pcolormesh(*edges, values, **_style(colours), rasterized=True)
    panel.set(
        xscale="log" if is_geometric(across.values) else "linear",
        yscale="log" if is_geometric(up.values) else "linear",
    )
    label_axis(panel.xaxis, across, result)
    label_axis(panel.yaxis, up, result)


def draw_measured_map(
    panel: Axes, across: Axis, up: Axis, *, values: Floats, colours: ScalarMappable, result: Document
) -> None:
    """The axes have a value for each point. Points on a grid give a mesh, with the mean of repeated ones."""
    known = np.isfinite(values + across.values + up.values)
    x, y, values = across.values[known], up.values[known], values[known]
    (columns, column), (rows, row) = (np.unique(each, return_inverse=True) for each in (x, y))
    if min(len(rows), len(columns)) > 1 and len(values) >= _LEAST_FILL * len(rows) * len(columns):
        cell = row * len(columns) + column
        sums, counts = (np.bincount(cell, weights, len(rows) * len(columns)) for weights in (values, None))
        means = np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0)
        grid = Axis(across.name, across.unit, columns), Axis(up.name, up.unit, rows)
        _draw_mesh(panel, *grid, means.reshape(len(rows), -1), colours, result)
        return
    size = float(np.clip(12_000 / max(len(values), 1), 2, 40))
    panel.scatter(x, y, size, values, **_style(colours), linewidths=0, rasterized=len(values) > 2000)
    panel.set_facecolor("0.85")
    label_axis(panel.xaxis, across, result)
    label_axis(panel.yaxis, up, result)


def _style(colours: ScalarMappable) -> dict[str, Any]:
    return {"cmap": colours.cmap, "norm": colours.norm}


def colouring(arrays: Sequence[Floats], *, log: bool, signed: bool | None = None) -> ScalarMappable:
    """One scale for several panels. Where the sign changes, white is zero. A missing point is grey."""
    values = np.concatenate([each[np.isfinite(each)] for each in arrays])
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    rising = colormaps["magma"].with_extremes(bad="0.85")
    if log and high > 0:
        return ScalarMappable(LogNorm(max(values[values > 0].min(), high / 10**_MOST_DECADES), high), rising)
    if high <= 0 or low < -1e-3 * high if signed is None else signed:
        reach = max(high, -low) or 1.0
        return ScalarMappable(Normalize(-reach, reach), colormaps["RdBu_r"].with_extremes(bad="0.7"))
    return ScalarMappable(Normalize(low, high), rising)


def add_colour_bar(
    panels: list[Axes], colours: ScalarMappable, name: str, unit: str, natural: str, **style: Any
) -> None:
    rows = len({round(panel.get_position().y0, 3) for panel in panels})
    bar = panels[0].figure.colorbar(colours, ax=panels, aspect=25 * rows, pad=0.02, **style)
    label_ruler(bar.long_axis, name, unit, natural)


def _edges(centres: Floats) -> Floats:
    middles = (
        np.sqrt(centres[1:] * centres[:-1]) if is_geometric(centres) else (centres[1:] + centres[:-1]) / 2
    )
    return np.concatenate([centres[:1], middles, centres[-1:]])
