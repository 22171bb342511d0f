"""The result that users hold: the document, with its ways to pictures and files."""

from os import PathLike
from typing import TYPE_CHECKING, Any

from floqheat_jobs import formats
from floqheat_jobs.results.document import Axis, Document

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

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

    def plot(self, **options: Any) -> "Figure":
        """Draws curves, a map or a transient, whichever this is. See `floqheat_jobs.plots.plot`."""
        # Importing matplotlib takes longer than most jobs.
        from floqheat_jobs import plots

        return plots.plot(self, **options)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the format that the extension names: .json, .csv, .npz, .mat, .nc, .png or .svg."""
        formats.save(self, path)


def load(path: str | PathLike[str]) -> Result:
    """The result in a JSON or NetCDF file that floqheat saved, whole."""
    return Result.of(formats.load(path))
