"""The spectrum and the waveform that are given as measured values."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from floqheat_jobs.data_files import fill
from floqheat_jobs.errors import SpecError
from floqheat_jobs.rounding import rounded
from floqheat_jobs.spec.part import Kind, Spectrum
from floqheat_jobs.spec.rules import Measured, Number, Numbers, as_list
from floqheat_jobs.spec.wording import shown
from floqheat_jobs.units import FREQUENCY
from floqheat_solvers.model import spectra, waveforms

if TYPE_CHECKING:
    Column: TypeAlias = Sequence[float] | NDArray[Any]
else:
    Column = list[float]

_TABLE = Numbers(Number(FREQUENCY, "non_negative"), 2, 100_000)


class _FromFile(Kind):
    """A part that Python code can make from `file=` and its options, in place of the numbers."""

    if not TYPE_CHECKING:

        def __init__(self, /, **data):
            if "file" in data:
                data, unit = fill(data, type(self).model_fields["kind"].default, Path(), lab=True)
                if unit:
                    # The spec's units are not known yet. This has a spec in natural units refuse the table.
                    last = data["frequencies"][-1] = Measured(data["frequencies"][-1])
                    last.dimension, last.text = FREQUENCY, f"a table in {unit}"
            super().__init__(**data)

    @classmethod
    def _read(cls, value: object) -> Self:
        """Every mapping in a spec comes this way, also from a request to the server, and opens no file."""
        if any(isinstance(item, Mapping) and "file" in item for item in as_list(value)):
            raise SpecError([cls._unknown("file")])
        return super()._read(value)


class Tabulated(_FromFile, Spectrum):
    """G is linear between the points, and zero outside them."""

    strength = "values"

    kind: Literal["tabulated"] = "tabulated"
    frequencies: Annotated[Column, _TABLE] = Field(description="The table's frequencies, in rising order.")
    values: Annotated[Column, _TABLE] = Field(description="The value of G at each frequency.")

    def _check(self) -> None:
        if len(self.values) != len(self.frequencies):
            raise SpecError.at(
                "values",
                f"has {len(self.values):,} entries for {len(self.frequencies):,} frequencies; "
                "give one value for each.",
            )
        if len(unsorted := np.flatnonzero(np.diff(rounded(self.frequencies)) <= 0)):
            before, after = self.frequencies[unsorted[0] : unsorted[0] + 2]
            raise SpecError.at(
                f"frequencies[{unsorted[0] + 1}]",
                f"{shown(after)} is not above the {shown(before)} before it; "
                "sort the table by rising frequency, with no repeats.",
            )
        if self.frequencies[0] == 0 and self.values[0] != 0:
            raise SpecError.at(
                "values[0]",
                "G is not 0 at frequency 0, which makes the rates and the Lamb shift infinite; "
                "make it 0, or start the table above frequency 0.",
            )

    def build(self, **values: Any) -> spectra.Tabulated:
        return spectra.Tabulated(**values)


class Samples(_FromFile):
    """Values equally spaced over one period from t = 0, joined by straight lines."""

    kind: Literal["samples"] = "samples"
    values: Annotated[Column, Numbers(Number(), 2, 65_536)] = Field(
        description="The values over one period, without the first again at the end."
    )

    def build(self, **values: Any) -> waveforms.Samples:
        return waveforms.Samples(**values)
