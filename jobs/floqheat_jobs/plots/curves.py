"""Which curves a view has, in which panels, and how each is named and styled."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from floqheat_jobs.plots.labels import into, method_name, quantity_name, setting
from floqheat_jobs.plots.styles import COLOURS, DASHES, family_colours
from floqheat_jobs.plots.view import Trace, View
from floqheat_jobs.results.document import Axis

_METHOD_COLOURS = (COLOURS[0], "#444444", *COLOURS[1:6], *COLOURS[7:])
_MERITS = {"efficiency": ("efficiency", "carnot_efficiency"), "COP": ("cop", "carnot_cop")}


@dataclass(frozen=True)
class Curve:
    trace: Trace
    label: str
    colour: str
    dashes: Any = "-"
    width: float = 1.4


Panels = dict[str, list[Curve]]
"""By the name of their vertical axis."""


def main_panels(view: View, along: Axis) -> Panels:
    """A second axis gives a family of curves, or a panel for each value where the levels need the colours."""
    traces, title = view.traces(), quantity_name(view.quantity)
    if len(view.axes) == 1:
        return {title: [*_comparison(view, traces), *_companions(view)]}
    position, across = next((n, axis) for n, axis in enumerate(view.axes) if axis.name != along.name)
    settings = [setting(across, value, view.result) for value in across.values]
    if traces[0].member and not view.quantity.startswith("observables"):
        return {
            f"at {where},\n{title}": list(
                _comparison(view, [trace.take(index, position) for trace in traces])
            )
            for index, where in enumerate(settings)
        }
    panels: Panels = {}
    for trace in traces:
        if trace.member:
            title = f"mean of {trace.member}"
        elif trace.bath and len(view.baths) > 1:
            title = into(trace.bath)
        for index, (where, colour) in enumerate(zip(settings, family_colours(len(settings)), strict=True)):
            curve = Curve(
                trace.take(index, position), _name(view, trace, where), colour, _dashes(view, trace)
            )
            panels.setdefault(title, []).append(curve)
    return panels


def merit_panels(view: View) -> Panels:
    """A panel for the efficiency where it is an engine, and one for the COP where it is a refrigerator."""
    panels: Panels = {}
    colour = COLOURS[max(len(view.baths), 2) % len(COLOURS)]
    for title, names in _MERITS.items() if view.quantity == "heat_current" and len(view.axes) == 1 else ():
        merits, bounds = (_unflagged(view, f"thermodynamics/{name}") for name in names)
        if merits := [trace for trace in merits if np.isfinite(trace.values).any()]:
            panels[title] = [Curve(trace, "_merit", colour, _dashes(view, trace)) for trace in merits]
            panels[title].append(Curve(bounds[0], "Carnot's bound", "0.4", DASHES[2], 1.0))
    return panels


def _unflagged(view: View, quantity: str) -> list[Trace]:
    """For a curve that stands beside one with the same flags."""
    return [replace(trace, flags={}) for trace in view.traces(quantity)]


def _dashes(view: View, trace: Trace) -> Any:
    return DASHES[view.methods.index(trace.method) % len(DASHES)]


def _name(view: View, trace: Trace, *parts: str | None) -> str:
    """With the method, unless that is the only one and something else names the curve."""
    method = method_name(trace.method) if len(view.methods) > 1 or not any(parts) else None
    return ", ".join(filter(None, [*parts, method]))


def _comparison(view: View, traces: list[Trace]) -> Iterator[Curve]:
    """Dashes tell the methods apart. Colour tells the baths or members apart, or else the methods too."""
    groups = list(dict.fromkeys((trace.bath, trace.member) for trace in traces))
    many = COLOURS if len(groups) <= len(COLOURS) else family_colours(len(groups))
    palette = many if len(groups) > 1 else _METHOD_COLOURS
    for trace in traces:
        method = view.methods.index(trace.method)
        colour = groups.index((trace.bath, trace.member)) if len(groups) > 1 else method
        label = _name(
            view, trace, into(trace.bath) if trace.bath and len(view.baths) > 1 else None, trace.member
        )
        yield Curve(
            trace, label, palette[colour % len(palette)], _dashes(view, trace), 1.0 if method else 1.8
        )


def _companions(view: View) -> Iterator[Curve]:
    """What belongs beside the heat currents: their parts for one bath, the drive's power for several."""
    if view.quantity != "heat_current":
        return
    if len(view.baths) > 1 and view.result.spec.get("drive"):
        for trace in _unflagged(view, "drive_power"):
            yield Curve(trace, _name(view, trace, "drive power"), "0.2", _dashes(view, trace), 1.0)
    elif len(view.baths) == len(view.methods) == 1:
        parts = view.result.methods[view.methods[0]].get("contributions", ())
        for part, colour in zip(parts, COLOURS[1:], strict=False):
            (trace,) = _unflagged(view, f"contributions/{part}")
            yield Curve(trace, f"from {part}", colour, DASHES[1], 1.0)
