"""The principal value of ∫ g(x)/(x − ω) dx for a g that is smooth on each of many panels.

On a panel near ω, g is a Legendre series and the integral is closed in Legendre functions of the second
kind, which treats the pole and any kink or step at a panel's edge exactly. Far panels are merged in a
tree, so that a table of a thousand entries costs little more than one of ten.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from ...numerics.arrays import EPS, IntArray, RealArray

_ORDER = 16
_NODES, _WEIGHTS = leggauss(_ORDER)
_LEGENDRE = legvander(_NODES, _ORDER - 1)
_NORMS = np.arange(_ORDER) + 0.5
_BRANCHES = 4
_BLOCK = 2048
# Distances, in half-widths from the centre, past which Gauss's rule is good to 1e-13: for a panel, whose
# own nodes integrate twice the degree, and for a merged group, which keeps only its first moments.
_FAR_FROM_PANEL, _FAR_FROM_GROUP = 1.5, 3.5


@dataclass(frozen=True)
class _Level:
    """Intervals, with charges at their Gauss nodes that have the same moments as g."""

    left: RealArray
    right: RealArray
    charges: RealArray

    def nodes(self) -> RealArray:
        return np.asarray(
            (self.left + self.right)[:, None] / 2 + np.outer(self.right - self.left, _NODES) / 2
        )

    def local(self, x: RealArray, intervals: IntArray) -> RealArray:
        left, right = self.left[intervals], self.right[intervals]
        return np.asarray((2 * x - left - right) / (right - left))

    def merged(self) -> "_Level":
        count = len(self.left)
        starts = np.arange(0, count, _BRANCHES)
        left, right = self.left[starts], self.right[np.minimum(starts + _BRANCHES, count) - 1]
        inside = _Level(left, right, self.charges).local(self.nodes(), np.arange(count)[:, None] // _BRANCHES)
        moments = np.add.reduceat(
            np.einsum("in,inj->ij", self.charges, legvander(inside, _ORDER - 1)), starts
        )
        return _Level(left, right, (moments * _NORMS) @ _LEGENDRE.T * _WEIGHTS)


class HilbertTransform:
    def __init__(self, function: Callable[[RealArray], RealArray], edges: RealArray) -> None:
        left, right = edges[:-1], edges[1:]
        values = function(_Level(left, right, edges).nodes())
        self._series = (values * _WEIGHTS) @ _LEGENDRE * _NORMS
        self._levels = [_Level(left, right, values * np.outer(right - left, _WEIGHTS) / 2)]
        while len(self._levels[-1].left) > _BRANCHES:
            self._levels.append(self._levels[-1].merged())
        self._nodes = [level.nodes() for level in self._levels]

    def __call__(self, frequency: RealArray) -> RealArray:
        flat = frequency.ravel()
        blocks = [self._evaluate(flat[start : start + _BLOCK]) for start in range(0, len(flat), _BLOCK)]
        return np.concatenate([np.zeros(0), *blocks]).reshape(frequency.shape)

    def _evaluate(self, frequency: RealArray) -> RealArray:
        total = np.zeros(len(frequency))
        targets = np.arange(len(frequency))
        intervals = np.zeros_like(targets)
        for depth, level in reversed(list(enumerate(self._levels))):
            targets = np.repeat(targets, _BRANCHES)
            intervals = (intervals[:, None] * _BRANCHES + np.arange(_BRANCHES)).ravel()
            exists = intervals < len(level.left)
            targets, intervals = targets[exists], intervals[exists]
            distance = np.abs(level.local(frequency[targets], intervals))
            far = distance > (_FAR_FROM_GROUP if depth else _FAR_FROM_PANEL)
            separation = self._nodes[depth][intervals[far]] - frequency[targets[far], None]
            sums = np.vecdot(level.charges[intervals[far]], 1 / separation)
            total += np.bincount(targets[far], sums, len(total))
            targets, intervals = targets[~far], intervals[~far]
        return total + np.bincount(targets, self._near(frequency[targets], intervals), len(total))

    def _near(self, frequency: RealArray, panels: IntArray) -> RealArray:
        level = self._levels[0]
        z = level.local(frequency, panels)
        # On an edge, the logarithms of the two panels that meet there cancel if both stop at one floor.
        floor = EPS * np.abs(frequency) + 1e-30 * level.right[-1]
        below, above = (
            np.maximum(np.abs(edge[panels] - frequency), floor) for edge in (level.left, level.right)
        )
        previous = np.log(above / below)
        current = z * previous + 2
        series = self._series[panels].T
        total = series[0] * previous + series[1] * current
        for j in range(1, _ORDER - 1):
            previous, current = current, ((2 * j + 1) * z * current - j * previous) / (j + 1)
            total += series[j + 1] * current
        return np.asarray(total)
