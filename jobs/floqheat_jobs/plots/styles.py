"""The colours, dashes and grid that all pictures share."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

# Okabe and Ito's, which stay apart for the colour-blind, and a ninth for the harmonics 0 to 8.
COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999", "#882255")
DASHES: tuple[Any, ...] = ("-", (0, (4, 2)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)))


def family_colours(count: int) -> list[str]:
    """For curves that differ in one number. The palest end of the scale would be lost on white."""
    return [to_hex(colormaps["viridis"](share)) for share in np.linspace(0, min(0.3 * count, 0.85), count)]


def dress(panel: Axes) -> None:
    """A grid, ticks, and the line of zero."""
    low, high = panel.get_ylim()
    if low < 0 < high:
        panel.axhline(0, color="0.5", linewidth=0.6, zorder=1)
    panel.grid(color="0.92", linewidth=0.6)
    panel.tick_params(which="both", direction="in", top=True, right=True)
