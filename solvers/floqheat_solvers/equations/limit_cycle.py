"""The periodic steady state of 0 = −iω∘ρ + Dρ, for any dissipator D in the basis of Floquet modes.

The mean populations are the slow part of ρ. They follow a rate equation, and are eliminated exactly in each
application of D. The rest, the ripple, is found by GMRES, scaled by each element's own frequency and decay.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ..floquet.modes import Modes
from ..floquet.sidebands import Rates
from ..model import Options
from ..numerics.arrays import ComplexArray, RealArray, ratio
from ..numerics.krylov import gmres
from ..numerics.periodic import (
    as_vectors,
    diagonal,
    from_vectors,
    harmonics,
    orders,
    overlap,
    packed,
    paired,
    samples,
    unpacked,
)
from ..numerics.rate_equation import Balance, balance

Settle = Callable[[RealArray], RealArray]
"""Takes the ripple's mean source of population, (d, P), to the shift in the populations that absorbs it."""


class Dissipator(Protocol):
    """States and results are harmonics; those of a ripple and of D are `packed`."""

    @property
    def rates(self) -> Sequence[Rates]: ...

    def on_populations(self, populations: RealArray) -> ComplexArray:
        """D of constant populations."""

    def on_ripple(self, ripple: ComplexArray, settle: Settle) -> ComplexArray:
        """D of the ripple together with the shift that it settles to."""

    def ripple_heat(self, ripple: ComplexArray) -> tuple[RealArray, RealArray]:
        """The ripple's source of population (d, P), and its own mean heat currents (P, B)."""

    def power(self, state: ComplexArray) -> RealArray:
        """P_b(t) at the samples, (B, P, N)."""


@dataclass(frozen=True, eq=False)
class Cycle:
    modes: Modes
    rates: Sequence[Rates]
    balance: Balance
    populations: RealArray
    """(d, P), averaged over the period."""
    ripple: ComplexArray
    """The packed harmonics of the rest of ρ."""
    heat: RealArray
    """(P, B)."""
    residual: RealArray
    """(P,): the norm of what the ripple misses."""

    @cached_property
    def state(self) -> ComplexArray:
        state = harmonics(self.ripple_samples)
        diagonal(state)[..., 0] += self.populations
        return state

    @cached_property
    def ripple_samples(self) -> ComplexArray:
        return unpacked(samples(self.ripple))

    @cached_property
    def gross(self) -> RealArray:
        """(P, B): the sum of the flows that cancel in each heat current."""
        size = np.sqrt(overlap(self.ripple, self.ripple).real.sum(axis=(0, 1)))
        flows = [(bath.gross * np.abs(self.populations)).sum(axis=0) for bath in self.rates]
        return np.asarray(np.stack(flows, axis=1) + size[:, None] * self.leverage)

    @cached_property
    def leverage(self) -> RealArray:
        return leverage(self.modes, self.rates)


def secular_heat(rates: Sequence[Rates], populations: RealArray) -> RealArray:
    return np.stack([(bath.heat * populations).sum(axis=(0, 1)) for bath in rates], axis=1)


def leverage(modes: Modes, rates: Sequence[Rates]) -> RealArray:
    """(P, B): the scale of the heat current that a unit change of the state brings."""
    quantum = modes.resolution.scales.bath_reach + modes.frequency
    return np.stack(
        [np.abs(bath.decay).max(axis=(0, 1)) * quantum + bath.gross.max(axis=0) for bath in rates], 1
    )


def _preconditioner(
    modes: Modes, transitions: RealArray, decay: ComplexArray
) -> Callable[[ComplexArray], ComplexArray]:
    """x ↦ M⁻¹x, where M is −iω plus the period's mean of D, without its coupling between coherences."""
    d, count = len(decay), modes.samples
    rotation = -1j * np.outer(modes.frequency, orders(count))
    kept = paired(count) & (orders(count) != 0)
    inverse = -1j * packed(modes.transitions)
    inverse += packed(decay)[..., None]
    if d == 2:
        inverse[0, 0] = rotation - (transitions[0, 1] + transitions[1, 0])[:, None]
    inverse[inverse == 0] = np.inf
    np.reciprocal(inverse, out=inverse)
    inverse[..., ~paired(count)] = 0
    diagonal(inverse[:, : len(inverse)])[..., 0] = 0
    if d == 2 or count == 1:
        return lambda state: inverse * state

    generator = transitions.transpose(2, 0, 1)[:, None] + np.zeros((1, count, 1, 1), dtype=complex)
    escape = generator.sum(axis=2)
    np.einsum("...ii->...i", generator)[...] += np.where(kept, rotation, -1j)[..., None] - escape
    blocks = np.zeros_like(generator)
    blocks[:, kept] = np.linalg.inv(generator[:, kept])

    def solve(state: ComplexArray) -> ComplexArray:
        scaled = inverse * state
        diagonal(scaled)[...] = (blocks @ diagonal(state).transpose(1, 2, 0)[..., None])[..., 0].transpose(
            2, 0, 1
        )
        return scaled

    return solve


def find_cycle(modes: Modes, dissipator: Dissipator, options: Options) -> Cycle:
    rates, d = dissipator.rates, len(modes.energies)
    transitions = np.sum([bath.transitions for bath in rates], axis=0)
    decay = np.sum([bath.decay for bath in rates], axis=0)
    steady = balance(transitions)
    precondition = _preconditioner(modes, transitions, decay)
    rotation = -1j * packed(modes.transitions)

    def correction(vectors: RealArray) -> RealArray:
        ripple = from_vectors(vectors, len(rotation), d)
        change = dissipator.on_ripple(ripple, steady.shift)
        change += rotation * ripple
        image = as_vectors(precondition(change))
        image -= vectors
        return image

    # The drive power feels an error in the ripple far more than the heat does.
    sensitivity = leverage(modes, rates).sum(axis=1)
    if modes.model.drive:
        sensitivity += modes.resolution.scales.swing * modes.frequency
    expected = np.abs(secular_heat(rates, steady.populations)).max(axis=1)
    accuracy = options.rtol * 0.1 * 0.05**modes.resolution.level * (modes.samples > 1)
    target = -as_vectors(precondition(dissipator.on_populations(steady.populations)))
    vectors, residual = gmres(
        correction, target * steady.unique[:, None], accuracy * ratio(expected, sensitivity)
    )

    ripple = from_vectors(vectors, len(rotation), d)
    source, heat = dissipator.ripple_heat(ripple)
    populations = steady.populations + steady.shift(source)
    return Cycle(modes, rates, steady, populations, ripple, heat + secular_heat(rates, populations), residual)
