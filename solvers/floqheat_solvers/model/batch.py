"""A batch of models that share their structure: a system, its baths and its drive."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import ComplexArray, IntArray, per_point, pick
from .spectra import Spectrum
from .systems import System
from .waveforms import Sine, Waveform


class Bath:
    def __init__(self, coupling: ArrayLike, temperature: ArrayLike, spectrum: Spectrum) -> None:
        self.coupling: ComplexArray = np.asarray(coupling, dtype=complex)
        self.temperature = per_point(temperature)
        self.spectrum = spectrum

    def take(self, points: IntArray) -> "Bath":
        return Bath(self.coupling, pick(self.temperature, points), self.spectrum.take(points))


class Drive:
    def __init__(self, amplitude: ArrayLike, frequency: ArrayLike, waveform: Waveform | None = None) -> None:
        self.amplitude = per_point(amplitude)
        self.frequency = per_point(frequency)
        self.waveform = waveform or Sine()

    def take(self, points: IntArray) -> "Drive":
        return Drive(pick(self.amplitude, points), pick(self.frequency, points), self.waveform.take(points))


@dataclass(frozen=True, eq=False)
class Model:
    """Every number in it is either shared by the P points or given once for each."""

    system: System
    baths: tuple[Bath, ...]
    drive: Drive | None = None

    @property
    def size(self) -> int:
        sizes = [len(self.system.hamiltonian)]
        for bath in self.baths:
            sizes += [len(bath.temperature), bath.spectrum.size]
        if self.drive:
            sizes += [len(self.drive.amplitude), len(self.drive.frequency), self.drive.waveform.size]
        return 0 if 0 in sizes else max(sizes)

    def take(self, points: ArrayLike) -> "Model":
        indices = np.atleast_1d(np.asarray(points))
        return Model(
            self.system.take(indices),
            tuple(bath.take(indices) for bath in self.baths),
            self.drive.take(indices) if self.drive else None,
        )
