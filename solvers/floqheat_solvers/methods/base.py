"""What every method is, seen from outside."""

from abc import ABC, abstractmethod

import numpy as np

from ..arrays import IntArray, RealArray
from ..convergence import Ladder
from ..error_bound import can_bound_error
from ..model import CYCLE_SAMPLES, Model, Options
from ..resolution import Demands, Resolution, first_guess
from ..scales import Scales, scales_of
from ..solution import Attempt, Field, Solution
from ..symmetry import has_conserved_quantity

ALL_OUTPUTS = frozenset({"contributions", "harmonics", "cycle", "quasienergies", "populations"})
TRANSIENT_OUTPUTS = frozenset({"quasienergies", "populations"})
COMMON_FLAGS = ("not_converged", "failed", "several_steady_states", "strong_coupling", "not_positive")
_NULL_FLAGS = ("failed", "out_of_range", "several_steady_states")


class Method(ABC):
    name: str
    version = 1
    """Part of the cache key: raise it whenever a change corrects this method's numbers."""
    summary: str
    needs = "Any system, waveform and baths."
    outputs = ALL_OUTPUTS
    contributions = ("populations", "coherences")
    transient = False
    flags: tuple[str, ...] = COMMON_FLAGS

    def refusal(self, model: Model, options: Options) -> str | None:
        """Why this method cannot treat the model, or None."""
        return (
            "it gives only the steady state, not a transient"
            if options.transient and not self.transient
            else None
        )

    def fields(self, model: Model, options: Options) -> dict[str, Field]:
        baths, d = len(model.baths), model.system.dimension
        times = (len(options.transient.times),) if options.transient else ()
        wanted = options.outputs & self.outputs & (TRANSIENT_OUTPUTS if times else ALL_OUTPUTS)
        fields = {name: Field((*times, baths)) for name in ("heat_current", "error")}
        fields["drive_power"] = Field(times)
        if times:
            fields["state"] = Field((*times, d, d), complex=True)
        if "contributions" in wanted:
            fields |= {f"contributions/{part}": Field((baths,)) for part in self.contributions}
        if "harmonics" in wanted:
            fields["harmonics"] = Field((baths, options.harmonics + 1), complex=True)
        if "cycle" in wanted:
            fields["cycle/heat_current"] = Field((baths, CYCLE_SAMPLES))
            fields["cycle/state"] = Field((CYCLE_SAMPLES, d, d), complex=True)
        if "quasienergies" in wanted:
            fields["quasienergies"] = Field((d,))
        if "populations" in wanted:
            fields["populations"] = Field((*times, d))
        if wanted & TRANSIENT_OUTPUTS and "quasienergies" in self.outputs:
            fields["modes"] = Field((d, d), complex=True)
        return fields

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
        fields, size = self.fields(model, options), model.size
        given = frozenset(name.split("/")[0] for name in fields) & options.outputs
        options = Options(options.rtol, options.lamb_shift, options.harmonics, given, options.transient)
        blank = {True: complex(np.nan, np.nan), False: np.nan}
        solution = Solution(
            {name: np.full((size, *field.shape), blank[field.complex]) for name, field in fields.items()},
            {name: np.zeros(size, dtype=bool) for name in self.flags},
        )
        if not size:
            return solution
        values, flags = solution.values, solution.flags
        with np.errstate(all="ignore"):
            if not options.transient:
                flags["several_steady_states"][:] = has_conserved_quantity(model)
            self.fill(model, options, solution, np.flatnonzero(~flags["several_steady_states"]))

        null = np.any(
            [~np.isfinite(array).reshape(size, -1).all(axis=1) for array in values.values()], axis=0
        )
        for name, array in values.items():
            array[null] = blank[fields[name].complex]
        for name, raised in flags.items():
            raised &= null if name in _NULL_FLAGS else ~null
        flags["failed"][:] = null & ~np.any([flags[name] for name in _NULL_FLAGS if name in flags], axis=0)
        return solution


class FloquetMethod(Method):
    """A method that works on a grid of times within the period, which `convergence` refines."""

    flags: tuple[str, ...] = (*COMMON_FLAGS, "outputs_not_converged", "out_of_range", "top_level_populated")
    bounds_own_error = False
    steps_transients = True
    effort = 1.0
    """The work on each sample, relative to floquet_redfield."""

    @abstractmethod
    def attempt(self, model: Model, options: Options, resolution: Resolution) -> Attempt: ...

    def demands(self, model: Model, options: Options, scales: Scales) -> Demands:
        return Demands(
            stepped=options.transient is not None and self.steps_transients,
            rough=bool(model.drive and model.drive.waveform.corners),
            bounded=self.bounds_own_error and can_bound_error(model, options, scales),
        )

    def fill(self, model: Model, options: Options, solution: Solution, points: IntArray) -> None:
        scales = scales_of(model)
        Ladder(self.attempt, model, options, scales, self.demands(model, options, scales), solution).climb(
            points
        )

    def cost(self, model: Model, options: Options) -> RealArray:
        d = model.system.dimension
        with np.errstate(all="ignore"):
            scales = scales_of(model)
            demands = self.demands(model, options, scales)
            samples, substeps = first_guess(model, options, scales, demands)
        # Fitted to one core of a server; chunks and limits need them only to a factor of a few.
        step = 3e-8 if d == 2 else 1e-6 + 6e-8 * d**2 + 1e-9 * d**3
        sample = self.effort * (1 + len(model.baths)) * (1.7e-7 * d**2 + 8e-9 * d**3) * (1 if d == 2 else 3)
        # A slow or strong drive has many samples, and needs more iterations on each.
        crowding = np.clip(samples / 32, 1, 4) if d == 2 else 1
        seconds = samples * (substeps * step + sample * crowding) + 1e-5
        for bath in model.baths:
            seconds += bath.spectrum.seconds(samples * d**2, bath.temperature)
        if options.transient:
            work = 12 * (1e-7 * d**4 + 4e-10 * d**5) * samples if demands.stepped else 0
            seconds += work + 5e-3 + len(options.transient.times) * (1e-5 + 10 * step * substeps)
        seconds *= np.where(demands.bounded, 1, 3)
        doublings = np.minimum(np.clip(samples / 8, 6, 25), 2**15 / np.maximum(samples, 1))
        seconds *= np.where(demands.rough & (samples > 1), doublings, 1)
        return np.where(samples > 0, seconds, np.inf)
