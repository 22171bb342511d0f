"""How much the next order in the coupling, the hierarchy at depth 2, changes floquet_redfield's currents."""

from itertools import pairwise

import numpy as np

from ..hierarchy.climbing import Request, Search, Truncation, run_searches
from ..hierarchy.families import families_of
from ..hierarchy.timing import cycle_seconds, fitting_seconds
from ..model import Model, Options, plain_model
from ..numerics.arrays import IntArray, RealArray
from ..truncation.scales import scales_of
from .floquet_redfield import FloquetRedfield
from .hierarchy_cycle import CycleSolver, first_grid, in_equilibrium

_OPTIONS = Options(model_rtol=1e-4)
_FIRST_FIT, _LAST_FIT, _LAST_GRID = 1, 7, 3
_SLIGHT = 0.005
"""A relative change below which nothing more needs to be known of it."""
_SAME_POINT = 0.25
"""How far second order in the check's own truncation may be from the current that is checked."""


def _search(current: RealArray, error: RealArray, seconds: float, whole: bool) -> Search[RealArray | None]:
    """The change of each current: NaN if this truncation is far from `current`, and None if out of reach.

    Unless it is the `whole` model, what it lacks of the current must be slight, or less than the change.
    Second order gives high levels a spurious population, so all that they add to the current may be wrong.
    """
    slight = _SLIGHT * np.abs(current) + 3 * error
    allowed, grid, fit = slight / 5, 0, _FIRST_FIT
    if (second := (yield Request(Truncation(2, fit), allowed))) is None:
        return None
    if (np.abs(second.heat - current) <= slight).all():
        return np.asarray(np.abs(second.heat - current))

    # The difference may be the grid's, so take both orders on one that gives the current.
    first = yield Request(Truncation(1, fit), None)
    near = (10 if whole else 2) * slight
    while first and (np.abs(first.heat - current) > near).any() and grid < _LAST_GRID:
        finer = yield Request(Truncation(1, fit, grid + 1), None)
        if (
            not finer
            or 2 ** (grid + 1) * second.seconds > seconds
            or (np.abs(finer.heat - first.heat) <= slight).all()
        ):
            break
        first, grid = finer, grid + 1
    if first and (np.abs(first.heat - current) > _SAME_POINT / _SLIGHT * slight).any():
        return current * np.nan
    if grid:
        second = yield Request(Truncation(2, fit, grid), allowed)
    if not (first and second):
        return None

    # Or it may be the exponents', as where a cold bath's current is far below its rates.
    while (
        (np.abs(second.heat - first.heat) > slight).any() and fit < _LAST_FIT and 3 * second.seconds < seconds
    ):
        if (finer := (yield Request(Truncation(2, fit := fit + 2, grid), allowed))) is None:
            break
        moved, second = np.abs(finer.heat - second.heat), finer
        if (moved <= np.maximum(np.abs(second.heat - first.heat) / 2, slight)).all():
            break
    change = np.abs(second.heat - first.heat) + second.known_error
    if whole or (np.abs(first.heat - current) <= np.maximum(near, change)).all():
        return np.asarray(change)
    return current * np.nan


def _sizes(model: Model) -> list[int]:
    """The truncations of a circuit to try in turn. Any other model has the one."""
    if model.circuit is None or model.circuit.levels:
        return [model.levels or 0]
    return [size for size in model.circuit.shells.values() if size >= model.system.dimension]


def _costs(model: Model) -> RealArray:
    """Of each point in turn; the first of a family pays for its exponents."""
    scales = scales_of(model)
    seconds = 2 * cycle_seconds(model, scales, first_grid(model, _OPTIONS, scales)[0], 0.01, depth=2)
    firsts = {family: point for point, family in reversed(list(enumerate(families_of(model, scales))))}
    seconds[list(firsts.values())] += fitting_seconds(model)
    return seconds


def _first_sizes(model: Model, currents: RealArray, errors: RealArray, seconds: float) -> IntArray:
    """The truncation that each current was found in, or the largest whose check leaves most of the time.

    A smaller one can come near it by chance, where a high level's share and its error at second order cancel.
    """
    sizes, pending = _sizes(model), np.arange(len(currents))
    chosen, method, options = np.full(len(currents), sizes[0]), FloquetRedfield(), Options(rtol=1e-4)
    for size, larger in pairwise(sizes):
        plain = plain_model(model.take(pending), size)
        if not method.cost(plain, options).sum() < seconds / 10:
            break
        apart = np.abs(method.solve(plain, options).values["heat_current"] - currents[pending])
        pending = pending[~(apart <= 2 * (errors + options.rtol * np.abs(currents))[pending]).all(axis=1)]
        if not len(pending) or not _costs(plain_model(model.take(pending), larger)).sum() < seconds / 3:
            break
        chosen[pending] = larger
    return chosen


def next_order(
    model: Model, currents: RealArray, errors: RealArray, seconds: float
) -> tuple[RealArray, float]:
    """The size of the change of each current (P, B), and what is left of the estimated `seconds`.

    The points are taken in their order, and are NaN if the time does not reach.
    """
    changes = np.full(currents.shape, np.nan)
    with np.errstate(all="ignore"):
        modest = plain_model(model)
        resting = in_equilibrium(modest, scales_of(modest))
        changes[resting] = np.abs(currents[resting])
        waiting = np.where(resting, np.inf, _first_sizes(model, currents, errors, seconds))
        for size in (sizes := _sizes(model)):
            due = np.flatnonzero(waiting <= size)
            waiting[due] = np.inf
            # Building a large truncation takes time itself.
            due = due[: int(seconds / (2e-8 * size**3 * len(model.baths)))]
            if not len(due):
                continue
            plain = plain_model(model.take(due), size)
            costs = _costs(plain)
            chosen = np.flatnonzero(costs <= seconds)
            chosen = chosen[np.cumsum(costs[chosen]) <= seconds]
            if not len(chosen):
                continue
            due, share = due[chosen], seconds / len(chosen)
            seconds -= float(costs[chosen].sum())
            solver = CycleSolver(plain.take(chosen), _OPTIONS, 1.5 * share, 100 // size**2 // 8 * 8)
            searches = {
                n: _search(currents[p], errors[p], share, size == sizes[-1])
                for n, p in enumerate(due.tolist())
            }
            for n, change in run_searches(searches, solver.kinds, solver.solve).items():
                if change is not None:
                    changes[due[n]] = change
                    waiting[due[n]] = size if np.isnan(change).any() else np.inf
    return changes, seconds
