"""GMRES for many independent real systems at once; SciPy's takes them one at a time."""

from collections.abc import Callable

import numpy as np

from .arrays import EPS, RealArray, ratio

Operator = Callable[[RealArray], RealArray]

_MOST_ITERATIONS = 1200
_LONGEST_CYCLE = 400
_MOST_NUMBERS = 4e7


def _norms(rows: RealArray) -> RealArray:
    return np.asarray(np.sqrt(np.vecdot(rows, rows)))


def _grown(array: RealArray, shape: tuple[int, ...]) -> RealArray:
    larger = np.zeros(shape)
    larger[tuple(map(slice, array.shape))] = array
    return larger


def _cycle(
    apply: Operator, target: RealArray, tolerance: RealArray, length: int
) -> tuple[RealArray, RealArray]:
    size, unknowns = target.shape
    start = _norms(target)
    residual = start.copy()
    used = np.zeros(size, dtype=int)
    basis = (target * ratio(1, start)[:, None])[:, None]
    # rotations @ Hessenberg = triangle; the first column of the rotations gives the residual.
    rotations, triangle = np.ones((size, 1, 1)), np.zeros((size, 0, 0))
    count = 0
    active = residual > tolerance
    while count < length and active.any():
        j, count = count, count + 1
        if count >= basis.shape[1]:
            room = min(max(3 * j, 6), length)
            # Left unwritten, since most of it may never be needed.
            basis, known = np.empty((size, room + 1, unknowns)), basis
            basis[:, :count] = known
            rotations = _grown(rotations, (size, room + 1, room + 1))
            triangle = _grown(triangle, (size, room, room))
        known, vector = basis[:, :count], apply(basis[:, j])
        column = np.zeros((size, count))
        for _ in range(2):
            projections = np.vecdot(known, vector[:, None])
            vector -= (projections[:, None] @ known)[:, 0]
            column += projections
            remainder = _norms(vector)
            # A pass of Gram-Schmidt that takes away nearly all, or follows many, needs a second one.
            if j < 4 or (j < 24 and (remainder > 0.2 * _norms(projections))[active].all()):
                break
        np.multiply(vector, ratio(1, remainder)[:, None], out=basis[:, count])
        column[:, j] += 1
        column = np.vecdot(rotations[:, :count, :count], column[:, None])
        pivot = np.hypot(column[:, j], remainder)
        cosine, sine = ratio(column[:, j], pivot), ratio(remainder, pivot)
        column[:, j] = pivot
        triangle[:, :count, j] = column
        rotations[:, count, :count] = -sine[:, None] * rotations[:, j, :count]
        rotations[:, j, :count] *= cosine[:, None]
        rotations[:, j, count], rotations[:, count, count] = sine, cosine
        active &= pivot > 0
        used[active] = count
        residual[active] = (start * np.abs(rotations[:, count, 0]))[active]
        active &= residual > tolerance

    # Each system keeps only the vectors that it needed, so its solution does not depend on the others.
    kept = np.arange(count) < used[:, None]
    triangle = np.where(kept[:, None, :], triangle[:, :count, :count], np.eye(count))
    weights = np.linalg.solve(triangle, (kept * start[:, None] * rotations[:, :count, 0])[..., None])
    return (weights.swapaxes(1, 2) @ basis[:, :count])[:, 0], residual


def gmres(apply: Operator, target: RealArray, tolerance: RealArray) -> tuple[RealArray, RealArray]:
    """Solves x + apply(x) = target row by row. Returns x and the norm of each row's residual."""
    tolerance = np.maximum(tolerance, 4 * EPS * _norms(target))
    length = int(np.clip(_MOST_NUMBERS // target.size, 10, _LONGEST_CYCLE))
    solution, residual = _cycle(apply, target, tolerance, length)
    for _ in range(_MOST_ITERATIONS // length - 1):
        unfinished = residual > tolerance
        if not unfinished.any():
            break
        missing = (target - solution - apply(solution)) * unfinished[:, None]
        correction, left = _cycle(apply, missing, tolerance, length)
        solution += correction
        stalled = not (left < 0.7 * residual)[unfinished].any()
        residual = np.where(unfinished, left, residual)
        if stalled:
            break
    return solution, residual
