"""Many equal steps of a smooth drive, for the work of a few.

A short step U(t + h, t) is a periodic function of its start t, and has few harmonics. Its values at a few
starts so give it at every other, and U(t + 2h, t) = U(t + 2h, t + h) U(t + h, t) doubles its length. The
work grows with the logarithm of the number of steps, and the result is their product to rounding.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..numerics.arrays import EPS, ComplexArray, RealArray

GLIMPSES = 512
"""The times in a period at which a waveform is read for its harmonics."""
_MOST_HARMONICS = 96
_MOST_NUMBERS = 2**23


def envelope(values: RealArray) -> RealArray:
    """The function whose harmonics are the sizes of those of `values` (P, GLIMPSES), at their largest."""
    sizes = np.abs(np.fft.rfft(values)).reshape(-1, GLIMPSES // 2 + 1).max(axis=0)
    # The mean moves no harmonic, and rounding would pass for a tail.
    sizes[0] = 0
    return np.fft.irfft(sizes * (sizes > 2 * EPS * sizes.max()))


def _starts(strength: RealArray, steps: int) -> int:
    """How many starts determine one of that many steps; all of them, if no fewer do.

    Term by term, the harmonics of Dyson's series are below those of the exponential of the envelope.
    """
    if not strength[0] < 2 * steps:
        return steps
    series = np.abs(np.fft.rfft(np.expm1(strength / steps), norm="forward"))
    highest = int(np.flatnonzero(series > 8 * EPS * series.max()).max(initial=0))
    return min(2 * highest + 1, steps) if highest <= _MOST_HARMONICS else steps


@lru_cache(256)
def _weights(known: int, wanted: int, shift: float) -> RealArray:
    """From an odd number of equally spaced values to others, the first of them at `shift` periods."""
    orders = np.arange(known // 2 + 1)
    waves = np.exp(-2j * np.pi * (np.outer(np.arange(wanted), orders) % wanted / wanted + shift * orders))
    return np.fft.irfft(waves, known)


def _joined(known: ComplexArray, steps: int, factor: int, wanted: int) -> ComplexArray:
    """`factor` steps in a row from each of `wanted` starts, from steps (P, starts, d, d)."""
    points, count, d, _ = known.shape
    rows = known.reshape(points, count, -1).view(float)
    total = None
    for step in range(factor):
        made = (_weights(count, wanted, step / steps) @ rows).view(complex).reshape(points, wanted, d, d)
        total = made if total is None else made @ total
    return np.asarray(total)


def across_cells(
    step_from: Callable[[RealArray], ComplexArray], strength: RealArray, cells: int, substeps: int
) -> ComplexArray | None:
    """U across each cell, (P, cells, d, d); None where the drive is too rich for this to save work.

    `step_from` gives one step from each of some fractions of the period. `strength` is the `envelope` of the
    norm of the drive, times the period.
    """
    steps = cells * substeps
    count = _starts(strength, steps)
    if 4 * count > 3 * steps or count * cells > _MOST_NUMBERS:
        return None
    known = step_from(np.arange(count) / count)
    while substeps > 3 and substeps % 2 == 0:
        if (count := _starts(strength, steps // 2)) == steps // 2:
            break
        known, steps, substeps = _joined(known, steps, 2, count), steps // 2, substeps // 2
    return _joined(known, steps, substeps, cells)
