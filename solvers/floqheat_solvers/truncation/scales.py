"""The energy scales of a model, read off H(t) before anything is solved."""

from dataclasses import dataclass, fields

import numpy as np

from ..model import Model
from ..numerics.arrays import ComplexArray, IntArray, RealArray, ratio


def bloch_vector(matrices: ComplexArray) -> RealArray:
    """x of X = x·σ + const, (3, ...), for matrices (..., 2, 2)."""
    lower = matrices[..., 1, 0]
    return np.stack([lower.real, lower.imag, (matrices[..., 0, 0] - matrices[..., 1, 1]).real / 2])


def spread(operator: ComplexArray) -> float:
    """The distance between the extreme eigenvalues."""
    return float(np.ptp(np.linalg.eigvalsh(operator)))


@dataclass(frozen=True, eq=False)
class Scales:
    """Each is (P,)."""

    width: RealArray
    """The greatest distance between levels during a period."""
    swing: RealArray
    """The most that the drive term can change a transition frequency."""
    excursion: RealArray
    """Half the range over which transition frequencies do move."""
    clearance: RealArray
    """How near the drive takes two levels that it couples."""
    reach: RealArray
    """The highest transition frequency in which the drive takes a real part."""
    bath_reach: RealArray
    """The same for the baths."""

    def take(self, points: IntArray) -> "Scales":
        return Scales(*(getattr(self, field.name)[points] for field in fields(self)))


def scales_of(model: Model) -> Scales:
    low = high = np.zeros(1)
    if model.drive:
        low, high = (model.drive.amplitude * bound for bound in model.drive.waveform.extent())
    swing = spread(model.system.drive_operator) * np.maximum(np.abs(low), np.abs(high))
    measure = _two_levels if model.system.dimension == 2 else _many_levels
    width, *others = measure(model, low, high)
    return Scales(*(np.broadcast_to(values, model.size) for values in (width, swing, *others)))


def _two_levels(model: Model, low: RealArray, high: RealArray) -> tuple[RealArray, ...]:
    static = 2 * bloch_vector(model.system.hamiltonian)
    direction = 2 * bloch_vector(model.system.drive_operator)[:, None]
    nearest = -ratio((static * direction).sum(axis=0), (direction**2).sum())
    nearest = np.clip(nearest, np.minimum(low, high), np.maximum(low, high))
    first, second, clearance = (np.linalg.norm(static + x * direction, axis=0) for x in (low, high, nearest))
    width = np.maximum(first, second)
    return width, (width - clearance) / 2, clearance, width, width


def _many_levels(model: Model, low: RealArray, high: RealArray) -> tuple[RealArray, ...]:
    system = model.system
    couplings = np.array([system.drive_operator, *(bath.coupling for bath in model.baths)])
    levels, reaches = [], []
    for x in (low, (low + high) / 2, high):
        energies, states = np.linalg.eigh(system.hamiltonian + x[:, None, None] * system.drive_operator)
        gaps = energies[:, :, None] - energies[:, None, :]
        width = np.ptp(energies, axis=-1)
        relative = ratio(gaps, width[:, None, None]) ** 10
        reach = []
        for operator in couplings:
            weights = np.abs(states.conj().swapaxes(1, 2) @ operator @ states) ** 2
            # The norm of five nested commutators with H, which is what a sixth-order step leaves out.
            reach.append(
                width * ratio((weights * relative).sum(axis=(1, 2)), weights.sum(axis=(1, 2))) ** 0.1
            )
        levels.append(gaps)
        reaches.append(reach)
    strongest = np.max(reaches, axis=0)
    excursion = np.ptp(levels, axis=0).max(axis=(1, 2)) / 2
    clearance = np.min(reaches, axis=0)[0]
    return (
        np.max(levels, axis=(0, 2, 3)),
        excursion,
        clearance,
        strongest[0],
        strongest[1:].max(axis=0, initial=0),
    )
