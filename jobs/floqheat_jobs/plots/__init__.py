"""Pictures of a result: curves, maps, transients or bars, whichever suits it."""

from floqheat_jobs.plots.figures import plot, write_figure, write_picture

__all__ = ["plot", "write_figure", "write_picture"]
