"""Coupled elements, and the finite systems that stand in for them.

A cut through the eigenstates of the coupled circuit can part two states that are each spread over several
elements. The one that is kept then joins those elements' baths directly. So the truncations here are made of
the elements' own levels: a *shell* N keeps the product states with at most N quanta in all.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..numerics.arrays import Array, ComplexArray, IntArray, RealArray, pick
from .elements import Element, Gap, Levels, Qubit
from .systems import System, as_shared
from .tones import Term, Tone, term_of

FEWEST_SHELLS = 3
"""One difference between truncations can vanish by chance, so two are needed."""
_MODEST = 20
_GROWTH = 1.25
_MIXED = 0.25
"""Two eigenstates share their elements if a number of quanta has an entry this large between them."""


@dataclass(frozen=True, eq=False)
class Coupling:
    """g times two operators, each named `element.operator`."""

    between: tuple[str, str]
    g: RealArray


def shell_sizes(depths: Sequence[int], most: int) -> list[int]:
    """The states in the shells 0, 1, … that have at most `most`, for elements with those many levels."""
    counts = np.ones(1)
    for depth in depths:
        counts = np.convolve(counts, np.ones(min(depth, most)))[:most]
    return [int(size) for size in np.cumsum(counts) if size <= most]


@dataclass(frozen=True, eq=False)
class Circuit:
    elements: Mapping[str, Element]
    couplings: tuple[Coupling, ...] = ()
    levels: int | None = None
    """The states to keep, or None for as many as each point needs."""
    most_levels: int = 100
    wanted: tuple[str, ...] = ()
    """The operators that its systems have."""

    def take(self, points: IntArray) -> "Circuit":
        return replace(
            self,
            elements={name: element.take(points) for name, element in self.elements.items()},
            couplings=tuple(Coupling(each.between, pick(each.g, points)) for each in self.couplings),
        )

    def element_of(self, operator: str) -> Element:
        return self.elements[operator.partition(".")[0]]

    def gap(self, operator: str) -> Gap:
        """Of the element alone that the operator belongs to."""
        element = self.element_of(operator)
        own = element.levels(min(3, element.most_levels))
        return Gap.of(own.hamiltonian, own.operators[operator.partition(".")[2]])

    def terms(self, target: str, tones: Sequence[Tone]) -> list[Term]:
        """Of tones on an operator, or on an element's flux."""
        name, _, what = target.partition(".")
        if what != "flux":
            return [term_of(tones, target)]
        return [replace(t, target=f"{name}.{t.target}") for t in self.elements[name].flux_terms(tones)]

    @cached_property
    def _depths(self) -> list[int]:
        return [element.most_levels for element in self.elements.values()]

    @cached_property
    def shells(self) -> dict[int, int]:
        """The shells to try in turn, each with its number of states."""
        sizes = shell_sizes(self._depths, self.most_levels)
        shells = [2 if len(sizes) > FEWEST_SHELLS + 1 else 1]
        for shell in range(shells[0] + 1, len(sizes)):
            if sizes[shell] >= _GROWTH * sizes[shells[-1]]:
                shells.append(shell)
        if len(shells) > FEWEST_SHELLS:
            shells[-1] = len(sizes) - 1
        return {shell: sizes[shell] for shell in shells if shell < len(sizes)}

    def first_system(self) -> tuple[System, bool]:
        """A system that is cheap to build, and whether it is the one to solve, or only a modest likeness."""
        if math.prod(self._depths) <= (self.levels or self.most_levels):
            return self._whole(), True
        if self.levels and self.levels <= _MODEST and len(self.elements) <= 3:
            return self.lowest_states(self.levels), True
        first, *others = self.shells
        return self.shell(others[0] if others and self.shells[others[0]] <= _MODEST else first), False

    def _system(self, hamiltonian: ComplexArray, operators: Mapping[str, ComplexArray]) -> System:
        # Levels crowd ever more as a truncation grows, which says nothing of how weak a bath is.
        gaps = [np.diff(element.levels(2).energies)[:, 0] for element in self.elements.values()]
        return System(
            hamiltonian,
            np.zeros_like(hamiltonian[0]),
            {name: as_shared(operator) for name, operator in operators.items()},
            spacing=np.min(np.broadcast_arrays(*gaps), axis=0) if len(gaps) > 1 else None,
        )

    def _whole(self) -> System:
        """A circuit of qubits alone, in the basis σz ⊗ σz ⊗ …."""
        own = [element.in_basis(2) for element in self.elements.values() if isinstance(element, Qubit)]
        return self._system(*self._matrices(own, np.array(list(np.ndindex(*self._depths)))))

    @cached_property
    def junctions(self) -> list[int]:
        """The positions of the elements whose levels are unevenly spaced, without end."""
        return [place for place, element in enumerate(self.elements.values()) if element.skips_levels]

    def shell(self, quanta: int, deeper: int = 0) -> System:
        """With `deeper` more levels of each junction, beside at most one other quantum."""
        states = np.zeros((1, len(self.elements)), dtype=np.int64)
        for _ in range(quanta):
            states = self._widened(states)
        for junction in self.junctions if deeper else ():
            alone = np.outer(np.arange(quanta + deeper), np.eye(len(self.elements), dtype=np.int64)[junction])
            states = np.unique(np.vstack([states, self._widened(alone)]), axis=0)
        return self._system(*self._matrices(self._own_levels(states), states))

    def _widened(self, states: IntArray) -> IntArray:
        """With every state that has one quantum more."""
        steps = np.eye(len(self.elements) + 1, len(self.elements), dtype=np.int64)
        more = (states[:, None] + steps).reshape(-1, len(self.elements))
        return np.unique(more[(more < self._depths).all(axis=1)], axis=0)

    def _own_levels(self, states: IntArray) -> list[Levels]:
        counts = np.maximum(states.max(axis=0) + 1, 2).tolist()
        return [element.levels(count) for element, count in zip(self.elements.values(), counts, strict=True)]

    def _matrices(
        self, own: Sequence[Levels], states: IntArray
    ) -> tuple[ComplexArray, dict[str, ComplexArray]]:
        """H and the operators among some product states, which are rows of each element's level."""
        differs = states.T[:, :, None] != states.T[:, None]
        changes, names = differs.sum(axis=0), list(self.elements)

        def factor(operator: str) -> tuple[int, Array]:
            name, _, what = operator.partition(".")
            return names.index(name), own[names.index(name)].operators[what]

        def product(*factors: tuple[int, Array]) -> ComplexArray:
            total = (changes == sum(differs[e].astype(int) for e, _ in factors)).astype(complex)
            for e, matrix in factors:
                total = total * matrix[:, states[:, e, None], states[:, e]]
            return np.asarray(total)

        hamiltonian = sum(product((e, levels.hamiltonian)) for e, levels in enumerate(own))
        for coupling in self.couplings:
            hamiltonian = hamiltonian + coupling.g[:, None, None] * product(*map(factor, coupling.between))
        return np.asarray(hamiltonian), {name: product(factor(name)) for name in self.wanted}

    def lowest_states(self, count: int) -> System:
        """The eigenstates of the static circuit, by rising energy. The top fifth counts as its top level."""
        top = np.diag(np.arange(count) >= count - max(1, count // 5)).astype(complex)
        if len(self.elements) == 1:
            return replace(self.shell(count - 1), top_level=top)
        numbers = [values for element in self.elements.values() for values in element.parameters]
        rows = np.stack(np.broadcast_arrays(*numbers, *(each.g for each in self.couplings)), axis=1)
        _, firsts, kinds = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        parts = [self.take(first)._dressed(count) for first in firsts[:, None]]
        hamiltonian, *operators = (pick(np.array(matrices), kinds) for matrices in zip(*parts, strict=True))
        return replace(
            self._system(hamiltonian, dict(zip(self.wanted, operators, strict=True))), top_level=top
        )

    def _dressed(self, count: int) -> list[ComplexArray]:
        """For one point: H, and then the operators wanted."""
        states, energies = np.zeros((1, 0), dtype=np.int64), np.zeros(1)
        for element in self.elements.values():
            own = element.levels(min(count, element.most_levels)).energies[0]
            total = np.add.outer(energies, own)
            rows, level = np.unravel_index(np.argsort(total, axis=None)[: 3 * count // 2 + 2], total.shape)
            states, energies = np.column_stack([states[rows], level]), total[rows, level]
        for layer in range(12):
            if len(wider := self._widened(states)) > (max(200, 4 * count) if layer > 1 else 1500):
                break
            states = wider
        hamiltonian, operators = self._matrices(self._own_levels(states), states)
        vectors = _kept_states(hamiltonian[0], states, count)
        return [vectors.conj().T @ x[0] @ vectors for x in (hamiltonian, *operators.values())]


def _kept_states(hamiltonian: ComplexArray, states: IntArray, count: int) -> ComplexArray:
    """The lowest eigenvectors. Of a multiplet that the cut parts, those mixtures that are least spread."""
    from scipy.sparse.csgraph import connected_components

    energies, vectors = (array[..., : 3 * count // 2 + 2] for array in np.linalg.eigh(hamiltonian))
    quanta = np.array([vectors.conj().T @ (numbers[:, None] * vectors) for numbers in states.T])
    labels = connected_components(abs(quanta).max(axis=0) > _MIXED, directed=False)[1]
    place = np.tensordot(np.sqrt(np.arange(len(quanta)) + np.pi), quanta, 1)
    for label in np.intersect1d(labels[:count], labels[count:]):
        members = np.flatnonzero(labels == label)
        rotation = np.linalg.eigh(place[np.ix_(members, members)])[1]
        rotation = rotation[:, np.argsort(energies[members] @ abs(rotation) ** 2)]
        vectors[:, members] = vectors[:, members] @ rotation
    vectors = vectors[:, :count]
    largest = vectors[abs(vectors).round(9).argmax(axis=0), np.arange(count)]
    return np.asarray(vectors * abs(largest) / largest)
