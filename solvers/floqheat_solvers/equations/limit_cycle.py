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
from ..floquet.sidebands import Rates, Sidebands
from ..model import Options
from ..numerics.arrays import BoolArray, ComplexArray, RealArray, ratio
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
from .resonant_block import resonant_blocks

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
    stalled: BoolArray | bool = False
    """(P,): that is more than was asked for."""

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
    modes: Modes, transitions: RealArray, decay: ComplexArray, baths: Sequence[Sidebands]
) -> Callable[[ComplexArray], ComplexArray]:
    """x ↦ M⁻¹x, where M is −iω plus the period's mean of D, which couples only resonant coherences."""
    d, count = len(decay), modes.samples
    rotation = -1j * np.outer(modes.frequency, orders(count))
    inverse = -1j * packed(modes.transitions)
    inverse += packed(decay)[..., None]
    if d == 2:
        inverse[0, 0] = rotation - (transitions[0, 1] + transitions[1, 0])[:, None]
    inverse[inverse == 0] = np.inf
    np.reciprocal(inverse, out=inverse)
    inverse[..., ~paired(count)] = 0
    diagonal(inverse[:, : len(inverse)])[..., 0] = 0
    if d == 2:
        return lambda state: inverse * state

    # The populations pass their ripple on to each other, which matters unless the drive is far faster.
    escape = transitions.sum(axis=0) - diagonal(transitions)
    slow = np.flatnonzero((escape.max(axis=0) > 0.01 * modes.frequency) & (count > 1))
    generator = transitions.transpose(2, 0, 1)[slow, None] + np.zeros(
        (1, (count + 1) // 2 - 1, 1, 1), dtype=complex
    )
    positive = slice(1, (count + 1) // 2)
    np.einsum("...ii->...i", generator)[...] += rotation[slow, positive, None] - generator.sum(axis=2)
    blocks = np.zeros((len(slow), count, d, d), dtype=complex)
    blocks[:, positive] = np.linalg.inv(generator)
    blocks[:, : count // 2 : -1] = blocks[:, positive].conj()
    resonant = resonant_blocks(modes, baths, decay)

    def solve(state: ComplexArray) -> ComplexArray:
        scaled = inverse * state
        moved = blocks @ diagonal(state)[:, slow].transpose(1, 2, 0)[..., None]
        diagonal(scaled)[:, slow] = moved[..., 0].transpose(2, 0, 1)
        for block in resonant:
            block.solve(state, scaled)
        return scaled

    return solve


def find_cycle(
    modes: Modes, dissipator: Dissipator, options: Options, baths: Sequence[Sidebands] = ()
) -> Cycle:
    """`baths`, if the dissipator is made of them, only speed it up."""
    rates, d = dissipator.rates, len(modes.energies)
    transitions = np.sum([bath.transitions for bath in rates], axis=0)
    decay = np.sum([bath.decay for bath in rates], axis=0)
    steady = balance(transitions)
    precondition = _preconditioner(modes, transitions, decay, baths)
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
        # Among many levels most of that error is in elements that the drive hardly joins.
        sensitivity += modes.resolution.scales.swing * modes.frequency / (d - 1) ** 2
    expected = np.abs(secular_heat(rates, steady.populations)).max(axis=1)
    accuracy = options.rtol * 0.1 * 0.05**modes.resolution.level * (modes.samples > 1)
    target = -as_vectors(precondition(dissipator.on_populations(steady.populations)))
    tolerance = accuracy * ratio(expected, sensitivity)
    vectors, residual = gmres(correction, target * steady.unique[:, None], tolerance)

    ripple = from_vectors(vectors, len(rotation), d)
    source, heat = dissipator.ripple_heat(ripple)
    populations = steady.populations + steady.shift(source)
    heat = heat + secular_heat(rates, populations)
    return Cycle(modes, rates, steady, populations, ripple, heat, residual, residual > tolerance)
