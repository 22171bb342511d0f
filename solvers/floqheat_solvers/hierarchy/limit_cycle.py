"""The periodic steady state of the hierarchy, in the basis of Floquet modes.

    0 = −(iω + n·ν)∘ρ_n − i Σ_b μ_b [Q_b², ρ_n] − i Σ_k [Q_k, ρ_(n+k)]
        − i Σ_k n_k (c_k Q_k ρ_(n−k) − c̄_k ρ_(n−k) Q_k)

What the exponents miss of each W acts on ρ_0 at second order, so that their error starts only at the fourth.
GMRES is preconditioned by one sweep up the tiers and one down, which in Eisenstat's form also applies the
equation. The matrices without children are eliminated exactly, and take no FFT.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..floquet.modes import Modes
from ..floquet.sidebands import Sidebands
from ..numerics.arrays import ComplexArray, RealArray, ratio
from ..numerics.krylov import gmres
from ..numerics.periodic import diagonal, expectation, harmonics, orders, paired, product, samples
from ..numerics.rate_equation import Balance
from .stacks import combined, commutators, mirrored, multiplied
from .tiers import Tiers, TooLargeError


@dataclass(frozen=True, eq=False)
class SteadyState:
    state: ComplexArray
    """The harmonics of ρ_0, (d, d, P, N)."""
    power: RealArray
    """(B, P, N): what each P_b(t) has beyond the Floquet-Redfield current of that state."""
    residual: RealArray
    """(P,): the norm of what the matrices miss."""
    iterations: int


class _Sweeps:
    def __init__(self, modes: Modes, baths: Sequence[Sidebands], tiers: Tiers, balance: Balance) -> None:
        self.modes, self.tiers, self.steps = modes, tiers, tiers.steps
        self.operators = np.ascontiguousarray([bath.operator for bath in baths])
        self.rotation = np.ascontiguousarray(1j * modes.transitions)
        self._opposite, self._kept = -orders(modes.samples), paired(modes.samples)
        terms = tiers.terms
        resolvents = self._kept / (self.rotation + tiers.decay[1:, None, None, None, None])
        self._resolvents = np.split(resolvents, tiers.starts[2:-1] - 1)
        self.first_tier = resolvents[tiers.first_tier - 1]
        missed = np.array([bath.response for bath in baths])
        missed -= combined(terms.by_bath(terms.amplitudes), self.first_tier)
        self._missed = -1j * missed[:, None]
        self._prepare_state(baths, balance)

    def _prepare_state(self, baths: Sequence[Sidebands], balance: Balance) -> None:
        """For ρ_0, the Floquet-Redfield equation without its couplings to coherences."""
        count = self.modes.samples
        decay = np.sum([bath.rates.decay for bath in baths], axis=0)
        self._coherences = ratio(self._kept, decay[..., None] - self.rotation)
        rates = np.sum([bath.rates.transitions for bath in baths], axis=0).transpose(2, 0, 1)
        blocks = rates[:, None] + np.zeros((count, 1, 1), dtype=complex)
        turning = np.where(orders(count), np.outer(self.modes.frequency, orders(count)), 1)
        np.einsum("...ii->...i", blocks)[...] -= blocks.sum(axis=2) + 1j * turning[..., None]
        blocks = np.linalg.inv(blocks) * self._kept[:, None, None]
        blocks[:, 0] = -balance.response.transpose(2, 0, 1)
        self._populations = np.ascontiguousarray(blocks.transpose(2, 3, 0, 1))

    def _solve_state(self, source: ComplexArray) -> ComplexArray:
        solved = self._coherences * source
        diagonal(solved)[...] = (self._populations * diagonal(source)).sum(axis=1)
        return np.asarray(solved)

    def run(self, given: Sequence[ComplexArray]) -> tuple[list[ComplexArray], ComplexArray]:
        """The preconditioned equation less `given`, by tier; and what the second tier does to the first."""
        matrices, own = [given[0]], []
        for tier, links in enumerate(self.steps):
            parents = matrices[tier][: self.tiers.parents[tier]]
            sides = np.empty((2, len(self.operators), *parents.shape), dtype=complex)
            np.fft.fft(multiplied(self.operators, samples(parents)[None]), norm="forward", out=sides[0])
            sides[1] = mirrored(sides[0], links.partners)[..., self._opposite]
            if tier:
                own.append(links.counter_terms[..., None, None, None, None] * (sides[0] + sides[1]))
            else:
                half = self._missed * sides[0]
                own.append(half + mirrored(half, links.partners)[..., self._opposite])
            above = combined(links.up, sides)
            above *= self._resolvents[tier]
            if tier + 1 < len(given):
                above[: len(given[tier + 1])] += given[tier + 1]
            matrices.append(above)

        images, feedback = [], np.zeros((0, *self.rotation.shape), dtype=complex)
        for tier, links in reversed(list(enumerate(self.steps))):
            memory = own[tier]
            memory += combined(links.down, matrices[tier + 1]).reshape(memory.shape)
            change = harmonics(commutators(self.operators, samples(memory), links.partners))
            parents = matrices[tier][: len(change)]
            if tier:
                feedback = change
                images.append(-self._resolvents[tier - 1][: len(change)] * change)
                parents -= given[tier] + images[-1]
            else:
                images.append(self._solve_state(change[0] - self.rotation * parents[0]) - parents)
        return images[::-1], feedback


def _vectors(stacks: Sequence[ComplexArray]) -> RealArray:
    together = np.moveaxis(np.concatenate(stacks), 3, 0)
    return np.ascontiguousarray(together).reshape(len(together), -1).view(float)


def find_steady_state(
    modes: Modes,
    baths: Sequence[Sidebands],
    tiers: Tiers,
    balance: Balance,
    tolerance: RealArray,
    affordable: Callable[[int], bool],
) -> SteadyState:
    """`balance` is that of the secular rates, and `tolerance` the residual that each point may have.

    Raises `TooLargeError` at the first number of iterations that is not `affordable`.
    """
    sweeps, terms = _Sweeps(modes, baths, tiers, balance), tiers.terms
    d, points = balance.populations.shape
    edges, iterations = np.cumsum(tiers.parents)[:-1], 0

    def stacks(vectors: RealArray) -> list[ComplexArray]:
        together = vectors.view(complex).reshape(points, -1, d, d, modes.samples)
        return np.split(np.ascontiguousarray(np.moveaxis(together, 0, 3)), edges)

    def apply(vectors: RealArray) -> RealArray:
        nonlocal iterations
        if not affordable(iterations := iterations + 1):
            raise TooLargeError
        return _vectors(sweeps.run(stacks(vectors))[0])

    start = np.zeros((sum(tiers.parents), *sweeps.rotation.shape), dtype=complex)
    diagonal(start[0])[..., 0] = balance.populations
    guess = _vectors([start])
    vectors = guess + gmres(apply, -(apply(guess) + guess) * balance.unique[:, None], tolerance)[0]
    solved = stacks(vectors)
    images, feedback = sweeps.run(solved)
    state = solved[0][0]

    # P_b = Σ ν_k Tr[Q ρ_k] + i(c_k − c̄_k) Tr[Q² ρ_0].
    # The part of ρ_k that ρ_0 drives is in the Floquet-Redfield current already.
    extra = np.zeros((len(terms.rates), *state.shape), dtype=complex)
    driven = np.flatnonzero(tiers.first_tier - 1 < len(feedback))
    extra[driven] = sweeps.first_tier[driven] * feedback[tiers.first_tier[driven] - 1]
    flows = samples(combined(terms.by_bath(terms.rates * terms.scales), extra))
    change = samples(sweeps.rotation * state)
    power = [
        expectation(bath.operator, flow) + stored * expectation(product(bath.operator, bath.operator), change)
        for bath, flow, stored in zip(
            baths, flows, terms.by_bath(terms.counter_terms).sum(axis=1), strict=True
        )
    ]
    return SteadyState(state, np.array(power), np.linalg.norm(vectors + _vectors(images), axis=1), iterations)
