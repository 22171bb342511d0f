"""Marks on flagged points."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from floqheat_jobs.plots.view import Trace

_SHAPES = "os^vD<>ph*"
# These say that the number is not the equation's; the others, that the equation may not be nature's.
_FAULTS = {"not_converged": "x", "failed": "X", "several_steady_states": "P"}
_MARKS_ACROSS = 70


class FlagMarks:
    """One shape a flag, the same in every panel of a figure."""

    def __init__(self, traces: Iterable[Trace]) -> None:
        flags = list(dict.fromkeys(flag for trace in traces for flag in trace.flags))
        cautions = [flag for flag in flags if flag not in _FAULTS]
        self._shapes = {
            flag: _FAULTS.get(flag) or _SHAPES[cautions.index(flag) % len(_SHAPES)] for flag in flags
        }

    def mark(
        self, panel: Axes, flag: str, x: NDArray[np.float64], y: NDArray[np.float64], colour: str
    ) -> None:
        """Call once the panel's limits are final. A point with no place on it is marked on the bottom edge."""
        placed = np.isfinite(y) & ((y > 0) | (panel.get_yscale() != "log"))
        groups = (
            (x[placed], y[placed], panel.transData),
            (x[~placed], np.zeros((~placed).sum()), panel.get_xaxis_transform()),
        )
        for across, up, transform in groups:
            if len(across):
                # Of points that would overlap, one is marked: a run of them must not hide its curve.
                on_panel = (transform - panel.transAxes).transform(np.column_stack([across, up]))
                cells = np.floor(on_panel * (_MARKS_ACROSS, 0.6 * _MARKS_ACROSS)) @ (1, 4 * _MARKS_ACROSS)
                shown = np.unique(cells, return_index=True)[1]
                line = self._line(flag, colour)
                line.set(
                    data=(across[shown], up[shown]),
                    transform=transform,
                    clip_on=False,
                    in_layout=False,
                    gid=flag,
                )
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
