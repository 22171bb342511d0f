"""A vector after many applications of a linear map: by squaring a matrix, or from few uses of a costly map.

The latter is Arnoldi's method. The first m images span a space in which the map is a small matrix. That
gives those m exactly, and later ones for as long as what the small matrix lets out is negligible.
"""

from collections.abc import Callable

import numpy as np

from .arrays import EPS, IntArray, RealArray

_CHECK_EVERY = 4


def by_squaring(
    matrix: RealArray, start: RealArray, powers: RealArray, conserved: RealArray | None = None
) -> RealArray:
    """(n, powers). `conserved` is a row that the matrix keeps, with 1 as its first entry."""
    vectors = np.repeat(start[:, None], len(powers), axis=1)
    while powers.any():
        if conserved is not None:
            # Its rounding would double with every squaring.
            matrix = matrix.copy()
            matrix[0] += conserved - conserved @ matrix
        powers, odd = np.divmod(powers, 2)
        vectors[:, odd > 0] = matrix @ vectors[:, odd > 0]
        matrix = matrix @ matrix
    return vectors


def _follow(
    reduced: RealArray, wanted: set[int], count: int, leak: float
) -> tuple[dict[int, RealArray], int, RealArray]:
    """Up to `count` powers of the map (m + 1, m) on the first basis vector, or until one leaks too much.

    Gives the coordinates at the `wanted` powers before that, the power reached, and its m + 1 coordinates.
    """
    size = reduced.shape[1]
    kept, image, power = {}, np.eye(1, size + 1)[0], 0
    while power < count and abs(image[size]) <= leak:
        if power in wanted:
            kept[power] = image[:size]
        image = reduced @ image[:size]
        power += 1
    return kept, power, image


def orbit(
    advance: Callable[[RealArray], RealArray],
    start: RealArray,
    powers: IntArray,
    readings: IntArray,
    tolerance: float,
    room: int,
) -> RealArray:
    """For each of `powers`, one of the linear `readings` of that power's image of `start`; (powers, n).

    `advance` gives all readings of a vector (readings, n), the last of which is the map. What is dropped
    sums to at most `tolerance` of the vector's norm. With `room` vectors the space is begun anew.
    """
    found = np.empty((len(powers), len(start)))
    left, room, leak = powers, min(room, len(start)), tolerance / (powers.max() + 1)
    while (count := int(left.max()) + 1) > 0:
        most, wanted, norm = min(room, count), set(left.tolist()), np.linalg.norm(start)
        basis, reduced, seen = np.zeros((most + 1, len(start))), np.zeros((most + 1, most)), []
        basis[0] = start / norm
        for size in range(1, most + 1):
            seen.append(advance(basis[size - 1]))
            image = seen[-1][-1].copy()
            for _ in range(2):
                overlaps = basis[:size] @ image
                image -= overlaps @ basis[:size]
                reduced[:size, size - 1] += overlaps
            rest = np.linalg.norm(image)
            closed = not rest > 4 * EPS * np.linalg.norm(seen[-1][-1])
            if not closed:
                basis[size], reduced[size, size - 1] = image / rest, rest
            if closed or size == most or size % _CHECK_EVERY == 0:
                kept, reached, last = _follow(reduced[: size + 1, :size], wanted, count, leak)
                if closed or reached == count:
                    break
        if closed and reached < count:
            # Only a map that overflows leaks from a closed space.
            found[left >= 0] = np.nan
            break
        for place in np.flatnonzero((left >= 0) & (left < reached)):
            found[place] = norm * kept[left[place]] @ [each[readings[place]] for each in seen]
        start, left = norm * last @ basis[: size + 1], left - reached
    return found
