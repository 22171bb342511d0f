"""A few points that stand for a whole grid: its peaks, valleys and ends, and a spread of the rest.

The choice rests on the leading digits of the currents alone, so the service makes the same one as `solve`.
"""

from itertools import chain, product, zip_longest

import numpy as np

from floqheat_jobs.arrays import Floats, Indices

EVERY_POINT_UP_TO = 8
_TIE = 1e-7


def _extrema(currents: Floats, sign: int, most: int) -> list[int]:
    """The highest peaks of the size of one bath's current, or with sign −1 its deepest valleys.

    Beside a change of sign the size is small too, but that is no valley.
    """
    size, found = np.abs(currents), np.isfinite(currents) & (currents != 0)
    for axis in range(currents.ndim):
        own, sizes = np.moveaxis(currents, axis, 0), np.moveaxis(size, axis, 0)
        marks = np.moveaxis(found, axis, 0)
        for here, there in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
            marks[here] &= ~(sign * (sizes[there] - sizes[here]) > _TIE * sizes[here])
            if sign < 0:
                marks[here] &= ~(own[here] * own[there] < 0)
    points = np.flatnonzero(found)
    ranks = -sign * np.round(100 * np.log(size.flat[points]))
    return list(points[np.argsort(ranks, kind="stable")[:most]].tolist())


def representative_points(currents: Floats) -> Indices:
    """Flat indices into currents (..., baths), the most telling first. Null points are never chosen."""
    shape, known = currents.shape[:-1], np.isfinite(currents).all(axis=-1).ravel()
    points = np.flatnonzero(known)
    if len(known) <= EVERY_POINT_UP_TO or len(points) <= EVERY_POINT_UP_TO:
        return points
    each = max(2, round(len(known) ** 0.25 / 2))
    by_bath = np.moveaxis(currents, -1, 0)
    peaks, valleys = (
        chain.from_iterable(zip_longest(*(_extrema(own, sign, each) for own in by_bath))) for sign in (1, -1)
    )
    ends = [int(np.ravel_multi_index(end, shape)) for end in product(*({0, n - 1} for n in shape))]
    turns = chain.from_iterable(zip_longest(peaks, valleys, sorted(ends)))
    chosen = list(dict.fromkeys(point for point in turns if point is not None and known[point]))[: 6 * each]
    # Steps by the golden ratio leave no wide gap, and cannot fall into step with the rows of a map.
    spread = points[
        ((0.5 + np.arange(4 * each + EVERY_POINT_UP_TO) * 0.6180339887) % 1 * len(points)).astype(int)
    ]
    total = max(len(chosen) + each, EVERY_POINT_UP_TO)
    return np.array(
        list(dict.fromkeys([*chosen, *spread.tolist(), *points[:total].tolist()]))[:total], dtype=np.intp
    )
