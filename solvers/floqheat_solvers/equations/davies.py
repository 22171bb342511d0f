"""The secular (Floquet-Lindblad) generator of one point, with the terms that degeneracy keeps.

An element ρ_nm = c_nm e^(ik_nm ω_d t), with k_nm the zone that brings ε_n − ε_m nearest zero, couples only
to the elements whose frequency there is the same. Equal quasienergies and equal spacings thus give blocks,
and the result does not depend on the choice of basis among degenerate modes.
"""

from collections.abc import Sequence

import numpy as np

from ..floquet.modes import Modes, label_clusters
from ..floquet.sidebands import Sidebands
from ..numerics.arrays import ComplexArray, IntArray, RealArray, ratio
from ..numerics.periodic import commutator, dagger, product, samples


def degeneracy_threshold(modes: Modes) -> RealArray:
    """(P,): below it, rounding would decide how the modes mix."""
    return np.asarray(1e-9 * modes.resolution.scales.width + 1e-13 * modes.frequency)


class Davies:
    """Elements are numbered n·d + m."""

    def __init__(self, modes: Modes, baths: Sequence[Sidebands], point: int) -> None:
        self.d, self._count = len(modes.energies), modes.samples
        here = (slice(None), slice(None), slice(point, point + 1))
        self._pairs = [(bath.operator[here], samples(bath.weighted[here])) for bath in baths]
        self._escape = np.sum([product(*pair) for pair in self._pairs], axis=0)[:, :, 0]
        self._currents = [
            -2 * product(bath.operator[here], samples(bath.frequencies[here] * bath.weighted[here]))
            for bath in baths
        ]
        differences, frequency = modes.differences[here].ravel(), modes.frequency[point]
        threshold = degeneracy_threshold(modes)[point]
        # The zone's edge is moved a little, so that ±ω_d/2 fall on the same side of it.
        self.zones: IntArray = -np.round(ratio(differences - 4 * threshold, frequency)).astype(np.int64)
        self.frequencies: RealArray = differences + self.zones * frequency
        labels = label_clusters(self.frequencies, threshold)
        self.slow: IntArray = np.flatnonzero(labels == labels[0])
        order = np.argsort(labels, kind="stable")
        blocks = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
        self.oscillating = [block for block in blocks if labels[block[0]] != labels[0]]

    def waves(self, zones: IntArray) -> ComplexArray:
        """e^(ikω_d t) at the samples; nothing for harmonics beyond those kept."""
        turns = np.exp(2j * np.pi * np.arange(self._count) / self._count)
        waves = turns[zones[..., None] * np.arange(self._count) % self._count]
        return np.asarray(waves * (2 * np.abs(zones) < self._count)[..., None])

    def block(self, elements: IntArray) -> ComplexArray:
        """The mean of the dissipator among these elements."""
        n, m = np.divmod(elements, self.d)
        block = np.zeros((len(elements), len(elements)), dtype=complex)
        escape = self._escape
        for row, (i, j) in enumerate(zip(n, m, strict=True)):
            terms = -(escape[i, n] * (m == j)[:, None] + escape[j, m].conj() * (n == i)[:, None])
            for operator, kernel in self._pairs:
                terms += kernel[i, n, 0] * operator[m, j, 0] + operator[i, n, 0] * kernel[j, m, 0].conj()
            block[row] = (terms * self.waves(self.zones[elements] - self.zones[elements[row]])).mean(axis=-1)
        return block

    def _mean_weights(self, operator: ComplexArray) -> ComplexArray:
        """w such that the mean of Re Tr[operator·ρ] is Re Σ w·c over the slow elements."""
        n, m = np.divmod(self.slow, self.d)
        return np.asarray((operator[m, n, 0] * self.waves(self.zones[self.slow])).mean(axis=-1))

    def heat_weights(self) -> ComplexArray:
        return np.array([self._mean_weights(operator + dagger(operator)) / 2 for operator in self._currents])

    def drive_weights(self, hamiltonian: ComplexArray) -> ComplexArray:
        """See `secular.drive_power`; `hamiltonian` is H(t) in the basis of the modes."""
        n, m = np.divmod(self.slow, self.d)
        fast = hamiltonian.copy(order="K")
        fast[m, n, 0] -= self._mean_weights(hamiltonian)[:, None] * self.waves(-self.zones[self.slow])
        return self._mean_weights(
            2 * np.sum([product(commutator(fast, q), kernel) for q, kernel in self._pairs], axis=0)
        )

    def steady_state(self) -> ComplexArray:
        """c of the slow elements; NaN if it is not unique."""
        block = self.block(self.slow)
        on_diagonal = self.slow % (self.d + 1) == 0
        block[0] = on_diagonal * np.abs(block).max()
        if not np.linalg.cond(block) < 1e14:
            return np.full(len(self.slow), np.nan, dtype=complex)
        state = np.linalg.solve(block, np.eye(len(block))[0]).astype(complex)
        return np.asarray(state / state[on_diagonal].sum())

    def evolve(self, initial: ComplexArray, times: RealArray) -> ComplexArray:
        """c(t), (d², times)."""
        state = np.empty((self.d**2, len(times)), dtype=complex)
        for elements in (self.slow, *self.oscillating):
            state[elements] = _exponential_action(self.block(elements), initial.ravel()[elements], times)
            if elements is not self.slow:
                state[elements] *= np.exp(-1j * np.outer(self.frequencies[elements], times))
        state[self.slow] /= state[:: self.d + 1].sum(axis=0).real
        return state


def _exponential_action(generator: ComplexArray, start: ComplexArray, times: RealArray) -> ComplexArray:
    if len(generator) == 1:
        return np.asarray(start[:, None] * np.exp(generator * times))

    from scipy.linalg import expm

    # Everything that rounding lets decay has decayed by then, and later times only amplify that rounding.
    times = np.minimum(times, ratio(1e14, np.abs(generator).max()))
    parts = np.array_split(times, min(len(times), 1 + len(times) * generator.size // 2**20))
    return np.concatenate([expm(part[:, None, None] * generator) @ start for part in parts]).T
