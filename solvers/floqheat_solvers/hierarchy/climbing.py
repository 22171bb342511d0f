"""Raises a point's depth, exponents and time grid, one at a time, until their errors meet the tolerance.

Each point's search is a generator that asks for solves, so that it reads as a plain loop and depends on that
point alone, while `run_searches` solves alike requests in batches.
"""

from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from ..numerics.arrays import Array, BoolArray, IntArray, RealArray, ratio
from ..truncation.convergence import PROBABILITIES, UNCHECKED
from .exponents import level_for
from .tiers import WHOLE_TIERS

T = TypeVar("T")

MOST_SECONDS = 120.0
"""The estimated time after which a point starts no further solve."""
_MOST_SOLVES = 30
_SOLVES_FOR_OUTPUTS = 4
"""Further ones once the currents have converged; at the corners of a waveform no number would do."""
_UNCHECKED = (*UNCHECKED, "drive_power")


@dataclass(frozen=True)
class Truncation:
    depth: int
    fit: int
    """The level of the exponents."""
    grid: int = 0
    """How often the first guess of the time grid is doubled."""
    digits: int = 0
    """No matrix is left out that weighs more than ten to the minus this."""

    def moved(self, direction: str, steps: int) -> "Truncation":
        return replace(self, **{direction: getattr(self, direction) + steps})


def first_truncation(rtol: float, deepen: bool = True) -> Truncation:
    """Deep tiers start with few exponents whatever the tolerance, since the bounds may not allow both."""
    level = level_for(20 * rtol)
    return Truncation(1, min(level, 1) if deepen else level)


class Request(NamedTuple):
    truncation: Truncation
    allowed: RealArray | None
    """The error that each current may have, if anything is known of the currents yet."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """One point at one truncation. Errors broadcast to the heat current."""

    values: dict[str, Array]
    flags: dict[str, BoolArray]
    floor: RealArray
    """What stands in for the size of a current that cannot be told from zero."""
    known_error: RealArray
    """Of the linear solver, and of rounding."""
    imbalance: RealArray
    """Each current's share of what the first law misses."""
    grid_doubt: RealArray
    """What two grids could both miss."""
    fit_doubt: RealArray
    """The same for two fits, in the first tier."""
    misfit: float
    """Of the exponents in the deeper tiers."""
    omitted: float
    """The greatest weight of a matrix that was left out within the depth."""
    leverage: RealArray
    """What a unit of that weight can add to each current, however faint: it upsets detailed balance."""
    seconds: float

    @property
    def heat(self) -> RealArray:
        return self.values["heat_current"]


@dataclass(frozen=True, eq=False)
class Verdict:
    outcome: Outcome
    error: RealArray
    converged: bool
    outputs_converged: bool


Search = Generator[Request, Outcome | None, T]
"""It is sent None for a truncation past the bounds."""
Tolerance = Callable[[Outcome, RealArray], RealArray]
"""From an outcome and its error, the error that each current may have."""


def _change(new: Outcome, old: Outcome) -> RealArray:
    """That of each current, and after them the largest relative one of any other output."""
    worst = 0.0
    for name in new.values.keys() - _UNCHECKED:
        after, before = (
            np.sort(o.values[name]) if name == "populations" else o.values[name] for o in (new, old)
        )
        size = 1.0 if name in PROBABILITIES else max(np.abs(after).max(), new.floor.max())
        worst = max(worst, float(ratio(np.abs(after - before).max(), size)))
    return np.append(np.maximum(np.abs(new.heat - old.heat), np.abs(new.imbalance - old.imbalance)), worst)


def _of_currents(values: RealArray, outcome: Outcome) -> RealArray:
    return np.append(np.broadcast_to(values, outcome.heat.shape), 0)


def _depth_error(changes: Sequence[RealArray], allowed: RealArray) -> RealArray:
    """The rest of a geometric series, from the first order's size and the change at each later depth."""
    sizes = [float(ratio(change, allowed)[:-1].max()) for change in changes[-3:]]
    factors = ratio(sizes[1:], sizes[:-1])
    error = changes[-1]
    if len(changes) > 2:
        # One change can pass through zero by chance, so it counts as no less than the trend suggests.
        error = np.maximum(error, 0.3 * min(factors[0], 1) * changes[-2])
    # Changes far below the tolerance are the linear solver's noise, and show no trend.
    factor = min(factors.prod() ** (1 / len(factors)), 0.9) if sizes[-1] > 0.03 else 0
    return np.asarray(error * max(1, 2 * factor / (1 - factor)))


class _Ascent:
    """What is known of one point's errors."""

    def __init__(self, here: Truncation, first: Outcome, deepen: bool) -> None:
        self.here, self.best, self.first = here, first, first
        self.open = ["depth", "grid", "fit"] if deepen else ["grid", "fit"]
        self.depth_changes = [_of_currents(np.abs(first.heat), first)] if deepen else []
        self.probes: dict[str, RealArray] = {}
        self.drift = {direction: np.zeros(first.heat.size + 1) for direction in ("grid", "fit")}
        """How far deeper tiers have moved the currents since each direction was probed."""

    def errors(self, allowed: RealArray) -> dict[str, RealArray]:
        unknown = np.full(len(allowed), np.inf)
        errors = {
            "grid": self.probes.get("grid", unknown) + 2e-3 * self.drift["grid"],
            "fit": self.probes.get("fit", unknown) + self.best.misfit * self.drift["fit"],
        }
        if self.depth_changes:
            reach = np.max([*self.depth_changes, _of_currents(self.best.leverage, self.best)], axis=0)
            errors["depth"] = self.best.omitted * reach + (
                _depth_error(self.depth_changes, allowed) if self.here.depth > 1 else unknown
            )
        return errors

    def steps(self, direction: str) -> list[int]:
        """Those to try in turn. Neighbouring fits can agree by chance, so the first choice skips one.

        If no finer truncation is within the bounds, a coarser one still gives an error.
        """
        if direction == "depth":
            return [self.here.depth // 3] * (self.here.depth >= 6) + [1]
        return [2] * (direction == "fit") + [1] + [-1] * (direction not in self.probes)

    def candidates(self, direction: str, allowed: RealArray) -> Iterator[Truncation]:
        """For each of the `steps`, first the truncation that leaves out no matrix that matters."""
        slight = np.where(self.best.leverage > 0, 0.3 * ratio(allowed, self.best.leverage), 1).min()
        digits = int(np.ceil(-np.log10(max(slight, 1e-16))))
        for steps in self.steps(direction):
            there = self.here.moved(direction, steps)
            if there.depth > WHOLE_TIERS and direction != "grid" and digits > there.digits:
                yield replace(there, digits=digits)
            yield there

    def next_direction(self, excess: Mapping[str, float], total: float) -> str | None:
        """`excess` is each open direction's error, and `total` their sum, in units of the tolerance."""
        if self.here.depth == 2 and "depth" in excess and len(self.probes) == 2 and total <= 1:
            # One change alone might be small by chance.
            return "depth"
        worst = max(excess, key=excess.__getitem__, default=None)
        return worst if worst and total > 1 and excess[worst] >= 0.1 * total else None

    def deepened(self, there: Truncation, outcome: Outcome) -> None:
        self.depth_changes.append(change := _change(outcome, self.best))
        for drift in self.drift.values():
            drift += change
        self.here, self.best = there, outcome

    def probed(self, direction: str, there: Truncation, outcome: Outcome, allowed: RealArray) -> None:
        """Moves to a finer truncation only if it must, since deeper tiers cost more there."""
        steps = getattr(there, direction) - getattr(self.here, direction)
        is_finer = steps > 0
        change, finer = _change(outcome, self.best), outcome if is_finer else self.best
        if direction == "grid":
            doubt = _of_currents(finer.grid_doubt, finer)
        else:
            doubt = _of_currents(
                finer.fit_doubt + finer.misfit / 2 * np.abs(finer.heat - self.first.heat), finer
            )
        stays = is_finer and bool((2 * change + doubt <= allowed / 5).all())
        error = (2 if stays else 1.2) * change
        if direction == "fit" and is_finer and not stays:
            # The fits of a table can stall, and then their errors have not fallen however well they agree.
            gain = min(float(ratio(outcome.misfit, self.best.misfit)), 1)
            error = gain * np.maximum(2 * change, self.probes.get("fit", 0)) if gain > 0.6 else error
        self.probes[direction] = error + doubt
        self.drift[direction][:] = 0
        if is_finer and not stays:
            self.here, self.best = there, outcome


def climb(
    start: Truncation, rtol: float, tolerance: Tolerance, deepen: bool = True
) -> Search[Verdict | None]:
    """From depth 1. Gives None if not even an estimate of the error is within the bounds."""
    first = yield Request(start, None)
    if first is None:
        return None
    if not np.isfinite(first.heat).all():
        return Verdict(first, first.heat, converged=False, outputs_converged=False)
    ascent, error = _Ascent(start, first, deepen), np.full(first.heat.shape, np.inf)
    seconds, spare = first.seconds, _SOLVES_FOR_OUTPUTS
    for solves in range(_MOST_SOLVES + 1):
        best = ascent.best
        errors = ascent.errors(np.append(tolerance(best, error), rtol))
        total = sum(errors.values(), _of_currents(best.known_error, best))
        total = np.maximum(total, _of_currents(2 * np.abs(best.imbalance), best))
        error = total[:-1].reshape(best.heat.shape)
        allowed = np.append(tolerance(best, error), rtol)
        met = total <= allowed
        spare -= bool(met[:-1].all())
        excess = {name: float(ratio(errors[name], allowed).max()) for name in ascent.open}
        direction = ascent.next_direction(excess, float(ratio(total, allowed).max()))
        late = solves == _MOST_SOLVES or (seconds > MOST_SECONDS and np.isfinite(total).all())
        if direction is None or spare < 0 or late:
            break
        for there in ascent.candidates(direction, allowed[:-1].reshape(error.shape)):
            outcome = yield Request(there, allowed[:-1])
            seconds += outcome.seconds if outcome else 0
            # A solve that stalled is worth less than what is known already.
            if (
                outcome
                and np.isfinite(outcome.heat).all()
                and outcome.known_error.max() <= max(error.max(), allowed[:-1].max())
            ):
                break
            outcome = None
        if outcome is None or getattr(there, direction) < getattr(ascent.here, direction):
            ascent.open.remove(direction)
        if outcome is None:
            continue
        if direction == "depth":
            ascent.deepened(there, outcome)
        else:
            ascent.probed(direction, there, outcome, allowed)
    if not np.isfinite(error).all():
        return None
    # Differences can be small by chance, so a point never claims to be far better than was asked.
    least = allowed[:-1].reshape(error.shape) / 8
    return Verdict(best, np.maximum(error, least), bool(met[:-1].all()), bool(met[-1]))


def run_searches(
    searches: Mapping[int, Search[T]],
    kinds: Sequence[Hashable],
    solve: Callable[[IntArray, Truncation, list[RealArray | None]], Sequence[Outcome | None]],
) -> dict[int, T]:
    """The result of each search. Points of one kind that ask for one truncation are solved together."""
    results: dict[int, T] = {}
    waiting = {point: next(search) for point, search in searches.items()}
    while waiting:
        groups = defaultdict(list)
        for point, request in waiting.items():
            groups[request.truncation, kinds[point]].append(point)
        for (truncation, _), points in groups.items():
            outcomes = solve(np.array(points), truncation, [waiting[point].allowed for point in points])
            for point, outcome in zip(points, outcomes, strict=True):
                try:
                    waiting[point] = searches[point].send(outcome)
                except StopIteration as end:
                    results[point] = end.value
                    del waiting[point]
    return results


def record(
    verdicts: Mapping[int, Verdict | None], values: dict[str, Array], flags: dict[str, BoolArray]
) -> None:
    """Writes the points into a solution's arrays."""
    for point, verdict in verdicts.items():
        if verdict is None:
            flags["out_of_range"][point] = True
            continue
        for name, value in (verdict.outcome.values | {"error": verdict.error}).items():
            values[name][point] = value
        for name in verdict.outcome.flags.keys() & flags.keys():
            flags[name][point] = verdict.outcome.flags[name]
        flags["not_converged"][point] = not verdict.converged
        flags["outputs_not_converged"][point] = not verdict.outputs_converged
