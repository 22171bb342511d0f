"""Doubles each point's resolution until its error meets the tolerance.

The error is the smaller of the attempt's own bound, where it has one, and twice the change from the attempt
before. Every choice is made from the point alone, so that its value does not depend on its batch.
"""

from collections.abc import Callable

import numpy as np

from .arrays import EPS, Array, BoolArray, IntArray, RealArray, ratio
from .floquet import batches
from .model import Model, Options
from .resolution import Resolution, first_guess, within_bounds
from .scales import scales_of
from .solution import Attempt, Solution

Solver = Callable[[Model, Options, Resolution], Attempt]

ROUNDING = 16 * EPS
"""Of the gross flows: the least error that is ever claimed."""
FLOOR = 2048 * EPS
"""Of the gross flows: an error below this has converged, whatever the net current."""

_LEVELS_STATIC, _LEVELS_SMOOTH, _LEVELS_WITH_CORNERS = 2, 6, 11
_LEVELS_FOR_OUTPUTS = 2
"""Further doublings for extra outputs after the current has converged; at corners no number would do."""
_UNCHECKED = ("heat_current", "error", "quasienergies", "modes")


def _largest(values: Array) -> RealArray:
    return np.asarray(np.abs(values).reshape(len(values), -1).max(axis=1))


def _along_points(values: Array, like: Array) -> Array:
    return values.reshape(-1, *[1] * (like.ndim - 1))


def tolerance_of(heat: RealArray, gross: RealArray, rtol: float) -> RealArray:
    return np.asarray(np.maximum(rtol * _largest(heat), FLOOR * _largest(gross.sum(axis=-1))))


class _Ladder:
    def __init__(
        self, solver: Solver, model: Model, options: Options, solution: Solution, stepped: bool
    ) -> None:
        self.solver, self.model, self.options, self.solution, self.stepped = (
            solver,
            model,
            options,
            solution,
            stepped,
        )
        self.scales = scales_of(model)
        self.samples, self.substeps = first_guess(model, options, self.scales, stepped)
        self.corners = bool(model.drive and model.drive.waveform.corners)
        self.last_change = np.full(model.size, np.inf)
        self.spare_levels = np.full(model.size, _LEVELS_FOR_OUTPUTS)

    def climb(self, pending: IntArray) -> None:
        self.solution.flags["out_of_range"][pending] = self.samples[pending] == 0
        pending = pending[self.samples[pending] > 0]
        level = 0
        while len(pending):
            groups = batches(self.model.system.dimension, pending, self.samples, self.substeps)
            pending = np.concatenate([self._attempt(batch, level) for batch in groups])
            level += 1
            static = self.samples[pending] == 1
            self.samples[pending] *= np.where(static, 1, 2)
            most = np.where(static, _LEVELS_STATIC, _LEVELS_WITH_CORNERS if self.corners else _LEVELS_SMOOTH)
            fits = within_bounds(
                self.model, self.samples[pending] * 1.0, self.substeps[pending] * 1.0, self.stepped
            )
            pending = np.sort(pending[(level < most) & fits])

    def _attempt(self, batch: IntArray, level: int) -> IntArray:
        """Solves and records the batch, and returns the points that need more."""
        resolution = Resolution(
            int(self.samples[batch[0]]), int(self.substeps[batch[0]]), level, self.scales.take(batch)
        )
        try:
            attempt = self.solver(self.model.take(batch), self.options, resolution)
        except np.linalg.LinAlgError:
            if len(batch) > 1:
                return np.concatenate([self._attempt(half, level) for half in np.array_split(batch, 2)])
            self.solution.values["heat_current"][batch] = np.nan
            return batch[:0]
        return batch[self._record(batch, attempt, level)]

    def _change(self, batch: IntArray, attempt: Attempt) -> RealArray:
        heat = attempt.values["heat_current"]
        change = np.abs(heat - self.solution.values["heat_current"][batch])
        largest = np.nan_to_num(_largest(change), nan=np.inf)
        before = self.last_change[batch]
        self.last_change[batch] = largest
        if self.corners:
            # Algebraic convergence can pass through zero on its way, so one small change proves nothing.
            largest = np.where(
                np.isfinite(before) | (self.samples[batch] == 1),
                np.maximum(largest, np.nan_to_num(before, posinf=0) / 16),
                largest,
            )
        # One current that happens not to move still takes its share of the largest change.
        share = ratio(attempt.gross, _along_points(_largest(attempt.gross), heat))
        spread = _along_points(largest, heat) * share * (1 if heat.ndim == 2 else 0.25)
        return np.asarray(2 * np.nan_to_num(np.maximum(change, spread), nan=np.inf, posinf=np.inf))

    def _outputs_agree(self, batch: IntArray, attempt: Attempt, tolerance: RealArray) -> BoolArray:
        agree = np.ones(len(batch), dtype=bool)
        for name, new in attempt.values.items():
            if name in _UNCHECKED or (name == "drive_power" and not self.options.outputs):
                continue
            old = self.solution.values[name][batch]
            if name == "populations":
                new, old = np.sort(new), np.sort(old)
            allowed = self.options.rtol * _largest(new)
            if not name.endswith(("state", "populations")) or name.startswith("contributions"):
                allowed = np.maximum(allowed, tolerance)
            agree &= _largest(new - old) <= np.maximum(allowed, FLOOR * _largest(new))
        return agree

    def _record(self, batch: IntArray, attempt: Attempt, level: int) -> BoolArray:
        values, flags = self.solution.values, self.solution.flags
        heat = attempt.values["heat_current"]
        seen = self._change(batch, attempt) if level else np.inf
        error = np.minimum(attempt.bound, seen) + attempt.known_error + ROUNDING * attempt.gross
        error = np.broadcast_to(error, heat.shape)
        tolerance = tolerance_of(heat, attempt.gross, self.options.rtol)
        converged = _largest(error) <= tolerance
        agree = self._outputs_agree(batch, attempt, tolerance)
        # A point with no value gets one more try, in case its sidebands only lay beyond those kept.
        hopeless = (
            ~np.isfinite(_largest(heat)) & ~np.isfinite(_largest(values["heat_current"][batch])) & (level > 0)
        )
        for name, array in attempt.values.items():
            values[name][batch] = array
        values["error"][batch] = error
        for name, raised in attempt.flags.items():
            flags[name][batch] = raised
        flags["not_converged"][batch] = ~converged
        flags["outputs_not_converged"][batch] = ~agree
        self.spare_levels[batch] -= converged
        early = self.corners & (level < 2) & (self.samples[batch] > 1)
        return np.asarray(~hopeless & (~converged | early | (~agree & (self.spare_levels[batch] >= 0))))


def converge(
    solver: Solver, model: Model, options: Options, solution: Solution, points: IntArray, stepped: bool
) -> None:
    """Fills in those points of `solution`."""
    _Ladder(solver, model, options, solution, stepped).climb(points)
