"""The first guess of each point's truncation, and the bounds on it.

A guess only sets the speed: `convergence` doubles it until the error estimate meets the tolerance.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import EPS, BoolArray, IntArray, RealArray
from .model import Drive, Model, Options
from .scales import Scales
from .waveforms import Sine

_MOST_SAMPLES = 2**16
_MOST_STEPS = 2**22
_MOST_NUMBERS = 6e7
"""Complex numbers that one point may hold: about a gigabyte."""
_MOST_TRANSIENT_WORK = 6e10
"""N d⁵: some minutes."""


@dataclass(frozen=True, eq=False)
class Resolution:
    """Of one attempt at one batch."""

    samples: int
    """Times in a period, and so harmonics kept; 1 without a drive."""
    substeps: int
    level: int
    """How many coarser attempts came before."""
    scales: Scales


def is_driven(model: Model, scales: Scales) -> BoolArray:
    return np.asarray(scales.swing > 0) if model.drive else np.zeros(model.size, dtype=bool)


def can_bound_error(model: Model, options: Options) -> bool:
    """Whether `error_bound` is valid, so that one solve can be enough."""
    return (
        model.system.dimension == 2
        and model.drive is not None
        and isinstance(model.drive.waveform, Sine)
        and not options.outputs
        and not options.transient
        and not any(bath.spectrum.features()[0].size for bath in model.baths)
    )


def magnus_error(drive: Drive, scales: Scales, steps: RealArray | int) -> RealArray:
    """A bound on the error of U(t) within a period: the sixth-order term, summed without cancellation."""
    slope = scales.swing * drive.waveform.steepness()
    rate = _fastest_rate(drive, scales)
    step = 2 * np.pi / drive.frequency / steps
    variation = slope / np.sqrt(drive.waveform.bandwidth())
    # A drive slower than the levels adds errors that mostly cancel within each of their oscillations.
    uncancelled = np.minimum(1, 12 * drive.frequency * drive.waveform.bandwidth() / rate)
    return np.asarray(1e-4 * variation * uncancelled * step * (step * rate) ** 5)


def _fastest_rate(drive: Drive, scales: Scales) -> RealArray:
    sweep = np.sqrt(scales.swing * drive.waveform.steepness() * drive.frequency)
    return np.asarray(scales.reach + (drive.frequency * drive.waveform.bandwidth() + sweep) / 2)


def _on_ladder(counts: RealArray) -> RealArray:
    """Up to the next 2^j or 3·2^j, which FFTs like, and which leaves few different sizes to batch by."""
    power = 2 ** np.ceil(np.log2(np.maximum(counts, 1)))
    return np.asarray(np.where((counts <= 0.75 * power) & (power > 2), 0.75 * power, power))


def _harmonics_needed(drive: Drive, scales: Scales, digits: float) -> RealArray:
    frequency, bandwidth = drive.frequency, drive.waveform.bandwidth()
    # Modulating a transition frequency spreads it over Bessel sidebands ...
    modulation = scales.excursion / frequency
    sidebands = modulation + 0.3 * digits * np.cbrt(modulation)
    # ... the turning of the eigenstates adds a geometric tail, which ends at the width of the spectrum ...
    turning = 1.1 * digits / np.arcsinh(scales.clearance / scales.swing)
    strength = scales.swing / frequency
    cut = scales.width / frequency + digits * (0.25 + 0.55 * np.cbrt(strength))
    # ... and passing through an avoided crossing too fast mixes modes that lie that far apart.
    passage = scales.clearance**2 / (scales.swing * frequency * drive.waveform.steepness())
    mixed = (passage < digits) | drive.waveform.jumps
    smooth = np.where(mixed, cut, np.minimum(sidebands + turning, cut))
    return np.asarray(smooth + 2 * (bandwidth - 1) + 0.25 * digits * np.sqrt(bandwidth - 1))


def first_guess(model: Model, options: Options, scales: Scales, stepped: bool) -> tuple[IntArray, IntArray]:
    """Samples and substeps of each point; no samples where the bounds do not allow two attempts.

    `stepped` says that a master equation will be stepped along the same grid.
    """
    drive, driven = model.drive, is_driven(model, scales)
    if drive is None:
        return np.ones(model.size, dtype=np.int64), np.ones(model.size, dtype=np.int64)
    with np.errstate(all="ignore"):
        digits = -np.log10(options.rtol)
        needed = 2 * _harmonics_needed(drive, scales, digits * (1.5 if options.outputs or stepped else 1))
        if "harmonics" in options.outputs:
            needed = np.maximum(needed, 2 * options.harmonics + 2)
        if stepped:
            needed = np.maximum(needed, 2 * np.pi / drive.frequency * scales.bath_reach * digits / 6)
        corners = drive.waveform.corners
        if corners:
            samples = corners * 2 ** np.ceil(np.log2(np.maximum(np.maximum(needed, 32) / corners, 1)))
        else:
            samples = _on_ladder(np.maximum(needed, 8))
        target = max(options.rtol * (2e-3 if can_bound_error(model, options) else 5e-2), 4 * EPS)
        steps = (magnus_error(drive, scales, 1) / target) ** (1 / 6)
        stable = 2 * np.pi / drive.frequency * _fastest_rate(drive, scales) / 1.5
        substeps = _on_ladder(
            np.where(drive.waveform.steepness() > 0, np.maximum(steps, stable), 1) / samples
        )
        allowed = within_bounds(model, 2 * samples, substeps, stepped)
    return (
        np.where(driven, np.where(allowed, samples, 0), 1).astype(np.int64),
        np.where(driven & allowed, substeps, 1).astype(np.int64),
    )


def within_bounds(model: Model, samples: RealArray, substeps: RealArray, stepped: bool) -> BoolArray:
    d = model.system.dimension
    fits = (samples <= _MOST_SAMPLES) & (samples * d**2 * (30 + 6 * len(model.baths)) <= _MOST_NUMBERS)
    fits &= samples * substeps * max(1, (d / 4) ** 2) <= _MOST_STEPS
    return np.asarray(fits & (samples * float(d) ** 5 <= _MOST_TRANSIENT_WORK) if stepped else fits)
