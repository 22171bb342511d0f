"""Pictures of a result, as curves, maps, transients or bars, and of a fit."""

from floqheat_jobs.plots.canvas import Canvas, write_figure
from floqheat_jobs.plots.figures import draw, plot, write_picture
from floqheat_jobs.plots.fits import plot_fit
from floqheat_jobs.plots.view import View

__all__ = ["Canvas", "View", "draw", "plot", "plot_fit", "write_figure", "write_picture"]
