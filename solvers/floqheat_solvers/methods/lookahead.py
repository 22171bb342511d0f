"""What more levels would change, by the rate equation of the Floquet modes.

That is cheap, and it lacks the spurious population that second order gives to high levels. So it tells where
those levels matter in fact, whatever method is to solve the point.
"""

import numpy as np

from ..equations.limit_cycle import secular_heat
from ..floquet.modes import modes_in_batches
from ..floquet.sidebands import Sidebands
from ..model import Model, Options
from ..numerics.arrays import IntArray, RealArray, ratio
from ..numerics.rate_equation import balance
from ..truncation.first_guess import Demands, first_guess
from ..truncation.scales import scales_of


def _currents(model: Model, samples: IntArray, substeps: IntArray) -> RealArray:
    currents = np.full((model.size, len(model.baths)), np.nan)
    for batch, modes in modes_in_batches(model, scales_of(model), samples, substeps):
        rates = [Sidebands(bath, modes, lamb_shift=False).rates for bath in modes.model.baths]
        steady = balance(np.sum([bath.transitions for bath in rates], axis=0))
        currents[batch] = np.where(steady.unique[:, None], secular_heat(rates, steady.populations), np.nan)
    return currents


def change_ahead(kept: Model, deeper: Model, currents: RealArray, rtol: float) -> RealArray:
    """(P, B): how far the `currents` of one truncation may be from those of a deeper one; 0 if unknown."""
    with np.errstate(all="ignore"):
        # On one grid, what that grid misses cancels.
        grid = first_guess(deeper, Options(rtol=rtol), scales_of(deeper), Demands(bounded=True, ripple=False))
        try:
            before, after = (_currents(model, *grid) for model in (kept, deeper))
        except np.linalg.LinAlgError:
            return np.zeros(currents.shape)
        # Where a weak link limits the current, the rate equation overstates it, and its change too.
        return np.nan_to_num(abs(after - before) * np.minimum(1, ratio(abs(currents), abs(before))), posinf=0)
