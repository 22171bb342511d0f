"""Solves a circuit in ever larger truncations, until each point's currents stop changing.

Nothing here knows the method: it gets plain models. Every choice is made from the point alone.
"""

from collections.abc import Callable, Iterator
from functools import partial, reduce

import numpy as np

from ..model import Model, Options
from ..model.circuit import FEWEST_SHELLS, Circuit
from ..model.solution import Solution
from ..model.systems import System
from ..numerics.arrays import Array, BoolArray, IntArray, RealArray, column, ratio
from .scales import scales_of

Solve = Callable[[Model], Solution]
Ahead = Callable[[Model, Model, RealArray, float], RealArray]
"""Cheaply, to a tolerance, how far one truncation's currents may be from those of a deeper one."""

_BATCH_NUMBERS = 2**20
_SLOWEST_RATIO = 0.9
"""Of one change to the one before. Changes that fall slower, or grow, are summed as if they fell so."""
_LEVELS_IN_REACH = 24
_LEVELS_AHEAD = 8
_LARGE = 32
_MOST_SWERVES = 2
"""A current that turns back this often among large truncations, by no smaller steps, will not settle."""


def _solve_in_batches(
    solve: Solve, model: Model, points: IntArray, size: int, build: Callable[[Circuit], System]
) -> Iterator[tuple[IntArray, Solution]]:
    step = max(1, _BATCH_NUMBERS // size**2)
    for start in range(0, len(points), step):
        some = model.take(batch := points[start : start + step])
        assert some.circuit
        yield batch, solve(some.on(build(some.circuit)))


def _copy(found: Solution, chosen: BoolArray, into: Solution, batch: IntArray) -> None:
    for source, target in ((found.values, into.values), (found.flags, into.flags)):
        for name, array in target.items():
            array[batch[chosen]] = source[name][chosen]


def _first_rungs(model: Model, circuit: Circuit) -> IntArray:
    """Where each point starts, so that its second truncation has every level that two quanta can reach.

    A resonance with a level that is left out would show in no difference between truncations.
    """
    quantum = np.zeros(model.size)
    if model.drive:
        quantum = quantum + 2 * model.drive.frequency * model.drive.bandwidth()
    for bath in model.baths:
        if not bath.spectrum.thermal:
            quantum = np.maximum(quantum, bath.spectrum.features()[0].max(axis=1))
    needed = np.zeros(model.size)
    for element in circuit.elements.values():
        if element.skips_levels and quantum.any():
            energies = element.levels(_LEVELS_IN_REACH).energies
            needed = np.maximum(needed, (energies[:, 1:] - energies[:, :1] < quantum[:, None]).sum(axis=1))
    shells = list(circuit.shells)
    return np.asarray(np.clip(np.searchsorted(shells, needed) - 1, 0, max(len(shells) - FEWEST_SHELLS, 0)))


def _look_ahead(
    ahead: Ahead, model: Model, shell: int, rtol: float, points: IntArray, currents: RealArray
) -> RealArray:
    """A junction's spacings wander, so a high one can be in resonance after several truncations agree."""
    some = model.take(points)
    assert some.circuit
    kept, deeper = (some.on(some.circuit.shell(shell, more)) for more in (0, _LEVELS_AHEAD))
    return ahead(kept, deeper, currents, rtol)


def _over_time(values: Array) -> RealArray:
    """The largest size of each entry, (P, entries), of values (P, entries) or (P, times, entries)."""
    return np.asarray(abs(values).reshape(len(values), -1, values.shape[-1]).max(axis=1))


def _remainder(history: Array, noise: RealArray | float) -> RealArray:
    """What all larger truncations would add to the last of three, as a geometric series."""
    before, last = (_over_time(change) for change in np.diff(history, axis=0))
    rate = np.minimum(ratio(last, before + noise), _SLOWEST_RATIO) * (last > noise)
    # The change before counts too, since a current can stall on its way.
    return np.asarray(np.maximum(last * np.maximum(1, 2 * rate / (1 - rate)), before / 4))


def solve_circuit(solve: Solve, ahead: Ahead, model: Model, options: Options, solution: Solution) -> None:
    """Fills a blank solution. A point that cannot reach `model_rtol` keeps its best value, and is flagged."""
    circuit, points = model.circuit, np.arange(model.size)
    assert circuit
    if count := circuit.levels:
        build = partial(Circuit.lowest_states, count=count)
        for batch, found in _solve_in_batches(solve, model, points, count, build):
            _copy(found, np.ones(len(batch), dtype=bool), solution, batch)
        return

    late = scales_of(model).after_burst(options.transient.times) if options.transient else None
    ladder = _Ladder(solution, options, late)
    first = _first_rungs(model, circuit)
    for rung, (shell, size) in enumerate(circuit.shells.items()):
        pending = points[ladder.open & (first <= rung)]
        looks = circuit.junctions and not options.transient
        look = partial(_look_ahead, ahead, model, shell, options.model_rtol) if looks else None
        for batch, found in _solve_in_batches(
            solve, model, pending, size, partial(Circuit.shell, quanta=shell)
        ):
            if len(solved := ladder.record(batch, found)):
                ladder.judge(solved, size, look)


class _Ladder:
    """`late` marks the times of a transient whose currents are also judged without the others."""

    def __init__(self, solution: Solution, options: Options, late: BoolArray | None) -> None:
        self._solution, self._options, self._late = solution, options, late
        watched = solution.values.keys() & {"heat_current", "error", "observables"}
        self._history = {name: np.stack([solution.values[name]] * FEWEST_SHELLS) for name in watched}
        self.open = np.ones(len(solution.values["error"]), dtype=bool)
        self._solved, self._nulls, self._swerves = np.zeros((3, len(self.open)), dtype=int)

    def record(self, batch: IntArray, found: Solution) -> IntArray:
        """Returns the points that have a new value."""
        good = np.isfinite(_over_time(found.values["heat_current"])).all(axis=1)
        # A truncation that is too large to be solved well tells less than the ones before it.
        own = _over_time(found.values["error"]).max(axis=1)
        known = _over_time(self._solution.values["error"][batch]).max(axis=1)
        good &= ~(found.flags["not_converged"] & (own > known))
        _copy(found, good | (self._solved[batch] == 0), self._solution, batch)
        # A small truncation can have a symmetry that the circuit lacks, so one null is not the end.
        self._nulls[batch] += ~good
        self.open[batch] = good | (self._nulls[batch] + self._solved[batch] < 2)
        if good.any():
            for name, history in self._history.items():
                latest = found.values[name][good]
                fresh = (self._solved[batch[good]] == 0).reshape(-1, *[1] * (latest.ndim - 1))
                # Until there are three values, zeros stand in, which makes the whole value the error.
                history[:, batch[good]] = [*np.where(fresh, 0, history[1:, batch[good]]), latest]
            self._solved[batch[good]] += 1
        return np.asarray(batch[good])

    def judge(
        self, batch: IntArray, size: int, look: Callable[[IntArray, RealArray], RealArray] | None
    ) -> None:
        values, flags, options = self._solution.values, self._solution.flags, self._options
        heat, errors = (self._history[name][:, batch] for name in ("heat_current", "error"))
        if self._late is not None:
            late = self._late[batch, :, None]
            heat, errors = (np.concatenate([x, x * late], axis=-1) for x in (heat, errors))
        noise = _over_time(errors.sum(axis=0))
        remainder = _remainder(heat, noise)
        allowed = np.maximum(options.model_rtol * _over_time(heat[-1]), noise)
        enough = self._solved[batch] >= FEWEST_SHELLS
        if look and (still := enough & (remainder <= allowed).all(axis=1)).any():
            remainder[still] = np.maximum(remainder[still], 2 * look(batch[still], heat[-1, still]))
        if self._late is None:
            values["error"][batch] += remainder
        else:
            of_all, of_late = np.split(remainder[:, None], 2, axis=-1)
            values["error"][batch] += np.where(late, of_late, of_all)
        within = remainder <= allowed
        settled = within.all(axis=1) & enough
        agree = np.ones(len(batch), dtype=bool)
        if "observables" in self._history:
            means, floor = self._history["observables"][:, batch], max(options.rtol / 100, 1e-10)
            allowed = np.maximum(options.model_rtol * _over_time(means[-1]), floor)
            agree &= (_remainder(means, floor) <= allowed).all(axis=1)
        flags["not_converged"][batch] |= ~settled
        flags["outputs_not_converged" if "outputs_not_converged" in flags else "not_converged"][
            batch
        ] |= ~agree
        if size >= _LARGE and not options.transient:
            before, last = np.diff(heat, axis=0)
            swerves = (before * last < 0) & (abs(last) > abs(before) / 2) & ~within
            self._swerves[batch] += swerves.any(axis=1) & enough
        self.open[batch] = ~(settled & agree) & (self._swerves[batch] < _MOST_SWERVES)


def circuit_seconds(modest: RealArray, model: Model, options: Options) -> RealArray:
    """The time of all truncations of each point, from that of the modest one, which `model` holds."""
    circuit = model.circuit
    assert circuit
    power = 2.5 if model.drive else 2.0

    def seconds(sizes: Array) -> RealArray:
        growth = (sizes / model.system.dimension) ** power
        return np.asarray(modest[:, None] * growth + 4e-3 + 8e-8 * len(model.baths) * sizes**3.0)

    if circuit.levels:
        return seconds(np.array([circuit.levels]))[:, 0]
    shells, sizes = (np.array(list(values)) for values in (circuit.shells, circuit.shells.values()))
    spacing = np.diff(np.linalg.eigvalsh(model.system.hamiltonian)[:, :2])[:, 0]
    warmth = reduce(np.maximum, (bath.temperature for bath in model.baths))
    # The share of the population in a shell, beside that in the first.
    with np.errstate(all="ignore"):
        share = (
            np.diff(sizes, prepend=1)
            / len(circuit.elements)
            * np.exp(-(shells - 1) * column(spacing / warmth + np.zeros(model.size)))
        )
    count = np.maximum((share > options.model_rtol).sum(axis=-1) + 2, FEWEST_SHELLS + 1)
    return np.asarray(
        np.where(np.arange(len(sizes)) < np.reshape(count, (-1, 1)), seconds(sizes), 0).sum(axis=1)
    )
