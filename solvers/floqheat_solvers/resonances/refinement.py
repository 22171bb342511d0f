"""Where to put more points, so that a curve's peaks and the line between them are resolved.

Every new point halves a cell of the grid, so all lie on one binary lattice over the starting grid.
The values only decide which cells to halve, and a change in their last digits leaves the grid as it is.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import BoolArray, IntArray, RealArray
from .peaks import turning_points

BUDGET = 4000
"""The most frequencies that refinement adds to a grid."""

LINE_TOLERANCE = 0.01
"""How far a straight line between two points may be from the curve, relative to the current there."""

SUMMIT_TOLERANCE = 1e-3
"""The same at the top of a peak, relative to its prominence."""

# A jump or a corner is never straight, so halving ends at this share of a step or of a peak's half width.
_FINEST_OF_STEP = 2.0**-12
_FINEST_OF_PEAK = 2.0**-6
# Frequencies are kept to twelve digits.
_FINEST_OF_FREQUENCY = 1e-10
_MOST_HALVINGS = 3


@dataclass(frozen=True)
class Curve:
    """The heat currents of one method and their errors, each of shape (frequencies, baths)."""

    currents: RealArray
    errors: RealArray


@dataclass(frozen=True)
class Step:
    """The frequencies to add. With none left to add, `unresolved` marks where the budget fell short."""

    frequencies: RealArray
    unresolved: BoolArray


def refine(
    start: RealArray,
    grid: RealArray,
    curves: Sequence[Curve],
    centres: RealArray,
    half_widths: RealArray,
    snap: Callable[[RealArray], RealArray],
) -> Step:
    """One round of refinement of `grid`, which has grown from `start`. Both are ascending.

    `centres` and `half_widths` are the predicted resonances, the most visible first. `snap` rounds a
    new frequency to one that the caller can hold.
    """
    left = BUDGET - (len(grid) - len(start))
    finest = _finest(start, grid, centres, half_widths)
    excess = np.max([_excess(grid, curve) for curve in curves], axis=0)
    excess[np.diff(grid) < 2 * finest] = 0.0
    # Each halving cuts a straight line's error fourfold. Aiming at half the tolerance saves a round.
    halvings = np.where(excess > 1, np.ceil(np.log2(2 * np.maximum(excess, 1)) / 2), 0)
    halvings = np.minimum(halvings, np.log2(np.maximum(np.diff(grid) / finest, 1)))
    halvings = np.minimum(halvings, _MOST_HALVINGS).astype(int)

    seeds = _seeds(start, centres, half_widths, snap)
    missing = np.flatnonzero(~np.isin(seeds, grid))
    # The faintest resonances wait until the others are resolved, in case the budget does not reach.
    urgent = missing[missing < BUDGET // 2]
    planted = seeds[urgent if len(urgent) or halvings.any() else missing[: BUDGET // 4]][:left]
    # Until a resonance has its points, the bend of the curve there says little of the spacing it needs.
    halvings[np.searchsorted(grid, planted) - 1] = 0
    halvings = _affordable(halvings, excess, left - len(planted))

    wanting = excess > 1
    wanting[np.searchsorted(grid, seeds[missing]) - 1] = True
    added = np.setdiff1d(np.union1d(planted, _halved(grid, halvings, snap)), grid)
    return Step(added, np.append(wanting, False) | np.append(False, wanting))


def _seeds(
    start: RealArray, centres: RealArray, half_widths: RealArray, snap: Callable[[RealArray], RealArray]
) -> RealArray:
    """Points that close in on each resonance in turn, at steps of half the distance that remains."""
    # Only the cells within two of their own steps of a resonance can be too coarse for it.
    around = np.searchsorted(start, centres)[:, None] + np.arange(-4, 3)
    owner, place = np.nonzero((around >= 0) & (around < len(start) - 1))
    first = around[owner, place]
    low, high = start[first], start[first + 1]
    seeds, owners = [np.empty(0)], [owner[:0]]
    while len(owner):
        centre = centres[owner]
        distance = np.maximum.reduce([low - centre, centre - high, half_widths[owner]])
        coarse = high - low > np.maximum(distance / 2, 2 * _FINEST_OF_FREQUENCY * high)
        low, high, owner = low[coarse], high[coarse], owner[coarse]
        seeds.append(snap((low + high) / 2))
        owners.append(owner)
        low, high, owner = np.append(low, seeds[-1]), np.append(seeds[-1], high), np.tile(owner, 2)
    in_turn = np.concatenate(seeds)[np.argsort(np.concatenate(owners), kind="stable")]
    return in_turn[np.sort(np.unique(in_turn, return_index=True)[1])]


def _finest(start: RealArray, grid: RealArray, centres: RealArray, half_widths: RealArray) -> RealArray:
    """For each cell, the size below which it is not halved."""
    middle = (grid[:-1] + grid[1:]) / 2
    finest = _FINEST_OF_STEP * np.diff(start)[np.searchsorted(start, middle) - 1]
    for centre, half_width in zip(centres, half_widths, strict=True):
        finest = np.minimum(finest, _FINEST_OF_PEAK * np.maximum(abs(middle - centre), half_width))
    return np.maximum(finest, _FINEST_OF_FREQUENCY * middle)


def _excess(grid: RealArray, curve: Curve) -> RealArray:
    """For each cell, the estimated error of a straight line across it, in units of what is allowed."""
    excess = np.zeros(len(grid) - 1)
    known = np.flatnonzero(np.isfinite(curve.currents).all(axis=1))
    if len(known) == len(grid) == 2:
        return excess + 16
    if len(known) < 3:
        return excess
    currents, errors = curve.currents[known], np.nan_to_num(curve.errors[known], nan=0.0)
    steps = np.diff(grid[known])[:, None]
    slopes = np.diff(currents, axis=0) / steps
    spans = steps[:-1] + steps[1:]
    # The part of a bend that the points' own errors could explain is no reason to add more.
    doubt = 3 * (errors[:-1] + errors[1:]) / steps
    bends = 2 * np.maximum(abs(np.diff(slopes, axis=0)) - doubt[:-1] - doubt[1:], 0) / spans
    bends = np.pad(bends, ((1, 1), (0, 0)), mode="edge")
    misses = steps**2 / 8 * np.maximum(bends[:-1], bends[1:])

    # A current that passes through zero is held against the other baths', and against the whole curve.
    size = abs(currents)
    size = np.maximum(size, np.maximum(0.01 * size.max(axis=1, keepdims=True), 1e-6 * size.max()))
    allowed = LINE_TOLERANCE * (size[:-1] + size[1:]) / 2
    for bath in range(currents.shape[1]):
        for _, summit in turning_points(currents[:, bath], errors[:, bath]):
            top = allowed[summit.index - 1 : summit.index + 1, bath]
            np.minimum(top, SUMMIT_TOLERANCE * min(summit.prominence, size[summit.index, bath]), out=top)
    ratios = np.divide(misses, allowed, out=np.zeros_like(misses), where=allowed > 0).max(axis=1)
    # More points would not help across one that failed.
    adjacent = np.diff(known) == 1
    excess[known[:-1][adjacent]] = ratios[adjacent]
    return excess


def _affordable(halvings: IntArray, excess: RealArray, left: int) -> IntArray:
    """Cuts the halvings down to `left` new points, sparing the worst cells longest."""
    if (2**halvings - 1).sum() <= left:
        return halvings
    wanted = [(cell, level) for cell in np.flatnonzero(halvings).tolist() for level in range(halvings[cell])]
    wanted.sort(key=lambda item: -np.floor(np.log2(excess[item[0]] / 4 ** item[1])))
    granted = np.zeros_like(halvings)
    for cell, level in wanted:
        if granted[cell] == level and 2**level <= left:
            granted[cell] += 1
            left -= 2**level
    return granted


def _halved(grid: RealArray, halvings: IntArray, snap: Callable[[RealArray], RealArray]) -> RealArray:
    """The points that halve each cell as many times as asked."""
    low, high = grid[:-1], grid[1:]
    added = [np.empty(0)]
    while (going := halvings > 0).any():
        low, high = low[going], high[going]
        added.append(snap((low + high) / 2))
        low, high = np.concatenate([low, added[-1]]), np.concatenate([added[-1], high])
        halvings = np.tile(halvings[going] - 1, 2)
    return np.concatenate(added)
