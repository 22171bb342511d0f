"""The energy scales of a model, read off H(t) before anything is solved."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from ..model import Model
from ..numerics.arrays import BoolArray, ComplexArray, IntArray, RealArray, per_point, ratio

# Fractions of the period that no harmonic falls into step with.
_GLIMPSES = np.arange(1, 8) * (np.sqrt(5) - 1) / 2 % 1


def bloch_vector(matrices: ComplexArray) -> RealArray:
    """x of X = x·σ + const, (3, ...), for matrices (..., 2, 2)."""
    lower = matrices[..., 1, 0]
    return np.stack([lower.real, lower.imag, (matrices[..., 0, 0] - matrices[..., 1, 1]).real / 2])


def spread(operator: ComplexArray) -> RealArray:
    """The distance between the extreme eigenvalues, (P,) or (1,)."""
    return per_point(np.ptp(np.linalg.eigvalsh(operator), axis=-1))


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

    def after_burst(self, times: RealArray) -> BoolArray:
        """(P, times). Switching a bath on gives a brief current that can dwarf every later one."""
        return np.asarray(np.outer(self.bath_reach, times) > 1)


def scales_of(model: Model) -> Scales:
    swing = sum((spread(v) * np.maximum(*map(np.abs, term.extent())) for term, v in model.terms), np.zeros(1))
    measure = _two_levels if model.system.dimension == 2 and len(model.terms) <= 1 else _many_levels
    width, *others = measure(model)
    return Scales(*(np.broadcast_to(values, model.size) for values in (width, swing, *others)))


def _two_levels(model: Model) -> tuple[RealArray, ...]:
    static = 2 * bloch_vector(model.system.hamiltonian)
    low, high, direction = np.zeros(1), np.zeros(1), np.zeros((3, 1))
    for term, operator in model.terms:
        (low, high), direction = term.extent(), 2 * bloch_vector(operator).reshape(3, -1)
    nearest = -ratio((static * direction).sum(axis=0), (direction**2).sum(axis=0))
    nearest = np.clip(nearest, np.minimum(low, high), np.maximum(low, high))
    first, second, clearance = (np.linalg.norm(static + x * direction, axis=0) for x in (low, high, nearest))
    width = np.maximum(first, second)
    return width, (width - clearance) / 2, clearance, width, width


def _snapshots(model: Model) -> Iterator[ComplexArray]:
    """H at the extremes and the middle of one term, or at some times for several."""
    static, terms = model.system.hamiltonian, model.terms
    if not terms:
        yield static
    elif len(terms) == 1:
        (low, high), operator = terms[0][0].extent(), terms[0][1]
        yield from (static + x[:, None, None] * operator for x in (low, (low + high) / 2, high))
    else:
        for phase in _GLIMPSES[:, None]:
            yield static + sum(term.values(phase).reshape(-1, 1, 1) * v for term, v in terms)


def _many_levels(model: Model) -> tuple[RealArray, ...]:
    drives = [operator for _, operator in model.terms] or [model.system.drive_operator]
    couplings = [*drives, *(bath.coupling for bath in model.baths)]
    levels, reaches = [], []
    for hamiltonian in _snapshots(model):
        energies, states = np.linalg.eigh(hamiltonian)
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
        reaches.append(np.broadcast_arrays(*reach))
    strongest = np.max(reaches, axis=0)
    excursion = np.ptp(levels, axis=0).max(axis=(1, 2)) / 2
    clearance = np.min(reaches, axis=0)[: len(drives)].min(axis=0)
    return (
        np.max(levels, axis=(0, 2, 3)),
        excursion,
        clearance,
        strongest[: len(drives)].max(axis=0),
        strongest[len(drives) :].max(axis=0, initial=0),
    )
