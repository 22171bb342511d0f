"""The coherences that turn no faster than they decay, solved together as part of a preconditioner.

In a ladder driven at its own spacing the quasienergies bunch, and the baths pass each coherence down to
the next. Scaling each by its own decay then leaves GMRES hundreds of iterations. This block is the period's
mean of the Markov dissipator among them and the populations. A Hermitian c is held as Re c + Im c.
"""

from collections.abc import Sequence

import numpy as np

from ..floquet.modes import Modes
from ..floquet.sidebands import Sidebands
from ..floquet.zones import folding
from ..numerics.arrays import ComplexArray, ratio
from ..numerics.periodic import samples

_FEWEST, _MOST = 24, 1600


class ResonantBlock:
    """Of one point. Its elements are the harmonics `orders` of the ripple at `rows` and `columns`."""

    def __init__(self, modes: Modes, baths: Sequence[Sidebands], decay: ComplexArray, point: int) -> None:
        from scipy.linalg import lu_factor

        d, count, frequency = len(decay), modes.samples, float(modes.frequency[point])
        zones = folding(modes.energies[:, point], frequency)
        folded = modes.energies[:, point] - zones * frequency
        detunings, orders = folded[:, None] - folded, zones - zones[:, None]
        damping = np.abs(decay[..., point].real)
        remoteness = np.where(
            (2 * np.abs(orders) < count) & (damping > 0), ratio(np.abs(detunings), damping), np.inf
        )
        remoteness = np.maximum(remoteness, remoteness.T)
        limit = min(1, np.sort(remoteness, axis=None)[_MOST]) if d * d > _MOST else 1
        rows, columns = np.nonzero((remoteness < limit) | np.eye(d, dtype=bool))
        self._elements = rows, columns, point, orders[rows, columns] % count
        self._mirror = np.searchsorted(rows * d + columns, columns * d + rows)
        self._coherent = rows != columns

        gauge = np.exp(-2j * np.pi * orders[..., None] * np.arange(count) / count)
        operators = np.concatenate([bath.operator[:, :, point] * gauge for bath in baths], axis=-1)
        kernels = (
            np.concatenate([samples(bath.weighted[:, :, point]) * gauge for bath in baths], axis=-1) / count
        )
        escape = operators.reshape(d, -1) @ kernels.swapaxes(1, 2).reshape(-1, d)
        half = np.empty((len(rows), len(rows)), dtype=complex)
        for i in range(d):
            own = np.flatnonzero(rows == i)
            jumps = operators[:, columns[own]].swapaxes(0, 1).reshape(len(own) * d, -1) @ kernels[i].T
            jumps = jumps.reshape(len(own), d, d)
            jumps[np.arange(len(own)), columns[own]] -= escape[i]
            half[own] = jumps[:, columns, rows]
        half[np.diag_indices(len(rows))] -= 0.5j * detunings[rows, columns]
        # The other half of the dissipator is the Hermitian conjugate of this one.
        real, imaginary = half.real, half.imag[:, self._mirror]
        block = real + imaginary + (real - imaginary)[self._mirror][:, self._mirror]
        # The trace is conserved, and this holds it at zero.
        block[np.ix_(~self._coherent, ~self._coherent)] -= damping.max() / d
        self._factors = lu_factor(block, overwrite_a=True, check_finite=False)

    def solve(self, state: ComplexArray, into: ComplexArray) -> None:
        """Writes its own elements of M⁻¹·state."""
        from scipy.linalg import lu_solve

        source = state[self._elements] * self._coherent
        found = lu_solve(self._factors, source.real + source.imag, check_finite=False)
        into[self._elements] = ((1 + 1j) * found + (1 - 1j) * found[self._mirror]) / 2 * self._coherent


def resonant_blocks(modes: Modes, baths: Sequence[Sidebands], decay: ComplexArray) -> list[ResonantBlock]:
    """For the points that have enough such coherences to repay one."""
    close = (modes.gaps < np.abs(decay.real)).sum(axis=(0, 1))
    return [ResonantBlock(modes, baths, decay, p) for p in np.flatnonzero(close >= _FEWEST).tolist() if baths]
