"""The drive: one term on the system's own drive operator, or tones on any operators and fluxes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import Field

from floqheat_jobs.errors import Problem, SpecError
from floqheat_jobs.spec.grids import Grid, GridOf
from floqheat_jobs.spec.part import Kinds, Many, Part
from floqheat_jobs.spec.rules import Count, Number, Text
from floqheat_jobs.spec.tables import Samples
from floqheat_jobs.spec.waveforms import AnyWaveform, Sine, Square, Triangle
from floqheat_jobs.units import ANGLE, FLUX, FREQUENCY
from floqheat_solvers.model.tones import PHASE_STEPS

MOST_TONES = 16
DRIVE_FREQUENCY = Number(FREQUENCY, "positive")

_Shape: TypeAlias = AnyWaveform | Literal["sine", "cosine", "triangle", "square"]


class Tone(Part):
    """amplitude · f(harmonic · ω_d t + phase), which multiplies an operator or adds to a flux."""

    target: Annotated[str, Text(64)] = Field(
        description="The operator that it multiplies, or the flux that it adds to, such as q.flux."
    )
    amplitude: Annotated[float, Number(None, formula=True)] = Field(
        description="The amplitude: a frequency for an operator, and in flux quanta for a flux."
    )
    waveform: Annotated[_Shape, Kinds("waveform", AnyWaveform)] = Field(
        default_factory=Sine, description="The shape f of one period; a sine if left out."
    )
    harmonic: Annotated[int, Count(1, 256)] = Field(
        default=1, description="Its frequency, as a multiple of the drive frequency."
    )
    phase: Annotated[float, Number(ANGLE, formula=True)] = Field(
        default=0.0, description='The phase in radians, or as "90 deg".'
    )

    @property
    def _has_corners(self) -> bool:
        return isinstance(self.waveform, Square | Triangle | Samples)

    def _rule_in_place(self, field: str) -> Number | None:
        if field == "amplitude":
            return Number(FLUX if self.target.endswith(".flux") else FREQUENCY, formula=True)
        # The time grid of a batch keeps to the corners, which the phase moves.
        return Number(ANGLE, formula=True, batched=False) if field == "phase" and self._has_corners else None


class Drive(Part):
    """The periodic drive: amplitude · f(ω_d t) · V, or a sum of tones."""

    _unwritten = ("tones",)

    amplitude: Annotated[float | None, Number(FREQUENCY, formula=True)] = Field(
        default=None, description="The amplitude A."
    )
    waveform: Annotated[_Shape | None, Kinds("waveform", AnyWaveform)] = Field(
        default=None, description="The shape f of one period; a sine if left out."
    )
    frequency: Annotated[Grid, GridOf(DRIVE_FREQUENCY, may_refine=True)] = Field(
        description="The drive frequencies: a number, a list or {start, stop, num}."
    )
    tones: Annotated[list[Tone], Many(Tone, MOST_TONES)] = Field(
        default=[], description="In place of amplitude and waveform: [{target: q.flux, amplitude: 0.01}]."
    )

    @classmethod
    def _absent(cls, data: Mapping[str, Any]) -> Iterator[Problem]:
        if not any(name in data and cls._given(name, data[name]) for name in ("amplitude", "tones")):
            yield Problem("amplitude", "is missing; give the amplitude A, or a list of tones.")

    def _check(self) -> None:
        if not self.tones:
            self.waveform = self.waveform or Sine()
        elif self.amplitude is not None or not isinstance(self.waveform, Sine | None):
            field = "waveform" if self.amplitude is None else "amplitude"
            raise SpecError.at(field, f"cannot go with tones; remove it, and give each tone its own {field}.")
        else:
            self.waveform = None

    def phases(self, tones: Sequence[Mapping[str, Any]], timeless: bool) -> list[Any]:
        """From each tone's numbers. If no output depends on when a period starts, it starts at a corner."""
        cornered = [own for tone, own in zip(self.tones, tones, strict=True) if tone._has_corners]
        start = cornered[0]["phase"] / cornered[0]["harmonic"] if cornered and timeless else 0.0
        return [own["phase"] - own["harmonic"] * start for own in tones]

    def phase_problems(self, tones: Sequence[Mapping[str, Any]], timeless: bool) -> Iterator[Problem]:
        for position, phase in enumerate(self.phases(tones, timeless)):
            steps = phase * PHASE_STEPS / math.tau
            if self.tones[position]._has_corners and np.max(abs(steps - np.round(steps))) > 1e-4:
                yield Problem(
                    f"drive.tones[{position}].phase",
                    "moves the corners of this waveform between the solver's times; give every tone with "
                    'corners a whole number of degrees, as in "40 deg", or use a smooth one such as tanh.',
                )
