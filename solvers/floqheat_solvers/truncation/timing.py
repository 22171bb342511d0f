"""How long a point will take. The constants are fitted to one core of a server.

Chunks and limits need the time only to a factor of a few.
"""

import numpy as np

from ..model import Model, Options
from ..numerics.arrays import RealArray
from .first_guess import Demands, first_guess
from .scales import Scales


def point_seconds(
    model: Model, options: Options, scales: Scales, demands: Demands, effort: float
) -> RealArray:
    """Infinite past the solver's bounds. `effort` is the work on a sample, relative to floquet_redfield."""
    d = model.system.dimension
    samples, substeps = first_guess(model, options, scales, demands)
    step = 3e-8 if d == 2 else 1e-6 + 6e-8 * d**2 + 1e-9 * d**3
    sample = effort * (1 + len(model.baths)) * (1.7e-7 * d**2 + 8e-9 * d**3) * (1 if d == 2 else 3)
    # A slow or strong drive has many samples, and needs more iterations on each.
    crowding = np.clip(samples / 32, 1, 4) if d == 2 else 1
    seconds = samples * (substeps * step + sample * crowding) + 1e-5
    for bath in model.baths:
        seconds += bath.spectrum.seconds(samples * d**2, bath.temperature)
    if options.transient:
        work = 12 * (1e-7 * d**4 + 4e-10 * d**5) * samples if demands.stepped else 0
        seconds += work + 5e-3 + len(options.transient.times) * (1e-5 + 10 * step * substeps)
    seconds *= np.where(demands.bounded, 1, 3)
    doublings = np.minimum(np.clip(samples / 8, 6, 25), 2**15 / np.maximum(samples, 1))
    seconds *= np.where(demands.rough & (samples > 1), doublings, 1)
    return np.where(samples > 0, seconds, np.inf)
