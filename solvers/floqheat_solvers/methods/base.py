"""What every method is, seen from outside."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from typing import Any

import numpy as np

from ..floquet.symmetry import has_conserved_quantity
from ..model import Model, Options, plain_model
from ..model.solution import Attempt, Field, Solution
from ..numerics.arrays import IntArray, RealArray
from ..reporting.error_bound import can_bound_error
from ..reporting.fields import ALL_OUTPUTS, fields_of
from ..reporting.nulls import blank_solution, settle_nulls
from ..truncation.convergence import Ladder
from ..truncation.first_guess import Demands, Resolution
from ..truncation.levels import circuit_seconds, solve_circuit
from ..truncation.scales import Scales, scales_of
from ..truncation.timing import point_seconds
from .lookahead import change_ahead

GRID_FLAGS = ("skipped_resonance", "refinement_budget")
COMMON_FLAGS = ("not_converged", "failed", "several_steady_states", "strong_coupling", "not_positive")


Cost = Callable[[Any, Model, Options], RealArray]


def _over_truncations(cost: Cost) -> Cost:
    @wraps(cost)
    def total(method: Any, model: Model, options: Options) -> RealArray:
        seconds = cost(method, plain_model(model), options)
        return circuit_seconds(seconds, model, options) if model.circuit else seconds

    return total


class Method(ABC):
    """A subclass's `fill` and `cost` see only plain models: a circuit's truncations are made here."""

    name: str
    version = 1
    """Part of the cache key: raise it whenever a change corrects this method's numbers."""
    summary: str
    needs = "Any system, waveform and baths."
    outputs = ALL_OUTPUTS
    contributions = ("populations", "coherences")
    transient = False
    observes = True
    """Whether it finds a state, and so gives observables."""
    uses_model_rtol = False
    flags: tuple[str, ...] = COMMON_FLAGS
    review_flags: tuple[str, ...] = (*GRID_FLAGS, "slow_bath")
    """Those that a job's review adds. They are not cached with the points, so they need no new `version`."""
    reach_advice = "use a faster or weaker drive, fewer levels or a larger options.rtol"

    def __init_subclass__(cls) -> None:
        if "cost" in vars(cls):
            cls.cost = _over_truncations(cls.cost)  # type: ignore[method-assign, assignment]

    def refusal(self, model: Model, options: Options) -> str | None:
        """Why this method cannot treat the model, or None."""
        return (
            "it gives only the steady state, not a transient"
            if options.transient and not self.transient
            else None
        )

    def fields(self, model: Model, options: Options) -> dict[str, Field]:
        return fields_of(model, options, self.outputs, self.contributions, self.observes)

    @abstractmethod
    def cost(self, model: Model, options: Options) -> RealArray:
        """Rough seconds on one core for each point; infinite past the solver's bounds."""

    @abstractmethod
    def fill(self, model: Model, options: Options, solution: Solution, points: IntArray) -> None:
        """Writes those points into a solution that starts as NaN."""

    def solve(self, model: Model, options: Options | None = None) -> Solution:
        """One bad point is NaN and flagged, and never costs the others."""
        options = options or Options()
        if reason := self.refusal(model, options):
            raise ValueError(f"{self.name} cannot treat this model: {reason}.")
        fields = self.fields(model, options)
        solution = blank_solution(fields, self.flags, model.size)
        if model.size and model.circuit:
            solve_circuit(partial(self.solve, options=options), change_ahead, model, options, solution)
        elif model.size:
            given = {name.split("/")[0] for name in fields}
            options = replace(options, outputs=(options.outputs | {"observables"}) & given)
            ambiguous = solution.flags["several_steady_states"]
            with np.errstate(all="ignore"):
                if not options.transient:
                    ambiguous[:] = has_conserved_quantity(model)
                self.fill(model, options, solution, np.flatnonzero(~ambiguous))
            settle_nulls(solution)
        return solution


class FloquetMethod(Method):
    """A method that works on a grid of times within the period, which `convergence` refines."""

    flags: tuple[str, ...] = (*COMMON_FLAGS, "outputs_not_converged", "out_of_range", "top_level_populated")
    bounds_own_error = False
    steps_transients = True
    walks = False
    ripple = True
    effort = 1.0
    """The work on each sample, relative to floquet_redfield."""

    @abstractmethod
    def attempt(self, model: Model, options: Options, resolution: Resolution) -> Attempt: ...

    def demands(self, model: Model, options: Options, scales: Scales) -> Demands:
        return Demands(
            stepped=options.transient is not None and self.steps_transients,
            rough=bool(model.drive and model.drive.corners),
            bounded=self.bounds_own_error and can_bound_error(model, options, scales),
            walks=self.walks,
            ripple=self.ripple,
        )

    def fill(self, model: Model, options: Options, solution: Solution, points: IntArray) -> None:
        scales = scales_of(model)
        Ladder(self.attempt, model, options, scales, self.demands(model, options, scales), solution).climb(
            points
        )

    def cost(self, model: Model, options: Options) -> RealArray:
        with np.errstate(all="ignore"):
            scales = scales_of(model)
            return point_seconds(model, options, scales, self.demands(model, options, scales), self.effort)
