"""Finding the deepest of many minima. The same data and bounds give the same search.

A peak that is narrower than its distance from its place in the data pulls no way at all. The residuals are
therefore first compressed and blurred, which widens every peak, and then sharpened step by step. Such
descents start from the best of a Sobol sample of the bounds, and then from the deepest minimum with one
parameter moved to another valley, as when a flux is half a period off. If none leaves mere noise,
differential evolution goes on.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from floqheat_jobs.arrays import Floats
from floqheat_jobs.fitting.objective import PLAIN, Lens, Minimum, Objective

_ROUGH = Lens(compressed=True, difference=1e-4, tolerance=1e-2, most_steps=12)
_LENSES = (
    replace(_ROUGH, blur=0.06, difference=1e-3),
    replace(_ROUGH, blur=0.015, difference=1e-3),
    _ROUGH,
)
# Passes over the few points on narrow peaks that are still out of place.
_ROBUST = Lens(loss="cauchy", difference=1e-5, tolerance=1e-2, most_steps=12)
_SHARP = replace(PLAIN, tolerance=1e-4, most_steps=20)

_SAMPLES_A_PARAMETER = 32
_SAMPLES_A_LINE = 16
_TRIALS_A_SQUARED_PARAMETER = 200
_FEWEST_DESCENTS = 4
_STARTS_APART = 0.08
# A descent is given up if its compressed residuals cost this many times the least so far.
_HOPELESS = 1.5
_SAME_COST = 1e-3
# Of χ², for a second minimum: three standard deviations.
_AS_GOOD = 9.0

Start = tuple[Floats, int]
"""A place, and the first lens to descend with."""


def find_minima(objective: Objective, effort: float, seed: int) -> list[Minimum]:
    """The minima found, the deepest first. That nearest the spec's own values wins a tie."""
    minima, start = _Search(objective, effort, seed).run(), objective.bounds.start
    tied = min(minimum.cost for minimum in minima) * (1 + _SAME_COST / 10) + 1e-12
    return sorted(minima, key=lambda minimum: (max(minimum.cost, tied), math.dist(minimum.place, start)))


def find_rival(minima: Sequence[Minimum], errors: Floats, noise: float) -> Minimum | None:
    """Another minimum that fits about as well as the first. Its `errors` are in the unit cube."""
    for rival in minima[1:]:
        if rival.apart(minima[0], errors).any() and rival.cost - minima[0].cost < _AS_GOOD * noise**2 + 1e-12:
            return rival
    return None


class _Search:
    def __init__(self, objective: Objective, effort: float, seed: int) -> None:
        self.objective, self.effort, self.random = objective, effort, np.random.default_rng(seed)
        self.size = len(objective.bounds.start)
        self.budget = effort * _TRIALS_A_SQUARED_PARAMETER * max(self.size, 3) * self.size
        self.minima: list[Minimum] = []
        self.least_rough = math.inf
        self.is_explained = False

    @property
    def best(self) -> Minimum:
        return min(self.minima, key=lambda minimum: minimum.cost)

    def run(self) -> list[Minimum]:
        objective, start = self.objective, self.objective.bounds.start
        power = max(3, round(math.log2(self.effort * _SAMPLES_A_PARAMETER * self.size)))
        places = np.vstack([start, qmc.Sobol(self.size, rng=self.random).random_base2(power)])
        # The start comes alone, so that a slow model soon has something to keep if it is interrupted.
        currents = np.vstack([objective.currents(places[:1]), objective.currents(places[1:])])
        starts = chain([(start, len(_LENSES) - 1)], self._sampled(places, currents))
        fresh = [
            self._descend(*each) for each in islice(starts, math.ceil(self.effort * _FEWEST_DESCENTS) + 1)
        ]
        hopped_from = math.inf
        while not self.is_explained and objective.trials < 0.7 * self.budget:
            if self.best.cost < 0.9 * hopped_from:
                hopped_from = self.best.cost
                for hop in self._hops(self.best.place):
                    if self._descend(*hop) < 0.9 * hopped_from:
                        break
            elif (
                sum(cost < self.best.cost * (1 + _SAME_COST) for cost in fresh)
                >= self.effort * _FEWEST_DESCENTS
            ):
                # Where the model is not the whole truth, no fit leaves mere noise, and repetition must do.
                return self.minima
            elif another := next(starts, None):
                fresh.append(self._descend(*another))
            else:
                break
        if not self.is_explained:
            self._evolve(places[np.argsort(objective.costs(currents, _ROUGH))])
        return self.minima

    def _sampled(self, places: Floats, currents: Floats) -> Iterator[Start]:
        """The best places as each lens in turn sees them, but none beside an earlier one."""
        rankings = [np.argsort(self.objective.costs(currents, lens), kind="stable") for lens in _LENSES]
        apart = _STARTS_APART / 2 ** (3 / self.size - 1)
        taken: list[Floats] = []
        for row in np.transpose(rankings):
            for lens, place in enumerate(places[row]):
                if all(abs(place - other).max() > apart for other in taken):
                    taken.append(place)
                    yield place, lens

    def _hops(self, place: Floats) -> list[Start]:
        """The best few of the other valleys on the lines through `place` along each parameter."""
        marks = (np.arange(_SAMPLES_A_LINE) + self.random.random()) / _SAMPLES_A_LINE
        lines = np.where(np.eye(self.size, dtype=bool)[:, None, :], marks[:, None], place)
        currents = self.objective.currents(lines.reshape(-1, self.size))
        costs = self.objective.costs(currents, _LENSES[1]).reshape(self.size, -1)
        beside = np.pad(costs, ((0, 0), (1, 1)), constant_values=np.inf)
        is_valley = (costs < beside[:, :-2]) & (costs < beside[:, 2:])
        is_valley &= abs(marks - place[:, None]) > 1 / _SAMPLES_A_LINE
        return [(hop, 1) for hop in lines[is_valley][np.argsort(costs[is_valley])[:_FEWEST_DESCENTS]]]

    def _descend(self, place: Floats, first_lens: int) -> float:
        """The cost of the minimum, or infinity if it was given up."""
        objective = self.objective
        for lens in _LENSES[first_lens:]:
            rough = objective.descend(place, lens)
            place = rough.place
        self.least_rough = min(self.least_rough, rough.cost)
        if rough.cost > _HOPELESS * self.least_rough + 1e-3:
            return math.inf
        return self._keep(objective.descend(objective.descend(place, _ROBUST).place, _SHARP))

    def _keep(self, minimum: Minimum) -> float:
        self.minima.append(minimum)
        if minimum is self.best:
            misfit = self.objective.misfit
            self.is_explained = misfit.is_noise(
                misfit.residuals(self.objective.currents(minimum.place[None])[0])
            )
        return minimum.cost

    def _evolve(self, ranked: Floats) -> None:
        objective = self.objective
        population = np.vstack([*(minimum.place for minimum in self.minima), ranked])[: 10 + 6 * self.size]
        found = differential_evolution(
            lambda places: objective.costs(objective.currents(places.T), _ROUGH),
            [(0, 1)] * self.size,
            init=population,
            maxiter=max(1, int((self.budget - objective.trials) / len(population))),
            tol=1e-3,
            recombination=0.9,
            rng=self.random,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
        self._descend(found.x, len(_LENSES) - 1)
        assert objective.best
        self._keep(objective.descend(objective.best.place, _SHARP))
