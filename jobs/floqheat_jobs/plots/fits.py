"""A fit: the data, the model and the residuals."""

import numpy as np
from matplotlib.figure import Figure

from floqheat_jobs.arrays import Floats
from floqheat_jobs.errors import SpecError
from floqheat_jobs.plots.canvas import Canvas
from floqheat_jobs.plots.labels import (
    into,
    is_geometric,
    label_axis,
    label_ruler,
    natural_unit,
    setting,
)
from floqheat_jobs.plots.maps import add_colour_bar, colouring, draw_measured_map
from floqheat_jobs.plots.overlays import draw_points
from floqheat_jobs.plots.styles import COLOURS, dress, family_colours
from floqheat_jobs.plots.view import MOST_CURVES, TIMES
from floqheat_jobs.reading.measurement import Measurement
from floqheat_jobs.results.document import Axis, Document
from floqheat_jobs.results.quantities import FREQUENCY_AXIS


def plot_fit(
    measured: Measurement,
    model: Floats,
    result: Document,
    caption: str,
    scale: str | None,
    figure: Figure | None,
) -> Figure:
    """A curve, a few curves or a map. Points with more than two coordinates are drawn by their number."""
    if scale not in (None, "log", "linear"):
        raise SpecError.at("scale", f"cannot plot {scale!r}; choose from log, linear.")
    picture = _Picture(measured, model, result, Canvas(figure), caption, log=scale == "log")
    axes = [Axis(name, measured.units[name], values) for name, values in measured.coordinates.items()]
    axes = sorted((axis for axis in axes if len(_values(axis)) > 1), key=lambda axis: len(_values(axis)))
    if len(axes) == 2 and len(_values(axes[0])) > MOST_CURVES:
        across, up = sorted(
            axes, key=lambda axis: (axis.name not in TIMES, axis.name == FREQUENCY_AXIS, axis is axes[0])
        )
        picture.draw_maps(across, up)
    elif len(axes) in (1, 2):
        picture.draw_curves(axes[-1], axes[0] if len(axes) == 2 else None)
    else:
        picture.draw_curves(Axis("number of the point", "", np.arange(1.0, model.shape[1] + 1)), None)
    picture.canvas.title(result.spec.get("name"))
    return picture.canvas.figure


def _values(axis: Axis) -> Floats:
    return np.unique(axis.values[np.isfinite(axis.values)])


class _Picture:
    def __init__(
        self,
        measured: Measurement,
        model: Floats,
        result: Document,
        canvas: Canvas,
        caption: str,
        *,
        log: bool,
    ) -> None:
        self.measured, self.model, self.result = measured, model, result
        self.canvas, self.caption, self.log = canvas, caption, log
        self.unit = measured.units["heat_current"], natural_unit(result, "heat_current")
        self.residuals, self.residual_label = measured.currents - model, ("data − model", *self.unit)
        if measured.sigma is not None:
            sigma = np.where(measured.known, measured.sigma, np.nan)
            self.residuals, self.residual_label = self.residuals / sigma, ("(data − model) / σ", "", "")

    def draw_curves(self, along: Axis, across: Axis | None) -> None:
        measured, count = self.measured, len(self.measured.baths)
        heights = [3.6 if count == 1 else 2.4, 1.3] * count
        panels = self.canvas.panels(2 * count, (7.2, 0.9 + sum(heights)), sharex=True, height_ratios=heights)
        order = np.argsort(along.values, kind="stable")
        curves = [(order, COLOURS[1], COLOURS[0], "model")]
        if across:
            values = _values(across)
            curves = [
                (order[across.values[order] == value], colour, colour, setting(across, value, self.result))
                for value, colour in zip(values, family_colours(len(values)), strict=True)
            ]
        for row, (bath, top, bottom) in enumerate(
            zip(measured.baths, panels[::2], panels[1::2], strict=True)
        ):
            for points, dots, line, label in curves:
                drawn = points[measured.known[row, points]]
                x, sigma = along.values[drawn], None if measured.sigma is None else measured.sigma[row, drawn]
                draw_points(top, x, measured.currents[row, drawn], sigma, dots, "data")
                top.plot(x, self.model[row, drawn], color=line, linewidth=1.2, label=label)
                draw_points(bottom, x, self.residuals[row, drawn], None, dots, "_residuals")
            if self.log:
                top.set_yscale("log", nonpositive="mask")
            if is_geometric(_values(along)):
                top.set_xscale("log")
            for panel in (top, bottom):
                dress(panel)
            label_ruler(top.yaxis, "heat current" if count == 1 else into(bath, 40), *self.unit)
            label_ruler(bottom.yaxis, *self.residual_label)
        label_axis(panels[-1].xaxis, along, self.result)
        self.canvas.legend(panels[0].get_legend_handles_labels()[0], self.caption)

    def draw_maps(self, across: Axis, up: Axis) -> None:
        measured, count = self.measured, len(self.measured.baths)
        panels = self.canvas.panels(3 * count, (12.5, 0.6 + 3.4 * count), 3, sharex=True, sharey=True)
        for row, bath in enumerate(measured.baths):
            own, currents = panels[3 * row : 3 * row + 3], (measured.currents[row], self.model[row])
            # Noise about zero is no reason for a scale of both signs.
            signed = bool(np.nanmin(currents[1]) < -0.1 * np.nanmax(currents[1]))
            shared = colouring(currents, log=self.log, signed=signed)
            apart = colouring([self.residuals[row]], log=False, signed=True)
            parts = zip(
                ("data", "model", "residuals"),
                (*currents, self.residuals[row]),
                (shared, shared, apart),
                strict=True,
            )
            for panel, (title, values, colours) in zip(own, parts, strict=True):
                draw_measured_map(panel, across, up, values=values, colours=colours, result=self.result)
                panel.set_title(title + f", {into(bath, 24)}" * (count > 1), fontsize=9.5)
                panel.label_outer()
            add_colour_bar(own[:2], shared, "heat current", *self.unit)
            add_colour_bar(own[2:], apart, *self.residual_label)
        self.canvas.legend([], self.caption)
