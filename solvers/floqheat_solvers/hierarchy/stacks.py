"""Stacks of matrices, as arrays (A, d, d, P, N), or (B, A, d, d, P, N) with one stack for each bath."""

from typing import Any

import numpy as np

from ..numerics.arrays import ComplexArray, IntArray

_LARGEST_SMALL = 3


def multiplied(operators: ComplexArray, stacks: ComplexArray) -> ComplexArray:
    """Q_b ρ at equal times, for operators (B, d, d, P, N) and stacks with B or 1 as their first axis."""
    d = operators.shape[1]
    if d <= _LARGEST_SMALL:
        total = operators[:, None, :, 0, None] * stacks[:, :, None, 0]
        for inner in range(1, d):
            total += operators[:, None, :, inner, None] * stacks[:, :, None, inner]
        return np.asarray(total)
    # All the matrices side by side make one wide product for BLAS.
    wide = np.ascontiguousarray(stacks.transpose(0, 4, 5, 2, 1, 3))
    total = np.ascontiguousarray(operators.transpose(0, 3, 4, 1, 2)) @ wide.reshape(*wide.shape[:4], -1)
    return np.ascontiguousarray(total.reshape(*total.shape[:4], -1, d).transpose(0, 4, 3, 5, 1, 2))


def mirrored(stacks: ComplexArray, partners: IntArray) -> ComplexArray:
    """The Hermitian conjugate of each matrix's partner, sample by sample. It turns Qρ into ρQ."""
    return np.conjugate(stacks.take(partners, axis=-5).swapaxes(-4, -3), order="C")


def combined(matrix: Any, stacks: ComplexArray) -> ComplexArray:
    """Sums of matrices with the given coefficients, over all the leading axes of `stacks`."""
    return np.asarray(matrix @ stacks.reshape(matrix.shape[1], -1)).reshape(-1, *stacks.shape[-4:])


def commutators(operators: ComplexArray, stacks: ComplexArray, partners: IntArray) -> ComplexArray:
    """−i Σ_b [Q_b, σ_b], for samples of σ that have the symmetry of the hierarchy."""
    half = multiplied(operators, stacks)
    half = half[0] if len(half) == 1 else half.sum(axis=0)
    half -= mirrored(half, partners)
    half *= -1j
    return np.asarray(half)
