"""Which auxiliary matrices ρ_n the hierarchy keeps, and the numbers that link them.

n lists the quanta in each exponent, and a tier holds the matrices with equally many. Each is scaled by
Π √(n_k!) s_k^n_k, with s_k² the size of c_k, so that one tolerance suits them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..numerics.arrays import Array, BoolArray, ComplexArray, IntArray, RealArray, ratio
from .amplitudes import Exponents

WHOLE_TIERS = 3
"""The tiers that keep every matrix, since a faint current may owe all of its size to any of them."""
_LARGEST_DENSE = 4000


class TooLargeError(Exception):
    """A hierarchy would pass the bounds on time or memory."""


class Terms:
    """The exponents of all baths in one list. Those of `shallow` are kept in the first tier alone."""

    def __init__(self, deep: Sequence[Exponents], shallow: Sequence[Exponents] = ()) -> None:
        parts = [*deep, *shallow]
        sizes = [len(part.rates) for part in parts]
        self.bath_count = len(deep)
        self.baths: IntArray = np.repeat(np.arange(len(parts)) % len(deep), sizes)
        self.is_deep = np.repeat(np.arange(len(parts)) < len(deep), sizes)
        self.rates: ComplexArray = np.concatenate([part.rates for part in parts])
        self.amplitudes: ComplexArray = np.concatenate([part.amplitudes for part in parts])
        self.counter_terms: RealArray = np.concatenate([part.counter_terms for part in parts])
        starts = np.cumsum([0, *sizes])
        self.partners: IntArray = np.concatenate(
            [p.partners + s for p, s in zip(parts, starts, strict=False)]
        )
        self.conjugates: ComplexArray = self.amplitudes[self.partners].conj()
        """The amplitudes of C(t)*."""
        self.scales: RealArray = np.sqrt((np.abs(self.amplitudes) + np.abs(self.conjugates)) / 2)

    def by_bath(self, values: Any) -> Any:
        """(B, K): each value in the row of its own bath."""
        return (self.baths == np.arange(self.bath_count)[:, None]) * values


def _totals(quanta: Array, weights: Array) -> Array:
    """quanta @ weights, without a copy of the quanta in the wider type."""
    return np.asarray(np.einsum("nk,k->n", quanta, weights))


def _matrix(rows: IntArray, columns: IntArray, values: ComplexArray, shape: tuple[int, int]) -> Any:
    if shape[0] * shape[1] <= _LARGEST_DENSE:
        dense = np.zeros(shape, dtype=complex)
        dense[rows, columns] = values
        return dense

    from scipy.sparse import csr_array

    return csr_array((values.astype(complex), (rows, columns)), shape=shape)


@dataclass(frozen=True, eq=False)
class Links:
    """Between some parents and the matrices with one more quantum. A row or column of a parent is by bath."""

    up: Any
    """Takes the parents' Qρ, and after those their ρQ, to the source of each child."""
    down: Any
    """Takes the children to the σ in each parent's −i[Q, σ]."""
    counter_terms: RealArray
    """(B, parents): the μ that balances the shift from a parent's own links."""
    partners: IntArray
    """For each parent, the one that is its Hermitian conjugate."""


def _are_alike(terms: Terms) -> BoolArray:
    """(K, K): which exponents are to be kept or left out together.

    A bath's broad exponents largely cancel each other, and keeping only some could even make its damping
    negative. Its narrow resonances stand apart, and so does what is far slower than the rest.
    """
    sizes = np.abs(terms.rates)
    order = np.lexsort([sizes, terms.baths])
    kinds = np.empty(len(order), dtype=np.int64)
    kinds[order] = np.cumsum(
        np.append(0, (np.diff(terms.baths[order]) > 0) | (np.diff(np.log(sizes[order])) > 5))
    )
    kinds = 2 * kinds + (np.abs(terms.rates.imag) > 2 * terms.rates.real)
    return np.asarray(kinds[:, None] == kinds)


class Tiers:
    """Up to `depth` quanta. Past the whole tiers, matrices whose weight is below `negligible` are left out.

    `strengths` bounds ‖Q‖² for each bath. A quantum's weight is the most that it could be occupied.
    Within a tier, the parents come first. Raises `TooLargeError` past `most` matrices.
    """

    def __init__(self, terms: Terms, depth: int, strengths: RealArray, negligible: float, most: int) -> None:
        self.terms = terms
        weights = strengths[terms.baths] * (terms.scales / terms.rates.real) ** 2
        weights = (_are_alike(terms) * terms.is_deep * weights).max(axis=1)
        # Whole numbers, so that conjugate matrices are sure to be kept alike.
        costs = np.floor(-2 * np.log2(np.clip(weights, 1e-30, 1))).astype(np.int64)
        order = np.lexsort([costs, ~terms.is_deep])
        count, deep, budget = len(order), int(terms.is_deep.sum()), -2 * np.log2(negligible)
        # The heaviest quanta always reach the full depth, so that each depth adds something.
        budget = max(budget, (depth - 1) * costs[order[:1]].sum())
        self.omitted = 0.0
        """The greatest weight that was left out."""
        tiers, last = [np.zeros((1, count), dtype=np.int16)], np.zeros(1, dtype=np.int64)
        self.parents = []
        """How many matrices of each tier have children."""
        while len(tiers) <= depth:
            fertile = (last < deep) & ((len(tiers) <= WHOLE_TIERS) | (_totals(tiers[-1], costs) <= budget))
            barren = _totals(tiers[-1][(last < deep) & ~fertile], costs)
            self.omitted = max(self.omitted, (0.5 ** (barren / 2)).max(initial=0))
            choices = np.array([count]) if len(tiers) == 1 else np.where(fertile, deep - last, 0)
            if not choices.any():
                break
            if sum(map(len, tiers)) + choices.sum() > most:
                raise TooLargeError
            parent = np.repeat(np.arange(len(last)), choices)
            last = np.arange(len(parent)) - (np.cumsum(choices) - choices - last)[parent]
            tiers.append(tiers[-1][parent])
            tiers[-1][np.arange(len(parent)), order[last]] += 1
        self._codes = np.random.default_rng(0).integers(2**62, size=count)
        for tier, above in zip(range(len(tiers) - 1), tiers[1:], strict=True):
            child, term = np.nonzero(above)
            has_child = np.isin(
                _totals(tiers[tier], self._codes), _totals(above, self._codes)[child] - self._codes[term]
            )
            tiers[tier] = tiers[tier][np.argsort(~has_child, kind="stable")]
            self.parents.append(int(has_child.sum()))
        self.starts: IntArray = np.cumsum([0, *map(len, tiers)])
        self.quanta = np.concatenate(tiers)
        self.decay: ComplexArray = _totals(self.quanta, terms.rates)
        """n·ν."""
        self._keys = _totals(self.quanta, self._codes)
        self._ranking = np.argsort(self._keys)

    @property
    def depth(self) -> int:
        return len(self.parents)

    def tier(self, number: int) -> slice:
        return slice(self.starts[number], self.starts[number + 1])

    def parents_in(self, number: int) -> IntArray:
        return np.asarray(self.starts[number] + np.arange(self.parents[number]))

    def _find(self, keys: IntArray) -> IntArray:
        return self._ranking[np.searchsorted(self._keys, keys, sorter=self._ranking)]

    @cached_property
    def first_tier(self) -> IntArray:
        """The matrix with one quantum in each exponent."""
        return self._find(self._codes)

    @cached_property
    def steps(self) -> list[Links]:
        """From each tier to the next."""
        return [self.links(self.parents_in(tier), self.tier(tier + 1)) for tier in range(self.depth)]

    def links(self, parents: IntArray, children: slice) -> Links:
        """`parents` rises, and holds those of all the children."""
        terms, quanta = self.terms, self.quanta[children]
        child, term = np.nonzero(quanta)
        parent = np.searchsorted(parents, self._find(self._keys[children][child] - self._codes[term]))
        place, places = terms.baths[term] * len(parents) + parent, terms.bath_count * len(parents)
        root = np.sqrt(quanta[child, term].astype(float))
        left, right = (root * ratio(c, terms.scales)[term] for c in (terms.amplitudes, terms.conjugates))
        shifts = np.bincount(place, terms.counter_terms[term], places).astype(float)
        return Links(
            up=_matrix(
                np.tile(child, 2),
                np.concatenate([place, places + place]),
                -1j * np.concatenate([left, -right]),
                (len(quanta), 2 * places),
            ),
            down=_matrix(place, child, root * terms.scales[term], (places, len(quanta))),
            counter_terms=shifts.reshape(-1, len(parents)),
            partners=np.searchsorted(
                parents, self._find(_totals(self.quanta[parents], self._codes[terms.partners]))
            ),
        )
