"""Models on which a second-order method is far off, though nothing in its own solution shows it.

These tests need only the model, so they also reach points that were cached without them.
"""

from collections.abc import Iterator

import numpy as np

from ..equations.davies import degeneracy_threshold
from ..floquet.modes import Modes, modes_in_batches
from ..floquet.sidebands import Sidebands
from ..model import Bath, Model, Options, Transient
from ..numerics.arrays import BoolArray, IntArray, RealArray, column, ratio
from ..numerics.rate_equation import balance
from ..truncation.first_guess import Demands, first_guess
from ..truncation.scales import scales_of
from .transient import initial_state

_DECADES, _A_DECADE = 14, 4
_LINES = 3
_MOST_ELEMENTS = 200


def _modes(model: Model) -> Iterator[tuple[IntArray, Modes]]:
    """Of each batch of points that the solvers can reach."""
    scales = scales_of(model)
    samples, substeps = first_guess(model, Options(rtol=1e-4), scales, Demands())
    return modes_in_batches(model, scales, samples, 2 * substeps)


def _slow_noise(bath: Bath, frequencies: RealArray) -> tuple[RealArray, RealArray]:
    """The mean of Re W(±ω) beyond that of an ohmic bath, on a rising grid (1, F), and the same at ω = 0."""
    friction, temperature = bath.spectrum.friction(frequencies), column(bath.temperature)
    share = 1 - ratio(np.minimum.accumulate(friction[..., ::-1], axis=-1)[..., ::-1], friction)
    noise = np.add(*bath.spectrum.rates(frequencies, temperature)) / 2 * share * (friction > 0)
    return noise, bath.spectrum.rates(np.zeros((1, 1)), temperature)[0] * share[..., :1]


def slow_dephasing(model: Model) -> RealArray:
    """(2, P): a line's true width and the golden rule's, where slow noise sets them apart; else zero.

    The golden rule takes the noise at ω = 0. A line of width Γ really feels its mean over ±Γ, which in turn
    sets Γ. The lines are those from the ground state of H0 to the next few.
    """
    energies, states = np.linalg.eigh(model.system.hamiltonian)
    gaps = energies[:, 1 : _LINES + 1] - energies[:, :1]
    top = 2.0 ** np.floor(np.log2(max(float(gaps[:, -1].max()), 1e-100) / 4))
    frequencies = top * np.logspace(-_DECADES, 0, _DECADES * _A_DECADE + 1)[None]
    relaxation, golden, parts = np.zeros((model.size, 1)), np.zeros((model.size, 1)), []
    for bath in model.baths:
        operator = states.conj().swapaxes(1, 2) @ bath.coupling @ states
        centres = np.einsum("pii->pi", operator).real
        along, across = (
            (centres[:, 1 : _LINES + 1] - centres[:, :1]) ** 2,
            np.abs(operator[:, 0, 1 : _LINES + 1]) ** 2,
        )
        noise, at_zero = _slow_noise(bath, frequencies)
        temperature = column(bath.temperature)
        whole = bath.spectrum.rates(np.zeros((1, 1)), temperature)[0]
        relaxation = (
            relaxation + across * np.add(*bath.spectrum.rates(gaps, temperature)) + along * (whole - at_zero)
        )
        golden = golden + along * at_zero
        parts.append((along, 3 * across, noise))

    def felt(width: RealArray) -> RealArray:
        # A Lorentzian's weight in each step of the grid.
        weights = np.diff(np.arctan2(frequencies * 10 ** (0.5 / _A_DECADE), width[..., None]), prepend=0)
        means = [(weights * noise[:, None]).sum(axis=-1) * 2 / np.pi for _, _, noise in parts]
        # At a sweet spot the noise still moves the line, at second order.
        bend = ratio(width, np.hypot(gaps, width))
        return np.asarray(sum((a + b * bend) * mean for (a, b, _), mean in zip(parts, means, strict=True)))

    width = relaxation + golden + 1e-6 * top
    # Nearly every bath is flat enough for a bound to clear it at once.
    spread = sum((a + b) * np.maximum(noise.max(axis=1, keepdims=True), 0) for a, b, noise in parts)
    if not (spread > 0.1 * relaxation).any():
        return np.zeros((2, model.size))
    for _ in range(8):
        width = np.sqrt(width * (relaxation + felt(width))) + 1e-100
    true = felt(width)
    wrong = np.abs(true - golden) > 0.1 * (relaxation + true)
    return np.array([(wrong * (relaxation + part)).max(axis=1) for part in (true, golden)])


def near_resonance(model: Model, widths: RealArray) -> BoolArray:
    """(P,): whether an occupied mode has a quasienergy within ten such widths of another."""
    near = np.zeros(model.size, dtype=bool)
    for batch, modes in _modes(model):
        rates = [Sidebands(bath, modes, lamb_shift=False).rates.transitions for bath in modes.model.baths]
        occupied = balance(np.sum(rates, axis=0)).populations > 1e-2
        near[batch] = ((modes.gaps < 10 * widths[batch]) & occupied).any(axis=(0, 1)) & (modes.samples > 1)
    return near


def close_transitions(model: Model, transient: Transient, keeps_equal: bool) -> BoolArray:
    """(P,): whether the secular approximation cuts a coupling between elements of ρ that the transient needs.

    That is so where a good part of an element's decay really goes to another whose frequency is within
    about their linewidth. With `keeps_equal`, the method keeps the couplings between equal frequencies.
    """
    close = np.zeros(model.size, dtype=bool)
    for point in range(model.size if model.baths else 0):
        for _, modes in _modes(model.take(point)):
            close[point] = _cuts_coupling(modes, transient, keeps_equal)
    return close


def _cuts_coupling(modes: Modes, transient: Transient, keeps_equal: bool) -> bool:
    baths = [Sidebands(bath, modes, lamb_shift=False) for bath in modes.model.baths]
    d, count, drive = len(modes.energies), modes.samples, float(modes.frequency[0])
    start = np.abs(initial_state(modes, transient))
    steady = balance(np.sum([bath.rates.transitions for bath in baths], axis=0)).populations[:, 0]
    occupied = np.sqrt(np.maximum(start.diagonal(), np.nan_to_num(steady)))
    damping = -np.sum([bath.rates.decay.real for bath in baths], axis=0).ravel()
    frequencies, equal = modes.differences[:, :, 0, 0].ravel(), degeneracy_threshold(modes)[0]
    possible, (rows, columns) = np.outer(occupied, occupied).ravel(), np.divmod(np.arange(d * d), d)
    for source in np.argsort(-np.maximum(start.ravel(), possible / 2))[:_MOST_ELEMENTS]:
        zones = np.round(ratio(frequencies - frequencies[source], drive)).astype(int)
        detuning = np.abs(frequencies - frequencies[source] - zones * drive)
        # An element is fed by those of its own frequency alone.
        if possible[source] < 0.01 or start.ravel()[detuning <= equal].max() < 0.01:
            continue
        n, m = rows[source], columns[source]
        width = damping + damping[source]
        nearness = ratio(width, np.hypot(detuning, width)) * (np.abs(zones) < count / 2)
        kept = detuning <= equal if keeps_equal else (rows == columns) & (n == m)
        targets = np.flatnonzero((nearness > 0.05) & ~kept & (np.arange(d * d) != source))
        i, j, shifted = rows[targets], columns[targets], (np.arange(count) + zones[targets, None]) % count
        coupling = np.zeros(len(targets), dtype=complex)
        for bath in baths:
            operator, kernel = bath.series[:, :, 0], bath.weighted[:, :, 0]
            for left, right in ((kernel, operator), (operator, kernel)):
                coupling += np.vecdot(np.take_along_axis(right[j, m], shifted, axis=1), left[i, n])
        share = ratio(np.abs(coupling), damping[source]) * nearness[targets]
        if ((share > 0.05) & (np.abs(coupling) * transient.times.max() > 0.01)).any():
            return True
    return False
