"""How long a point of the hierarchy will take, told from its model without fitting any bath."""

import numpy as np

from ..model import Bath, Model
from ..model.spectra import Noise
from ..model.spectra.numerical import NumericalSpectrum
from ..model.spectra.rational import Rational
from ..numerics.arrays import Array, IntArray, RealArray, column, ratio
from ..truncation.scales import Scales
from .climbing import MOST_SECONDS
from .families import fits_in_memory, frequency_scales, sweep_seconds

USUAL_ITERATIONS = 12
CALL_SECONDS = 1e-4
"""What Python adds to one sweep in time."""
_ALONE_SECONDS = 0.035


def _exponent_count(bath: Bath, scale: RealArray, accuracy: float) -> RealArray:
    digits, spectrum = -np.log10(accuracy), bath.spectrum
    if not isinstance(spectrum, Rational | Noise):
        return np.full(len(scale), (4.5 if spectrum.kinks else 2.5) * digits)
    poles = [np.abs(root) for _, root in spectrum.poles()]
    high = np.max(np.broadcast_arrays(scale, *poles), axis=0)
    low = np.maximum(2 * np.pi * bath.temperature, scale * accuracy)
    return np.asarray(len(poles) + digits * (0.35 + 0.2 * np.log(1 + high / low)))


def _coupling(model: Model, scales: Scales) -> RealArray:
    """The relaxation rate at the widest transition, beside that frequency and each filter's width."""
    frequency, small = np.maximum(scales.bath_reach, 1e-100), np.zeros(model.size)
    for bath in model.baths:
        strength = (np.abs(bath.coupling) ** 2).sum(axis=(-2, -1)) / model.system.dimension
        rate = strength * np.add(*bath.spectrum.rates(frequency[:, None], column(bath.temperature)))[:, 0]
        small += ratio(rate, np.minimum(frequency, bath.spectrum.linewidth()))
    return small


def _depth(model: Model, scales: Scales, rtol: float) -> RealArray:
    return np.asarray(
        np.clip(1.7 + np.log(rtol) / np.log(np.clip(_coupling(model, scales), 1e-9, 0.3)), 3, 8)
    )


def _sizes(model: Model, scales: Scales, rtol: float, depth: RealArray) -> tuple[RealArray, RealArray]:
    """All the matrices, and those with children. Past the third tier most are left out."""
    scale = frequency_scales(model, scales)
    count = np.sum([_exponent_count(bath, scale, rtol) for bath in model.baths], axis=0)

    def below(tier: RealArray) -> RealArray:
        whole = np.prod([np.where(tier >= j, (count + j) / j, 1) for j in (1, 2, 3)], axis=0)
        return np.asarray(whole * 2.2 ** np.maximum(tier - 3, 0))

    return below(depth), below(depth - 1)


def _each_has_own_baths(model: Model) -> bool:
    """So that no two points share a fit or a batch."""
    numbers = [x for bath in model.baths for x in (bath.temperature, *bath.spectrum.parameters)]
    return any(map(np.ptp, numbers)) and not (model.drive and np.ptp(model.drive.frequency))


def cycle_seconds(
    model: Model, scales: Scales, samples: IntArray, rtol: float, depth: int | None = None
) -> RealArray:
    """Of one solve at that depth, or else of all that the tolerance needs. Infinite past the bounds."""
    d, baths = model.system.dimension, len(model.baths)
    numbers = samples * float(d * d)
    least = _sizes(model, scales, 0.02, np.full(model.size, 2.0))
    within: Array = fits_in_memory(*least, numbers, baths) & (samples > 0)
    within &= 2 * USUAL_ITERATIONS * sweep_seconds(*least, numbers, baths, d) < MOST_SECONDS
    if depth is None:
        sizes, solves = _sizes(model, scales, rtol, _depth(model, scales, rtol)), np.full(model.size, 4.0)
        # A strong coupling also takes more iterations, and leaves fewer matrices out.
        solves *= 1 + 20 * np.minimum(_coupling(model, scales), 3) ** 2
        solves *= 3 if model.drive and model.drive.jumps else 1
        # Of several currents one is often faint, and wants more of everything.
        solves *= 4 if baths > 1 else 1
    else:
        sizes, solves = _sizes(model, scales, rtol, np.full(model.size, float(depth))), np.ones(1)
    seconds = solves * (USUAL_ITERATIONS * sweep_seconds(*sizes, numbers, baths, d) + 1e-3)
    if depth is None and _each_has_own_baths(model):
        seconds += _ALONE_SECONDS + fitting_seconds(model)
    return np.where(within, np.minimum(seconds, 2 * MOST_SECONDS), np.inf)


def transient_seconds(
    model: Model, scales: Scales, samples: IntArray, times: RealArray, rtol: float, deepen: bool
) -> RealArray:
    """Infinite past the bounds."""
    d, baths, longest = model.system.dimension, len(model.baths), float(np.max(times))
    period = np.where(
        samples > 1, 2 * np.pi / model.drive.frequency if model.drive else 0, ratio(12, scales.bath_reach)
    )
    steps = np.maximum(samples, period * scales.bath_reach / 1.5)
    steps = 10 + steps * np.minimum(ratio(longest, period), 10 + 2 * d * d)

    def once(accuracy: float, depth: RealArray) -> RealArray:
        sizes = _sizes(model, scales, accuracy, depth)
        return np.asarray(4 * steps * (CALL_SECONDS + 2 * sweep_seconds(*sizes, 6 * d * d, baths, d)))

    shallowest = np.full(model.size, 1.0 + deepen)
    within = (samples > 0) & (once(0.02, shallowest) < MOST_SECONDS / 2)
    seconds = 5 * once(rtol, _depth(model, scales, rtol) if deepen else shallowest) + 2e-5 * len(times)
    return np.where(within, np.minimum(seconds, 2 * MOST_SECONDS), np.inf)


def fitting_seconds(model: Model) -> float:
    """For the first few levels of exponents of one point's baths."""
    return sum(
        (0.8 if bath.spectrum.kinks else 0.1) if isinstance(bath.spectrum, NumericalSpectrum) else 2e-3
        for bath in model.baths
    )
