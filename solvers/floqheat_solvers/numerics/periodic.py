"""Periodic matrices, as arrays (d, d, P, N): two matrix indices, the point, and N samples or harmonics.

Harmonics are in the FFT's order, and X(t) = Σ_k X^k e^(ikω_d t). Small matrices lie in memory as their shape
says, and multiply element by element along the long last axes. Large ones lie with the matrix indices
innermost, where BLAS wants them. NumPy keeps either order through arithmetic and FFTs.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from .arrays import Array, BoolArray, ComplexArray, IntArray, RealArray

_LARGEST_SMALL = 4
_INNERMOST = (2, 3, 0, 1)


def allocate(dimension: int, points: int, samples: int, dtype: type = complex) -> Array:
    if dimension <= _LARGEST_SMALL:
        return np.empty((dimension, dimension, points, samples), dtype)
    return np.empty((points, samples, dimension, dimension), dtype).transpose(_INNERMOST)


def arranged(matrices: Array) -> Array:
    """The same values in the memory order that suits their size."""
    if len(matrices) <= _LARGEST_SMALL:
        return np.ascontiguousarray(matrices)
    return np.ascontiguousarray(matrices.transpose(_INNERMOST)).transpose(_INNERMOST)


def constant(matrices: Array) -> Array:
    """Matrices (d, d) or (P, d, d) as periodic ones with a single sample."""
    return arranged(np.moveaxis(matrices.reshape(-1, 1, *matrices.shape[-2:]), (2, 3), (0, 1)))


def stacked(matrices: Array) -> Array:
    """A view (P, N, d, d)."""
    return matrices.transpose(_INNERMOST)


def as_vectors(matrices: ComplexArray) -> RealArray:
    """Each point's numbers as one real row."""
    order = (2, 0, 1, 3) if len(matrices) <= _LARGEST_SMALL else _INNERMOST
    return np.ascontiguousarray(matrices.transpose(order)).reshape(matrices.shape[2], -1).view(float)


def from_vectors(vectors: RealArray, rows: int, columns: int) -> ComplexArray:
    numbers = vectors.view(complex)
    if rows <= _LARGEST_SMALL:
        return numbers.reshape(len(vectors), rows, columns, -1).transpose(1, 2, 0, 3)
    return numbers.reshape(len(vectors), -1, rows, columns).transpose(_INNERMOST)


def packed(matrices: Array) -> Array:
    """What determines a traceless Hermitian matrix: for two levels its first row, and else all of it."""
    return matrices[:1] if len(matrices) == 2 else matrices


def unpacked(rows: ComplexArray) -> ComplexArray:
    """The whole matrix, from samples of its packed form."""
    if len(rows) > 1:
        return rows
    matrices = np.empty((2, *rows.shape[1:]), dtype=complex)
    matrices[0] = rows[0]
    np.conjugate(rows[0, 1], out=matrices[1, 0])
    np.negative(rows[0, 0], out=matrices[1, 1])
    return matrices


def product(left: Array, right: Array) -> Array:
    """The matrix product at equal times."""
    if len(left) > _LARGEST_SMALL:
        return np.asarray(np.matmul(stacked(left), stacked(right)).transpose(_INNERMOST))
    total = np.multiply(left[:, 0, None], right[None, 0], order="C")
    for inner in range(1, len(left)):
        total += left[:, inner, None] * right[None, inner]
    return np.asarray(total)


def dagger(matrices: Array) -> Array:
    """The Hermitian conjugate of each sample."""
    return np.conjugate(matrices.swapaxes(0, 1), out=np.empty_like(matrices))


def commutator(left: Array, right: Array) -> Array:
    """[A, B] of two Hermitian, or two anti-Hermitian, matrices."""
    half = product(left, right)
    return half - dagger(half)


def diagonal(matrices: Array) -> Array:
    """A writable view (d, ...) of the diagonal."""
    return np.asarray(np.einsum("ii...->i...", matrices))


def from_diagonal(values: RealArray) -> ComplexArray:
    """Constant diagonal matrices from values (d, P)."""
    matrices = allocate(len(values), values.shape[1], 1)
    matrices[...] = 0
    diagonal(matrices)[..., 0] = values
    return matrices


def expectation(operator: Array, state: Array) -> RealArray:
    """Re Tr[operator · state] of each sample, (P, N)."""
    return np.asarray((operator.swapaxes(0, 1) * state).real.sum(axis=(0, 1)))


def overlap(left: Array, right: Array) -> Array:
    """Σ conj(left) · right over the last axis."""
    return np.asarray(np.vecdot(left, right))


def harmonics(values: Array) -> ComplexArray:
    return values.astype(complex) if values.shape[-1] == 1 else np.fft.fft(values, norm="forward")


def samples(series: Array) -> ComplexArray:
    return series.astype(complex) if series.shape[-1] == 1 else np.fft.ifft(series, norm="forward")


@cache
def orders(count: int) -> IntArray:
    """The k of each of `count` harmonics."""
    return (np.arange(count) + count // 2) % count - count // 2


@cache
def paired(count: int) -> BoolArray:
    """Which harmonics have their partner −k: all but the highest of an even count."""
    return np.asarray(2 * orders(count) != -count)


def outer_tail(strengths: RealArray) -> RealArray:
    """The largest of the outer quarter of the harmonics; the very last can cancel against their aliases."""
    count = strengths.shape[-1]
    return np.asarray(strengths[..., 3 * count // 8 : 5 * count // 8 + 1].max(axis=-1))


def interpolate(series: ComplexArray, phase: RealArray) -> ComplexArray:
    """The sum of the harmonics (..., N) at any fractions of the period, (..., M)."""
    count = series.shape[-1]
    weight = np.abs(series).reshape(-1, count).max(axis=0)
    kept = paired(count) & ~(weight < 1e-16 * weight.max())
    terms, k = series[..., kept], orders(count)[kept]
    block = max(1, 2**20 // count)
    pieces = [
        terms @ np.exp(2j * np.pi * np.outer(k, phase[start : start + block]))
        for start in range(0, len(phase), block)
    ]
    return np.concatenate(pieces, axis=-1)


@dataclass(frozen=True, eq=False)
class Instants:
    """Times within a period, each a `fraction` of the way through one of the `count` cells of a time grid."""

    count: int
    cells: IntArray
    fraction: RealArray
    """(M,), or (1,) for the same place in each cell."""

    @classmethod
    def at(cls, count: int, phase: RealArray) -> "Instants":
        cells = np.minimum((phase * count).astype(np.int64), count - 1)
        return cls(count, cells, phase * count - cells)

    @property
    def phase(self) -> RealArray:
        return np.asarray((self.cells + self.fraction) / self.count)

    @property
    def inner_phase(self) -> RealArray:
        """The phase, kept off the cell's edges so that a jump there is seen from the cell's own side."""
        return np.asarray((self.cells + np.clip(self.fraction, 1e-9, 1 - 1e-9)) / self.count)

    def evaluate(self, series: ComplexArray) -> ComplexArray:
        """A periodic matrix at these times, from its harmonics on this grid."""
        if len(self.fraction) > 1:
            return arranged(interpolate(series, self.phase))
        shift = paired(self.count) * np.exp(2j * np.pi * orders(self.count) * self.fraction / self.count)
        return arranged(samples(series * shift)[..., self.cells])
