"""Doubles each point's resolution until its error meets the tolerance.

The error is the smaller of the attempt's own bound, where it has one, and twice the change from the attempt
before. Every choice is made from the point alone, so that its value does not depend on its batch.
"""

from collections.abc import Callable

import numpy as np

from ..model import Model, Options
from ..model.solution import Attempt, Solution
from ..numerics.arrays import EPS, Array, BoolArray, IntArray, RealArray, ratio
from .first_guess import Demands, Resolution, batches, first_guess, within_bounds
from .scales import Scales

Solver = Callable[[Model, Options, Resolution], Attempt]

ROUNDING = 16 * EPS
"""Of the gross flows: the least error that is ever claimed."""
FLOOR = 2048 * EPS
"""Of the gross flows: an error below this has converged, whatever the net current."""

_LEVELS_STATIC, _LEVELS_SMOOTH, _LEVELS_ROUGH = 2, 7, 12
_LEVELS_FOR_OUTPUTS = 2
"""Further doublings for extra outputs once the current has converged; at corners no number would do."""
UNCHECKED = ("heat_current", "quasienergies", "modes")
PROBABILITIES = ("state", "cycle/state", "populations")


def _largest(values: Array) -> RealArray:
    """For each point."""
    return np.asarray(np.abs(values).reshape(len(values), -1).max(axis=1))


def _along_points(values: Array, like: Array) -> Array:
    return values.reshape(-1, *[1] * (like.ndim - 1))


def tolerance_of(heat: RealArray, gross: RealArray, rtol: float) -> RealArray:
    return np.asarray(np.maximum(rtol * _largest(heat), FLOOR * _largest(gross.sum(axis=-1))))


def _unsettled(history: RealArray, share: RealArray, rough: BoolArray) -> RealArray:
    """The error of the last of successive currents (levels, P, ...); infinite if there is only one."""
    if len(history) < 2:
        return np.full(history.shape[1:], np.inf)
    change = np.abs(history[-1] - history[-2])
    largest = _largest(change)
    if len(history) > 2:
        # Algebraic convergence can pass through zero on its way, so one small change proves nothing.
        largest = np.fmax(largest, rough * _largest(history[-2] - history[-3]) / 16)
    # A current that happens not to move still takes its share of the largest change.
    error = 2 * np.maximum(change, _along_points(largest, change) * share)
    return np.where(np.isnan(error), np.inf, error)


def _extrapolated(history: RealArray) -> RealArray:
    """Without the error in 1/N² that a corner leaves."""
    return history[1:] + np.diff(history, axis=0) / 3


class Ladder:
    """Fills points of a solution."""

    def __init__(
        self,
        solver: Solver,
        model: Model,
        options: Options,
        scales: Scales,
        demands: Demands,
        solution: Solution,
    ) -> None:
        self._solver, self._model, self._options = solver, model, options
        self._scales, self._demands, self._solution = scales, demands, solution
        self._samples, self._substeps = first_guess(model, options, scales, demands)
        self._spare_levels = np.full(model.size, _LEVELS_FOR_OUTPUTS)
        self._rough = np.broadcast_to(demands.rough, model.size)
        self._history: list[dict[str, RealArray]] = []

    def climb(self, pending: IntArray) -> None:
        values, model = self._solution.values, self._model
        self._solution.flags["out_of_range"][pending] = self._samples[pending] == 0
        pending = pending[self._samples[pending] > 0]
        # Freeing one large block makes glibc keep the pages of later ones, instead of faulting them in anew.
        np.empty(3 * 2**20)
        level = 0
        while len(pending):
            latest = {name: np.empty_like(values[name]) for name in ("heat_current", "drive_power")}
            self._history = [*self._history[-3:], latest]
            groups = batches(model.system.dimension, pending, self._samples)
            pending = np.sort(np.concatenate([self._attempt(batch, level) for batch in groups]))
            level += 1
            static = self._samples[pending] == 1
            self._samples[pending] *= np.where(static, 1, 2)
            most = np.select([static, self._rough[pending]], [_LEVELS_STATIC, _LEVELS_ROUGH], _LEVELS_SMOOTH)
            fits = within_bounds(
                model, self._samples[pending], self._substeps[pending], self._demands.take(pending)
            )
            pending = pending[(level < most) & fits]

    def _attempt(self, batch: IntArray, level: int) -> IntArray:
        """Solves and records the batch, and returns the points that need more."""
        resolution = Resolution(
            int(self._samples[batch[0]]), self._substeps[batch], level, self._scales.take(batch)
        )
        try:
            attempt = self._solver(self._model.take(batch), self._options, resolution)
        except np.linalg.LinAlgError:
            if len(batch) > 1:
                return np.concatenate([self._attempt(half, level) for half in np.array_split(batch, 2)])
            self._solution.values["heat_current"][batch] = np.nan
            return batch[:0]
        return batch[self._record(batch, attempt, level)]

    def _estimate(self, batch: IntArray, attempt: Attempt) -> tuple[RealArray, RealArray, RealArray]:
        """The heat currents, their error and the drive power, from this attempt and those before."""
        for name, latest in self._history[-1].items():
            latest[batch] = attempt.values[name]
        heat, power = (np.array([past[name][batch] for past in self._history]) for name in self._history[-1])
        share = ratio(attempt.gross, _along_points(_largest(attempt.gross), attempt.gross))

        def judge(heat: RealArray, power: RealArray) -> tuple[RealArray, RealArray, RealArray]:
            # Two kinds of error can cancel in the change, though hardly to this degree at the tolerance.
            modest = _along_points(self._options.rtol / 50 * (self._samples[batch] > 1), heat[-1]) * abs(
                heat[-1]
            )
            seen = np.maximum(_unsettled(heat, share, self._rough[batch]), modest) + attempt.blind_spot
            error = np.minimum(attempt.bound, seen)
            if attempt.first_law:
                error += np.abs(heat[-1].sum(axis=1) - power[-1])[:, None] * share
            return heat[-1], error + attempt.known_error + ROUNDING * attempt.gross, power[-1]

        plain = judge(heat, power)
        alone = not (self._options.outputs or self._options.transient)
        if len(heat) < 4 or not (alone and self._model.drive and self._model.drive.corners):
            return plain
        improved = judge(_extrapolated(heat), _extrapolated(power))
        better = _largest(improved[1]) < _largest(plain[1]) / 2
        for old, new in zip(plain, improved, strict=True):
            old[better] = new[better]
        return plain

    def _outputs_agree(self, batch: IntArray, attempt: Attempt, tolerance: RealArray) -> BoolArray:
        agree = np.ones(len(batch), dtype=bool)
        if not (self._options.outputs or self._options.transient):
            return agree
        # With observables alone, the drive power is held by the first law, as it is with no outputs.
        bounded = np.isfinite(attempt.observable_bound)
        for name in attempt.values.keys() - UNCHECKED:
            new, old = attempt.values[name], self._solution.values[name][batch]
            if name == "populations":
                new, old = np.sort(new), np.sort(old)
            allowed = max(self._options.rtol, FLOOR) * _largest(new)
            change = _largest(new - old)
            if name == "observables":
                change = np.fmin(change, attempt.observable_bound)
                # A mean can vanish by symmetry.
                allowed = np.maximum(allowed, max(self._options.rtol / 1000, 1e-11))
            elif name not in PROBABILITIES:
                allowed = np.maximum(allowed, tolerance)
            agree &= (change <= allowed) | (bounded & (name == "drive_power"))
        return agree

    def _record(self, batch: IntArray, attempt: Attempt, level: int) -> BoolArray:
        values, flags = self._solution.values, self._solution.flags
        heat, error, power = self._estimate(batch, attempt)
        tolerance = tolerance_of(heat, attempt.gross, self._options.rtol)
        converged = _largest(error) <= tolerance
        agree = self._outputs_agree(batch, attempt, tolerance)
        # A point with no value gets one more try, in case its sidebands only lay beyond those kept.
        hopeless = np.isnan(_largest(heat)) & np.isnan(_largest(values["heat_current"][batch])) & (level > 0)
        # More harmonics only make a linear solve that has stalled worse, so the attempt before it stands.
        worse = (attempt.unsolved > tolerance) & (_largest(error) > _largest(values["error"][batch]))
        kept = np.flatnonzero(~worse) if worse.any() else slice(None)
        found = attempt.values | {"heat_current": heat, "error": error, "drive_power": power}
        raised = attempt.flags | {"not_converged": ~converged, "outputs_not_converged": ~agree}
        for source, target in ((found, values), (raised, flags)):
            for name, array in source.items():
                shape = (len(batch), *target[name].shape[1:])
                target[name][batch[kept]] = np.broadcast_to(array, shape)[kept]
        self._spare_levels[batch] -= converged
        early = self._rough[batch] & (level < 2) & (self._samples[batch] > 1)
        wanting = ~converged | early | (~agree & (self._spare_levels[batch] >= 0))
        return np.asarray(wanting & ~hopeless & ~worse)
