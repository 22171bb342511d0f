"""The paper's four figures, each from its shipped example at the biases and amplitudes that it shows.

The paper gives neither its finite bias nor the amplitudes of its last figure: these are 0.3, and 0.1, 0.2
and 0.4.
"""

from collections.abc import Callable
from dataclasses import replace
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from floqheat_jobs import examples
from floqheat_jobs.plots.canvas import Canvas
from floqheat_jobs.plots.curves import Curve
from floqheat_jobs.plots.labels import method_name
from floqheat_jobs.plots.lines import draw_panel
from floqheat_jobs.plots.marks import FlagMarks
from floqheat_jobs.plots.styles import COLOURS, DASHES
from floqheat_jobs.plots.view import View
from floqheat_jobs.reading import decode_spec
from floqheat_jobs.results.document import Document
from floqheat_jobs.spec import Spec, parse_spec

Solver = Callable[[Spec], Document]

_BIASES = (0.0, 0.3)
_CLOSE_UP = 0.005
_STYLES: dict[str, tuple[str, Any, float]] = {
    "floquet_redfield": (COLOURS[0], "-", 1.5),
    "secular": ("0.15", DASHES[1], 0.9),
    "instantaneous": (COLOURS[1], DASHES[1], 1.2),
    "weak_drive": (COLOURS[4], "-", 1.5),
    "contributions/populations": (COLOURS[1], DASHES[1], 1.0),
    "contributions/coherences": (COLOURS[2], DASHES[1], 1.0),
}
# The paper's point is to show the methods outside their range too, so only numerical faults are marked.
_MARKED = ("not_converged", "failed", "out_of_range", "several_steady_states", "refinement_budget")


def _solved(solve: Solver, example: str, bias: float, amplitude: float) -> View:
    spec = decode_spec(examples.text(example).encode(), example)
    spec["system"]["bias"], spec["drive"]["amplitude"] = bias, amplitude
    spec["name"] += f", bias {bias:g}, amplitude {amplitude:g}"
    return View.of(solve(parse_spec(spec)))


def _draw(panel: Axes, view: View, *, log: bool, window: tuple[float, float] | None = None) -> list[Any]:
    """Draws one panel, and returns what it needs in the legend."""
    named = [(trace.method, trace) for trace in view.traces()]
    named += [(name, trace) for name in _STYLES if "/" in name for trace in view.traces(name)]
    (along,) = view.axes
    shown = slice(*np.searchsorted(along.values, window)) if window else slice(None)
    curves = []
    for name, trace in named:
        flags = {flag: mask for flag, mask in trace.flags.items() if flag in _MARKED}
        label = method_name(name).replace("contributions/", "from ")
        curves.append(Curve(replace(trace, flags=flags).take(shown), label, *_STYLES[name]))
    marks = FlagMarks(curve.trace for curve in curves)
    draw_panel(panel, replace(along, values=along.values[shown]), curves, log=log)
    marks.along(panel, along.values[shown], [(curve.trace, curve.colour) for curve in curves])
    if not log:
        panel.ticklabel_format(axis="y", scilimits=(-4, -4), useMathText=True)
    bias, amplitude = view.result.spec["system"]["bias"], view.result.spec["drive"]["amplitude"]
    setting = rf"$\varepsilon_0/\Delta = {bias:g}$,  $A_\mathrm{{d}}/\Delta = {amplitude:g}$"
    panel.set_title(setting, fontsize=10)
    panel.set(xlabel=r"$\omega_\mathrm{d}/\Delta$", ylabel=r"$P_\mathrm{b}/\hbar\Delta^2$")
    return [*panel.get_legend_handles_labels()[0], *marks.legend_entries()]


def _finished(figure: Figure, entries: list[Any]) -> Figure:
    for letter, panel in zip(ascii_lowercase, figure.axes, strict=False):
        panel.set_title(f"({letter})", loc="left", fontsize=11, fontweight="bold")
    Canvas(figure).legend(entries)
    return figure


def _grid(solve: Solver, example: str, amplitudes: tuple[float, ...], *, log: bool) -> Figure:
    figure = Figure((10, 0.3 + 3.3 * len(amplitudes)), layout="constrained")
    panels = figure.subplots(len(amplitudes), len(_BIASES), squeeze=False)
    entries = []
    for row, amplitude in zip(panels, amplitudes, strict=True):
        for panel, bias in zip(row, _BIASES, strict=True):
            entries += _draw(panel, _solved(solve, example, bias, amplitude), log=log)
    return _finished(figure, entries)


def redfield_and_secular(solve: Solver) -> Figure:
    figure = Figure((10, 6.9), layout="constrained")
    entries = []
    for (whole, detail), bias in zip(figure.subplots(2, 2), _BIASES, strict=True):
        view = _solved(solve, "paper_figure_1", bias, 0.4)
        entries += _draw(whole, view, log=True)
        peaks = view.result.methods["floquet_redfield"]["peaks"]
        centre = next(peak["frequency"] for peak in peaks if peak["order"] == 3)
        _draw(detail, view, log=False, window=(centre - _CLOSE_UP, centre + _CLOSE_UP))
        detail.set_title("the three-photon peak", fontsize=10)
    return _finished(figure, entries)


FIGURES: dict[str, Callable[[Solver], Figure]] = {
    "paper_figure_1": redfield_and_secular,
    "paper_figure_2": lambda solve: _grid(solve, "paper_figure_2", (0.4,), log=False),
    "paper_figure_3": lambda solve: _grid(solve, "paper_figure_3", (0.4, 0.1), log=True),
    "paper_figure_4": lambda solve: _grid(solve, "paper_figure_4", (0.1, 0.2, 0.4), log=True),
}
