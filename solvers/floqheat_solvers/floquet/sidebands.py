"""A bath as the Floquet modes see it: the harmonics Q^k_nm of its operator, and W at each ω^k_nm."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model import Bath
from ..numerics.arrays import ComplexArray, RealArray, column
from ..numerics.periodic import (
    allocate,
    dagger,
    diagonal,
    harmonics,
    orders,
    outer_tail,
    overlap,
    paired,
    product,
)
from .modes import Modes


@dataclass(frozen=True, eq=False)
class Rates:
    """What one bath does on average over a period."""

    transitions: RealArray
    """(d, d, P): the rate from m to n at [n, m]."""
    decay: ComplexArray
    """(d, d, P): R_nm,nm, which damps and shifts each element of ρ."""
    heat: RealArray
    """(d, d, P): the power into the bath from those transitions, for each unit of population in m."""
    gross: RealArray
    """(d, P): the same with every quantum counted as positive, which sets the level of rounding."""


def dissipation(terms: Iterable[tuple[ComplexArray, ComplexArray]]) -> ComplexArray:
    """−Σ_b [Q_b, Λ_b − Λ_b†], from the samples of each bath's (Q, Λ)."""
    half: ComplexArray | None = None
    for operator, memory in terms:
        odd = dagger(memory)
        odd -= memory
        term = product(operator, odd)
        half = term if half is None else half + term
    assert half is not None
    half += dagger(half)
    return half


def _responses(bath: Bath, transitions: RealArray, lamb_shift: bool) -> ComplexArray:
    """W + iμ at every ω^k_nm. As ω^−k_mn = −ω^k_nm, a triangle and one diagonal element give them all."""
    d, _, points, count = transitions.shape
    rows, columns = (np.append(indices, 0) for indices in np.triu_indices(d, 1))
    forward, backward = bath.spectrum.response(
        transitions[rows, columns], column(bath.temperature), lamb_shift
    )
    responses = allocate(d, points, count)
    responses[columns[:-1], rows[:-1]] = backward[:-1, :, -orders(count)]
    responses[rows[:-1], columns[:-1]] = forward[:-1]
    diagonal(responses)[...] = forward[-1]
    if count % 2 == 0:
        # The highest harmonic has no partner, and is left out.
        responses[..., count // 2] = 0
    return responses


class Sidebands:
    """`frozen` gives every sideband the frequency of the central one, as the paper's Markov forms do."""

    def __init__(self, bath: Bath, modes: Modes, lamb_shift: bool, frozen: bool = False) -> None:
        self.bath = bath
        self._frequency, self._reach = modes.frequency, modes.resolution.scales.bath_reach
        self.operator = modes.transform(bath.coupling)
        self.series = harmonics(self.operator)
        self.frequencies = modes.differences if frozen else modes.transitions
        self.response = _responses(bath, self.frequencies, lamb_shift)
        self.weighted = self.response * self.series
        """W∘Q."""
        self.counter_term: RealArray = column(bath.spectrum.counter_term()) * lamb_shift

    def bare_response(self) -> ComplexArray:
        """W without the counter term."""
        return np.asarray(self.response - 1j * self.counter_term * paired(self.response.shape[-1]))

    @cached_property
    def strengths(self) -> RealArray:
        """|Q^k_nm|²."""
        return np.asarray(self.series.real**2 + self.series.imag**2)

    @cached_property
    def partial_rates(self) -> RealArray:
        """Γ^(k)_nm = 2 Re W(ω^k_nm) |Q^k_nm|²."""
        return np.asarray(2 * self.response.real * self.strengths)

    @cached_property
    def rates(self) -> Rates:
        partial = self.partial_rates
        frequencies = np.broadcast_to(self.frequencies, partial.shape)
        escape = overlap(self.series, self.weighted).sum(axis=0)
        dephasing = overlap(diagonal(self.series)[None], diagonal(self.weighted)[:, None])
        decay = dephasing - escape[:, None]
        return Rates(
            transitions=overlap(np.ones(partial.shape[-1]), partial),
            decay=decay + decay.swapaxes(0, 1).conj(),
            heat=-overlap(frequencies, partial),
            gross=overlap(np.abs(frequencies), partial).sum(axis=0),
        )

    def unseen_heat(self, populations: RealArray) -> RealArray:
        """A bound on the heat from peaks of G beyond the harmonics kept; (P,)."""
        centres = self.bath.spectrum.features()[0]
        count = self.series.shape[-1]
        limit = self._frequency * count / 2 - self._reach
        if not centres.size or count == 1:
            return np.zeros(len(limit))
        centres = centres + np.zeros((len(limit), 1))
        emission = self.bath.spectrum.rates(centres, column(self.bath.temperature))[1]
        peak = np.where(centres > limit[:, None], centres * emission, 0).max(axis=1)
        edge = outer_tail(self.strengths).sum(axis=0)
        return np.asarray(8 * peak * (edge * populations).sum(axis=0))
