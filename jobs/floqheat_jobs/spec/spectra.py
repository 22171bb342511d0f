"""The kinds of spectral density G(ω). A new one is a class here, and its name in `AnySpectrum`."""

from typing import Any, Literal

from pydantic import Field

from floqheat_jobs.spec.devices import CapacitiveResistor, InductiveResistor, Loss, Noise
from floqheat_jobs.spec.part import Spectrum
from floqheat_jobs.spec.rules import Energy, Frequency, Positive, Strength
from floqheat_jobs.spec.tables import Tabulated
from floqheat_solvers.model import spectra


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


AnySpectrum = (
    OhmicDrude
    | OhmicExponential
    | Resonator
    | Rlc
    | Tabulated
    | Loss
    | CapacitiveResistor
    | InductiveResistor
    | Noise
)
