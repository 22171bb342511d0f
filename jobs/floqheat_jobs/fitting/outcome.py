"""The fit that users hold, with its ways to tables, pictures and files."""

import csv
import io
import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import orjson

from floqheat_jobs import formats
from floqheat_jobs.arrays import Floats
from floqheat_jobs.errors import FileError
from floqheat_jobs.reading.measurement import Measurement
from floqheat_jobs.result import Result
from floqheat_jobs.results import coupling
from floqheat_jobs.results.document import Document
from floqheat_jobs.spec import Spec, parse_spec

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

EXTENSIONS = (".json", ".csv", ".png", ".svg", ".pdf")
# Raised only by a change that an older reader would misread.
_FORMAT = 1


@dataclass(eq=False, repr=False)
class Fit:
    """The best values of a fit's parameters, and how far to trust them. Printing it gives the table."""

    values: dict[str, float]
    """By path and in the spec's units; `background` and `scale` come last."""
    errors: dict[str, float]
    """One standard deviation. Infinite where the data leave a value open, and NaN if not `complete`."""
    units: dict[str, str]
    correlation: Floats
    """A matrix, in the order of `values`."""
    chi_square: float
    """With no `sigma` in the data, the plain sum of the squared residuals."""
    degrees_of_freedom: int
    warnings: list[str]
    complete: bool
    """False if the fit was interrupted."""
    spec: Spec
    """The spec that was given, with the best values in it."""
    result: Result
    """What that spec gives at the measured points, before gain and background."""
    measurement: Measurement
    predicted: Floats
    """`model` as (baths, points)."""

    def _by_bath(self, rows: Floats) -> Any:
        return rows[0] if len(rows) == 1 else dict(zip(self.measurement.baths, rows, strict=True))

    @property
    def model(self) -> Any:
        """The model at each point of the data, with gain and background: an array, or one for each bath."""
        return self._by_bath(self.predicted)

    @property
    def residuals(self) -> Any:
        """The data less the model, in the same form, and NaN where either is missing."""
        return self._by_bath(self.measurement.currents - self.predicted)

    def _table(self) -> dict[str, list[Any]]:
        names = list(self.values)
        columns: dict[str, Mapping[str, Any]] = {
            "value": self.values,
            "error": self.errors,
            "unit": self.units,
        }
        return {"parameter": names} | {
            key: [column[name] for name in names] for key, column in columns.items()
        }

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row for each parameter, with its value, error and unit."""
        import pandas

        return pandas.DataFrame(self._table()).set_index("parameter")

    def _quality(self) -> str:
        if self.measurement.sigma is not None:
            return f"χ² = {self.chi_square:.5g} for {self.degrees_of_freedom:,} degrees of freedom"
        noise = math.sqrt(self.chi_square / max(self.degrees_of_freedom, 1))
        size = f"{noise:.3g} {self.measurement.units['heat_current']}".rstrip()
        return f"residuals of {size} for {self.degrees_of_freedom:,} degrees of freedom"

    def __repr__(self) -> str:
        width = max(map(len, self.values))
        rows = [
            f"  {name:{width}}  {_with_error(value, self.errors[name])} {self.units[name]}".rstrip()
            for name, value in self.values.items()
        ]
        notes = [*filter(None, [coupling.summary(self.result)]), *(f"warning: {w}" for w in self.warnings)]
        return "\n".join([f"<Fit: {self._quality()}>", *rows, *(f"  {note}" for note in notes)])

    def plot(
        self, *, scale: Literal["log", "linear"] | None = None, figure: "Figure | None" = None
    ) -> "Figure":
        """Draws the data, the model and the residuals. `scale` and `figure` are as for `Result.plot`."""
        # Importing matplotlib takes longer than a small fit.
        from floqheat_jobs.plots import plot_fit

        count = len(self.warnings)
        notes = [self._quality(), count and f"{count} warning{'s' * (count > 1)}"]
        caption = [", ".join(map(str, filter(None, notes))), coupling.summary(self.result)]
        return plot_fit(
            self.measurement, self.predicted, self.result, "\n".join(filter(None, caption)), scale, figure
        )

    def to_dict(self) -> dict[str, Any]:
        """All of the fit, in JSON's own types. NaN is None, and so is an infinite error."""
        own = vars(self) | {"spec": self.spec.to_dict(), "result": self.result.to_dict()}
        document = {"fit_format": _FORMAT} | own
        return dict(orjson.loads(orjson.dumps(document, default=np.ndarray.tolist)))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self:
        def array(values: Any) -> Floats:
            return np.array(values, dtype=float)

        try:
            if document["fit_format"] > _FORMAT:
                raise FileError("This fit is from a later floqheat; upgrade to open it.")
            measured, unknown = document["measurement"], math.inf if document["complete"] else math.nan
            arrays = {
                "coordinates": {name: array(values) for name, values in measured["coordinates"].items()},
                "currents": array(measured["currents"]),
                "sigma": measured["sigma"] and array(measured["sigma"]),
            }
            return cls(
                **{name: document[name] for name in ("values", "units", "chi_square", "degrees_of_freedom")},
                **{name: document[name] for name in ("warnings", "complete")},
                errors={
                    name: unknown if error is None else error for name, error in document["errors"].items()
                },
                correlation=array(document["correlation"]),
                spec=parse_spec(document["spec"]),
                result=Result.from_dict(document["result"]),
                measurement=Measurement(**measured | arrays),
                predicted=array(document["predicted"]),
            )
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            fault = f"it has no {error}" if isinstance(error, KeyError) else error
            raise FileError(f"This is not a floqheat fit: {fault}.") from error

    def save(self, path: str | PathLike[str]) -> None:
        """Writes it whole as .json, for `load`; its table as .csv; or its plot as .png, .svg or .pdf."""
        file = formats.check_destination(path, EXTENSIONS)
        kind = Path(file).suffix.lower().removeprefix(".")
        with formats.replacing(file) as stream:
            if kind == "json":
                stream.write(orjson.dumps(self.to_dict()))
            elif kind == "csv":
                table, text = self._table(), io.StringIO()
                csv.writer(text, lineterminator="\n").writerows([table, *zip(*table.values(), strict=True)])
                stream.write(text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig"))
            else:
                from matplotlib.figure import Figure

                from floqheat_jobs.plots import write_figure

                write_figure(self.plot(figure=Figure()), stream, kind)


def _with_error(value: float, error: float) -> str:
    """To the second digit of the error, unless that leaves nothing of the value."""
    if not 0 < error < math.inf or error > 100 * abs(value):
        return f"{value:.6g}" + ("" if math.isnan(error) else f" ± {error:.2g}")
    leading, last = math.floor(math.log10(max(abs(value), error))), math.floor(math.log10(error)) - 1
    power = 0 if -3 <= leading <= 4 else leading
    decimals = min(max(power - last, 0), 12)
    pair = f"{value / 10.0**power:.{decimals}f} ± {error / 10.0**power:.{decimals}f}"
    return f"({pair})e{power}" if power else pair


def load(path: str | PathLike[str]) -> Any:
    """The `Result` or the `Fit` in a JSON or NetCDF file that floqheat saved, whole."""

    def from_dict(document: Any) -> Fit | Document:
        return (Fit if isinstance(document, dict) and "fit_format" in document else Result).from_dict(
            document
        )

    found = formats.load(path, from_dict)
    return Result.of(found) if isinstance(found, Document) else found
