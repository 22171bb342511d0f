"""The result that users hold: the document, with its ways to pictures and files."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

from floqheat_jobs import formats
from floqheat_jobs.results.document import Axis, Document

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from floqheat_jobs.data_files.currents import Columns

# A pickled result names both of its classes by this module.
__all__ = ["Axis", "Result", "load"]


class Result(Document):
    __doc__ = Document.__doc__

    @classmethod
    def of(cls, document: Document) -> "Result":
        return cls(**vars(document))

    def to_xarray(self) -> "xarray.Dataset":
        """The result as a labelled data set, with units."""
        return formats.to_xarray(self)

    @property
    def heat_current(self) -> Any:
        """The first method's current: an array over the axes, or with several baths a dict of such."""
        by_bath = next(iter(self.methods.values()))["heat_current"]
        return next(iter(by_bath.values())) if len(by_bath) == 1 else by_bath

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row for each point, with the columns of the CSV file. `attrs["units"]` has their units."""
        return formats.to_dataframe(self)

    def plot(
        self,
        *,
        quantity: str = "heat_current",
        methods: str | Sequence[str] | None = None,
        baths: str | Sequence[str] | None = None,
        at: Mapping[str, float] | None = None,
        scale: Literal["log", "linear"] | None = None,
        data: Any = None,
        columns: "Columns" = None,
        flags: bool = True,
        check: bool = True,
        ax: "Axes | Sequence[Axes] | None" = None,
        figure: "Figure | None" = None,
    ) -> "Figure":
        """Draws curves, a map, a transient or bars, whichever this is, and returns the figure.

        quantity: such as `heat_current`, `drive_power`, `cycle`, `harmonics`, `populations` or `observables`.
        methods, baths: a name or a list; all by default.
        at: axes to hold at their nearest values, as in `{"system.bias": 0.3}`.
        scale: by default, positive values that span over two decades go on a log scale.
        data, columns: measured currents to lay over the model, as `read_data` takes them.
        flags: whether to mark flagged points.
        check: whether to show the coupling check: its outcome, and the error of each checked point.
        ax: your own axes to draw in, or one for each panel. Nothing else of their figure is touched.
        figure: a figure to clear and draw on. With neither, pyplot makes a new one.
        """
        # Importing matplotlib takes longer than most jobs.
        from floqheat_jobs import plots

        view = plots.View.of(self, quantity, methods, baths, at or {}, scale, flags=flags, check=check)
        return plots.draw(view if data is None else view.over(data, columns), plots.Canvas(figure, ax))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the format that the extension names: .json, .csv, .npz, .mat, .nc, .png or .svg."""
        formats.save(self, path)


def load(path: str | PathLike[str]) -> Result:
    """The result in a JSON or NetCDF file that floqheat saved, whole."""
    return Result.of(formats.load(path, Document.from_dict))
