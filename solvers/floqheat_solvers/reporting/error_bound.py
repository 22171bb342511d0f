"""Bounds on what a solve misses, from the solve itself.

For two levels under a gentle sine drive between smooth baths, the harmonics fall geometrically, so the last
ones kept measure what is missing, and `magnus_error` bounds the modes. The rate equation's own response
carries both to the heat currents. The constants hold against converged solutions over random models
(tests/solvers/truncation/test_error_estimates.py).
"""

from collections.abc import Sequence

import numpy as np

from ..equations.limit_cycle import Cycle, leverage
from ..floquet.modes import Modes
from ..floquet.sidebands import Rates, Sidebands
from ..model import Model, Options
from ..numerics.arrays import EPS, BoolArray, RealArray, column, ratio
from ..numerics.periodic import harmonics, outer_tail, overlap
from ..truncation.first_guess import magnus_error
from ..truncation.scales import Scales, spread


def can_bound_error(model: Model, options: Options, scales: Scales) -> BoolArray:
    """(P,). A strongly driven qubit is left out: its harmonics rise after a lull, where no tail shows it."""
    drive = model.drive
    extras = options.outputs - {"observables"} or options.transient
    if drive and model.system.dimension > 2 and not (drive.corners or extras):
        return np.asarray(scales.swing > 0)
    if drive is None or model.system.dimension > 2 or not drive.is_sine:
        return np.zeros(len(scales.width), dtype=bool)
    plain = not (
        options.outputs or options.transient or any(b.spectrum.features()[0].size for b in model.baths)
    )
    shallow = (scales.swing < 0.45 * scales.clearance) & (scales.excursion < 2 * drive.frequency)
    gentle = shallow | (scales.swing < 3 * drive.frequency)
    return np.asarray(plain & gentle & (scales.swing > 0))


def detunings_of(modes: Modes, rates: Sequence[Rates], secular: bool) -> RealArray:
    """(d, d, P): how far from resonance each pair of modes is at least, with its damping and Lamb shift."""
    if secular:
        return modes.gaps
    decay = np.sum([bath.decay for bath in rates], axis=0)
    return np.asarray(np.maximum(modes.gaps - np.abs(decay.imag), np.abs(decay.real)))


def hidden_resonance(
    modes: Modes, rates: Sequence[Rates], populations: RealArray, secular: bool
) -> RealArray:
    """(P, B): the heat from a resonance whose order is beyond the harmonics kept.

    Two grids can alias it alike, so that comparing them shows nothing. Its Rabi frequency is at most ω_d
    times the tail of the drive operator's harmonics.
    """
    count, scales = modes.samples, modes.resolution.scales
    beyond = scales.width > (count / 2 - 2) * modes.frequency
    if count == 1 or modes.resolution.level == 0 or not beyond.any():
        return np.zeros((len(beyond), len(rates)))
    tail = sum(
        ratio(outer_tail(np.abs(harmonics(moving)) ** 2), spread(operator) ** 2)
        for moving, (_, operator) in zip(modes.drive_operators, modes.model.terms, strict=True)
    )
    detunings = np.maximum(detunings_of(modes, rates, secular), 1e-9 * scales.width)
    mixing = np.minimum(1, tail * (modes.frequency / detunings) ** 2) * np.abs(populations)
    return np.asarray((beyond * mixing.sum(axis=(0, 1)))[:, None] * leverage(modes, rates))


def heat_potentials(cycle: Cycle) -> RealArray:
    """(B, d, P): the heat that each bath gets later from a unit of population put into each mode."""
    response = cycle.balance.response
    return np.array([(response * bath.heat.sum(axis=0)[:, None]).sum(axis=0) for bath in cycle.rates])


def carried_error(
    cycle: Cycle,
    potentials: RealArray,
    b: int,
    bath: Sidebands,
    slack: RealArray,
    beyond: RealArray,
    reach: RealArray,
) -> RealArray:
    """What the errors in the rates of bath `b` do to each current, or other mean, that has `potentials`.

    `slack` (d, d, P, N) is the error of each rate kept, and `beyond` (d, d, P) the rates that are left out,
    whose quanta are at most `reach`.
    """
    worth = potentials[:, :, None] - potentials[:, None]
    terms = np.abs(worth) * (slack.sum(axis=-1) + beyond) if len(worth) > 1 else np.empty_like(worth)
    terms[b] = overlap(np.abs(worth[b][..., None] - bath.frequencies), slack) + beyond * (
        reach + np.abs(worth[b])
    )
    return np.asarray((terms * np.abs(cycle.populations)).sum(axis=(1, 2)))


def two_level_bound(cycle: Cycle, baths: Sequence[Sidebands], valid: BoolArray, secular: bool) -> RealArray:
    """(P, B); infinite where the argument does not hold."""
    modes = cycle.modes
    drive, scales, count = modes.model.drive, modes.resolution.scales, modes.samples
    assert drive
    decay = np.sum([bath.decay[0, 1] for bath in cycle.rates], axis=0)
    gap = modes.gaps[0, 1]
    steps = count * modes.resolution.substeps
    wobble = magnus_error(drive, scales, steps) + 4 * EPS * (np.sqrt(steps) + scales.width / modes.frequency)
    # Near a resonance a small error in H mixes the modes, until damping stops it in the full equation.
    detuning = detunings_of(modes, cycle.rates, secular)[0, 1]
    mixing = wobble * (1 + modes.frequency / (2 * np.pi * detuning))
    # A resonance beyond the harmonics kept is invisible in their tail, and stands out from it by this much.
    hidden = np.where(scales.width / modes.frequency > 0.4 * count, (modes.frequency / (2 * gap)) ** 2, 1)

    potentials = heat_potentials(cycle)
    edge = slice(count // 2 - 1, count // 2 + 2)
    ripple = cycle.ripple[..., edge]
    ripple_tail = 2 * overlap(ripple, ripple).real.sum(axis=(0, 1))
    errors = np.zeros((len(baths), len(gap)))
    for b, bath in enumerate(baths):
        norm = spread(bath.bath.coupling)
        tail = (bath.strengths[..., edge].sum(axis=-1) + norm**2 * ripple_tail) * hidden
        slack = 2 * column(norm) * mixing[:, None] * (np.sqrt(bath.strengths) + (norm * mixing)[:, None])
        slack *= bath.response.real
        largest = np.abs(bath.response[..., [count // 2 - 1, count // 2 + 1, 0]]).max(axis=(0, 1, 3))
        reach = modes.frequency * count / 2 + scales.width
        errors += carried_error(cycle, potentials, b, bath, slack, 8 * tail * largest, reach)
    weak = np.abs(decay) < 0.05 * np.minimum(modes.frequency, scales.width)
    return np.where(valid & (secular | weak), errors, np.inf).T
