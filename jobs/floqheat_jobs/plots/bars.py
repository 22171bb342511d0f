"""Bars, for a result with no axis to draw along."""

from typing import Any

import numpy as np

from floqheat_jobs.plots.canvas import Canvas
from floqheat_jobs.plots.labels import label_ruler, method_name, natural_unit, quantity_name, verbatim
from floqheat_jobs.plots.marks import FlagMarks
from floqheat_jobs.plots.overlays import draw_coupling_errors
from floqheat_jobs.plots.styles import COLOURS
from floqheat_jobs.plots.view import View


def draw_bars(canvas: Canvas, view: View) -> None:
    traces = view.traces()
    groups = list(dict.fromkeys((trace.bath, trace.member) for trace in traces))
    (panel,) = canvas.panels(1, (7.2, 4.2))
    width = 0.7 / len(view.methods)
    places = [
        groups.index((t.bath, t.member)) + width * (view.methods.index(t.method) + 0.5) - 0.35 for t in traces
    ]
    log = view.scale == "log" or (view.quantity == "harmonics" and view.is_logarithmic(traces))
    for trace, place in zip(traces, places, strict=True):
        colour = COLOURS[view.methods.index(trace.method) % len(COLOURS)]
        panel.bar(
            place,
            np.nan_to_num(trace.values),
            0.9 * width,
            color=colour,
            label=method_name(trace.method),
            log=log,
        )
    if not log:
        panel.axhline(0, color="0.3", linewidth=0.8)
    names = [
        ", ".join(
            filter(None, [verbatim(bath or "", 20) if len(view.baths) > 1 or not member else "", member])
        )
        for bath, member in groups
    ]
    slant: dict[str, Any] = (
        {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if len(groups) > 5 else {}
    )
    panel.set_xticks(range(len(groups)), names, **slant)
    panel.set(xlim=(-1, len(groups)), xlabel="bath" if traces[0].bath and not traces[0].member else "")
    panel.margins(y=0.12)
    panel.autoscale_view()
    marks = FlagMarks(traces)
    for trace, place in zip(traces, places, strict=True):
        draw_coupling_errors(panel, np.array([place]), trace)
        for flag in trace.flags:
            marks.at(panel, flag, np.array([place]), trace.values.reshape(1), "0.1")
    label_ruler(
        panel.yaxis, quantity_name(view.quantity), traces[0].unit, natural_unit(view.result, view.quantity)
    )
    canvas.legend([*panel.get_legend_handles_labels()[0], *marks.legend_entries()], view.caption)
