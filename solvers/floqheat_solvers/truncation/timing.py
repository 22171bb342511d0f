"""How long a point will take. The constants are fitted to one core of a server.

Chunks and limits need the time only to a factor of a few. Those of two levels also bound the search for
resonances, so a stored job that is reviewed late keeps its flags only while they stay as they are.
"""

import numpy as np

from ..model import Model, Options
from ..numerics.arrays import Array, IntArray, RealArray, column, ratio
from .first_guess import Demands, first_guess, steps_a_period
from .scales import Scales


def orbit_room(d: int, steps: Array | int, times: int) -> Array:
    """The states of an `orbit` that fit in 270 MB, and are quicker to orthogonalise than to step."""
    return np.asarray(np.clip(2**25 // ((np.minimum(steps, times) + 2) * d**2), 1, 32 * steps))


def stepping_seconds(d: int, periods: Array | float, steps: Array | int, times: int) -> tuple[Array, Array]:
    """With `steps` in a period: at most to follow one state, and to make the propagator."""
    each = 5e-7 * d**2 + 1e-8 * d**3
    walked = np.where(orbit_room(d, steps, times) >= d**2, np.minimum(periods, d**2), periods)
    following = walked * steps * (8e-5 + each / 4) + periods * 1e-5
    return np.asarray(following), np.asarray(d**2 * each * steps)


def _two_level_seconds(model: Model, samples: IntArray, substeps: IntArray, effort: float) -> RealArray:
    # A slow or strong drive has many samples, and needs more iterations on each.
    sample = effort * (1 + len(model.baths)) * 7.44e-7 * np.clip(samples / 32, 1, 4)
    return np.asarray(samples * (substeps * _step_seconds(2) + sample))


def _many_level_seconds(
    model: Model, scales: Scales, samples: IntArray, substeps: IntArray, effort: float
) -> RealArray:
    d, drive = model.system.dimension, model.drive
    decay = np.zeros(model.size)
    for bath in model.baths:
        rate = bath.spectrum.rates(scales.bath_reach[:, None], column(bath.temperature))[1][:, 0]
        decay += 4 * rate * np.linalg.norm(bath.coupling, axis=(-2, -1)) ** 2 / d
    # The nearer the top level's decay is to the drive's frequency, the more iterations a ripple needs.
    iterations = 1 + 4 * np.sqrt(np.minimum(ratio(decay, drive.frequency), 1)) if drive else 2.5
    sample = (2.2e-5 + 6e-7 * d**2 + 8e-9 * d**3) * (0.4 + 0.3 * effort * (1 + len(model.baths)) * iterations)
    # The steps of a smooth drive are made by doubling.
    steps = substeps if drive and drive.corners else substeps / 32
    return np.asarray(samples * (steps * _step_seconds(d) + sample))


def _step_seconds(d: int) -> float:
    return 3e-8 if d == 2 else 1e-6 + 6e-8 * d**2 + 1e-9 * d**3


def _transient_seconds(
    model: Model, options: Options, scales: Scales, demands: Demands, samples: IntArray
) -> RealArray:
    assert options.transient
    d = model.system.dimension
    if d == 2:
        return np.asarray(1.93536e-5 * samples)
    periods = (
        options.transient.times.max()
        * (model.drive.frequency if model.drive else 60 * scales.width)
        / (2 * np.pi)
    )
    steps = steps_a_period(model, scales, samples, options.rtol)
    walking, squaring = stepping_seconds(d, periods, steps, len(options.transient.times))
    # A damped state seldom takes the most.
    return np.asarray(np.minimum(walking / 2, squaring) if demands.walks else squaring)


def point_seconds(
    model: Model, options: Options, scales: Scales, demands: Demands, effort: float
) -> RealArray:
    """Infinite past the solver's bounds. `effort` is the work on a sample, relative to floquet_redfield."""
    d = model.system.dimension
    samples, substeps = first_guess(model, options, scales, demands)
    if d == 2:
        seconds = 1e-5 + _two_level_seconds(model, samples, substeps, effort)
    else:
        seconds = _many_level_seconds(model, scales, samples, substeps, effort)
    for bath in model.baths:
        seconds += bath.spectrum.seconds(samples * d**2, bath.temperature)
    if options.transient:
        work = _transient_seconds(model, options, scales, demands, samples) if demands.stepped else 0
        seconds += work + 5e-3 + len(options.transient.times) * (1e-5 + 10 * _step_seconds(d) * substeps)
    # Among many levels, some points need a second solve in spite of their bound.
    seconds *= np.where(demands.bounded, 1 if d == 2 else 1.5, 3)
    doublings = np.minimum(np.clip(samples / 8, 6, 25), 2**15 / np.maximum(samples, 1))
    seconds *= np.where(demands.rough & (samples > 1), doublings, 1)
    return np.where(samples > 0, seconds, np.inf)
