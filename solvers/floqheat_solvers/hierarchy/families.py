"""The points of a model in families that share their hierarchies, and the bounds on a hierarchy's size."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..model import Bath, Model
from ..numerics.arrays import Array, RealArray
from ..truncation.scales import Scales
from .amplitudes import Exponents
from .climbing import Truncation
from .exponents import LEVELS, Expansion, expansion_of, landmarks
from .tiers import Terms, Tiers, TooLargeError

_MOST_NUMBERS = 6e6
"""Complex numbers in all the matrices of one point. With the solver's own arrays that is about a gigabyte."""
_MOST_MATRICES = 500_000
_MOST_REMEMBERED = 50_000
_FINER_FOR_FIRST_TIER = 2


def sweep_seconds(
    matrices: Array | int, parents: Array | int, numbers: Array | int, baths: int, d: int
) -> RealArray:
    """One pass over a hierarchy that has `numbers` in each matrix, fitted to one core of a server."""
    return np.asarray(1e-9 * numbers * (15.0 * matrices + (50.0 + 2 * d) * baths * parents))


def fits_in_memory(matrices: Array | int, parents: Array | int, numbers: Array | int, baths: int) -> Array:
    return np.asarray(numbers * np.maximum(matrices, 2.0 * baths * parents) <= _MOST_NUMBERS)


@lru_cache(maxsize=32)
def _tiers(
    deep: tuple[Exponents, ...],
    fine: tuple[Exponents, ...],
    depth: int,
    strengths: tuple[float, ...],
    negligible: float,
    most: int,
) -> Tiers:
    if fine and depth == 1:
        terms = Terms([Exponents(part.rates[:0], part.amplitudes[:0]) for part in fine], fine)
    else:
        undone = [Exponents(part.rates, -part.amplitudes) for part in deep] if fine else []
        terms = Terms(deep, [*fine, *undone])
    return Tiers(terms, depth, np.array(strengths), negligible, most)


@dataclass(frozen=True)
class Family:
    """`strengths` bounds ‖Q‖² of each bath."""

    expansions: tuple[Expansion, ...]
    strengths: tuple[float, ...]

    def exponents(self, level: int) -> tuple[Exponents, ...]:
        if level >= LEVELS:
            raise TooLargeError
        return tuple(expansion.at(level) for expansion in self.expansions)

    def misfits(self, level: int, fine: bool = False) -> RealArray:
        """By bath. At the kinks of a table the error is several times its root mean square."""
        parts = self.fine_exponents(level) if fine else self.exponents(level)
        return np.array(
            [p.misfit * (4 if e.kinks else 1) for p, e in zip(parts, self.expansions, strict=True)]
        )

    def fine_exponents(self, level: int) -> tuple[Exponents, ...]:
        """In time there is no exact W to carry the first tier, so a finer fit does."""
        return self.exponents(level + _FINER_FOR_FIRST_TIER)

    def tiers(self, truncation: Truncation, rtol: float, numbers: int, in_time: bool = False) -> Tiers:
        """Raises `TooLargeError` if it would not fit in memory with `numbers` in each matrix."""
        depth, level = truncation.depth, truncation.fit
        fine = self.fine_exponents(level) if in_time else ()
        # Deeper hierarchies also leave out less, so that comparing two depths shows both errors.
        negligible = min(0.1 * rtol / max(depth - 2, 1) ** 3, 10.0**-truncation.digits)
        most = min(_MOST_MATRICES, 2 ** int(np.log2(2 * _MOST_NUMBERS / numbers + 1)))
        tiers = _tiers(self.exponents(level), fine, depth, self.strengths, negligible, most)
        if len(tiers.quanta) > _MOST_REMEMBERED:
            _tiers.cache_clear()
        if not fits_in_memory(len(tiers.quanta), sum(tiers.parents), numbers, len(self.expansions)):
            raise TooLargeError
        return tiers


def _rounded_up(values: RealArray, base: float) -> RealArray:
    return np.asarray(base ** np.ceil(np.log(np.maximum(values, 1e-100)) / np.log(base) - 1e-9))


def frequency_scales(model: Model, scales: Scales) -> RealArray:
    """(P,): a bound on the frequencies that matter. Only a drive well above the transitions changes it."""
    reach = 3 * np.where(
        scales.bath_reach > 0, scales.bath_reach, np.where(scales.width > 0, scales.width, 1)
    )
    drive = np.where(scales.swing > 0, model.drive.frequency, 0) if model.drive else 0
    return np.asarray(reach * _rounded_up(np.maximum(1 / 3 + drive / reach, 1), 4))


def _expansions(bath: Bath, frequencies: RealArray, in_time: bool) -> list[Expansion]:
    """For each point. Its frequency scale is rounded up, so that much of a sweep can share a fit."""
    rows = np.column_stack(np.broadcast_arrays(frequencies, bath.temperature, *bath.spectrum.parameters))
    _, firsts, kinds = np.unique(rows[:, 1:], axis=0, return_index=True, return_inverse=True)
    found = np.empty(len(rows), dtype=object)
    for kind, first in enumerate(firsts):
        own = bath.take(first[None])
        unit = landmarks(own.spectrum).max()
        scales = unit * _rounded_up(frequencies / unit, 2)
        for scale in np.unique(scales[kinds == kind]):
            expansion = expansion_of(own.spectrum, float(own.temperature[0]), float(scale), in_time)
            found[(kinds == kind) & (scales == scale)] = expansion
    return list(found)


def families_of(model: Model, scales: Scales, in_time: bool = False) -> list[Family]:
    """One for each point. It depends on that point alone."""
    frequencies = frequency_scales(model, scales)
    expansions = zip(*(_expansions(bath, frequencies, in_time) for bath in model.baths), strict=True)
    norms = [np.abs(np.linalg.eigvalsh(bath.coupling)).max(axis=-1) + 0 * frequencies for bath in model.baths]
    strengths = _rounded_up(np.transpose(norms) ** 2, 2).tolist()
    return [Family(own, tuple(strength)) for own, strength in zip(expansions, strengths, strict=True)]
