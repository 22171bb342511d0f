"""The tests behind the flags that say when not to trust a method. `flags` words the same thresholds."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..floquet.modes import Modes, hamiltonian_at
from ..floquet.sidebands import Rates
from ..model import Model
from ..numerics.arrays import BoolArray, ComplexArray, RealArray, ratio
from ..numerics.periodic import stacked
from ..truncation.scales import bloch_vector, spread


def not_positive(states: ComplexArray, shown: bool = True) -> BoolArray:
    """Of states (d, d, P, M). A slight negative spares the currents, so it counts only if `shown`."""
    slack = 1e-6 if shown else 1e-2
    if len(states) == 2:
        upper, lower, coherence = states[0, 0].real, states[1, 1].real, states[0, 1]
        lowest = (upper * lower - coherence.real**2 - coherence.imag**2) / (upper + lower)
    else:
        matrices = np.nan_to_num(stacked(states), posinf=0, neginf=0)
        # Most batches pass this whole, for a fifth of the work.
        with suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(matrices + slack * np.eye(len(states)))
            return np.zeros(len(matrices), dtype=bool)
        lowest = np.linalg.eigvalsh(matrices)[..., 0]
    return np.asarray(lowest.min(axis=1) < -slack)


def exceeds_weak_coupling(model: Model, rates: Sequence[RealArray], spacing: RealArray) -> BoolArray:
    """`rates` holds each bath's relaxation rate, (P,)."""
    strong = np.sum(rates, axis=0) > 0.1 * spacing
    for bath, rate in zip(model.baths, rates, strict=True):
        strong |= rate > 0.5 * bath.spectrum.linewidth()
    return np.asarray(strong)


def strong_coupling(modes: Modes, rates: Sequence[Rates], populations: RealArray) -> BoolArray:
    """Judged by the coherence between the two most populated modes, not the top of a ladder."""
    second, first = np.lexsort((-modes.mean_energies, populations), axis=0)[-2:]
    points = np.arange(len(first))
    widths = [2 * np.abs(bath.decay[first, second, points]) for bath in rates]
    spacing = modes.model.system.spacing
    if spacing is None:
        spacing = modes.resolution.scales.width / (len(populations) - 1)
    return exceeds_weak_coupling(modes.model, widths, spacing)


def small_gap(modes: Modes, rates: Sequence[Rates], populations: RealArray) -> BoolArray:
    relaxation = -2 * np.sum([bath.decay.real for bath in rates], axis=0)
    occupied = populations[:, None] + populations[None] > 1e-3
    gaps = np.minimum(modes.gaps, modes.frequency) if modes.samples > 1 else modes.gaps
    distinct = ~np.eye(len(gaps), dtype=bool)[..., None]
    return np.asarray((occupied & distinct & (gaps < 3 * relaxation)).any(axis=(0, 1)))


def top_level_populated(population: RealArray) -> BoolArray:
    """Of populations (P, M)."""
    return np.asarray(population.max(axis=1) > 1e-4)


def transverse_gap(model: Model) -> RealArray:
    """Δ of two levels: the part of their splitting that the drive cannot cancel."""
    if len(model.terms) > 1:
        fields = bloch_vector(stacked(hamiltonian_at(model, np.arange(256) / 256)))
        return np.asarray(2 * np.linalg.norm(fields, axis=0).min(axis=-1))
    static = 2 * bloch_vector(model.system.hamiltonian)
    direction = bloch_vector(model.terms[0][1]).reshape(3, -1)
    return ratio(
        np.linalg.norm(np.cross(static, direction, axis=0), axis=0), np.linalg.norm(direction, axis=0)
    )


def not_adiabatic(model: Model) -> BoolArray:
    """δ = ω_d A/Δ², times the waveform's steepest slope."""
    if model.drive is None:
        return np.zeros(1, dtype=bool)
    sudden, slope = np.zeros(1, dtype=bool), np.zeros(1)
    for term, operator in model.terms:
        speed = model.drive.frequency * np.abs(term.amplitude) * spread(operator)
        sudden, slope = (
            sudden | (term.waveform.jumps & (speed > 0)),
            slope + speed * term.waveform.steepness(),
        )
    return np.asarray(sudden | (slope > 0.1 * transverse_gap(model) ** 2))
