"""The transient of a time-local equation, from powers of its one-period propagator.

Each cell of the time grid is one eighth-order Runge-Kutta step in the interaction picture, so the error is
in proportion to the dissipator and does not grow with the number of periods. A Hermitian ρ is held as the
real vector Re ρ + Im ρ.
"""

from collections.abc import Iterator

import numpy as np

from ..equations.time_local import Equation
from ..floquet.modes import Modes
from ..model import Options
from ..numerics.arrays import ComplexArray, IntArray, RealArray
from ..numerics.periodic import Instants, arranged
from ..reporting.transient import Trajectory, initial_state, split_times

_BLOCK = 2**16
"""Numbers stepped at once."""
_KEPT = 2**24
"""Numbers of the propagators within a period that are kept rather than computed again."""


def _to_real(states: ComplexArray) -> RealArray:
    return (states.real + states.imag).reshape(-1, *states.shape[2:])


def _to_hermitian(vectors: RealArray, d: int) -> ComplexArray:
    square = vectors.reshape(d, d, *vectors.shape[1:])
    return arranged(((1 + 1j) * square + (1 - 1j) * square.swapaxes(0, 1)) / 2)


class _Stepper:
    def __init__(self, modes: Modes, equation: Equation) -> None:
        self.modes, self.equation, self.d = modes, equation, len(modes.energies)
        if modes.samples > 1:
            self.frequency = float(modes.frequency[0])
        else:
            # Without a drive any interval is a period, and one step spans it.
            fastest = (
                sum(np.abs(bath.decay).max() for bath in equation.rates) * 4
                + modes.resolution.scales.width[0]
            )
            self.frequency = float(60 * (fastest or 1) * (1 + modes.resolution.level))

    def step(self, vectors: RealArray, cells: IntArray, fraction: RealArray) -> RealArray:
        """Takes vectors (d², any, cells or 1) from the start of each cell to a fraction of it."""
        from scipy.integrate import DOP853

        count = self.modes.samples
        duration = fraction * 2 * np.pi / (self.frequency * count)
        generators = [self.equation.at(Instants(count, cells, node * fraction)) for node in DOP853.C]
        turns = [np.exp(-1j * self.modes.differences * (node * duration)) for node in DOP853.C]
        pieces = []
        size = max(1, _BLOCK // (len(vectors) * len(cells)))
        for first in range(0, vectors.shape[1], size):
            piece = vectors[:, first : first + size] + np.zeros(len(cells))
            slopes = np.empty((len(generators), *piece.shape))
            for stage, (generator, turn) in enumerate(zip(generators, turns, strict=True)):
                moved = piece + duration * np.tensordot(DOP853.A[stage, :stage], slopes[:stage], 1)
                slopes[stage] = _to_real(generator.apply(_to_hermitian(moved, self.d) * turn) * turn.conj())
            piece += duration * np.tensordot(DOP853.B, slopes, 1)
            pieces.append(
                _to_real(_to_hermitian(piece, self.d) * np.exp(-1j * self.modes.differences * duration))
            )
        return np.concatenate(pieces, axis=1)

    def sweep(self) -> Iterator[tuple[IntArray, RealArray]]:
        """Blocks of cells, with the propagators from t = 0 to each of their edges."""
        size, count = self.d**2, self.modes.samples
        total = np.eye(size)
        for cells in np.array_split(np.arange(count), min(count, -(-count * size**2 // _BLOCK))):
            steps = self.step(np.eye(size)[..., None], cells, np.ones(1)).transpose(2, 0, 1)
            totals = np.empty((len(cells) + 1, size, size))
            totals[0] = total
            for index, step in enumerate(np.ascontiguousarray(steps)):
                total = np.matmul(step, total, out=totals[index + 1])
            yield cells, totals


def _after_periods(propagator: RealArray, start: RealArray, periods: RealArray, d: int) -> RealArray:
    """(d², times), by repeated squaring."""
    trace = np.eye(d).ravel()
    vectors = np.repeat(start[:, None], len(periods), axis=1)
    propagator = propagator.copy()
    while periods.any():
        # Rounding in the trace would double with every squaring.
        propagator[0] += trace - trace @ propagator
        periods, odd = np.divmod(periods, 2)
        vectors[:, odd > 0] = propagator @ vectors[:, odd > 0]
        propagator = propagator @ propagator
    return vectors


def propagate(modes: Modes, equation: Equation, options: Options) -> Trajectory:
    assert options.transient is not None
    times, stepper = np.asarray(options.transient.times, dtype=float), _Stepper(modes, equation)
    d, count = stepper.d, modes.samples
    periods, instants = split_times(times, stepper.frequency, count)

    keep = count * d**4 <= _KEPT
    blocks: list[tuple[IntArray, RealArray]] = []
    for block in stepper.sweep():
        blocks = [*blocks, block] if keep else [block]
    vectors = _after_periods(blocks[-1][1][-1], _to_real(initial_state(modes, options.transient)), periods, d)
    for cells, totals in blocks if keep else stepper.sweep():
        for cell in np.intersect1d(cells, instants.cells):
            here = instants.cells == cell
            vectors[:, here] = totals[cell - cells[0]] @ vectors[:, here]
        if cells[-1] >= instants.cells.max():
            break

    states, currents = [], []
    for part in np.array_split(np.arange(len(times)), -(-len(times) * d**2 // _BLOCK)):
        now = Instants(count, instants.cells[part], instants.fraction[part])
        state = _to_hermitian(stepper.step(vectors[:, None, part], now.cells, now.fraction), d)
        generator = equation.at(now)
        states.append(state)
        currents.append((generator.currents(state) + generator.stored_power(state))[:, 0])
    return Trajectory(modes, times, instants, arranged(np.concatenate(states, axis=-1)), np.hstack(currents))
