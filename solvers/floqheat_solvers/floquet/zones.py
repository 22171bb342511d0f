"""Which multiple of ω_d each quasienergy takes. The choice changes no current, only the harmonics needed.

The zone nearest a mode's mean energy suits a mode that stays near one level. A ladder driven at its own
spacing has modes that each spread over many rungs, and those need far fewer harmonics all in one zone.
"""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import ComplexArray, IntArray, RealArray
from ..numerics.periodic import harmonics, orders, overlap
from .modes import Modes


def folding(energies: RealArray, frequency: float) -> IntArray:
    """The multiples of ω_d that fold the quasienergies into one zone, whose edge parts no close pair."""
    if not frequency:
        return np.zeros(len(energies), dtype=np.int64)
    turns = np.sort(energies / frequency % 1)
    widths = np.diff(turns, append=turns[0] + 1)
    return np.asarray(np.floor(energies / frequency - (turns + widths / 2)[widths.argmax()]), dtype=np.int64)


def _breadth(operator: ComplexArray) -> RealArray:
    """(P,): the squared order of its harmonics, summed with their weights."""
    weighted = harmonics(operator) * orders(operator.shape[-1])
    return np.asarray(overlap(weighted, weighted).real.sum(axis=(0, 1)))


def in_narrowest_zones(modes: Modes) -> Modes:
    """The same modes, folded into one zone at the points where the drive then has far fewer harmonics."""
    if modes.applied is None:
        return modes
    count, some = modes.samples, modes.applied[..., :: modes.samples // 4]
    sampled = overlap(modes.vectors[..., :: count // 4], some).real.sum(axis=0) / some.shape[-1]
    variance = overlap(some, some).real.sum(axis=0) / some.shape[-1] - sampled**2
    # Most modes must be spread in energy, and not just those of an empty top.
    spread = (variance > modes.frequency**2).mean(axis=0) >= 0.75
    if not spread.any():
        return modes
    shifts = -np.transpose([folding(*point) for point in zip(modes.energies.T, modes.frequency, strict=True)])
    turn = np.exp(2j * np.pi * shifts[..., None] * np.arange(count) / count)
    now = sum(_breadth(operator) for operator in modes.drive_operators)
    folded = sum(_breadth(operator * turn * turn.conj()[:, None]) for operator in modes.drive_operators)
    better = spread & (folded < now / 2)
    if not better.any():
        return modes
    turn[:, ~better] = 1
    energies = modes.energies + shifts * better * modes.frequency
    return replace(modes, energies=energies, vectors=modes.vectors * turn, applied=modes.applied * turn)
