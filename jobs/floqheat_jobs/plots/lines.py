"""Curves against one axis."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from floqheat_jobs.plots.canvas import Canvas
from floqheat_jobs.plots.curves import Curve, main_panels, merit_panels
from floqheat_jobs.plots.labels import into, is_geometric, label_axis, label_ruler, natural_unit
from floqheat_jobs.plots.marks import FlagMarks
from floqheat_jobs.plots.overlays import draw_coupling_errors, draw_points, number_peaks
from floqheat_jobs.plots.styles import COLOURS, dress
from floqheat_jobs.plots.view import TIMES, View
from floqheat_jobs.results.document import Axis
from floqheat_jobs.results.quantities import FREQUENCY_AXIS, TIME_AXIS

_FEW_POINTS = 25
# Harmonics fall to the rounding error, which must not use up the axis.
_HARMONIC_DECADES = 8


def draw_curves(canvas: Canvas, view: View) -> None:
    along = max(reversed(view.axes), key=lambda axis: (axis.name in TIMES, len(axis.values)))
    main, merits = main_panels(view, along), merit_panels(view)
    heights = [3.9 if len(main) == 1 else 2.6] * len(main) + [1.6] * len(merits)
    column = canvas.panels(
        len(heights), (7.2, 0.9 + sum(heights)), needed=len(main), sharex=True, height_ratios=heights
    )
    marks = FlagMarks(view.traces())
    for panel, (name, curves) in zip(column, main.items(), strict=False):
        traces = [curve.trace for curve in curves]
        if view.measurement:
            _draw_measured(panel, view, along, curves)
        draw_panel(panel, along, curves, log=view.is_logarithmic(traces))
        if view.quantity == "harmonics" and panel.get_yscale() == "log":
            low, high = panel.get_ylim()
            top = np.nanmax([trace.values for trace in traces])
            panel.set_ylim(max(low, top / 10**_HARMONIC_DECADES), min(high, 4 * top))
        if view.quantity == "heat_current" and along.name == FREQUENCY_AXIS and panel is column[0]:
            number_peaks(panel, view, along.values, traces)
        for trace in traces:
            draw_coupling_errors(panel, along.values, trace)
        marks.along(panel, along.values, [(curve.trace, curve.colour) for curve in curves])
        label_ruler(panel.yaxis, name, traces[0].unit, natural_unit(view.result, view.quantity))
    for panel, (name, curves) in zip(column[len(main) :], merits.items(), strict=False):
        draw_panel(panel, along, curves, log=False)
        label_ruler(panel.yaxis, name, "")
    label_axis(column[-1].xaxis, along, view.result)
    lines = [line for panel in column for line in panel.get_legend_handles_labels()[0]]
    canvas.legend([*lines, *marks.legend_entries()], view.caption)


def _draw_measured(panel: Axes, view: View, along: Axis, curves: list[Curve]) -> None:
    """In the colour of their bath's curve; in a family, of the curve that was computed nearest to them."""
    measured = view.measurement
    assert measured
    across = next((axis for axis in view.axes if axis.name != along.name), None)
    for row, bath in enumerate(measured.baths):
        own = [curve for curve in curves if (curve.trace.bath, curve.trace.method) == (bath, view.methods[0])]
        nearest = np.zeros(measured.currents.shape[1], dtype=int)
        if across:
            nearest = abs(measured.coordinates[across.name][:, None] - across.values).argmin(axis=1)
        label = "measured" + f", {into(bath)}" * (len(view.baths) > 1 and not across)
        label += view.measured_at and f" at {view.measured_at}"
        for index, curve in enumerate(own):
            points = measured.take(nearest == index)
            sigma = None if points.sigma is None else np.where(points.known[row], points.sigma[row], np.nan)
            colour = curve.colour if across or len(view.baths) > 1 else COLOURS[1]
            draw_points(panel, points.coordinates[along.name], points.currents[row], sigma, colour, label)


def draw_panel(panel: Axes, along: Axis, curves: list[Curve], *, log: bool) -> None:
    x = along.values
    for curve in curves:
        y = curve.trace.values
        known = np.pad(np.isfinite(y), 1)
        # A point with no neighbour has no line to show it.
        dotted = known[1:-1] & (~(known[:-2] | known[2:]) | (len(x) <= _FEW_POINTS))
        dots: dict[str, Any] = {"marker": ".", "markevery": np.flatnonzero(dotted)} if dotted.any() else {}
        panel.plot(
            x, y, color=curve.colour, linestyle=curve.dashes, linewidth=curve.width, label=curve.label, **dots
        )
    if log and any((curve.trace.values > 0).any() for curve in curves):
        panel.set_yscale("log", nonpositive="mask")
    if is_geometric(x):
        panel.set_xscale("log")
    # What happens at the start of a transient would hide behind the frame.
    panel.margins(x=0.015 if along.name == TIME_AXIS else 0, y=0.07)
    panel.update_datalim([(x[0], 1), (x[-1], 1)], updatey=False)
    panel.autoscale_view()
    dress(panel)
