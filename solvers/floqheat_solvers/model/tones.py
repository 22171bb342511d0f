"""The terms of a drive, H(t) = H0 + Σ A f(ω_d t) V, and how tones add up to them."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import IntArray, RealArray, column, per_point, pick, ratio
from .waveforms import TAU, Waveform

PHASE_STEPS = 360
"""A waveform with corners can be shifted by multiples of 2π over this, since time grids keep to corners."""

_BESIDE = 4e-15
"""Of a period: far enough from a jump to be on one side of it after rounding."""

Curve = Callable[[RealArray, RealArray], tuple[RealArray, RealArray]]
"""Takes a static value and a shift of it to the change of some function, and to that function's slope."""


@dataclass(frozen=True, eq=False)
class Term:
    amplitude: RealArray
    waveform: Waveform
    target: str | None = None
    """The name of the system's operator that it multiplies; by default the system's drive operator."""

    def take(self, points: IntArray) -> "Term":
        return Term(pick(self.amplitude, points), self.waveform.take(points), self.target)

    def times(self, factor: ArrayLike) -> "Term":
        return replace(self, amplitude=self.amplitude * per_point(factor))

    def values(self, phase: RealArray) -> RealArray:
        return np.asarray(column(self.amplitude) * self.waveform.values(phase))

    def extent(self) -> tuple[RealArray, RealArray]:
        """Its two extremes, in no particular order."""
        low, high = self.waveform.extent()
        return self.amplitude * low, self.amplitude * high


class Tone:
    """amplitude × f(harmonic × ω_d t + phase)."""

    def __init__(
        self, amplitude: ArrayLike, waveform: Waveform, harmonic: int = 1, phase: ArrayLike = 0.0
    ) -> None:
        self.amplitude, self.waveform, self.harmonic = per_point(amplitude), waveform, harmonic
        self.turns = per_point(phase) / TAU % 1
        self.corners = 0
        if waveform.corners:
            steps = np.round(self.turns * PHASE_STEPS).astype(int)
            self.turns = steps / PHASE_STEPS
            shifts = PHASE_STEPS // math.gcd(PHASE_STEPS, *steps.tolist())
            self.corners = harmonic * math.lcm(waveform.corners, shifts)

    def take(self, points: IntArray) -> "Tone":
        taken = copy(self)
        taken.amplitude, taken.turns = pick(self.amplitude, points), pick(self.turns, points)
        taken.waveform = self.waveform.take(points)
        return taken

    def own_phase(self, phase: RealArray) -> RealArray:
        return np.asarray(self.harmonic * phase + column(self.turns))


def _straight(static: RealArray, shift: RealArray) -> tuple[RealArray, RealArray]:
    return shift, np.ones(1)


class Chord(Waveform):
    """A curve of the sum of some tones, divided by `scale` so that it stays within ±1."""

    def __init__(self, tones: Sequence[Tone], curve: Curve = _straight, static: ArrayLike = 0.0) -> None:
        self._tones, self._curve = tones, curve
        self.corners = math.lcm(*(tone.corners or 1 for tone in tones)) * any(t.corners for t in tones)
        self.jumps = any(tone.waveform.jumps for tone in tones)
        reach = per_point(sum(abs(t.amplitude) * np.maximum(*map(abs, t.waveform.extent())) for t in tones))
        speed = sum(abs(t.amplitude) * t.harmonic * t.waveform.steepness() for t in tones)
        changes, slopes = curve(per_point(static), np.linspace(-1, 1, 9)[:, None] * reach)
        scale = abs(changes).max(axis=0)
        bandwidth = np.max(np.broadcast_arrays(*(t.harmonic * t.waveform.bandwidth() for t in tones)), axis=0)
        # A curve that bends over the range of the tones makes overtones of them.
        bend = ratio(np.ptp(slopes, axis=0), abs(slopes).max(axis=0))
        super().__init__(
            static,
            scale,
            ratio(changes.min(axis=0), scale),
            ratio(changes.max(axis=0), scale),
            ratio(speed * abs(slopes).max(axis=0), scale),
            bandwidth * (1 + bend / 2 * (1 + reach)),
            *(tone.turns for tone in tones),
        )

    @property
    def scale(self) -> RealArray:
        return self.parameters[1]

    def take(self, points: IntArray) -> Self:
        taken = super().take(points)
        taken._tones = [tone.take(points) for tone in self._tones]
        return taken

    def _along_curve(self, phase: RealArray) -> tuple[RealArray, RealArray]:
        static, scale = self.columns[:2]
        total = sum(column(t.amplitude) * t.waveform.values(t.own_phase(phase)) for t in self._tones)
        change, slope = self._curve(static, np.asarray(total))
        return ratio(change, scale), ratio(slope, scale)

    def values(self, phase: RealArray) -> RealArray:
        if not self.jumps:
            return self._along_curve(phase)[0]
        return (self._along_curve(phase - _BESIDE)[0] + self._along_curve(phase + _BESIDE)[0]) / 2

    def slopes(self, phase: RealArray) -> RealArray:
        speed = sum(
            column(t.amplitude) * t.harmonic * t.waveform.slopes(t.own_phase(phase)) for t in self._tones
        )
        return np.asarray(speed * self._along_curve(phase)[1])

    def slope_weights(self, samples: int) -> RealArray:
        if not self.corners:
            return super().slope_weights(samples)
        before, after = (np.arange(samples) / samples + side * _BESIDE for side in (-1, 1))
        jumps = (self._along_curve(after)[0] - self._along_curve(before)[0]) * self.jumps
        return np.asarray((self.slopes(before) + self.slopes(after)) / 2 + jumps * samples / TAU)

    def extent(self) -> tuple[RealArray, RealArray]:
        return self.parameters[2], self.parameters[3]

    def steepness(self) -> RealArray:
        return self.parameters[4]

    def bandwidth(self) -> RealArray:
        return self.parameters[5]


def term_of(tones: Sequence[Tone], target: str, curve: Curve = _straight, static: ArrayLike = 0.0) -> Term:
    """The term in which those tones multiply an operator, as they are or through a curve."""
    first, *others = tones
    if curve is _straight and not others and first.harmonic == 1 and not first.turns.any():
        return Term(first.amplitude, first.waveform, target)
    chord = Chord(tones, curve, static)
    return Term(chord.scale, chord, target)
