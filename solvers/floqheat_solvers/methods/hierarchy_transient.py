"""The transient of the hierarchy: at depth 1 that of floquet_redfield, and at any depth that of exact."""

from collections.abc import Sequence

import numpy as np

from ..equations.limit_cycle import leverage
from ..floquet.modes import Modes, find_modes, in_basis
from ..floquet.sidebands import Sidebands
from ..hierarchy.climbing import (
    MOST_SECONDS,
    Outcome,
    Truncation,
    climb,
    first_truncation,
    record,
    run_searches,
)
from ..hierarchy.evolution import Mesh, evolve
from ..hierarchy.families import families_of, sweep_seconds
from ..hierarchy.stepping import Stepper, StepTooLongError, lobatto_nodes
from ..hierarchy.tiers import Tiers, TooLargeError
from ..hierarchy.timing import CALL_SECONDS, transient_seconds
from ..model import Model, Options
from ..model.solution import Solution
from ..numerics.arrays import IntArray, RealArray
from ..numerics.periodic import Instants, arranged, constant
from ..reporting.steady import floquet_outputs
from ..reporting.transient import Trajectory, initial_state, split_times
from ..truncation.first_guess import Demands, Resolution, first_guess
from ..truncation.scales import Scales, scales_of

_TURN = 1.5
"""The most that anything rotates in one step of the first grid, in radians."""
_STATIC_STEPS = 8
"""Without a drive any interval is a period, and one of this many steps is taken."""
_MOST_NODES = 2e7
"""Numbers in the coupling operators at all the nodes of a period."""


def _cells(model: Model, scales: Scales) -> IntArray:
    """The steps are polynomials of high degree, and need far fewer cells than harmonics would."""
    return first_guess(model, Options(rtol=1e-2), scales, Demands())[0]


def _mesh(modes: Modes, edges: RealArray, durations: RealArray, nodes: RealArray) -> Mesh:
    count, phases = modes.samples, edges[:-1, None] + np.diff(edges)[:, None] * nodes
    # Each step stays in its own cell, so that it sees a jump of the drive from its own side.
    cells = np.repeat((phases.mean(axis=1) * count).astype(np.int64), len(nodes))
    vectors = modes.at(Instants(count, cells, np.clip(phases.ravel() * count - cells, 0, 1)))
    operators = np.array([in_basis(constant(bath.coupling), vectors) for bath in modes.model.baths])
    operators = np.moveaxis(operators.reshape(*operators.shape[:-1], *phases.shape), -2, 0)
    return Mesh(edges, durations, np.ascontiguousarray(operators))


def _meshes(
    modes: Modes, tiers: Tiers, period: float, steps: int, nodes: RealArray, pieces: int
) -> tuple[Mesh, Mesh]:
    """Of the first period and of the others. At t = 0 and after a jump, steps start short and double.

    More `steps` would leave those as they are, and hide their error. So each is also cut into `pieces`.
    """
    if steps * len(nodes) * len(modes.model.baths) * len(modes.energies) ** 2 > _MOST_NODES:
        raise TooLargeError
    drive, duration = modes.model.drive, period / steps
    halvings = int(np.clip(np.log2(np.abs(tiers.terms.rates).max() * duration + 1) + 1, 1, 40))
    jumps = np.zeros(steps, dtype=np.int64)
    if drive and drive.jumps and modes.samples > 1:
        jumps[:: steps // drive.corners] = min(halvings, 8)

    def graded(cuts: IntArray) -> Mesh:
        near = np.convolve(cuts, np.ones(pieces))[:steps] > 0
        parts = zip(cuts, np.where(near, pieces, 1), strict=True)
        lengths = np.concatenate(
            [np.repeat(0.5 ** np.append(cut, np.arange(cut, 0, -1)) / n, n) for cut, n in parts]
        )
        return _mesh(modes, np.append(0, np.cumsum(lengths)) / steps, lengths * duration, nodes)

    return graded(np.append(halvings, jumps[1:])), graded(jumps)


class _Solver:
    def __init__(self, model: Model, options: Options, rtol: float, deepen: bool) -> None:
        assert options.transient is not None
        self._model, self._options, self._transient, self._rtol = model, options, options.transient, rtol
        self._scales, self._deepen = scales_of(model), deepen
        self._families = families_of(model, self._scales, in_time=True)
        self._samples = _cells(model, self._scales)
        fine = first_guess(model, Options(rtol=min(rtol, 1e-5) / 10), self._scales, Demands())
        self._substeps = -(-fine[0] * fine[1] // np.maximum(self._samples, 1))
        self._nodes = lobatto_nodes(int(np.clip(1.5 - np.log10(rtol), 5, 8)))

    def solve(self, points: IntArray, truncation: Truncation, _: object) -> Sequence[Outcome | None]:
        return [self._attempt(point, truncation) for point in points.tolist()]

    def _attempt(self, point: int, truncation: Truncation) -> Outcome | None:
        if not self._substeps[point] or truncation.fit < 0:
            return None
        here, samples = np.array([point]), int(self._samples[point])
        samples *= 2 ** max(truncation.grid, 0) if samples > 1 else 1
        resolution = Resolution(samples, self._substeps[here], 0, self._scales.take(here))
        modes = find_modes(self._model.take(here), resolution)
        for shortening in (1, 4, 16, 64):
            try:
                return self._evolve(modes, point, truncation, shortening)
            except StepTooLongError:
                continue
            except (TooLargeError, np.linalg.LinAlgError):
                break
        return None

    def _clock(self, modes: Modes, tiers: Tiers, fineness: float) -> tuple[float, int]:
        """The period and its number of steps."""
        rates, scales = tiers.terms.rates, modes.resolution.scales
        ringing = np.abs(rates.imag)[np.abs(rates.imag) > rates.real].max(initial=0)
        fastest = float(scales.bath_reach[0] + ringing + 2 * modes.frequency[0])
        if modes.samples == 1:
            longest = float(np.max(self._transient.times)) or 1.0
            period = _STATIC_STEPS * _TURN / max(fastest, _STATIC_STEPS * _TURN / (1.01 * longest))
            return period, int(_STATIC_STEPS * fineness)
        period = 2 * np.pi / float(modes.frequency[0])
        return period, modes.samples * int(np.ceil(fineness * period * fastest / _TURN / modes.samples))

    def _evolve(self, modes: Modes, point: int, truncation: Truncation, shortening: int) -> Outcome | None:
        family, nodes, rtol, d = self._families[point], self._nodes, self._rtol, len(modes.energies)
        tiers = family.tiers(truncation, rtol, d * d * len(nodes) ** 2 // 2, in_time=True)
        period, steps = self._clock(modes, tiers, shortening * 2.0**truncation.grid)
        times = np.asarray(self._transient.times, dtype=float)
        frequency = float(modes.frequency[0]) if modes.samples > 1 else 2 * np.pi / period
        whole, instants = split_times(times, frequency, modes.samples)
        rates = [Sidebands(bath, modes, True).rates for bath in modes.model.baths]
        damping = max(float(sum(np.abs(bath.decay).max() for bath in rates)), 1 / (times.max() + period))
        differences = modes.differences[:, :, 0, 0]
        stepper = Stepper(tiers, differences, nodes, 1e-3 * rtol * min(damping, 0.1 / period * steps))
        start = np.zeros((len(tiers.quanta), d, d, 1, 1), dtype=complex)
        start[0, :, :, 0, 0] = initial_state(modes, self._transient)
        each = CALL_SECONDS + 2 * float(
            sweep_seconds(len(start), sum(tiers.parents), d * d * len(nodes), len(rates), d)
        )
        evolution = evolve(
            stepper,
            differences,
            nodes,
            start,
            _meshes(modes, tiers, period, steps, nodes, 2 ** max(truncation.grid, 0)),
            (whole, instants.phase),
            rtol / 100,
            lambda iterations: iterations * each < MOST_SECONDS / 2,
        )
        if not np.isfinite(evolution.power).all():
            return None
        if modes.samples == 1:
            instants = Instants.at(1, np.zeros(len(times)))
        trajectory = Trajectory(
            modes, times, instants, arranged(evolution.states[:, :, None]), evolution.power
        )
        attempt = trajectory.report(rates, floquet_outputs(modes, self._options, trajectory.populations), ())
        sizes, late = np.abs(evolution.power.T), modes.resolution.scales.after_burst(times)[0]
        lever = leverage(modes, rates)[0]
        # The burst sets the scale of its own times, and of later ones only if they have next to no current.
        calm = np.maximum(sizes[late].max(axis=0, initial=0), 1e-3 * lever)
        largest = np.minimum(sizes.max(axis=0), np.where(late[:, None], calm, np.inf))
        return Outcome(
            values={name: values[0] for name, values in attempt.values.items()},
            flags={name: np.ravel(raised)[0] for name, raised in attempt.flags.items()},
            floor=(0.03 if self._deepen else 1) * largest + 1e-6 * attempt.gross[0],
            known_error=2 * evolution.doubt,
            imbalance=np.zeros(1),
            grid_doubt=np.zeros(1),
            fit_doubt=0.1 * largest * family.misfits(truncation.fit, fine=True),
            misfit=float(family.misfits(truncation.fit).max()) if truncation.depth > 1 else 0.0,
            omitted=tiers.omitted,
            leverage=lever,
            seconds=stepper.iterations * each,
        )


def transient_cost(model: Model, options: Options, deepen: bool) -> RealArray:
    assert options.transient is not None
    rtol = options.model_rtol if deepen else options.rtol
    with np.errstate(all="ignore"):
        scales = scales_of(model)
        return transient_seconds(model, scales, _cells(model, scales), options.transient.times, rtol, deepen)


def fill_transient(
    model: Model, options: Options, solution: Solution, points: IntArray, deepen: bool
) -> None:
    """With `deepen` to `model_rtol` of each current, and else at depth 1 to `rtol` of the largest."""
    rtol = options.model_rtol if deepen else options.rtol

    def tolerance(outcome: Outcome, _: RealArray) -> RealArray:
        sizes = np.maximum(np.abs(outcome.heat), outcome.floor)
        return np.asarray(rtol * (sizes if deepen else sizes.max(axis=1, keepdims=True) + 0 * sizes))

    start = first_truncation(rtol, deepen)
    searches = {point: climb(start, rtol, tolerance, deepen) for point in points.tolist()}
    verdicts = run_searches(searches, range(model.size), _Solver(model, options, rtol, deepen).solve)
    record(verdicts, solution.values, solution.flags)
