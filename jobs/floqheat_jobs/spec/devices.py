"""Baths as a lab knows them: by a lifetime, a resistor or a level of noise, in place of G(ω)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from floqheat_jobs.errors import SpecError
from floqheat_jobs.spec.part import Spectrum
from floqheat_jobs.spec.rules import Frequency, Number
from floqheat_jobs.units import (
    CAPACITANCE,
    CHARGE,
    FREQUENCY,
    HERTZ,
    INDUCTANCE,
    PLANCK,
    PURE,
    RADIANS_PER_SECOND,
    RESISTANCE,
    TIME,
)
from floqheat_solvers.model import spectra
from floqheat_solvers.model.elements import Gap

_LOSS_CUTOFF = 10
"""In units of the gap."""

_Time = Annotated[float | None, Number(TIME, "positive", formula=True)]
_Resistance = Annotated[float, Number(RESISTANCE, "positive", formula=True)]
_CAPACITANCE = Number(CAPACITANCE, "positive", formula=True)


@dataclass(frozen=True)
class Site:
    """What a bath is coupled to."""

    gap: Callable[[], Gap]
    element: Mapping[str, Any]
    """The numbers of the circuit's element, in the solvers' units."""


class DeviceSpectrum(Spectrum):
    """Its `build` also takes the `site`, and gives NaN parameters at points where it does not fit that."""

    sites: ClassVar[tuple[tuple[str, str], ...]] = ()
    """The kinds of element and their operators that it can couple to; any, if there are none."""
    either: ClassVar[tuple[str, ...]] = ()
    """Fields of which exactly one is to be given."""
    misfit: ClassVar[str] = ""
    """Why it may not fit a site, and the remedy."""

    def _check(self) -> None:
        if self.either and sum(getattr(self, name) is not None for name in self.either) != 1:
            raise SpecError(f"needs one strength; give either {' or '.join(self.either)}.")


class Loss(DeviceSpectrum):
    """An Ohmic bath in which the lowest transition, alone and cold, has this T1 or quality factor."""

    either = ("t1", "quality")
    misfit = (
        "this operator has no element between the lowest two levels, or those coincide, so that no loss "
        "gives them a lifetime; couple to an operator that joins them, such as a charge or a position."
    )

    kind: Literal["loss"] = "loss"
    t1: _Time = Field(default=None, description="The lifetime T1 at zero temperature.")
    quality: Annotated[float | None, Number(PURE, "positive", formula=True)] = Field(
        default=None, description="The quality factor, ω01·T1."
    )

    def build(self, **values: Any) -> spectra.Spectrum:
        gap = values["site"].gap()
        rate = 1 / values["t1"] if "t1" in values else gap.frequency / values["quality"]
        alpha = rate * (1 + _LOSS_CUTOFF**-2) / (math.tau * gap.frequency * gap.across**2)
        return spectra.OhmicDrude(alpha, _LOSS_CUTOFF * gap.frequency)


class CapacitiveResistor(DeviceSpectrum):
    """A resistor behind a coupling capacitor, on an element's charge."""

    sites = (("transmon", "charge"), ("fluxonium", "charge"))
    misfit = (
        "the coupling capacitance is not below the element's total capacitance e²/2E_C, of which it is a "
        "part; give a smaller capacitance, in fF, or a smaller ec."
    )

    kind: Literal["capacitive_resistor"] = "capacitive_resistor"
    resistance: _Resistance = Field(description="The resistance R.")
    capacitance: Annotated[float, _CAPACITANCE] = Field(description="The coupling capacitance C_c.")

    def build(self, **values: Any) -> spectra.Spectrum:
        resistance, capacitance = values["resistance"], values["capacitance"]
        share = capacitance * 2 * PLANCK * HERTZ * values["site"].element["ec"] / CHARGE**2
        share = np.where(share < 1, share, np.nan)
        return spectra.OhmicDrude(
            8 * share**2 * resistance * CHARGE**2 / PLANCK,
            1 / (resistance * capacitance * (1 - share) * RADIANS_PER_SECOND),
        )


class InductiveResistor(DeviceSpectrum):
    """A loop of a resistor, an inductor and perhaps a capacitor, with a mutual inductance to a flux qubit."""

    sites = (("flux_qubit", "sigma_z"),)
    strength = "mutual"

    kind: Literal["inductive_resistor"] = "inductive_resistor"
    resistance: _Resistance = Field(description="The resistance R.")
    inductance: Annotated[float, Number(INDUCTANCE, "positive", formula=True)] = Field(
        description="The loop's own inductance L."
    )
    mutual: Annotated[float, Number(INDUCTANCE, formula=True)] = Field(
        description="The mutual inductance M to the qubit."
    )
    capacitance: Annotated[float | None, _CAPACITANCE] = Field(
        default=None, description="A capacitance in series, which makes the loop a filter."
    )

    def build(self, **values: Any) -> spectra.Spectrum:
        resistance, inductance = values["resistance"], values["inductance"]
        flux = values["mutual"] * values["site"].element["persistent_current"]
        alpha = 2 * flux**2 / (PLANCK * resistance)
        if (capacitance := values.get("capacitance")) is None:
            return spectra.OhmicDrude(alpha, resistance / inductance / RADIANS_PER_SECOND)
        return spectra.Rlc(
            alpha,
            1 / (np.sqrt(inductance * capacitance) * RADIANS_PER_SECOND),
            np.sqrt(inductance / capacitance) / resistance,
        )


class Noise(DeviceSpectrum):
    """Classical noise ξ(t) times the operator, with ⟨ξ(t)ξ(0)⟩ = rms² exp(−γt) cos(frequency · t)."""

    either = ("rms", "t_phi")
    strength = "rms"
    misfit = (
        "this operator has the same mean in the lowest two levels, so that no noise on it gives them a "
        "t_phi; couple to one that tells them apart, such as an element's number, or give rms."
    )

    kind: Literal["noise"] = "noise"
    rms: Annotated[float | None, Number(FREQUENCY, "non_negative", formula=True)] = Field(
        default=None, description="The root mean square of ξ."
    )
    t_phi: _Time = Field(default=None, description="The pure dephasing time T_φ that it causes.")
    bandwidth: Frequency = Field(description="The rate γ at which it loses its memory.")
    frequency: Annotated[float, Number(FREQUENCY, "non_negative", formula=True)] = Field(
        default=0.0, description="The centre of its band."
    )

    def build(self, **values: Any) -> spectra.Spectrum:
        bandwidth, rms = values["bandwidth"], values.get("rms")
        if rms is None:
            rms = np.sqrt(bandwidth / values["t_phi"]) / values["site"].gap().along
        return spectra.Noise(rms, bandwidth, values["frequency"])
