"""Sixth-order Magnus propagation of H(t) = H0 + Σ A f(ω_d t) V.

The scheme is that of Blanes, Casas and Ros on three Gauss nodes. With one term only one scalar function
depends on time, so its exponent is a combination of eight fixed nested commutators of H0 and V, and the
exponents of all steps come out of one real matrix product. Several terms need three commutators a step.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import factorial

import numpy as np

from ..model import Model
from ..model.waveforms import Waveform
from ..numerics.arrays import Array, ComplexArray, IntArray, RealArray
from ..numerics.periodic import allocate, arranged, commutator, constant, dagger, diagonal, product, stacked
from ..truncation.scales import spread
from .doubling import GLIMPSES, across_cells, envelope

_GAUSS = 0.5 + np.sqrt(15) / 10 * np.array([-1, 0, 1])
# How many factors of the step each commutator carries.
_GRADES = np.array([1, 1, 2, 3, 3, 4, 4, 4])[:, None]
_SINC = [(-1) ** n / factorial(2 * n + 1) for n in reversed(range(8))]
_TAYLOR = np.array([1 / factorial(n) for n in range(1, 17)]).reshape(4, 4)
_GROUP = 2**18
_ONE_BY_ONE = 12
"""Levels from which a product takes longer than the call."""

Product = Callable[[Array, Array], Array]


def traceless(matrices: ComplexArray) -> ComplexArray:
    """Of matrices (..., d, d). The trace gives only a global phase."""
    size = matrices.shape[-1]
    return np.asarray(
        matrices - np.trace(matrices, axis1=-2, axis2=-1)[..., None, None] * np.eye(size) / size
    )


def _moments(waveform: Waveform, start: RealArray, length: RealArray) -> list[RealArray]:
    """The value in the middle of steps of `length` periods, and the slope and curvature across them."""
    early, middle, late = (waveform.values(start + node * length) for node in _GAUSS)
    return [middle, np.sqrt(15) / 3 * (late - early), 10 / 3 * (late - 2 * middle + early)]


def _weights(waveform: Waveform, start: RealArray, length: RealArray) -> RealArray:
    """The commutators' coefficients: (8, M), or (P, 8, M)."""
    middle, slope, curvature = _moments(waveform, start, length)
    level = middle + curvature / 20
    weights = [
        np.ones_like(middle),
        middle + curvature / 12,
        -slope / 12,
        curvature / 360,
        level * curvature / 360 - slope**2 / 240,
        slope / 720,
        slope * (middle + level) / 720,
        slope * middle * level / 720,
    ]
    return np.asarray(np.stack(weights, axis=-2) * length**_GRADES)


def _exponent_of_terms(
    matrices: ComplexArray, waveforms: Sequence[Waveform], start: RealArray, length: RealArray
) -> ComplexArray:
    """(d, d, P, M), from −iH0 and each −iAV, all times the period: (P, 1 + terms, d, d)."""
    points, count, d, _ = matrices.shape
    weights = np.zeros((3, points, len(start), count))
    weights[0, ..., 0] = length
    for position, waveform in enumerate(waveforms, 1):
        for order, moment in enumerate(_moments(waveform, start, length)):
            weights[order, ..., position] = moment * length
    sums = (weights @ matrices.reshape(points, count, -1).view(float)).view(complex)
    middle, slope, curvature = (arranged(stacked(x)) for x in sums.reshape(3, points, -1, d, d))
    first = commutator(middle, slope)
    second = commutator(middle, 2 * curvature + first) / -60
    last = commutator(first - 20 * middle - curvature, slope + second)
    return np.asarray(middle + curvature / 12 + last / 240)


def _two_level_parts(exponent: ComplexArray) -> list[RealArray]:
    return [exponent[0, 0].imag, exponent[1, 0].real, exponent[1, 0].imag]


def _two_level_exponential(exponent: RealArray) -> ComplexArray:
    """(a, b) of U = [[a, −b*], [b, a*]], from Im Ω00, Re Ω10 and Im Ω10."""
    square = np.einsum("i...,i...->...", exponent, exponent)
    if square.max() < 0.5:
        sinc = _SINC[0] * square
        for coefficient in _SINC[1:-1]:
            sinc += coefficient
            sinc *= square
        sinc += 1
        cosine = np.sqrt(1 - square * sinc * sinc)
    else:
        angle = np.sqrt(square)
        sinc, cosine = np.sinc(angle / np.pi), np.cos(angle)
    step = np.empty((2, *square.shape), dtype=complex)
    step[0].real = cosine
    np.multiply(sinc, exponent[0], out=step[0].imag)
    np.multiply(sinc, exponent[1], out=step[1].real)
    np.multiply(sinc, exponent[2], out=step[1].imag)
    return step


def _two_level_product(later: ComplexArray, earlier: ComplexArray) -> ComplexArray:
    total = later * earlier[0]
    crossed = later.conj() * earlier[1]
    total[0] -= crossed[1]
    total[1] += crossed[0]
    return np.asarray(total)


def _exponential(exponent: ComplexArray) -> ComplexArray:
    """Of matrices (P, M, d, d): Taylor's series to degree 16, in six products, with scaling and squaring."""
    norm = np.nan_to_num(np.abs(exponent.view(float)).sum(axis=-1).max(), posinf=0)
    squarings = int(np.ceil(np.log2(max(norm / 0.85, 1))))
    powers = np.empty((4, *exponent.shape), dtype=complex)
    np.multiply(exponent, 0.5**squarings, out=powers[0])
    for n in range(1, 4):
        np.matmul(powers[n - 1], powers[0], out=powers[n])
    groups = (_TAYLOR @ powers.reshape(4, -1).view(float)).view(complex).reshape(powers.shape)
    total = groups[3]
    for group in groups[2::-1]:
        total = total @ powers[3]
        total += group
    np.einsum("...ii->...i", total)[...] += 1
    for _ in range(squarings):
        total = total @ total
    return arranged(stacked(total))


def _running_products(steps: Array, multiply: Product) -> Array:
    """s_0, s_1 s_0, s_2 s_1 s_0, … along the last axis: N products in turn, or 2N in log N rounds."""
    count = steps.shape[-1]
    if count == 1:
        return steps
    if len(steps) >= _ONE_BY_ONE:
        totals = steps.copy(order="K")
        each = stacked(totals).swapaxes(0, 1)
        for step, (before, after) in zip(stacked(steps).swapaxes(0, 1)[1:], pairwise(each), strict=True):
            np.matmul(step, before, out=after)
        return totals
    pairs = _running_products(multiply(steps[..., 1::2], steps[..., : count - 1 : 2]), multiply)
    totals = np.empty_like(steps)
    totals[..., 0] = steps[..., 0]
    totals[..., 1::2] = pairs
    if count > 2:
        totals[..., 2::2] = multiply(steps[..., 2::2], pairs[..., : (count - 1) // 2])
    return totals


class Propagator:
    """U(t, t') of the traceless part of H, on `samples` cells, with `substeps` in each for each point."""

    def __init__(self, model: Model, points: int, samples: int, substeps: int | IntArray) -> None:
        assert model.drive
        self._waveforms, self._samples = [term.waveform for term in model.drive.terms], samples
        self._substeps = np.broadcast_to(substeps, points)
        self._dimension = model.system.dimension
        self._multiply: Product = _two_level_product if self._dimension == 2 else product
        period = np.broadcast_to(2 * np.pi / model.drive.frequency, points)
        matrices = [-1j * period[:, None, None] * traceless(model.system.hamiltonian)]
        matrices += [-1j * (period * t.amplitude)[:, None, None] * traceless(v) for t, v in model.terms]
        self._strength: RealArray | None = None
        if self._dimension > 2 and not model.drive.corners:
            phase = np.arange(GLIMPSES) / GLIMPSES
            self._strength = sum(
                envelope((period * spread(v) / 2)[:, None] * term.values(phase)) for term, v in model.terms
            ) + np.zeros(GLIMPSES)
        self._terms: Array
        if len(self._waveforms) > 1:
            self._terms = np.ascontiguousarray(np.stack(matrices, axis=1))
            return
        x, y = map(constant, matrices)
        k = commutator(x, y)
        kx, ky = commutator(x, k), commutator(y, k)
        nested = [x, y, k, kx, ky, commutator(x, kx), commutator(x, ky), commutator(y, ky)]
        if self._dimension == 2:
            self._terms = np.stack(_two_level_parts(np.concatenate(nested, axis=-1)), axis=-1)
        else:
            rows = np.concatenate([stacked(term) for term in nested], axis=1)
            self._terms = np.ascontiguousarray(rows).reshape(points, len(nested), -1).view(float)

    def over_period(self) -> ComplexArray:
        """U(t, 0) at the end of each cell, (d, d, P, N)."""
        cells = self._across(np.arange(self._samples), np.ones(1))
        return self._as_matrices(_running_products(cells, self._multiply))

    def into_cells(self, cells: IntArray, fraction: RealArray) -> ComplexArray:
        """U from the start of each cell to a fraction of the way through it."""
        return self._as_matrices(self._across(cells, fraction))

    def _across(self, cells: IntArray, fraction: RealArray) -> Array:
        counts = np.unique(self._substeps).tolist()
        if len(counts) == 1:
            return self._in_steps(self._terms, self._waveforms, cells, fraction, counts[0])
        d, points = self._dimension, len(self._terms)
        total = (
            np.empty((2, points, len(cells)), dtype=complex) if d == 2 else allocate(d, points, len(cells))
        )
        for count in counts:
            some = np.flatnonzero(self._substeps == count)
            total[..., some, :] = self._in_steps(
                self._terms[some],
                [waveform.take(some) for waveform in self._waveforms],
                cells,
                fraction,
                count,
            )
        return total

    def _in_steps(
        self, terms: Array, waveforms: Sequence[Waveform], cells: IntArray, fraction: RealArray, count: int
    ) -> Array:
        length = np.broadcast_to(fraction / (self._samples * count), len(cells))
        if (
            self._strength is not None
            and len(fraction) == 1
            and len(cells) == self._samples
            and fraction == 1
        ):

            def step_from(start: RealArray) -> ComplexArray:
                made = self._steps(terms, waveforms, start, np.full(len(start), length[0]))
                return np.ascontiguousarray(stacked(made))

            if (whole := across_cells(step_from, self._strength, self._samples, count)) is not None:
                return arranged(stacked(whole[:, cells]))
        # Several steps of each cell are made at a time, as many as stay in the cache.
        group = max(1, _GROUP // (terms.size * len(cells)))
        total = None
        for first in range(0, count, group):
            steps = np.arange(first, min(first + group, count))[:, None]
            start = (cells / self._samples + steps * length).ravel()
            made = self._steps(terms, waveforms, start, np.tile(length, len(steps)))
            for offset in range(0, len(start), len(cells)):
                step = made[..., offset : offset + len(cells)]
                total = step if total is None else self._multiply(step, total)
        assert total is not None
        return total

    def _steps(
        self, terms: Array, waveforms: Sequence[Waveform], start: RealArray, length: RealArray
    ) -> Array:
        if len(waveforms) > 1:
            exponent = _exponent_of_terms(terms, waveforms, start, length)
            if self._dimension == 2:
                return _two_level_exponential(np.array(_two_level_parts(exponent)))
            return _exponential(np.ascontiguousarray(stacked(exponent)))
        weights = _weights(waveforms[0], start, length)
        if self._dimension > 2:
            exponent = (weights.swapaxes(-1, -2) @ terms).view(complex)
            return _exponential(exponent.reshape(len(terms), -1, self._dimension, self._dimension))
        if weights.ndim == 2:
            return _two_level_exponential(np.ascontiguousarray(terms.transpose(2, 0, 1)) @ weights)
        return _two_level_exponential(np.einsum("pci,pcm->ipm", terms, weights))

    def _as_matrices(self, steps: Array) -> ComplexArray:
        """Unitary again, after the rounding of many products."""
        if self._dimension == 2:
            a, b = steps * (1.5 - 0.5 * (steps.real**2 + steps.imag**2).sum(axis=0))
            return np.array([[a, -b.conj()], [b, a.conj()]])
        correction = -0.5 * product(dagger(steps), steps)
        diagonal(correction)[...] += 1.5
        return product(steps, correction)
