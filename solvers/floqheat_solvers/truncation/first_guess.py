"""The first guess of each point's truncation, and the bounds on it.

A guess only sets the speed: `convergence` doubles it until the error estimate meets the tolerance.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..model import Drive, Model, Options
from ..numerics.arrays import EPS, Array, BoolArray, IntArray, RealArray, pick
from .scales import Scales

_MOST_SAMPLES = 2**16
_MOST_STEPS = 2**22
_MOST_NUMBERS = 6e7
"""Complex numbers that one point may hold: about a gigabyte. Beyond `_LARGE` it grows with the levels."""

_LARGE = 40
_MOST_TRANSIENT_WORK = 6e10
"""N d⁵: some minutes."""
_MOST_STEPPED = 72
"""Levels whose propagator, of d⁴ numbers, is held a few times over."""


@dataclass(frozen=True, eq=False)
class Resolution:
    """Of one attempt at one batch."""

    samples: int
    """Times in a period, and so harmonics kept; 1 without a drive."""
    substeps: int | IntArray
    """Magnus steps between samples, for all points or for each."""
    level: int
    """How many coarser attempts came before."""
    scales: Scales

    def take(self, points: IntArray) -> "Resolution":
        substeps = pick(np.atleast_1d(self.substeps), points)
        return Resolution(self.samples, substeps, self.level, self.scales.take(points))


@dataclass(frozen=True, eq=False)
class Demands:
    """What a method asks of the grid, beyond what the modes do."""

    stepped: bool = False
    """A master equation will be stepped along it."""
    rough: BoolArray | bool = False
    """Where convergence is algebraic, not geometric."""
    bounded: BoolArray | bool = False
    """The points where one solve bounds its own error, and so must be the only one."""
    least_samples: RealArray | float = 0.0
    walks: bool = False
    """Over few periods it is the state that is stepped, and not its propagator."""
    ripple: bool = True
    """The state has harmonics of its own."""

    def take(self, points: IntArray) -> "Demands":
        rough, bounded, least = (
            pick(np.atleast_1d(x), points) for x in (self.rough, self.bounded, self.least_samples)
        )
        return replace(self, rough=rough, bounded=bounded, least_samples=least)


def is_driven(model: Model, scales: Scales) -> BoolArray:
    return np.asarray(scales.swing > 0) if model.drive else np.zeros(model.size, dtype=bool)


def magnus_error(drive: Drive, scales: Scales, steps: Array | int) -> RealArray:
    """A bound on the error of U(t) within a period: the sixth-order term, summed without cancellation."""
    slope = scales.swing * drive.steepness()
    rate = _fastest_rate(drive, scales)
    step = 2 * np.pi / drive.frequency / steps
    variation = slope / np.sqrt(drive.bandwidth())
    # A drive slower than the levels adds errors that mostly cancel within each of their oscillations.
    uncancelled = np.minimum(1, 12 * drive.frequency * drive.bandwidth() / rate)
    return np.asarray(2.5e-5 * variation * uncancelled * step * (step * rate) ** 5)


def _fastest_rate(drive: Drive, scales: Scales) -> RealArray:
    sweep = np.sqrt(scales.swing * drive.steepness() * drive.frequency)
    return np.asarray(scales.reach + (drive.frequency * drive.bandwidth() + sweep) / 2)


def _on_ladder(counts: RealArray) -> RealArray:
    """Up to the next 2^j or 3·2^j, which FFTs like, and which leaves few different sizes to batch by."""
    power = 2 ** np.ceil(np.log2(np.maximum(counts, 1)))
    return np.asarray(np.where((counts <= 0.75 * power) & (power > 2), 0.75 * power, power))


def _harmonics_needed(drive: Drive, scales: Scales, digits: RealArray) -> RealArray:
    frequency, bandwidth = drive.frequency, drive.bandwidth()
    # Modulating a transition frequency spreads it over Bessel sidebands ...
    modulation = scales.excursion / frequency
    sidebands = modulation + 0.75 * digits * np.cbrt(modulation)
    # ... the turning of the eigenstates adds a geometric tail, which ends at the width of the spectrum ...
    turning = 1.3 * digits / np.arcsinh(scales.clearance / scales.swing)
    strength = scales.swing / frequency
    cut = scales.width / frequency + digits * (0.3 + 1.2 * np.cbrt(strength))
    # ... and passing through an avoided crossing too fast mixes modes that lie that far apart.
    passage = scales.clearance**2 / (scales.swing * frequency * drive.steepness())
    mixed = (passage < digits) | drive.jumps
    smooth = np.where(mixed, cut, np.minimum(sidebands + turning, cut))
    return np.asarray(smooth + 2 * (bandwidth - 1) + 0.25 * digits * np.sqrt(bandwidth - 1))


def first_guess(
    model: Model, options: Options, scales: Scales, demands: Demands
) -> tuple[IntArray, IntArray]:
    """Samples and substeps of each point; no samples where the bounds do not allow two attempts."""
    drive, driven = model.drive, is_driven(model, scales)
    static = np.full(model.size, not demands.stepped or model.system.dimension <= _MOST_STEPPED, np.int64)
    if drive is None:
        return static, np.ones(model.size, dtype=np.int64)
    with np.errstate(all="ignore"):
        digits = -np.log10(options.rtol)
        # The current's error is the square of the harmonics left out; a state's is only their first power.
        linear = bool(options.outputs or options.transient)
        needed = 2 * _harmonics_needed(
            drive, scales, digits * np.where(demands.bounded, 1, 1.3 if linear else 0.8)
        )
        many = demands.bounded & (model.system.dimension > 2)
        # Among many levels the bound sees what is missing, so the guess need only serve the lowest.
        low = replace(scales, width=np.minimum(scales.width, 2 * scales.reach))
        needed = np.where(
            many,
            (1.8 if demands.ripple else 1.4) * _harmonics_needed(drive, low, np.maximum(digits, 5)),
            needed,
        )
        needed = np.maximum(needed, demands.least_samples)
        if "harmonics" in options.outputs:
            needed = np.maximum(needed, 2 * options.harmonics + 2)
        if demands.stepped:
            needed = np.maximum(needed, 2 * np.pi / drive.frequency * scales.bath_reach * digits / 6)
        corners = drive.corners
        if corners:
            samples = corners * 2 ** np.ceil(np.log2(np.maximum(np.maximum(needed, 32) / corners, 1)))
        else:
            samples = _on_ladder(np.maximum(needed, 8))
        target = np.maximum(options.rtol * np.select([many, demands.bounded], [1e-6, 1e-3], 2e-2), 4 * EPS)
        steps = (magnus_error(drive, scales, 1) / target) ** (1 / 6)
        stable = 2 * np.pi / drive.frequency * _fastest_rate(drive, scales) / 1.5
        substeps = _on_ladder(np.where(drive.steepness() > 0, np.maximum(steps, stable), 1) / samples)
        allowed = within_bounds(model, 2 * samples, substeps, demands)
        # The guess serves the top of a large system too, which may be empty, so it gets a chance with fewer.
        for _ in range(2 if model.system.dimension > _LARGE else 0):
            halved = ~allowed & (samples % (2 * max(corners, 8)) == 0)
            samples, substeps = samples / (1 + halved), substeps * (1 + halved)
            allowed = within_bounds(model, 2 * samples, substeps, demands)
    return (
        np.where(driven, np.where(allowed, samples, 0), static).astype(np.int64),
        np.where(driven & allowed, substeps, 1).astype(np.int64),
    )


def steps_a_period(model: Model, scales: Scales, samples: Array, rtol: float, level: int = 0) -> IntArray:
    """Of a master equation, after `level` doublings of a first grid of that many samples.

    The grid of a ladder serves its whole width, but the baths join only levels that are close.
    """
    drive, stride = model.drive, np.ones(len(samples), dtype=np.int64)
    if drive is None or drive.corners or model.system.dimension == 2:
        return np.where(samples > 1, samples << level, 1)
    fastest = scales.bath_reach + drive.frequency * drive.bandwidth()
    steps = 0.6 * fastest / drive.frequency * rtol ** (-1 / 8)
    for _ in range(4):
        stride *= 1 + ((samples % (2 * stride) == 0) & (samples >= 2 * stride * steps))
    # At eighth order, half as many steps again leave a twenty-fifth of the error, and so show it.
    growth = 0.75 * 2**level if level else 1
    return np.where(samples > 1, np.ceil(growth * samples / stride), 1).astype(np.int64)


def within_bounds(model: Model, samples: Array, substeps: Array, demands: Demands) -> BoolArray:
    d = model.system.dimension
    room = _MOST_NUMBERS * max(1, d / _LARGE)
    fits = (samples <= _MOST_SAMPLES) & (samples * d**2 * (30 + 6 * len(model.baths)) <= room)
    # The many fine steps that a bound wants are made by doubling, for the work of a few.
    steps = samples * np.where(demands.bounded & (d > 2), np.maximum(substeps / 8, 1), substeps)
    fits &= steps * max(1, (d / 4) ** 2) <= _MOST_STEPS
    if demands.stepped:
        fits &= (samples * float(d) ** 5 <= _MOST_TRANSIENT_WORK) & (d <= _MOST_STEPPED)
    return np.asarray(fits)


def _batch_size(dimension: int, samples: int) -> int:
    """Points whose arrays stay in the processor's cache, yet outweigh Python's overhead."""
    return max(1, (49152 if dimension == 2 else 81920) // (dimension**2 * max(samples, 8)))


def batches(dimension: int, points: IntArray, samples: IntArray) -> list[IntArray]:
    """The points in groups with equally many samples."""
    groups = {count: points[samples[points] == count] for count in np.unique(samples[points]).tolist()}
    return [
        batch
        for count, group in groups.items()
        for batch in np.array_split(group, -(-len(group) // _batch_size(dimension, count)))
    ]
