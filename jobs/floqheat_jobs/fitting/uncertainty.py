"""The errors of a fit: its covariance is (JᵀJ)⁻¹, where J holds the derivatives of the weighted residuals."""

from dataclasses import dataclass

import numpy as np

from floqheat_jobs.arrays import Floats
from floqheat_jobs.fitting.objective import PLAIN, Objective

# Each parameter is stepped so that the currents change by this share: far above the solvers' tolerance, and
# little enough to be linear.
_CHANGE = 1e-3
_STEPS = (1e-7, 3e-3)
# Finite differences cannot see a combination of parameters with less effect than this, beside each alone.
_LEAST_EFFECT = 1e-5


@dataclass(frozen=True)
class Uncertainty:
    """For residuals of unit variance. The free parameters are in the unit cube; the linear ones follow."""

    errors: Floats
    """Infinite for a parameter that the data leave open."""
    correlation: Floats

    def for_noise(self, noise: float) -> Floats:
        """The errors for residuals of that size."""
        return np.multiply(self.errors, noise, out=self.errors.copy(), where=np.isfinite(self.errors))


def _derivatives(objective: Objective, place: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """The currents, and their derivatives (values, parameters): central ones, but for one side at a bound."""
    above, below = (np.clip(place + sign * np.diag(steps), 0, 1) for sign in (1, -1))
    currents = objective.currents(np.vstack([place, above, below]))
    high, low = np.split(currents[1:], 2)
    return currents[0], np.nan_to_num((high - low).T / np.diag(above - below))


def uncertainty(objective: Objective, place: Floats) -> Uncertainty:
    misfit = objective.misfit
    currents, slopes = _derivatives(objective, place, np.full(len(place), PLAIN.difference))
    size = np.sqrt(np.nansum(currents**2))
    steps = _CHANGE * size / np.maximum(np.linalg.norm(slopes, axis=0), 1e-200)
    currents, slopes = _derivatives(objective, place, np.clip(steps, *_STEPS))
    slopes[:, np.linalg.norm(slopes, axis=0) < 1e-8 * size] = 0

    gains = misfit.gains(misfit.projected(currents, misfit.sigma)[0])
    gain_of_value = misfit.flat(np.broadcast_to(gains[:, None], misfit.measurement.currents.shape))
    jacobian = np.hstack([gain_of_value[:, None] * slopes, misfit.design(currents)]) / misfit.sigma[:, None]
    jacobian = jacobian[np.isfinite(currents)]
    sizes = np.linalg.norm(jacobian, axis=0)
    sizes[sizes == 0] = 1
    squares, directions = np.linalg.eigh((jacobian / sizes).T @ (jacobian / sizes))
    lost = squares < _LEAST_EFFECT**2
    is_open = np.linalg.norm(directions[:, lost], axis=1) > 1e-2
    kept = directions[:, ~lost] / squares[~lost] @ directions[:, ~lost].T
    whole = directions / np.maximum(squares, _LEAST_EFFECT**2) @ directions.T
    covariance = np.where(is_open[:, None] | is_open, whole, kept)
    deviations = np.sqrt(np.diag(covariance))
    correlation = np.clip(covariance / np.outer(deviations, deviations), -1, 1)
    return Uncertainty(np.where(is_open, np.inf, deviations / sizes), correlation)
