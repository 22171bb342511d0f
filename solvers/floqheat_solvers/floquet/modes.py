"""Floquet modes and quasienergies."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model import Model, Options
from ..numerics.arrays import EPS, ComplexArray, IntArray, RealArray, ratio
from ..numerics.periodic import (
    Instants,
    allocate,
    arranged,
    constant,
    dagger,
    orders,
    overlap,
    product,
    stacked,
)
from ..truncation.first_guess import Demands, Resolution, batches, first_guess, magnus_error
from ..truncation.scales import Scales, scales_of
from .magnus import Propagator, traceless


def hamiltonian_at(model: Model, phase: RealArray) -> ComplexArray:
    """The traceless part of H at fractions of the period, (d, d, P or 1, M)."""
    total = constant(traceless(model.system.hamiltonian))
    for term, operator in model.terms:
        matrix, values = constant(traceless(operator)), np.atleast_2d(term.values(phase))
        into = allocate(len(total), max(total.shape[2], matrix.shape[2], len(values)), values.shape[1])
        total = np.add(np.multiply(matrix, values, out=into), total, out=into)
    return total


def in_basis(operator: ComplexArray, vectors: ComplexArray) -> ComplexArray:
    """u† X u."""
    return product(dagger(vectors), product(operator, vectors))


def from_basis(operator: ComplexArray, vectors: ComplexArray) -> ComplexArray:
    """u X u†."""
    return product(vectors, product(operator, dagger(vectors)))


def label_clusters(values: RealArray, tolerance: float) -> IntArray:
    """A label for each value, shared by those that a chain of gaps within the tolerance joins."""
    order = np.argsort(values)
    labels = np.empty(len(values), dtype=np.int64)
    labels[order] = np.concatenate([[0], np.cumsum(np.diff(values[order]) > tolerance)])
    return labels


@dataclass(frozen=True, eq=False)
class Modes:
    """The modes of P points, in no particular order. Energies leave out the trace of H."""

    model: Model
    resolution: Resolution
    frequency: RealArray
    """(P,); zero without a drive."""
    energies: RealArray
    """The quasienergies (d, P), each in the zone nearest its mode's mean energy unless `zones` moved it."""
    mean_energies: RealArray
    vectors: ComplexArray
    """(d, d, P, N): the modes as columns, at the times j/N of the period."""
    neglected: RealArray
    """(P,): the splitting of quasienergies that were taken as equal."""
    propagator: Propagator | None = None
    applied: ComplexArray | None = None
    """H·vectors, if it is at hand."""

    @property
    def samples(self) -> int:
        return int(self.vectors.shape[-1])

    @cached_property
    def differences(self) -> RealArray:
        """ε_n − ε_m, (d, d, P, 1)."""
        return arranged((self.energies[:, None] - self.energies[None])[..., None])

    @cached_property
    def transitions(self) -> RealArray:
        """ω^k_nm = ε_n − ε_m + kω_d, (d, d, P, N)."""
        into = allocate(len(self.energies), len(self.frequency), self.samples, float)
        np.add(self.differences, np.outer(self.frequency, orders(self.samples)), out=into)
        return into

    @cached_property
    def gaps(self) -> RealArray:
        """The distance between quasienergies over all zones, (d, d, P); infinite for n = m."""
        differences = self.differences[..., 0]
        gaps = np.abs(differences - self.frequency * np.round(ratio(differences, self.frequency)))
        gaps[np.diag_indices(len(gaps))] = np.inf
        return np.asarray(gaps)

    def transform(self, operator: ComplexArray) -> ComplexArray:
        """A constant operator, (d, d) or (P, d, d), in the basis of the modes. It is not to be changed."""
        # A device is often driven through the operator that a bath couples to.
        for known, transformed in self._transformed:
            if np.array_equal(known, operator):
                return transformed
        self._transformed.append((operator, in_basis(constant(operator), self.vectors)))
        return self._transformed[-1][1]

    @cached_property
    def _transformed(self) -> list[tuple[ComplexArray, ComplexArray]]:
        return []

    @cached_property
    def hamiltonian(self) -> ComplexArray:
        """H(t) in the basis of the modes."""
        if self.applied is not None:
            return product(dagger(self.vectors), self.applied)
        return in_basis(hamiltonian_at(self.model, np.arange(self.samples) / self.samples), self.vectors)

    @cached_property
    def drive_operators(self) -> list[ComplexArray]:
        """The V of each term of the drive, in the basis of the modes."""
        return [self.transform(operator) for _, operator in self.model.terms]

    def at(self, instants: Instants) -> ComplexArray:
        """The modes between the samples: propagated, since interpolation would ring at corners."""
        start = arranged(self.vectors[..., instants.cells])
        if self.propagator is None or not instants.fraction.any():
            return start
        elapsed = np.outer(2 * np.pi / self.frequency, instants.fraction / self.samples)
        moved = product(self.propagator.into_cells(instants.cells, instants.fraction), start)
        moved *= np.exp(1j * self.energies[..., None] * elapsed)
        return moved

    def summary(self) -> tuple[IntArray, RealArray, RealArray, ComplexArray]:
        """By rising mean energy: the order, quasienergies and mean energies (P, d), and modes at t = 0."""
        system = self.model.system
        trace = np.trace(system.hamiltonian, axis1=1, axis2=2).real
        for term, operator in self.model.terms:
            mean = term.waveform.values(np.arange(self.samples) / self.samples).mean(axis=-1)
            trace = trace + term.amplitude * mean * np.trace(operator, axis1=-2, axis2=-1).real
        offset = trace[:, None] / system.dimension
        order = np.argsort(self.mean_energies.T, axis=1)
        zones = np.round(ratio(self.mean_energies - self.energies, self.frequency))
        return (
            order,
            np.take_along_axis((self.energies + zones * self.frequency).T, order, axis=1) + offset,
            np.take_along_axis(self.mean_energies.T, order, axis=1) + offset,
            np.take_along_axis(stacked(self.vectors)[:, 0], order[:, None], axis=2),
        )


def _diagonalise_unitary(matrices: ComplexArray) -> tuple[RealArray, ComplexArray]:
    """The angles (P, d) of the eigenvalues, and eigenvectors, orthogonal even where those coincide."""
    if matrices.shape[-1] == 2:
        a, b = matrices[:, 0, 0], matrices[:, 1, 0]
        sine = np.hypot(a.imag, np.abs(b))
        side = np.where(a.imag < 0, -1, 1)
        top = np.where(sine > 0, sine + np.abs(a.imag), 1)
        norm = np.hypot(top, np.abs(b))
        top, bottom = top / norm, -1j * side * b / norm
        angle = side * np.arctan2(sine, a.real)
        return np.stack([angle, -angle], axis=1), np.array([[top, -bottom.conj()], [bottom, top]]).transpose(
            2, 0, 1
        )

    # Cayley's transform is Hermitian, and well conditioned if its pole is in a wide gap between eigenvalues.
    angles = np.arccos(np.clip(np.linalg.eigvalsh(matrices + matrices.conj().swapaxes(1, 2)) / 2, -1, 1))
    angles = np.hstack([-angles[:, -1:], angles[:, ::-1], 2 * np.pi - angles[:, :1]])
    widest, points = np.diff(angles).argmax(axis=1), np.arange(len(angles))
    pole = (angles[points, widest] + angles[points, widest + 1]) / 2
    inverse = 1j * np.linalg.inv(np.eye(matrices.shape[-1]) - np.exp(-1j * pole)[:, None, None] * matrices)
    vectors = np.linalg.eigh(inverse + inverse.conj().swapaxes(1, 2))[1]
    return np.angle((vectors.conj() * (matrices @ vectors)).sum(axis=1)), vectors


def _separate_degenerate(
    angles: RealArray, states: ComplexArray, applied: ComplexArray, tolerance: float
) -> float:
    """In place, for one point: among equal quasienergies, takes the states that diagonalise the mean energy.

    Any combination is a Floquet state, but only these have few harmonics and a zone of their own.
    `applied` is H·states. Returns the greatest splitting of angles that was dropped.
    """
    # Cut the circle in its widest gap, so that no cluster is split.
    ordered = np.sort(angles)
    widths = np.diff(ordered, append=ordered[0] + 2 * np.pi)
    cut = (ordered + widths / 2)[np.argmax(widths)]
    angles[:] = (angles - cut) % (2 * np.pi) + cut
    labels, dropped = label_clusters(angles, tolerance), 0.0
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        rotation = np.linalg.eigh(np.einsum("iat,ibt->ab", states[:, members].conj(), applied[:, members]))[1]
        for array in (states, applied):
            array[:, members] = np.einsum("iat,ab->ibt", array[:, members], rotation)
        rotated = rotation.conj().T @ np.diag(angles[members] - angles[members[0]]) @ rotation
        angles[members] = angles[members[0]] + rotated.diagonal().real
        dropped = max(dropped, float(np.abs(rotated - np.diag(rotated.diagonal())).max()))
    return dropped


def _static_modes(model: Model, resolution: Resolution) -> Modes:
    points, d = len(resolution.scales.width), model.system.dimension
    # Each attempt rounds differently, so that comparing two of them shows what rounding does to the result.
    scale = 1 + resolution.level / 7
    energies, vectors = np.linalg.eigh(scale * traceless(model.system.hamiltonian))
    energies = np.broadcast_to(energies / scale, (points, d)).T.copy()
    zero = np.zeros(points)
    return Modes(
        model, resolution, zero, energies, energies, constant(np.broadcast_to(vectors, (points, d, d))), zero
    )


def find_modes(model: Model, resolution: Resolution) -> Modes:
    drive, count = model.drive, resolution.samples
    if drive is None or count == 1:
        return _static_modes(model, resolution)
    points = len(resolution.scales.width)
    frequency = np.broadcast_to(drive.frequency, points)
    propagator = Propagator(model, points, count, resolution.substeps)
    evolution = propagator.over_period()
    angles, initial = _diagonalise_unitary(stacked(evolution)[:, -1])
    states = np.empty_like(evolution)
    states[..., :1] = constant(initial)
    states[..., 1:] = product(evolution[..., :-1], states[..., :1])
    phase = np.arange(count) / count
    applied = product(hamiltonian_at(model, phase), states)

    steps = count * resolution.substeps
    rounding = 32 * EPS * (np.sqrt(steps) + 2 * np.pi * resolution.scales.width / frequency)
    tolerance = rounding + np.minimum(magnus_error(drive, resolution.scales, steps), 1e-10)
    apart = np.abs((angles[:, :, None] - angles[:, None] + np.pi) % (2 * np.pi) - np.pi)
    neglected = np.zeros(points)
    for p in np.flatnonzero((apart <= tolerance[:, None, None]).sum(axis=(1, 2)) > angles.shape[1]):
        neglected[p] = _separate_degenerate(angles[p], states[:, :, p], applied[:, :, p], tolerance[p])

    mean_energies = overlap(states, applied).real.sum(axis=0) / count
    turns = -angles.T / (2 * np.pi)
    turns += np.round(mean_energies / frequency - turns)
    rotation = np.exp(2j * np.pi * turns[..., None] * phase)
    states *= rotation
    kept = applied * rotation if len(states) > 2 else None
    neglected *= frequency / (2 * np.pi)
    return Modes(
        model, resolution, frequency, turns * frequency, mean_energies, states, neglected, propagator, kept
    )


def modes_in_batches(
    model: Model, scales: Scales, samples: IntArray, substeps: IntArray
) -> Iterator[tuple[IntArray, Modes]]:
    """Each batch of points with its modes. A point with no samples is left out."""
    for batch in batches(model.system.dimension, np.flatnonzero(samples), samples):
        resolution = Resolution(int(samples[batch[0]]), substeps[batch], 0, scales.take(batch))
        yield batch, find_modes(model.take(batch), resolution)


def quasienergies(model: Model, rtol: float = 1e-6) -> tuple[RealArray, RealArray, ComplexArray]:
    """Quasienergies (P, d), mean energies (P, d) and modes at t = 0 (P, d, d), by rising mean energy.

    Each quasienergy lies in the zone nearest its mean energy. Points past the solver's bounds are NaN.

    >>> from floqheat_solvers.model import Drive, systems
    >>> weak = Model(systems.qubit(1.0, 0.0), (), Drive(0.01, 1.0))
    >>> float(np.ptp(quasienergies(weak)[0]).round(4)) in (0.995, 1.005)  # Δ ± the Rabi frequency A/2
    True
    """
    size, d, scales = model.size, model.system.dimension, scales_of(model)
    samples, substeps = first_guess(model, Options(rtol=rtol), scales, Demands())
    energies, means = np.full((2, size, d), np.nan)
    vectors = np.full((size, d, d), np.nan, dtype=complex)
    for batch, modes in modes_in_batches(model, scales, samples, substeps):
        _, energies[batch], means[batch], vectors[batch] = modes.summary()
    return energies, means, vectors
