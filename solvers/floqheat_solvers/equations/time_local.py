"""Master equations that are local in time, dρ/dt = −i[ε, ρ] + D(t)ρ in the basis of Floquet modes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from ..floquet.modes import Modes
from ..floquet.sidebands import Rates, Sidebands
from ..numerics.arrays import BoolArray, ComplexArray, RealArray
from ..numerics.periodic import Instants, diagonal, from_diagonal, harmonics, packed, samples, unpacked
from .limit_cycle import Settle


class Generator(Protocol):
    """D at M instants. A state is (d, d, P, M), and its last two axes may broadcast."""

    def apply(self, state: ComplexArray) -> ComplexArray: ...

    def currents(self, state: ComplexArray) -> RealArray:
        """(B, P, M), with the right mean over a period."""

    def stored_power(self, state: ComplexArray) -> RealArray | float:
        """What P_b(t) has besides, which averages to zero."""


class Equation(ABC):
    rates: Sequence[Rates]
    sidebands: Sequence[Sidebands] = ()
    """Where the baths are seen through harmonics, which may stop short of a peak of G."""
    flags: Mapping[str, BoolArray] = {}

    @abstractmethod
    def at(self, instants: Instants) -> Generator: ...


class FactoredEquation(Equation):
    """One whose D is −Σ_b [Q_b, K_b ρ − ρ K_b†]."""

    @abstractmethod
    def factors(self, instants: Instants) -> tuple[list[ComplexArray], list[ComplexArray]]:
        """The Q_b and the K_b."""


def grid_sides(modes: Modes) -> list[Instants]:
    """The samples. Where H jumps, each one twice, as seen from the cell after it and the cell before."""
    count = modes.samples
    cells = np.arange(count)
    sides = [Instants(count, cells, np.zeros(1))]
    if modes.model.drive and modes.model.drive.jumps and count > 1:
        sides.append(Instants(count, (cells - 1) % count, np.ones(1)))
    return sides


class LocalDissipator:
    """A local equation as `limit_cycle` wants it."""

    def __init__(self, rates: Sequence[Rates], sides: Sequence[Generator]) -> None:
        self.rates, self._sides = rates, sides

    def _apply(self, state: ComplexArray) -> ComplexArray:
        first, *others = (side.apply(state) for side in self._sides)
        return (first + others[0]) / 2 if others else first

    def on_populations(self, populations: RealArray) -> ComplexArray:
        return harmonics(packed(self._apply(from_diagonal(populations))))

    def on_ripple(self, ripple: ComplexArray, settle: Settle) -> ComplexArray:
        change = self._apply(unpacked(samples(ripple)))
        shift = settle(diagonal(change).real.mean(axis=-1))
        change = packed(change)
        change += (
            self._on_sigma_z * shift[0, :, None] if len(shift) == 2 else self._apply(from_diagonal(shift))
        )
        return harmonics(change)

    @cached_property
    def _on_sigma_z(self) -> ComplexArray:
        """Every shift of two populations is a multiple of σz."""
        return packed(self._apply(from_diagonal(np.array([[1.0], [-1.0]]))))

    def ripple_heat(self, ripple: ComplexArray) -> tuple[RealArray, RealArray]:
        state = unpacked(samples(ripple))
        heat = np.mean([side.currents(state) for side in self._sides], axis=(0, -1))
        return diagonal(self._apply(state)).real.mean(axis=-1), heat.T

    def power(self, state: ComplexArray) -> RealArray:
        values = samples(state)
        return np.asarray(
            np.mean([side.currents(values) + side.stored_power(values) for side in self._sides], 0)
        )
