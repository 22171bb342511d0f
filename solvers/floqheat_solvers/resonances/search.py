"""Where in a range of drive frequencies a method's curve will have peaks, and how wide and high.

A sparse scan of the Floquet modes finds the crossings (see `crossings`), a few more points beside the
narrow ones fix their places, and each method gives a crossing its own line shape.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..methods import METHODS, Method
from ..methods.weak_drive import WeakDrive
from ..model import Drive, Model, Options, plain_model
from ..numerics.arrays import IntArray, RealArray, ratio
from ..truncation.scales import scales_of
from .crossings import CROSSING, Table, crossings_near
from .lines import closed_form_lines, lines_at
from .views import nearest, same_crossing, seen_again, successors

# The scan takes two points for each multi-photon order, and never stretches the period by more than this.
_STRETCH = 0.15
# Among many levels a straight line holds only this far, so the scan takes such steps if it can afford them.
_CROWDED_STRETCH = 0.004
_CROWDED_BEND = 30
_BLOCK = 48
_LOW_ORDERS = 8
_POLISHING_ROUNDS = 3


@dataclass(frozen=True)
class Search:
    """What to look for."""

    low: float
    high: float
    least_contrast: float
    options: Options
    seconds: float
    """The bound on the estimated work, which keeps the outcome independent of the machine."""
    precision: float = 0.0
    """How well a frequency needs to be known, if less well than the width of its peak."""


@dataclass(frozen=True)
class Prediction:
    """The `LINE`s of each method, the most visible first. Those too faint to count have contrast 0."""

    lines: dict[str, Table]
    unsearched_below: float
    """Zero, unless the work ran out at this frequency while resonances were still to be expected."""


def _at(model: Model, curves: IntArray, frequencies: RealArray) -> Model:
    taken = model.take(curves)
    assert taken.drive
    return replace(taken, drive=Drive.of(taken.drive.terms, frequencies))


class _Scan:
    """The crossings of every curve of a model, found a few frequencies at a time."""

    def __init__(self, model: Model, search: Search) -> None:
        self.model, self.search = plain_model(model), search
        self.reach = float(scales_of(model).reach.max())
        self.table = np.empty(0, CROSSING)
        self.seconds = search.seconds
        self.crowded = self.model.system.dimension > 2

    def window(self, frequency: RealArray) -> RealArray:
        """The step from one scanned period to the next, relative to the period."""
        return np.asarray(1 / (1 / _STRETCH + 2 * self.reach / frequency))

    def block_from(self, frequency: float) -> RealArray:
        """The next frequencies of the scan, which runs downwards to just past the end of the range."""
        block = [frequency]
        while len(block) < _BLOCK and block[-1] > self.search.low:
            block.append(block[-1] / (1 + float(self.window(np.array(block[-1])))))
        return np.array(block)

    def divisions(self, block: RealArray) -> IntArray:
        """Into how many steps to cut each one of a block. The last block may use most of the work left."""
        if not self.crowded:
            return np.ones(len(block), dtype=np.int64)
        stretches = np.log(block[:-1] / block[1:])
        each = self.costs(np.arange(len(stretches)) % self.model.size, block[1:]) if len(block) > 1 else 0
        share = 0.75 if block[-1] <= self.search.low else 0.25
        needed = self.model.size * float(np.sum(each * stretches)) / max(share * self.seconds, 1e-9)
        return np.append(np.maximum(stretches // max(_CROWDED_STRETCH, needed), 1), 1).astype(np.int64)

    def costs(self, curves: IntArray, frequencies: RealArray) -> RealArray:
        costs = METHODS["secular"].cost(_at(self.model, curves, frequencies), self.search.options)
        # Among many levels the scan keeps the harmonics of the empty ones too, which a solve does not.
        costs *= 2 if self.crowded else 1
        # A point past the solver's bounds is passed over, but is not free, or the scan might never end.
        return np.where(np.isfinite(costs), costs, 1e-4)

    def look(self, curves: IntArray, frequencies: RealArray, sift: Callable[[Table], Table]) -> Table:
        """Adds what these points see, and keeps the best view of each crossing.

        Beside a narrow crossing the modes change fast, so a point there is a poor guide to any other.
        """
        model = _at(self.model, curves, frequencies)
        seen = crossings_near(model, self.search.options, lambda at: 1.1 * self.window(at))
        seen = sift(seen)
        seen["point"] = curves[seen["point"]]
        table = np.concatenate([self.table, seen])
        table = table[np.lexsort([table[name] for name in ("frequency", "pair", "source", "point")])]
        other = ~same_crossing(table[:-1], table[1:]) | (np.diff(table["point"]) != 0)
        crossing = np.concatenate([[0], np.cumsum(other)])[: len(table)]
        ranked = np.lexsort([table["distance"], table["mixed"], crossing])
        firsts = np.unique(crossing, return_index=True)[1]
        self.table = table[ranked[firsts]]
        # A view from near by has the peak's own flank in its background.
        self.table["background"] = np.minimum.reduceat(table["background"], firsts)
        return seen

    def lines(self, method: Method) -> Table:
        closed = isinstance(method, WeakDrive) and method
        lines = closed_form_lines(self.model, closed) if closed else lines_at(self.table, method)
        # Ranked coarsely, so that rounding cannot reorder two lines of equal contrast.
        rank = np.round(4 * np.log2(np.maximum(lines["contrast"], 1e-300)))
        return lines[np.argsort(-rank, kind="stable")]


def scan_seconds(model: Model, search: Search) -> float:
    """The estimated work for the first stretch of the scan, on each curve of `model` on average."""
    scan = _Scan(model, search)
    block = scan.block_from(search.high)
    return float(scan.costs(np.arange(len(block)) % model.size, block).sum())


def predict(model: Model, methods: Sequence[str], search: Search) -> Prediction:
    """The resonances of each point of a driven model, taken as a curve: its own frequency is ignored."""
    floquet = [METHODS[name] for name in methods if not isinstance(METHODS[name], WeakDrive)]
    scan = _Scan(model, search)
    unsearched = _sweep(scan, floquet) if floquet else 0.0
    for attempt in range(_POLISHING_ROUNDS if floquet else 0):
        if not _polish(scan, floquet, attempt):
            break
    return Prediction({name: scan.lines(METHODS[name]) for name in methods}, unsearched)


def lines_beside(
    model: Model, method: str, search: Search, frequencies: RealArray, widths: RealArray
) -> Table:
    """The `LINE`s of one curve that lie near the given peaks, found without a scan."""
    scan = _Scan(model, search)
    offsets = np.clip(widths, 1e-6 * frequencies, frequencies * scan.window(frequencies) / 2)
    views = np.column_stack([frequencies - offsets, frequencies + offsets]).ravel()
    curves = np.zeros(len(views), dtype=int)

    def at_the_peak(seen: Table) -> Table:
        lines, peak = lines_at(seen, METHODS[method]), seen["point"] // 2
        return seen.compress(
            abs(lines["frequency"] - frequencies[peak]) < 2 * (offsets[peak] + lines["half_width"])
        )

    if len(views) and not isinstance(METHODS[method], WeakDrive):
        affordable = max(1, int((np.cumsum(scan.costs(curves, views)) <= search.seconds).sum()))
        scan.look(curves[:affordable], views[:affordable], at_the_peak)
    return scan.lines(METHODS[method])


def _sweep(scan: _Scan, methods: list[Method]) -> float:
    """Scans downwards until the range, the visible resonances or the allowed work ends."""
    search, curves = scan.search, np.arange(scan.model.size)
    block = scan.block_from(search.high)
    while True:
        divisions = scan.divisions(block)
        stretch = np.repeat(np.arange(len(block)), divisions)
        places = np.interp(np.arange(len(stretch)), np.cumsum(divisions) - divisions, block)
        costs = scan.costs(np.tile(curves, len(places)), np.repeat(places, len(curves)))
        costs = np.cumsum(costs.reshape(len(places), -1).sum(axis=1))
        taken = int((costs <= scan.seconds).sum())
        if taken < min(len(places), _BLOCK // 6):
            return float(block[0])
        scan.seconds -= costs[taken - 1]
        own = np.tile(curves, taken)
        views, stretch = places[:taken].repeat(len(curves)), stretch[:taken].repeat(len(curves))
        reach = 1.1 * scan.window(views) / divisions[stretch]
        seen = scan.look(own, views, partial(nearest, views, reach, stretch * len(curves) + own))
        if taken < len(places):
            return float(places[taken - 1])
        if block[-1] <= search.low:
            return 0.0
        last = seen[seen["frequency"] < block[len(block) // 2]]
        if not any((lines_at(last, method)["contrast"] > search.least_contrast).any() for method in methods):
            # The high orders have faded for good. Only a smaller energy can still come into resonance.
            energies = _energies(scan.model)
            energies = energies[(energies < _LOW_ORDERS * block[-1]) & (energies > search.low / 2)]
            if not len(energies):
                return 0.0
            scan.reach = min(scan.reach, float(energies.max()))
        block = scan.block_from(block[-1])


def _energies(model: Model) -> RealArray:
    """What drive quanta can add up to: a level spacing, a spectrum's peak, or the gap between the two."""
    levels = np.linalg.eigvalsh(model.system.hamiltonian)
    spacings = (levels[:, :, None] - levels[:, None]).reshape(len(levels), 1, -1)
    centres = [np.zeros((1, 1)), *(bath.spectrum.features()[0][:, :_BLOCK] for bath in model.baths)]
    return np.concatenate([np.abs(spacings + own[:, :, None]).ravel() for own in centres])


def _polish(scan: _Scan, methods: list[Method], attempt: int) -> bool:
    """Looks again, from nearer, at each visible crossing whose place or gap is in doubt."""
    table, search = scan.table, scan.search
    shapes = [lines_at(table, method) for method in methods]
    # From afar a gap is known only to its order of magnitude.
    hopeful = [lines_at(table, method, boost=10)["contrast"] > search.least_contrast for method in methods]
    half_width = np.where(hopeful, [shape["half_width"] for shape in shapes], np.inf).min(axis=0)
    frequency = table["frequency"]
    # Near enough for the straight line to hold, and far enough for the two modes not to mix.
    offset = np.maximum(4 * 2**attempt * ratio(table["gap"], table["slope"]), 1e-6 * frequency)
    bend = _CROWDED_BEND if scan.crowded else 1
    misplaced = bend * table["distance"] ** 2 / frequency > np.maximum(half_width / 2, search.precision)
    afar = np.isfinite(half_width) & (table["distance"] * table["slope"] > 0.03 * frequency)
    doubtful = (misplaced | afar) & (table["distance"] > 2 * offset)
    doubtful &= (frequency + table["distance"] > search.low) & (frequency - table["distance"] < search.high)
    chosen = np.flatnonzero(doubtful)
    if not len(chosen):
        return False
    chosen = chosen[
        np.argsort(-np.max([shape["contrast"][chosen] for shape in shapes], axis=0), kind="stable")
    ]
    costs = np.cumsum(scan.costs(table["point"][chosen], frequency[chosen]))
    chosen = chosen[costs <= scan.seconds]
    if len(chosen):
        scan.seconds -= costs[len(chosen) - 1]
        aims = table[chosen]
        if scan.crowded:
            scan.table = np.delete(table, chosen)
        scan.look(
            aims["point"],
            (frequency + offset)[chosen],
            partial(successors if scan.crowded else seen_again, aims),
        )
    return len(chosen) > 0
