"""Curves against one axis, and bars where there is none."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from floqheat_jobs.plots.labels import axis_name, is_geometric, label_ruler, quantity_name, setting, verbatim
from floqheat_jobs.plots.marks import FlagMarks
from floqheat_jobs.plots.view import Trace, View
from floqheat_jobs.results.document import Axis
from floqheat_jobs.results.quantities import FREQUENCY_AXIS, TIME_AXIS

# Okabe and Ito's, which stay apart for the colour-blind.
COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
_METHOD_COLOURS = (COLOURS[0], "#444444", *COLOURS[1:6], COLOURS[7])
DASHES: tuple[Any, ...] = ("-", (0, (4, 2)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)))
_FEW_POINTS = 25
_NUMBER_WIDTH = 0.016
_MERITS = {"efficiency": ("efficiency", "carnot_efficiency"), "COP": ("cop", "carnot_cop")}


@dataclass(frozen=True)
class Curve:
    trace: Trace
    label: str
    colour: str
    dashes: Any = "-"
    width: float = 1.4


def draw_curves(figure: Figure, view: View) -> None:
    traces = view.traces()
    along = max(reversed(view.axes), key=lambda axis: (axis.name == TIME_AXIS, len(axis.values)))
    if len(view.axes) == 2:
        panels = _families(view, traces, along)
    else:
        panels = {
            quantity_name(view.quantity): [*_comparison(view, traces), *_companions(view)],
            **_merits(view),
        }
    is_machine = len(view.axes) == 1 and len(panels) > 1
    heights = [3.9 if not position or not is_machine else 1.6 for position in range(len(panels))]
    figure.set_size_inches(7.2, 0.9 + (sum(heights) if is_machine or len(panels) == 1 else 2.6 * len(panels)))
    column = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    marks = FlagMarks(traces)
    natural = view.result.units["system"] != "lab"
    for position, (panel, (name, curves)) in enumerate(zip(column, panels.items(), strict=True)):
        is_merit = is_machine and position > 0
        log = view.is_logarithmic(curve.trace for curve in curves) and not is_merit
        draw_panel(panel, along, curves, marks, log=log)
        is_pure = (
            is_merit
            or view.quantity.endswith(("cop", "efficiency"))
            or view.quantity.startswith(("populations", "observables/"))
        )
        label_ruler(panel.yaxis, name, curves[0].trace.unit, natural=natural and not is_pure)
    if view.quantity == "heat_current" and along.name == FREQUENCY_AXIS:
        _number_peaks(column[0], view)
    label_ruler(
        column[-1].xaxis,
        verbatim(axis_name(along), 70),
        along.unit,
        natural=natural and along.name in (FREQUENCY_AXIS, TIME_AXIS),
    )
    lines = [line for panel in column for line in panel.get_legend_handles_labels()[0]]
    add_legend(figure, [*lines, *marks.legend_entries()])


def draw_panel(panel: Axes, along: Axis, curves: list[Curve], marks: FlagMarks, *, log: bool) -> None:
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
    panel.set_xlim(x[0], x[-1])
    panel.margins(y=0.07)
    low, high = panel.get_ylim()
    if low < 0 < high:
        panel.axhline(0, color="0.5", linewidth=0.6, zorder=1)
    panel.grid(color="0.92", linewidth=0.6)
    panel.tick_params(which="both", direction="in", top=True, right=True)
    for curve in curves:
        for flag, mask in curve.trace.flags.items():
            marks.mark(panel, flag, x[mask], curve.trace.values[mask], curve.colour, on_curve=True)


def add_legend(figure: Figure, entries: list[Any], most: int = 24) -> None:
    """Below the panels, where it covers no peak."""
    entries = list({entry.get_label(): entry for entry in entries}.values())
    entries = entries if len(entries) <= most else [*entries[: most // 2], *entries[-most // 2 :]]
    if not entries:
        return
    widest = max(len(entry.get_label()) for entry in entries)
    columns = max(min(len(entries), int(figure.get_figwidth() / (0.6 + 0.07 * widest))), 1)
    figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(entries) // columns))
    figure.legend(handles=entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)


def _name(view: View, trace: Trace, *, bath: bool = True) -> str:
    parts = [
        f"into {verbatim(trace.bath, 64)}" if bath and trace.bath is not None and len(view.baths) > 1 else "",
        "" if trace.level is None else f"level {trace.level}",
    ]
    return ", ".join(filter(None, [*parts, trace.method if len(view.methods) > 1 or not any(parts) else ""]))


def _comparison(view: View, traces: list[Trace]) -> Iterator[Curve]:
    """Dashes tell the methods apart. Colour tells the baths or levels apart, or else the methods too."""
    groups = list(dict.fromkeys((trace.bath, trace.level) for trace in traces))
    for trace in traces:
        method = view.methods.index(trace.method)
        palette = COLOURS if len(groups) > 1 else _METHOD_COLOURS
        colour = groups.index((trace.bath, trace.level)) if len(groups) > 1 else method
        yield Curve(
            trace,
            _name(view, trace),
            palette[colour % len(palette)],
            DASHES[method % len(DASHES)],
            0.8 if method else 1.8,
        )


def _companions(view: View) -> Iterator[Curve]:
    """What belongs beside the heat currents: their parts for one bath, the drive's power for several."""
    if view.quantity != "heat_current":
        return
    if len(view.baths) > 1 and view.result.spec.get("drive"):
        for trace in view.traces("drive_power"):
            label = "drive power" + (f", {trace.method}" if len(view.methods) > 1 else "")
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
            label = f"{title}, {trace.method}" if len(view.methods) > 1 else "_merit"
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
        for index, value in enumerate(across.values):
            cut = (slice(None),) * position + (index,)
            flags = {flag: mask[cut] for flag, mask in trace.flags.items()}
            label = verbatim(setting(across, value), 60) + (
                f", {trace.method}" if len(view.methods) > 1 else ""
            )
            panels.setdefault(title, []).append(
                Curve(
                    replace(trace, values=trace.values[cut], flags=flags),
                    "_level" if trace.level else label,
                    to_hex(colormaps["viridis"](0.85 * index / (len(across.values) - 1))),
                    DASHES[view.methods.index(trace.method) % len(DASHES)],
                    1.2,
                )
            )
    return panels


def _number_peaks(panel: Axes, view: View) -> None:
    """The photon number over each peak, at the height of the method that finds it highest."""
    peaks = [
        peak
        for method in view.methods
        for peak in view.result.methods[method].get("peaks", ())
        if peak["bath"] == view.baths[0] and peak["order"] and peak["heat_current"] > 0
    ]
    to_panel = panel.transData - panel.transAxes
    taken: list[float] = []
    for peak in sorted(peaks, key=lambda peak: (peak["order"], -peak["heat_current"])):
        top = peak["frequency"], peak["heat_current"]
        across = to_panel.transform(top)[0]
        if all(abs(across - other) > _NUMBER_WIDTH for other in taken):
            taken.append(across)
            style: dict[str, Any] = {"ha": "center", "fontsize": 8, "color": "0.3"}
            panel.annotate(str(peak["order"]), top, (0, 4), textcoords="offset points", **style)


def draw_bars(figure: Figure, view: View) -> None:
    traces = view.traces()
    groups = list(dict.fromkeys((trace.bath, trace.level) for trace in traces))
    figure.set_size_inches(7.2, 4.2)
    panel = figure.subplots()
    width = 0.7 / len(view.methods)
    places = [
        groups.index((t.bath, t.level)) + width * (view.methods.index(t.method) + 0.5) - 0.35 for t in traces
    ]
    bars = {}
    for trace, place in zip(traces, places, strict=True):
        colour = COLOURS[view.methods.index(trace.method) % len(COLOURS)]
        bars[trace.method] = panel.bar(
            place, np.nan_to_num(trace.values), 0.9 * width, color=colour, label=trace.method
        )
    panel.axhline(0, color="0.3", linewidth=0.8)
    names = [verbatim(bath or "", 20) if level is None else f"level {level}" for bath, level in groups]
    panel.set_xticks(range(len(groups)), names, rotation=45 if len(groups) > 5 else 0)
    panel.set(xlim=(-1, len(groups)), xlabel="bath" if traces[0].bath is not None else "")
    panel.autoscale_view()
    marks = FlagMarks(traces)
    for trace, place in zip(traces, places, strict=True):
        for flag in trace.flags:
            marks.mark(panel, flag, np.array([place]), trace.values.reshape(1), "0.1")
    natural = view.result.units["system"] != "lab"
    label_ruler(panel.yaxis, quantity_name(view.quantity), traces[0].unit, natural=natural)
    add_legend(figure, [*bars.values(), *marks.legend_entries()])
