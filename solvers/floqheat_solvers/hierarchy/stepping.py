"""Steps of the hierarchy in time, in the basis of Floquet modes.

Each element's own rotation and decay are integrated exactly, and its coupling to the others as a polynomial
through Lobatto's nodes. So fast exponents need no short steps, and the error falls with the coupling.
"""

from math import factorial

import numpy as np
from numpy.polynomial.legendre import Legendre

from ..numerics.arrays import Array, ComplexArray, RealArray
from .stacks import combined, commutators, mirrored, multiplied
from .tiers import Tiers

_MOST_ITERATIONS = 30
_MOST_WEIGHTS = 1e7


class StepTooLongError(Exception):
    """The coupling changes the state too much within one step."""


def lobatto_nodes(count: int) -> RealArray:
    """From 0 to 1."""
    inner = np.asarray(Legendre.basis(count - 1).deriv().roots(), dtype=float)
    return np.concatenate([[0], (inner + 1) / 2, [1]])


def lagrange_coefficients(nodes: RealArray) -> RealArray:
    """At [p, j], the coefficient of x^p in the polynomial that is one at node j and zero at the others."""
    return np.asarray(np.linalg.inv(np.vander(nodes, increasing=True)), dtype=float)


def _moments(z: ComplexArray, count: int) -> ComplexArray:
    """∫₀¹ exp(z(1 − x)) x^p dx for p below `count`, along a new last axis."""
    moments = np.empty((*z.shape, count), dtype=complex)
    # The recurrence loses digits upward for a small z, and downward for a large one.
    small = np.abs(z) < 3
    near, far = z[small], z[~small]
    total = np.zeros_like(near)
    for p in range(count + 24, -1, -1):
        total = total * near + 1 / factorial(p + 1)
        if p < count:
            moments[small, p] = factorial(p) * total
    total = np.exp(far)
    for p in range(count):
        total = (max(p, 1) * total - 1) / far
        moments[~small, p] = total
    return moments


class Stepper:
    """`differences` are ε_n − ε_m, (d, d). A source may be off by `slack` times the state."""

    def __init__(self, tiers: Tiers, differences: RealArray, nodes: RealArray, slack: float) -> None:
        self._terms, self._nodes, self._slack = tiers.terms, nodes, slack
        self._parents = np.concatenate([tiers.parents_in(tier) for tier in range(tiers.depth)])
        self._links = tiers.links(self._parents, slice(None))
        self._own_rates: Array = -(1j * differences + tiers.decay[:, None, None])[..., None, None]
        terms = tiers.terms
        self._first_tier, self._flows = tiers.first_tier, terms.by_bath(terms.rates * terms.scales)
        self._instant = terms.by_bath(1j * (terms.amplitudes - terms.conjugates)).sum(axis=1)
        self._shallow_shift = terms.by_bath(terms.counter_terms * ~terms.is_deep).sum(axis=1)
        self._quadratures: dict[float, tuple[ComplexArray, ComplexArray]] = {}
        self.iterations = 0

    def _quadrature(self, duration: float) -> tuple[ComplexArray, ComplexArray]:
        """What is left of the start at each node, and what the source at each node adds to each."""
        if duration not in self._quadratures:
            z: Array = self._own_rates * duration * self._nodes
            powers = self._nodes[:, None] ** np.arange(1, len(self._nodes) + 1)
            weights = duration * powers * _moments(z, len(self._nodes)) @ lagrange_coefficients(self._nodes)
            if len(self._quadratures) * weights.size > _MOST_WEIGHTS:
                self._quadratures.clear()
            self._quadratures[duration] = np.exp(z), weights
        return self._quadratures[duration]

    def step(
        self, start: ComplexArray, operators: ComplexArray, duration: float
    ) -> tuple[ComplexArray, RealArray]:
        """From matrices (A, d, d, 1, 1) and each Q at the nodes, the matrices and each P_b at the nodes."""
        links, parents = self._links, self._parents
        kept, weights = self._quadrature(duration)
        free, weights_below = kept * start, weights[parents]
        below, received = free[parents], np.zeros((len(parents), *free.shape[1:]), dtype=complex)
        allowed = self._slack * np.abs(start).max()
        for _ in range(_MOST_ITERATIONS):
            self.iterations += 1
            left = multiplied(operators, below[None])
            right = mirrored(left, links.partners)
            sources = combined(links.up, np.array([left, right]))
            sources[parents] += received
            matrices = free + np.einsum("...ij,...j->...i", weights, sources)
            memory = links.counter_terms[..., None, None, None, None] * (left + right)
            memory += combined(links.down, matrices).reshape(memory.shape)
            change = commutators(operators, memory, links.partners) - received
            received += change
            moved = matrices[parents] + np.einsum("...ij,...j->...i", weights_below, change)
            matrices[parents], change, below = moved, np.abs(moved - below).max(), moved
            if change <= allowed * duration + 1e-15 * np.abs(moved).max():
                return matrices, self._power(operators, matrices, received[0])
        raise StepTooLongError

    def _power(self, operators: ComplexArray, matrices: ComplexArray, change: ComplexArray) -> RealArray:
        """Σ ν_k Tr[Q ρ_k] + i(c_k − c̄_k) Tr[Q² ρ_0], with floquet_redfield's term for shallow exponents."""
        own = np.multiply.outer(self._instant, matrices[0]) - np.multiply.outer(self._shallow_shift, change)
        flows = combined(self._flows, matrices[self._first_tier]) + multiplied(operators, own[:, None])[:, 0]
        return np.asarray(np.einsum("bijpn,bjipn->bn", operators, flows).real)
