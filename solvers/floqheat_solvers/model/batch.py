"""A batch of models that share their structure: a system, its baths and its drive."""

import math
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import ComplexArray, IntArray, RealArray, per_point, pick
from .circuit import Circuit
from .spectra import Spectrum
from .systems import System, pick_operator
from .tones import Term
from .waveforms import Sine, Waveform


class Bath:
    """`coupling` is (d, d), or (P, d, d) if the points differ in it. `operator` is its name in a circuit."""

    def __init__(
        self, coupling: ArrayLike, temperature: ArrayLike, spectrum: Spectrum, operator: str = ""
    ) -> None:
        self.coupling: ComplexArray = np.asarray(coupling, dtype=complex)
        self.temperature = per_point(temperature)
        self.spectrum, self.operator = spectrum, operator

    def take(self, points: IntArray) -> "Bath":
        coupling = pick_operator(self.coupling, points)
        return Bath(coupling, pick(self.temperature, points), self.spectrum.take(points), self.operator)


class Drive:
    """One term on the system's drive operator. `of` makes a drive of any terms."""

    def __init__(self, amplitude: ArrayLike, frequency: ArrayLike, waveform: Waveform | None = None) -> None:
        self.frequency = per_point(frequency)
        self.terms: Sequence[Term] = (Term(per_point(amplitude), waveform or Sine()),)

    @classmethod
    def of(cls, terms: Iterable[Term], frequency: ArrayLike) -> "Drive":
        drive = cls(0.0, frequency)
        drive.terms = tuple(terms)
        return drive

    def take(self, points: IntArray) -> "Drive":
        taken = copy(self)
        taken.frequency, taken.terms = pick(self.frequency, points), [t.take(points) for t in self.terms]
        return taken

    @property
    def amplitude(self) -> RealArray:
        """Of a drive with one term."""
        (term,) = self.terms
        return term.amplitude

    @property
    def waveform(self) -> Waveform:
        """Of a drive with one term."""
        (term,) = self.terms
        return term.waveform

    @property
    def is_sine(self) -> bool:
        return len(self.terms) == 1 and isinstance(self.waveform, Sine)

    @property
    def corners(self) -> int:
        """As of a waveform, for all terms together; and so are the next three."""
        counts = [term.waveform.corners for term in self.terms if term.waveform.corners]
        return math.lcm(*counts) if counts else 0

    @property
    def jumps(self) -> bool:
        return any(term.waveform.jumps for term in self.terms)

    def bandwidth(self) -> RealArray:
        return reduce(np.maximum, (term.waveform.bandwidth() for term in self.terms))

    def steepness(self) -> RealArray:
        return reduce(np.maximum, (term.waveform.steepness() for term in self.terms))


@dataclass(frozen=True, eq=False)
class Model:
    """Every number in it is either shared by the P points or given once for each."""

    system: System
    baths: tuple[Bath, ...]
    drive: Drive | None = None
    observables: tuple[str, ...] = ()
    """The names of the system's operators whose means are to be reported."""
    circuit: Circuit | None = None
    """If given, `system` is only a modest truncation of it, and a method's `solve` makes the real ones."""

    @property
    def size(self) -> int:
        sizes = [len(self.system.hamiltonian)]
        for bath in self.baths:
            sizes += [len(bath.temperature), bath.spectrum.size]
        if self.drive:
            sizes.append(len(self.drive.frequency))
            sizes += [n for term in self.drive.terms for n in (len(term.amplitude), term.waveform.size)]
        return 0 if 0 in sizes else max(sizes)

    @property
    def levels(self) -> int | None:
        """The states that it is solved with; None where each point finds its own number."""
        return self.circuit.levels if self.circuit else self.system.dimension

    @property
    def terms(self) -> list[tuple[Term, ComplexArray]]:
        """Each term of the drive, with its operator."""
        system = self.system
        return [
            (term, system.drive_operator if term.target is None else system.operators[term.target])
            for term in (self.drive.terms if self.drive else ())
        ]

    def take(self, points: ArrayLike) -> "Model":
        indices = np.atleast_1d(np.asarray(points))
        return Model(
            self.system.take(indices),
            tuple(bath.take(indices) for bath in self.baths),
            self.drive.take(indices) if self.drive else None,
            self.observables,
            self.circuit.take(indices) if self.circuit else None,
        )

    def on(self, system: System) -> "Model":
        """The plain model in which `system` stands for the circuit."""
        zero = np.zeros_like(system.drive_operator)
        baths = (
            Bath(system.operators[b.operator] if b.operator else zero, b.temperature, b.spectrum, b.operator)
            for b in self.baths
        )
        return replace(self, system=system, baths=tuple(baths), circuit=None)


def plain_model(model: Model, most_levels: int = 0) -> Model:
    """A model with fixed levels, which a method solves as it stands, for one whose levels may be `auto`.

    A circuit gets its largest truncation of at most `most_levels` states. If it has none, as by default, it
    keeps the modest one that it came with: two or three quanta. Any other model is returned unchanged.
    """
    if (circuit := model.circuit) is None:
        return model
    if circuit.levels and circuit.levels <= most_levels:
        return model.on(circuit.lowest_states(circuit.levels))
    fitting = [shell for shell, size in circuit.shells.items() if size <= most_levels]
    return model.on(circuit.shell(fitting[-1]) if fitting else model.system)
