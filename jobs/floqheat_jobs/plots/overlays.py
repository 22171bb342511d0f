"""What goes over curves: photon numbers, the errors of the coupling check, and measured points."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from floqheat_jobs.arrays import Floats
from floqheat_jobs.plots.marks import make_room, spread_out
from floqheat_jobs.plots.view import Trace, View

CHECKED = "change by the next order"
_DIGIT_INCHES = 0.065
_HEADROOM_INCHES = 0.3
_MOST_ERROR_BARS = 30
_LEAST_RISE = 0.005
"""As a share of the panel's height."""


def number_peaks(panel: Axes, view: View, x: Floats, traces: list[Trace]) -> None:
    """The photon number of each peak that can be seen, above whatever curve is highest there.

    They end at the first number that finds no room, since a gap would look like a missing peak.
    """
    peaks = [
        peak
        for method in view.methods
        for peak in view.result.methods[method].get("peaks", ())
        if peak["bath"] == view.baths[0]
        and peak["order"]
        and peak["heat_current"] > 0
        and view.has_peak(peak)
        and _stands_out(panel, x, traces, peak)
    ]
    if not peaks:
        return
    make_room(
        panel, above=float(np.clip(_HEADROOM_INCHES * panel.figure.dpi / panel.bbox.height - 0.05, 0.03, 0.3))
    )
    to_panel = panel.transData - panel.transAxes
    skyline = np.fmax.reduce([trace.values for trace in traces])
    across = to_panel.transform(np.column_stack([x, np.full(len(x), panel.get_ylim()[1])]))[:, 0]
    digit = _DIGIT_INCHES * panel.figure.dpi / panel.bbox.width
    taken: list[tuple[float, float]] = []
    last = crowded = 0
    for peak in sorted(peaks, key=lambda peak: (peak["order"], -peak["heat_current"])):
        if crowded and peak["order"] > crowded:
            break
        text = str(peak["order"])
        here, half = float(np.interp(peak["frequency"], x, across)), (len(text) + 0.8) * digit / 2
        if any(abs(here - other) <= half + room for other, room in taken):
            crowded = 0 if last == peak["order"] else peak["order"]
        elif half < here < 1 - half:
            taken.append((here, half))
            last, crowded = peak["order"], 0
            edges = np.interp([here - half, here + half], across, skyline)
            top = np.nanmax([peak["heat_current"], *edges, *skyline[abs(across - here) < half]])
            style: dict[str, Any] = {"ha": "center", "va": "bottom", "fontsize": 8, "color": "0.3"}
            panel.annotate(text, (peak["frequency"], top), (0, 3), textcoords="offset points", **style)


def _stands_out(panel: Axes, x: Floats, traces: list[Trace], peak: dict[str, Any]) -> bool:
    """Whether some curve rises or falls visibly within two widths of the peak."""
    distances = abs(x - peak["frequency"])
    near = distances <= distances.min() + 2 * (peak["width"] or np.inf)
    scale = panel.yaxis.get_transform()
    heights = np.ma.masked_invalid([scale.transform(trace.values[near]) for trace in traces])
    return bool(heights.ptp(axis=1).max() > _LEAST_RISE * np.ptp(scale.transform(np.array(panel.get_ylim()))))


def draw_coupling_errors(panel: Axes, x: Floats, trace: Trace) -> None:
    """As error bars, which do not widen the panel. Of checked points that crowd, the worst is shown."""
    if trace.coupling_error is None:
        return
    values, errors = np.ravel(trace.values), np.ravel(trace.coupling_error)
    checked = np.flatnonzero(np.isfinite(errors + values))
    if checked.size:
        checked = checked[np.argsort(-errors[checked] / np.maximum(abs(values[checked]), 1e-300))]
        tops = np.column_stack([x[checked], np.full(len(checked), panel.get_ylim()[1])])
        shown = checked[
            spread_out((panel.transData - panel.transAxes).transform(tops)[:, :1], _MOST_ERROR_BARS)
        ]
        low, high = limits = panel.get_ylim()
        y = values[shown]
        bars = np.clip([np.minimum(errors[shown], y - low), np.minimum(errors[shown], high - y)], 0, None)
        panel.errorbar(
            x[shown],
            y,
            bars,
            fmt="none",
            ecolor="0.15",
            elinewidth=0.7,
            capsize=2.5,
            capthick=0.7,
            label=CHECKED,
            zorder=2.5,
        )
        panel.set_ylim(limits, auto=None)


def draw_points(panel: Axes, x: Floats, y: Floats, sigma: Floats | None, colour: str, label: str) -> None:
    """Measured points go beneath the lines."""
    size = 3.5 if len(x) <= 150 else 2.2
    panel.errorbar(
        x,
        y,
        sigma,
        fmt="o",
        markersize=size,
        markeredgewidth=0,
        color=colour,
        elinewidth=0.6,
        alpha=0.65,
        label=label,
        zorder=1.8,
    )
