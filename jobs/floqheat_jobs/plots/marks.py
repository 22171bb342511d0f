"""Marks for flagged points, which must not hide what they are about."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Transform

from floqheat_jobs.arrays import Floats, Indices, Mask
from floqheat_jobs.plots.labels import flag_name
from floqheat_jobs.plots.view import Trace

_SHAPES = "os^vD<>ph*"
# These say that the number is not the equation's; the others, that the equation may not be nature's.
_FAULTS = {
    "not_converged": "x",
    "failed": "X",
    "out_of_range": "1",
    "several_steady_states": "P",
    "over_limit": "2",
}
_MARKS_IN_A_LANE = 90
_MARKS_ON_A_CURVE = 25
_MARKS_ON_A_MAP = 40
_LANE = 0.028
"""As a share of the panel's height."""


def spread_out(on_panel: Floats, most: int) -> Indices:
    """At most `most` of some points in the unit square: the first in each cell of a grid."""
    cells = float(_MARKS_IN_A_LANE)
    while len(shown := np.unique(np.floor(on_panel * cells), axis=0, return_index=True)[1]) > most:
        cells *= 0.8
    return np.sort(shown)


def make_room(panel: Axes, below: float = 0.0, above: float = 0.0) -> None:
    """Widens the vertical range, so that those shares of the panel's height are free."""
    scale = panel.yaxis.get_transform()
    low, high = scale.transform(np.array(panel.get_ylim()))
    whole = (high - low) / (1 - below - above)
    bottom, top = scale.inverted().transform(np.array([low - below * whole, high + above * whole]))
    panel.set_ylim(bottom, top, auto=None)


class FlagMarks:
    """One shape a flag, the same in every panel of a figure. Draw them once a panel's limits are set."""

    def __init__(self, traces: Iterable[Trace]) -> None:
        flags = list(dict.fromkeys(flag for trace in traces for flag in trace.flags))
        cautions = [flag for flag in flags if flag not in _FAULTS]
        self._shapes = {
            flag: _FAULTS.get(flag) or _SHAPES[cautions.index(flag) % len(_SHAPES)] for flag in flags
        }

    def along(self, panel: Axes, x: Floats, curves: Sequence[tuple[Trace, str]]) -> None:
        """For traces with their colours. Faults go on the curve, and cautions in lanes beneath all curves."""
        lanes: dict[tuple[str, str], tuple[Mask, str]] = {}
        for trace, colour in curves:
            for flag, mask in trace.flags.items():
                if flag not in _FAULTS:
                    others, first = lanes.get((flag, trace.method), (mask, colour))
                    lanes[flag, trace.method] = mask | others, colour if colour == first else "0.4"
        # Methods that are flagged at the same points share a lane.
        shared: dict[tuple[str, bytes], tuple[Mask, str]] = {}
        for (flag, _), (mask, colour) in lanes.items():
            shared[flag, mask.tobytes()] = mask, "0.4" if (flag, mask.tobytes()) in shared else colour
        step = min(_LANE, 0.3 / max(len(shared), 1))
        if shared:
            make_room(panel, below=step * (len(shared) + 0.5))
        for lane, ((flag, _), (mask, colour)) in enumerate(shared.items(), start=1):
            points = np.column_stack([x[mask], np.full(mask.sum(), step * lane)])
            self._put(panel, flag, points, panel.get_xaxis_transform(), colour, _MARKS_IN_A_LANE)
        for trace, colour in curves:
            for flag in _FAULTS.keys() & trace.flags:
                self.at(
                    panel,
                    flag,
                    x[trace.flags[flag]],
                    trace.values[trace.flags[flag]],
                    colour,
                    _MARKS_ON_A_CURVE,
                )

    def at(
        self, panel: Axes, flag: str, x: Floats, y: Floats, colour: str, most: int = _MARKS_ON_A_MAP
    ) -> None:
        """On some of the points themselves. A null point is marked on the bottom edge."""
        placed = np.isfinite(y) & ((y > 0) | (panel.get_yscale() != "log"))
        self._put(panel, flag, np.column_stack([x, y])[placed], panel.transData, colour, most)
        self._put(
            panel, flag, np.column_stack([x, 0 * x])[~placed], panel.get_xaxis_transform(), colour, most
        )

    def _put(
        self, panel: Axes, flag: str, points: Floats, transform: Transform, colour: str, most: int
    ) -> None:
        if len(points):
            shown = spread_out((transform - panel.transAxes).transform(points), most)
            line = self._line(flag, colour)
            line.set(data=points[shown].T, transform=transform, clip_on=False, in_layout=False, gid=flag)
            panel.add_artist(line)

    def legend_entries(self, colour: str = "0.25") -> list[Line2D]:
        return [self._line(flag, colour, f"flagged: {flag_name(flag)}") for flag in self._shapes]

    def _line(self, flag: str, colour: str, label: str = "_flag") -> Line2D:
        is_fault = flag in _FAULTS
        return Line2D(
            [],
            [],
            linestyle="none",
            marker=self._shapes[flag],
            markersize=6 if is_fault else 3.4,
            markerfacecolor="none",
            markeredgecolor="#d00000" if is_fault else colour,
            markeredgewidth=1.0 if is_fault else 0.6,
            label=label,
            zorder=3,
        )
