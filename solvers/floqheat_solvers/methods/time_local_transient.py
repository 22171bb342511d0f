"""The transient of a time-local equation, from powers of its one-period propagator.

Each step spans a cell of the time grid, or among many levels about one or a few. It is eighth-order
Runge-Kutta in the interaction picture, so the error is in proportion to the dissipator and does not grow with
the number of periods. A Hermitian ρ is held as the real vector Re ρ + Im ρ. The propagator has d² columns,
but the state visits few directions; so among many levels only those are stepped, one at a time (see `orbit`).
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from ..equations.time_local import Equation, FactoredEquation
from ..floquet.modes import Modes
from ..model import Options
from ..numerics.arrays import ComplexArray, IntArray, RealArray
from ..numerics.orbit import by_squaring, orbit
from ..numerics.periodic import Instants, arranged, stacked
from ..reporting.transient import Trajectory, initial_state, split_times
from ..truncation.first_guess import steps_a_period
from ..truncation.timing import orbit_room, stepping_seconds

_BLOCK = 2**16
"""Numbers stepped at once."""
_KEPT = 2**24
"""Numbers of the propagators within a period that are kept rather than computed again."""


def _to_real(states: ComplexArray) -> RealArray:
    return (states.real + states.imag).reshape(-1, *states.shape[2:])


def _to_hermitian(vectors: RealArray, d: int) -> ComplexArray:
    square = vectors.reshape(d, d, *vectors.shape[1:])
    hermitian = ((1 + 1j) * square + (1 - 1j) * square.swapaxes(0, 1)) / 2
    return arranged(hermitian) if vectors.ndim > 1 else hermitian.astype(complex)


class _Stepper:
    def __init__(self, modes: Modes, equation: Equation, rtol: float) -> None:
        self.modes, self.equation, self.d = modes, equation, len(modes.energies)
        resolution = modes.resolution
        first = np.array([modes.samples >> resolution.level or 1])
        self.count = int(steps_a_period(modes.model, resolution.scales, first, rtol, resolution.level)[0])
        if modes.samples > 1:
            self.frequency = float(modes.frequency[0])
        else:
            # Without a drive any interval is a period, and one step spans it.
            fastest = (
                sum(np.abs(bath.decay).max() for bath in equation.rates) * 4
                + modes.resolution.scales.width[0]
            )
            self.frequency = float(60 * (fastest or 1) * (1 + modes.resolution.level))

    def on_grid(self, steps: IntArray, fraction: RealArray) -> Instants:
        """A fraction of the way through some steps, in the cells of the modes."""
        if self.count == self.modes.samples:
            return Instants(self.count, steps, fraction)
        return Instants.at(self.modes.samples, (steps + fraction) / self.count)

    def step(self, vectors: RealArray, cells: IntArray, fraction: RealArray) -> RealArray:
        """Takes vectors (d², any, cells or 1) from the start of each cell to a fraction of it."""
        from scipy.integrate import DOP853

        duration = fraction * 2 * np.pi / (self.frequency * self.count)
        generators = [self.equation.at(self.on_grid(cells, node * fraction)) for node in DOP853.C]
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

    def _stages(self, equation: FactoredEquation) -> list[list[tuple[ComplexArray, ComplexArray]]]:
        """For each step and stage, in the interaction picture: the K_b in a column and h·Q_b in a row."""
        from scipy.integrate import DOP853

        duration, nodes = 2 * np.pi / (self.frequency * self.count), []
        for node in DOP853.C:
            back = np.exp(1j * self.modes.differences * (node * duration))
            operators, kernels = equation.factors(self.on_grid(np.arange(self.count), np.array([node])))
            column = np.concatenate([stacked(kernel * back)[0] for kernel in kernels], axis=1)
            row = np.concatenate([stacked(operator * (duration * back))[0] for operator in operators], axis=2)
            nodes.append(list(zip(np.ascontiguousarray(column), np.ascontiguousarray(row), strict=True)))
        return [list(step) for step in zip(*nodes, strict=True)]

    def walker(self, equation: FactoredEquation, stops: IntArray) -> Callable[[RealArray], RealArray]:
        """Takes one vector through a period, and gives it after each of `stops` steps and at the end.

        A stage takes microseconds, so it makes no array and calls nothing of ours. It copies a transpose
        before conjugating it, since arithmetic on strided arrays is slow to start.
        """
        from scipy.integrate import DOP853

        d, stages = self.d, self._stages(equation)
        turn = np.exp(-2j * np.pi * self.modes.differences[:, :, 0, 0] / (self.frequency * self.count))
        # The state and then its slopes, so that each stage starts from one product with its weights.
        terms = np.zeros((len(DOP853.B) + 1, 2 * d * d))
        state, *slopes = terms.view(complex).reshape(-1, d, d)
        *weights, last = np.hstack([np.ones((len(terms), 1)), np.vstack([DOP853.A, DOP853.B])])
        sums = [(weight[: n + 1], terms[: n + 1]) for n, weight in enumerate(weights)]
        moved, half = np.empty((2, d, d), dtype=complex)
        memory, odd = np.empty((2, len(equation.rates) * d, d), dtype=complex)
        flat, mirrored = moved.view(float).ravel(), half.T
        each_odd, each_mirrored = odd.reshape(-1, d, d), memory.reshape(-1, d, d).swapaxes(1, 2)
        legs = list(pairwise([0, *stops.tolist(), self.count]))

        def walk(start: RealArray) -> RealArray:
            state[...] = _to_hermitian(start, d)
            found = np.empty((len(legs), d, d))
            for (first, stop), vector in zip(legs, found, strict=True):
                for step in stages[first:stop]:
                    for (kernels, operators), (weight, known), slope in zip(step, sums, slopes, strict=True):
                        weight.dot(known, flat)
                        kernels.dot(moved, memory)
                        each_odd[...] = each_mirrored
                        np.conjugate(odd, odd)
                        np.subtract(odd, memory, odd)
                        operators.dot(odd, half)
                        slope[...] = mirrored
                        np.conjugate(slope, slope)
                        slope += half
                    last.dot(terms, flat)
                    np.multiply(moved, turn, state)
                np.add(state.real, state.imag, vector)
            return found.reshape(len(legs), -1)

        return walk

    def sweep(self) -> Iterator[tuple[IntArray, RealArray]]:
        """Blocks of cells, with the propagators from t = 0 to each of their edges."""
        size, count = self.d**2, self.count
        total = np.eye(size)
        for cells in np.array_split(np.arange(count), min(count, -(-count * size**2 // _BLOCK))):
            steps = self.step(np.eye(size)[..., None], cells, np.ones(1)).transpose(2, 0, 1)
            totals = np.empty((len(cells) + 1, size, size))
            totals[0] = total
            for index, step in enumerate(np.ascontiguousarray(steps)):
                total = np.matmul(step, total, out=totals[index + 1])
            yield cells, totals


def _by_propagator(stepper: _Stepper, start: ComplexArray, periods: RealArray, steps: IntArray) -> RealArray:
    """(d², times): the state after those whole periods and steps."""
    keep = stepper.count * stepper.d**4 <= _KEPT
    blocks: list[tuple[IntArray, RealArray]] = []
    for block in stepper.sweep():
        blocks = [*blocks, block] if keep else [block]
    vectors = by_squaring(blocks[-1][1][-1], _to_real(start), periods, np.eye(stepper.d).ravel())
    for cells, totals in blocks if keep else stepper.sweep():
        for cell in np.intersect1d(cells, steps):
            vectors[:, steps == cell] = totals[cell - cells[0]] @ vectors[:, steps == cell]
        if cells[-1] >= steps.max():
            break
    return vectors


def propagate(modes: Modes, equation: Equation, options: Options) -> Trajectory:
    assert options.transient is not None
    times, stepper = np.asarray(options.transient.times, dtype=float), _Stepper(modes, equation, options.rtol)
    d, count, start = stepper.d, stepper.count, initial_state(modes, options.transient)
    periods, instants = split_times(times, stepper.frequency, count)
    walking, squaring = stepping_seconds(d, periods.max(), count, len(times))
    if walking < squaring and isinstance(equation, FactoredEquation):
        stops, places = np.unique(instants.cells, return_inverse=True)
        # It tightens from one attempt to the next, so that comparing them shows its effect too.
        tolerance = options.rtol * 1e-4 * 0.03**modes.resolution.level
        walk, room = stepper.walker(equation, stops), int(orbit_room(d, count, len(times)))
        vectors = orbit(walk, _to_real(start), periods.astype(np.int64), places, tolerance, room).T
    else:
        vectors = _by_propagator(stepper, start, periods, instants.cells)

    states, currents = [], []
    for part in np.array_split(np.arange(len(times)), -(-len(times) * d**2 // _BLOCK)):
        now = Instants(count, instants.cells[part], instants.fraction[part])
        state = _to_hermitian(stepper.step(vectors[:, None, part], now.cells, now.fraction), d)
        generator = equation.at(stepper.on_grid(now.cells, now.fraction))
        states.append(state)
        currents.append((generator.currents(state) + generator.stored_power(state))[:, 0])
    instants = stepper.on_grid(instants.cells, instants.fraction)
    return Trajectory(modes, times, instants, arranged(np.concatenate(states, axis=-1)), np.hstack(currents))
