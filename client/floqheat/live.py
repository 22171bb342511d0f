"""A plot that fills in while its job runs."""

import io
import sys
import time
from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from floqheat_jobs.plots import plot, write_figure
from floqheat_jobs.result import Result

# Redrawing takes at most a fifth of the time, so that a large map is not slowed by being watched.
_REST_PER_DRAW = 4.0
_SHORTEST_REST_SECONDS = 0.3


class LivePlot:
    """One figure, redrawn in place: a notebook's output cell, or a matplotlib window."""

    def __init__(self) -> None:
        self._next_draw = 0.0
        self._output: Any = None
        self._window: Figure | None = None

    def is_due(self) -> bool:
        return time.monotonic() >= self._next_draw

    def redraw(self, fetch: Callable[[], Result]) -> None:
        began = time.monotonic()
        if "ipykernel" in sys.modules:
            self._in_notebook(fetch())
        else:
            self._in_window(fetch())
        ended = time.monotonic()
        self._next_draw = ended + max(_REST_PER_DRAW * (ended - began), _SHORTEST_REST_SECONDS)

    def _in_notebook(self, result: Result) -> None:
        display = sys.modules["IPython.display"]
        picture = io.BytesIO()
        write_figure(plot(result, figure=Figure()), picture, "png", dpi=100)
        if self._output is None:
            self._output = display.display(display.Image(picture.getvalue()), display_id=True)
        else:
            self._output.update(display.Image(picture.getvalue()))

    def _in_window(self, result: Result) -> None:
        from matplotlib import pyplot

        if self._window is None:
            self._window = pyplot.figure()
            if self._window.canvas.required_interactive_framework:
                self._window.show()
        plot(result, figure=self._window)
        self._window.canvas.draw_idle()
        self._window.canvas.flush_events()
