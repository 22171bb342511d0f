"""How far a model's currents are from the data, once the best background and gain are taken into account.

The data are compared with gain × current + background. These two enter linearly, so they are found anew for
each set of currents, and the optimisers never see them.
"""

import math
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from floqheat_jobs.arrays import Floats
from floqheat_jobs.errors import SpecError
from floqheat_jobs.reading.measurement import Measurement

Linear = bool | Literal["each"]

# A point that the model cannot give counts as this many times the data's spread off, so that none is sought.
_NULL_PENALTY = 3.0
_REWEIGHTINGS = 3
# Residuals below this share of the spread are the solvers' own errors, as when the data are computed.
_EXACT = 1e-5


def _shares(name: str, choice: Linear, baths: list[str]) -> dict[str, Floats]:
    """The linear parameters of one kind, each with a 1 for the baths that it belongs to."""
    if isinstance(choice, bool | np.bool_):
        return {name: np.ones(len(baths))} if choice else {}
    if not isinstance(choice, str) or choice != "each":
        raise SpecError.at(name, 'give True for one that all baths share, "each" for one a bath, or False.')
    return {f"{name}.{bath}": row for bath, row in zip(baths, np.eye(len(baths)), strict=True)}


class Misfit:
    """Works on flat arrays, with one entry for each measured value that is not missing."""

    def __init__(self, measurement: Measurement, background: Linear, scale: Linear) -> None:
        self.measurement, self._known = measurement, measurement.known
        self._bath, self._point = np.nonzero(self._known)
        self.data = measurement.currents[self._known]
        self.has_sigma = measurement.sigma is not None
        self.spread = float(np.std(self.data) or abs(self.data[0]) or 1.0)
        sigma = measurement.sigma
        self.sigma = np.full(self.data.shape, self.spread) if sigma is None else sigma[self._known]
        offsets, gains = (
            _shares("background", background, measurement.baths),
            _shares("scale", scale, measurement.baths),
        )
        self.linear_names = [*offsets, *gains]
        self._shares = np.array([*offsets.values(), *gains.values()]).reshape(-1, len(measurement.baths))
        self.has_gain = bool(gains)
        self._is_gain = np.array([name in gains for name in self.linear_names], dtype=bool)

    def flat(self, currents: Floats) -> Floats:
        """From (..., baths, points)."""
        return currents[..., self._known]

    def gains(self, linear: Floats) -> Floats:
        """For each bath."""
        return np.asarray(linear[self._is_gain] @ self._shares[self._is_gain] + (not self.has_gain))

    def predicted(self, currents: Floats, linear: Floats) -> Floats:
        """What the instrument would show for `currents` (baths, points)."""
        offsets = linear[~self._is_gain] @ self._shares[~self._is_gain]
        return np.asarray(self.gains(linear)[:, None] * currents + offsets[:, None])

    def design(self, currents: Floats) -> Floats:
        """How the prediction changes with each linear parameter: (values, parameters)."""
        return np.asarray(self._shares[:, self._bath].T * np.where(self._is_gain, currents[:, None], 1.0))

    def projected(self, currents: Floats, sigma: Floats) -> tuple[Floats, Floats]:
        """The best linear parameters for flat `currents`, and the prediction with them."""
        if not self.linear_names:
            return np.empty(0), currents
        good, design = np.isfinite(currents), self.design(currents)
        fixed = 0 * currents if self.has_gain else currents
        weighted = design[good] / sigma[good, None]
        sizes = np.linalg.norm(weighted, axis=0)
        sizes[sizes == 0] = 1
        linear = np.linalg.lstsq(weighted / sizes, ((self.data - fixed) / sigma)[good])[0] / sizes
        return linear, fixed + design @ linear

    def residuals(self, currents: Floats) -> Floats:
        """In standard deviations, or else in units of the data's spread; NaN at a null point."""
        return (self.data - self.projected(currents, self.sigma)[1]) / self.sigma

    def noise(self, squares: float, freedom: int | None = None) -> float:
        """The standard deviation of a residual: 1 with `sigma`, and else from the sum of their squares."""
        freedom = len(self.data) if freedom is None else freedom
        return 1.0 if self.has_sigma else math.sqrt(squares / freedom) if freedom else math.inf

    def by_bath(self, values: Floats) -> list[Floats]:
        """Of each bath, without the null points."""
        return [values[(self._bath == n) & np.isfinite(values)] for n in range(len(self.measurement.baths))]

    def compressed(self, currents: Floats) -> Floats:
        """Residuals on a scale that is linear among the bulk of the data, and logarithmic beyond.

        A peak then counts by its wide flanks more than by its top, and one out of place costs little.
        """
        centre, width = self._bulk
        away = np.hypot(width, self.data - centre)
        predicted = self.projected(currents, away)[1]
        for _ in range(_REWEIGHTINGS if self.linear_names else 0):
            predicted = self.projected(currents, np.hypot(away, np.nan_to_num(predicted - self.data)))[1]
        return np.asarray(np.arcsinh((self.data - centre) / width) - np.arcsinh((predicted - centre) / width))

    def penalty(self, *, compressed: bool) -> Floats:
        """The residuals of null points."""
        return _NULL_PENALTY * (np.ones_like(self.sigma) if compressed else self.spread / self.sigma)

    @cached_property
    def _bulk(self) -> tuple[Floats, Floats]:
        centre, width = np.empty((2, len(self.data)))
        for bath in np.unique(self._bath):
            own = self._bath == bath
            centre[own] = np.median(self.data[own])
            width[own] = np.median(abs(self.data - centre)[own]) or self.spread
        return centre, np.hypot(width, self.sigma) if self.has_sigma else width

    @cached_property
    def _places(self) -> Floats:
        """Of the values, with each coordinate taken by its rank, from 0 to 1. Two baths are far apart."""
        ranks = [
            np.unique(values, return_inverse=True)[1] for values in self.measurement.coordinates.values()
        ]
        return np.column_stack([1e3 * self._bath, *(rank[self._point] / (rank.max() or 1) for rank in ranks)])

    def blurring(self, width: float) -> Floats:
        """The matrix that averages each value with its neighbours, over that share of each axis."""
        kernel = np.exp(-0.5 * (cdist(self._places, self._places) / width) ** 2)
        return np.asarray(kernel / kernel.sum(axis=1, keepdims=True))

    def is_exact(self, residuals: Floats) -> bool:
        return bool(np.sqrt(np.nanmean(residuals**2)) * np.mean(self.sigma) < _EXACT * self.spread)

    def has_pattern(self, residuals: Floats) -> bool:
        """Whether some residual stands out, or neighbours are off together, beyond what chance would give."""
        size, count = float(np.sqrt(np.mean(residuals**2))), len(residuals)
        if self.is_exact(residuals) or count < 3:
            return False
        nearest = KDTree(self._places).query(self._places, k=2)[1]
        neighbours = np.where(nearest[:, 0] == np.arange(count), nearest[:, 1], nearest[:, 0])
        together = np.mean(residuals * residuals[neighbours]) / size**2
        return bool(
            together > 4 / np.sqrt(count) or abs(residuals).max() > size * (1.5 + np.sqrt(2 * np.log(count)))
        )

    def is_noise(self, residuals: Floats) -> bool:
        """Whether a better fit is unlikely."""
        residuals = np.nan_to_num(residuals)
        is_large = self.has_sigma and np.mean(residuals**2) > 1 + 4 * np.sqrt(2 / len(residuals))
        return not (is_large or self.has_pattern(residuals))
