"""The kinds of spectral density G(ω). A new one is a class here, and its name in `AnySpectrum`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from floqheat_jobs.errors import SpecError
from floqheat_jobs.rounding import rounded
from floqheat_jobs.spec.part import Kind
from floqheat_jobs.spec.rules import Energy, Frequency, Number, Numbers, Positive, Strength
from floqheat_jobs.spec.wording import shown
from floqheat_jobs.units import FREQUENCY
from floqheat_solvers.model import spectra

if TYPE_CHECKING:
    Column: TypeAlias = Sequence[float] | NDArray[Any]
else:
    Column = list[float]

_TABLE = Numbers(Number(FREQUENCY, "non_negative"), 2, 100_000)


class Spectrum(Kind):
    strength: ClassVar[str] = "alpha"
    """The field that decouples the bath when it is zero."""


class OhmicDrude(Spectrum):
    """G = αω / (1 + (ω/ω_c)²)."""

    kind: Literal["ohmic_drude"] = "ohmic_drude"
    alpha: Strength = Field(description="The coupling strength α.")
    cutoff: Frequency = Field(description="The cutoff frequency ω_c.")

    def build(self, **values: Any) -> spectra.OhmicDrude:
        return spectra.OhmicDrude(**values)


class OhmicExponential(Spectrum):
    """G = αω exp(−ω/ω_c)."""

    kind: Literal["ohmic_exponential"] = "ohmic_exponential"
    alpha: Strength = Field(description="The coupling strength α.")
    cutoff: Frequency = Field(description="The cutoff frequency ω_c.")

    def build(self, **values: Any) -> spectra.OhmicExponential:
        return spectra.OhmicExponential(**values)


class Resonator(Spectrum):
    """A damped resonator: G = 4αg²ω_r²ω / ((ω_r² − ω²)² + (γω)²), with α = γ/(2πω_r)."""

    strength = "g"

    kind: Literal["resonator"] = "resonator"
    g: Energy = Field(description="The coupling g to the resonator.")
    frequency: Frequency = Field(description="The resonator's frequency ω_r.")
    linewidth: Frequency = Field(description="The resonator's linewidth γ.")

    def build(self, **values: Any) -> spectra.Resonator:
        return spectra.Resonator(**values)


class Rlc(Spectrum):
    """A resistor behind an LC filter: G = αω / (1 + Q²(ω/ω_r − ω_r/ω)²)."""

    kind: Literal["rlc"] = "rlc"
    alpha: Strength = Field(description="The coupling strength α.")
    frequency: Frequency = Field(description="The filter's frequency ω_r.")
    quality: Positive = Field(description="The filter's quality factor Q.")

    def build(self, **values: Any) -> spectra.Rlc:
        return spectra.Rlc(**values)


class Tabulated(Spectrum):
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


AnySpectrum = OhmicDrude | OhmicExponential | Resonator | Rlc | Tabulated
