"""The peaks of a sampled curve: where they are, how high and how wide."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from ..numerics.arrays import IntArray, RealArray
from .crossings import Table

# A maximum counts as a peak if it stands out by this share of its height, and by this many errors.
_LEAST_PROMINENCE = 1e-3
_LEAST_ERRORS = 20.0


@dataclass(frozen=True)
class Summit:
    """A sample that is higher than its surroundings by `prominence`."""

    index: int
    prominence: float


@dataclass(frozen=True)
class Peak:
    """An extremum between samples, and its full width halfway from its base."""

    frequency: float
    height: float
    width: float
    core: float
    """The width above the dips on either side, which is less for the tallest of a row of peaks."""
    prominence: float
    upward: bool


def summits(values: RealArray, errors: RealArray) -> list[Summit]:
    """The maxima that are more than noise. The ends of the curve are none, as it may rise beyond them."""
    if len(values) < 3:
        return []
    rising = np.diff(values) > 0
    turns = np.flatnonzero(np.concatenate([[True], rising[1:] != rising[:-1], [True]]))
    heights = values[turns]
    left, right = _bases(heights), len(turns) - 1 - _bases(heights[::-1], past_equals=True)[::-1]
    bases = turns[np.where(heights[left] > heights[right], left, right)]
    prominences = heights - values[bases]
    least = np.maximum(_LEAST_PROMINENCE * abs(heights), _LEAST_ERRORS * (errors[turns] + errors[bases]))
    return [Summit(int(turns[n]), float(prominences[n])) for n in np.flatnonzero(prominences > least)]


def _bases(heights: RealArray, past_equals: bool = False) -> IntArray:
    """For each height, where the lowest one lies between it and the last that was higher."""
    values = heights.tolist()
    bases: list[int] = []
    higher: list[int] = []
    for position, value in enumerate(values):
        base = position
        while higher and (values[higher[-1]] < value or (past_equals and values[higher[-1]] == value)):
            base = min(base, bases[higher.pop()], key=values.__getitem__)
        bases.append(base)
        higher.append(position)
    return np.array(bases, dtype=np.intp)


def turning_points(currents: RealArray, errors: RealArray) -> list[tuple[int, Summit]]:
    """Each maximum with +1, and with −1 each minimum at which the bath is cooled."""
    troughs = [summit for summit in summits(-currents, errors) if currents[summit.index] < 0]
    found = [(1, summit) for summit in summits(currents, errors)] + [(-1, summit) for summit in troughs]
    return sorted(found, key=lambda item: item[1].index)


def extrema(frequencies: RealArray, currents: RealArray, errors: RealArray) -> list[Peak]:
    """The turning points of one bath's heat current, by rising frequency. Null points are passed over."""
    known = np.isfinite(currents) & np.isfinite(errors)
    frequencies, currents = frequencies[known], currents[known]
    turns = turning_points(currents, errors[known])
    found = []
    for sign, summit in turns:
        values, index = sign * currents, summit.index
        alike = [other.index for its_sign, other in turns if its_sign == sign]
        before = max((other for other in alike if other < index), default=0)
        after = min((other for other in alike if other > index), default=len(values))
        above_dips = values[index] - max(values[before:index].min(), values[index:after].min())
        width, core = (
            _width(frequencies, values, index, drop / 2) for drop in (summit.prominence, above_dips)
        )
        frequency, height = _top(frequencies, values, summit)
        found.append(
            Peak(frequency, sign * height, width, min(core, width), summit.prominence, upward=sign > 0)
        )
    return found


def identify(found: Sequence[Peak], lines: Table) -> list[tuple[Peak, int | None]]:
    """The extrema that are peaks, each with the order of the predicted line that explains it, if one does.

    Where a bath is cooled, the dip between two resonances is an extremum too, but no peak.
    """
    orders = [_order(peak, lines) for peak in found]
    kept = []
    for position, (peak, order) in enumerate(zip(found, orders, strict=True)):
        beside = [
            other
            for other, its_order in list(zip(found, orders, strict=True))[max(position - 1, 0) : position + 2]
            if other.upward != peak.upward and its_order is not None
        ]
        if (
            peak.height > 0
            or not beside
            or (order is not None and peak.width < 2 * max(o.width for o in beside))
        ):
            kept.append((peak, order))
    return kept


def _order(peak: Peak, lines: Table) -> int | None:
    """Of the line that bends the curve the most at the peak, on the scale of the peak's own width."""
    half = peak.core / 2
    width = np.hypot(lines["half_width"], half)
    detuning = (lines["frequency"] - peak.frequency) / width
    bend = lines["height"] * lines["half_width"] / width**3 / (1 + detuning**2) ** 3
    alike = (lines["half_width"] > half / 8) & (abs(detuning) < 1.5) & (bend > 0)
    return int(lines["order"][np.argmax(np.where(alike, bend, 0))]) if alike.any() else None


def _width(frequencies: RealArray, values: RealArray, index: int, drop: float) -> float:
    level = values[index] - drop
    edges = []
    for side in (-1, 1):
        below = index + side * int(np.argmax(values[index::side] <= level))
        pair = [below, below - side]
        edges.append(np.interp(level, values[pair], frequencies[pair]))
    return float(edges[1] - edges[0])


def _top(frequencies: RealArray, values: RealArray, summit: Summit) -> tuple[float, float]:
    index = summit.index
    near = slice(max(index - 2, 0), index + 3)
    offsets, drops = frequencies[near] - frequencies[index], values[near] - values[index]
    # Beside a jump, or on a peak that is not resolved, a polynomial would invent a height.
    if drops.min() > -0.1 * summit.prominence:
        curve = Polynomial.fit(offsets, drops, len(offsets) - 1)
        turns = curve.deriv().roots()
        low, high = frequencies[[index - 1, index + 1]] - frequencies[index]
        turns = turns.real[(turns.imag == 0) & (turns.real > low) & (turns.real < high)]
        if len(turns):
            best = turns[np.argmax(curve(turns))]
            return float(frequencies[index] + best), float(values[index] + curve(best))
    return float(frequencies[index]), float(values[index])
