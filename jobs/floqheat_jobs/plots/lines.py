"""Curves against one axis."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from floqheat_jobs.plots.canvas import Canvas
from floqheat_jobs.plots.labels import (
    is_geometric,
    label_axis,
    label_ruler,
    method_name,
    natural_unit,
    quantity_name,
    setting,
    verbatim,
)
from floqheat_jobs.plots.marks import FlagMarks
from floqheat_jobs.plots.overlays import draw_coupling_errors, draw_points, number_peaks
from floqheat_jobs.plots.view import TIMES, Trace, View
from floqheat_jobs.results.document import Axis
from floqheat_jobs.results.quantities import FREQUENCY_AXIS

# Okabe and Ito's, which stay apart for the colour-blind.
COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
_METHOD_COLOURS = (COLOURS[0], "#444444", *COLOURS[1:6], COLOURS[7])
DASHES: tuple[Any, ...] = ("-", (0, (4, 2)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)))
_FEW_POINTS = 25
# Harmonics fall to the rounding error, which must not use up the axis.
_HARMONIC_DECADES = 8
_MERITS = {"efficiency": ("efficiency", "carnot_efficiency"), "COP": ("cop", "carnot_cop")}


@dataclass(frozen=True)
class Curve:
    trace: Trace
    label: str
    colour: str
    dashes: Any = "-"
    width: float = 1.4


def draw_curves(canvas: Canvas, view: View) -> None:
    traces, merits = view.traces(), {}
    along = max(reversed(view.axes), key=lambda axis: (axis.name in TIMES, len(axis.values)))
    if len(view.axes) == 2:
        main = _families(view, traces, along)
        heights = [3.9 if len(main) == 1 else 2.6] * len(main)
    else:
        main, merits = (
            {quantity_name(view.quantity): [*_comparison(view, traces), *_companions(view)]},
            _merits(view),
        )
        heights = [3.9, *[1.6] * len(merits)]
    column = canvas.panels(
        len(heights), (7.2, 0.9 + sum(heights)), needed=len(main), sharex=True, height_ratios=heights
    )
    marks = FlagMarks(traces)
    for panel, (name, curves) in zip(column, (main | merits).items(), strict=False):
        log = name in main and view.is_logarithmic(curve.trace for curve in curves)
        if name in main and view.measurement:
            _draw_measured(panel, view, along, curves)
        draw_panel(panel, along, curves, log=log)
        if view.quantity == "harmonics" and log:
            low, high = panel.get_ylim()
            top = np.nanmax([curve.trace.values for curve in curves])
            panel.set_ylim(max(low, top / 10**_HARMONIC_DECADES), min(high, 4 * top))
        if (
            name in main
            and view.quantity == "heat_current"
            and along.name == FREQUENCY_AXIS
            and panel is column[0]
        ):
            number_peaks(panel, view, along.values, [curve.trace for curve in curves])
        for curve in curves:
            draw_coupling_errors(panel, along.values, curve.trace)
        marks.along(panel, along.values, [(curve.trace, curve.colour) for curve in curves])
        natural = natural_unit(view.result, view.quantity) if name in main else ""
        label_ruler(panel.yaxis, name, curves[0].trace.unit, natural)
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
        label = "measured" + f", into {verbatim(bath, 64)}" * (len(view.baths) > 1 and not across)
        label += view.measured_at and f" at {verbatim(view.measured_at, 60)}"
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
    panel.margins(x=0, y=0.07)
    panel.update_datalim([(x[0], 1), (x[-1], 1)], updatey=False)
    panel.autoscale_view()
    dress(panel)


def dress(panel: Axes) -> None:
    """A grid, ticks, and the line of zero."""
    low, high = panel.get_ylim()
    if low < 0 < high:
        panel.axhline(0, color="0.5", linewidth=0.6, zorder=1)
    panel.grid(color="0.92", linewidth=0.6)
    panel.tick_params(which="both", direction="in", top=True, right=True)


def _name(view: View, trace: Trace, *more: str) -> str:
    parts = [
        *more,
        f"into {verbatim(trace.bath, 64)}" if trace.bath and len(view.baths) > 1 and not more else "",
        trace.member,
    ]
    return ", ".join(
        filter(None, [*parts, method_name(trace.method) if len(view.methods) > 1 or not any(parts) else ""])
    )


def _comparison(view: View, traces: list[Trace]) -> Iterator[Curve]:
    """Dashes tell the methods apart. Colour tells the baths or members apart, or else the methods too."""
    groups = list(dict.fromkeys((trace.bath, trace.member) for trace in traces))
    for trace in traces:
        method = view.methods.index(trace.method)
        palette = COLOURS if len(groups) > 1 else _METHOD_COLOURS
        colour = groups.index((trace.bath, trace.member)) if len(groups) > 1 else method
        yield Curve(
            trace,
            _name(view, trace),
            palette[colour % len(palette)],
            DASHES[method % len(DASHES)],
            1.0 if method else 1.8,
        )


def _companions(view: View) -> Iterator[Curve]:
    """What belongs beside the heat currents: their parts for one bath, the drive's power for several."""
    if view.quantity != "heat_current":
        return
    if len(view.baths) > 1 and view.result.spec.get("drive"):
        for trace in view.traces("drive_power"):
            label = _name(view, trace, "drive power")
            dashes = DASHES[view.methods.index(trace.method) % len(DASHES)]
            yield Curve(replace(trace, flags={}), label, "0.2", dashes, 1.0)
    elif len(view.baths) == len(view.methods) == 1:
        for position, part in enumerate(
            view.result.methods[view.methods[0]].get("contributions", ()), start=1
        ):
            (trace,) = view.traces(f"contributions/{part}")
            yield Curve(replace(trace, flags={}), f"from {part}", COLOURS[position], DASHES[1], 1.0)


def _merits(view: View) -> dict[str, list[Curve]]:
    """A panel for the efficiency where it is an engine, and one for the COP where it is a refrigerator."""
    panels: dict[str, list[Curve]] = {}
    for title, (merit, bound) in _MERITS.items() if view.quantity == "heat_current" else ():
        traces = [
            trace for trace in view.traces(f"thermodynamics/{merit}") if np.isfinite(trace.values).any()
        ]
        for trace in traces:
            dashes = DASHES[view.methods.index(trace.method) % len(DASHES)]
            label = _name(view, trace, title) if len(view.methods) > 1 else "_merit"
            panels.setdefault(title, []).append(Curve(replace(trace, flags={}), label, COLOURS[2], dashes))
        if traces:
            carnot = replace(view.traces(f"thermodynamics/{bound}")[0], flags={})
            panels[title].append(Curve(carnot, "Carnot's bound", "0.4", DASHES[2], 1.0))
    return panels


def _families(view: View, traces: list[Trace], along: Axis) -> dict[str, list[Curve]]:
    """A panel a bath, with a curve for each value of the shorter axis."""
    position, across = next((i, axis) for i, axis in enumerate(view.axes) if axis.name != along.name)
    panels: dict[str, list[Curve]] = {}
    for trace in traces:
        several = trace.bath is not None and len(view.baths) > 1
        title = f"into {verbatim(trace.bath or '', 64)}" if several else quantity_name(view.quantity)
        if view.quantity == "observables":
            title = f"mean of {trace.member}"
        for index, value in enumerate(across.values):
            cut = (slice(None),) * position + (index,)
            flags = {flag: mask[cut] for flag, mask in trace.flags.items()}
            label = _name(view, replace(trace, member=None), verbatim(setting(across, value), 60))
            error = None if trace.coupling_error is None else trace.coupling_error[cut]
            panels.setdefault(title, []).append(
                Curve(
                    replace(trace, values=trace.values[cut], flags=flags, coupling_error=error),
                    label,
                    to_hex(colormaps["viridis"](0.85 * index / (len(across.values) - 1))),
                    DASHES[view.methods.index(trace.method) % len(DASHES)],
                    1.2,
                )
            )
    return panels
