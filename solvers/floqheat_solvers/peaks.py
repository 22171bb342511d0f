"""The peaks of a sampled curve: where they are, how high and how wide."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

Floats = NDArray[np.float64]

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
    """A maximum between samples, and its full width halfway up from its base."""

    frequency: float
    height: float
    width: float


def summits(values: Floats, errors: Floats) -> list[Summit]:
    """The maxima that are more than noise. The ends of the curve are none, as it may rise beyond them."""
    inner = values[1:-1]
    found = []
    for index in (1 + np.flatnonzero((inner > values[:-2]) & (inner >= values[2:]))).tolist():
        height = values[index]
        # On each side, the base is the lowest point before the curve rises higher than the summit.
        bases = [index + side * _steps_to_base(values[index::side]) for side in (-1, 1)]
        base = max(bases, key=values.__getitem__)
        prominence = height - values[base]
        if prominence > max(_LEAST_PROMINENCE * abs(height), _LEAST_ERRORS * (errors[index] + errors[base])):
            found.append(Summit(index, float(prominence)))
    return found


def _steps_to_base(outwards: Floats) -> int:
    higher = np.flatnonzero(outwards > outwards[0])
    return int(np.argmin(outwards[: higher[0]] if len(higher) else outwards))


def measure(frequencies: Floats, values: Floats, summit: Summit) -> Peak:
    """Interpolates the top of a peak, and the two points where it has fallen by half its prominence."""
    index = summit.index
    level = values[index] - summit.prominence / 2
    edges = []
    for side in (-1, 1):
        below = index + side * int(np.argmax(values[index::side] <= level))
        pair = [below, below - side]
        edges.append(np.interp(level, values[pair], frequencies[pair]))
    return Peak(*_top(frequencies, values, summit), width=float(edges[1] - edges[0]))


def _top(frequencies: Floats, values: Floats, summit: Summit) -> tuple[float, float]:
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
