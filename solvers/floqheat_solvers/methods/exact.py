"""The hierarchical equations of motion, which hold at any order in the coupling.

With each bath's correlation function as C(t) = Σ_k c_k exp(−ν_k t), and C(t)* = Σ_k c̄_k exp(−ν_k t),

    dρ_n/dt = −i[H + Σ_b μ_b Q_b², ρ_n] − (n·ν) ρ_n − i Σ_k [Q_k, ρ_(n+k)]
              − i Σ_k n_k (c_k Q_k ρ_(n−k) − c̄_k ρ_(n−k) Q_k)
    P_b(t) = Σ_(k in b) ν_k Tr[Q_b ρ_k] + i (c_k − c̄_k) Tr[Q_b² ρ_0]

Y. Tanimura, J. Chem. Phys. 153, 020901 (2020), reviews the hierarchy.
"""

import numpy as np

from ..hierarchy.climbing import Outcome, climb, first_truncation, record, run_searches
from ..hierarchy.timing import cycle_seconds
from ..model import Model, Options
from ..model.solution import Solution
from ..numerics.arrays import IntArray, RealArray
from ..reporting.fields import ALL_OUTPUTS
from ..truncation.scales import scales_of
from .base import GRID_FLAGS, FloquetMethod, Method
from .hierarchy_cycle import CycleSolver, first_grid
from .hierarchy_transient import fill_transient, transient_cost


class Exact(Method):
    name = "exact"
    summary = "The hierarchy of equations that holds at any coupling; steady states and transients."
    needs = "Any system, waveform and baths, with the Lamb shift; some tens of levels at most."
    outputs = ALL_OUTPUTS - {"contributions"}
    transient = True
    uses_model_rtol = True
    flags = tuple(flag for flag in FloquetMethod.flags if flag not in ("strong_coupling", "not_positive"))
    review_flags = GRID_FLAGS
    reach_advice = "use fewer levels or baths, a faster or weaker drive, or a larger options.model_rtol"

    def refusal(self, model: Model, options: Options) -> str | None:
        if not options.lamb_shift:
            return "at higher orders the Lamb shift cannot be left out, so it needs options.lamb_shift: true"
        return super().refusal(model, options)

    def cost(self, model: Model, options: Options) -> RealArray:
        if options.transient:
            return transient_cost(model, options, deepen=True)
        with np.errstate(all="ignore"):
            scales = scales_of(model)
            return cycle_seconds(model, scales, first_grid(model, options, scales)[0], options.model_rtol)

    def fill(self, model: Model, options: Options, solution: Solution, points: IntArray) -> None:
        if options.transient:
            fill_transient(model, options, solution, points, deepen=True)
            return
        rtol = options.model_rtol

        def tolerance(outcome: Outcome, error: RealArray) -> RealArray:
            size = np.abs(outcome.heat)
            return np.asarray(rtol * np.where(size > error, size, np.maximum(size, outcome.floor)))

        solver, start = CycleSolver(model, options), first_truncation(rtol)
        searches = {point: climb(start, rtol, tolerance) for point in points.tolist()}
        record(run_searches(searches, solver.kinds, solver.solve), solution.values, solution.flags)
