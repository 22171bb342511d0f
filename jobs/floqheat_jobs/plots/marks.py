"""Marks on flagged points."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from floqheat_jobs.plots.view import Trace

_SHAPES = "os^vD<>ph*"
# These say that the number is not the equation's; the others, that the equation may not be nature's.
_FAULTS = {"not_converged": "x", "failed": "X", "out_of_range": "1", "several_steady_states": "P"}
_MARKS_ALONG = 90
_MARKS_ON_MAP = (50, 40)

Floats = NDArray[np.float64]


class FlagMarks:
    """One shape a flag, the same in every panel of a figure."""

    def __init__(self, traces: Iterable[Trace]) -> None:
        flags = list(dict.fromkeys(flag for trace in traces for flag in trace.flags))
        cautions = [flag for flag in flags if flag not in _FAULTS]
        self._shapes = {
            flag: _FAULTS.get(flag) or _SHAPES[cautions.index(flag) % len(_SHAPES)] for flag in flags
        }

    def mark(
        self, panel: Axes, flag: str, x: Floats, y: Floats, colour: str, *, on_curve: bool = False
    ) -> None:
        """Call once the panel's limits are final. A null point is marked on its bottom edge."""
        placed = np.isfinite(y) & ((y > 0) | (panel.get_yscale() != "log"))
        for points, transform in (
            (np.column_stack([x, y])[placed], panel.transData),
            (np.column_stack([x, np.zeros_like(x)])[~placed], panel.get_xaxis_transform()),
        ):
            if not len(points):
                continue
            # Of points that crowd each other the largest is marked, or the marks would hide the picture.
            points = points[np.argsort(-abs(points[:, 1]))]
            on_panel = (transform - panel.transAxes).transform(points)
            cells = np.floor(on_panel * ((_MARKS_ALONG, 0) if on_curve else _MARKS_ON_MAP))
            shown = np.unique(cells[:, 0] + 1j * cells[:, 1], return_index=True)[1]
            line = self._line(flag, colour)
            line.set(data=points[shown].T, transform=transform, clip_on=False, in_layout=False, gid=flag)
            if on_curve and any(curve.get_marker() == "." for curve in panel.lines):
                line.set_markersize(7)
            panel.add_artist(line)

    def legend_entries(self) -> list[Line2D]:
        return [self._line(flag, "0.25", f"flagged {flag}") for flag in self._shapes]

    def _line(self, flag: str, colour: str, label: str = "_flag") -> Line2D:
        is_fault = flag in _FAULTS
        return Line2D(
            [],
            [],
            linestyle="none",
            marker=self._shapes[flag],
            markersize=6 if is_fault else 3.6,
            markerfacecolor="none",
            markeredgecolor="#d00000" if is_fault else colour,
            markeredgewidth=1.0 if is_fault else 0.6,
            label=label,
            zorder=3,
        )
