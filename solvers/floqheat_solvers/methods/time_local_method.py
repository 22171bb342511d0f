"""What the methods with a time-local equation share: its limit cycle, or its transient."""

from abc import abstractmethod
from dataclasses import replace

from ..equations.limit_cycle import find_cycle
from ..equations.time_local import Equation, LocalDissipator, grid_sides
from ..floquet.modes import Modes, find_modes
from ..model import Model, Options
from ..model.solution import Attempt
from ..numerics.arrays import Array
from ..reporting.steady import floquet_outputs, report_floquet_cycle
from ..reporting.transient import Trajectory, each_point
from ..truncation.first_guess import Resolution
from .base import FloquetMethod
from .time_local_transient import propagate


class LocalMethod(FloquetMethod):
    transient = True

    @abstractmethod
    def equation(self, modes: Modes, options: Options) -> Equation: ...

    def attempt(self, model: Model, options: Options, resolution: Resolution) -> Attempt:
        if options.transient:
            return each_point(self._solve, model, options, resolution)
        return self._solve(find_modes(model, resolution), options)

    def _solve(self, modes: Modes, options: Options) -> Attempt:
        equation = self.equation(modes, options)
        attempt = (self.evolution if options.transient else self.steady_state)(modes, equation, options)
        return replace(attempt, flags={**attempt.flags, **equation.flags})

    def steady_state(self, modes: Modes, equation: Equation, options: Options) -> Attempt:
        dissipator = LocalDissipator(equation.rates, [equation.at(side) for side in grid_sides(modes)])
        cycle = find_cycle(modes, dissipator, options, equation.sidebands)
        return report_floquet_cycle(cycle, dissipator, options, baths=equation.sidebands)

    def evolution(self, modes: Modes, equation: Equation, options: Options) -> Attempt:
        trajectory = propagate(modes, equation, options)
        return trajectory.report(
            equation.rates, self.trajectory_outputs(trajectory, options), equation.sidebands
        )

    def trajectory_outputs(self, trajectory: Trajectory, options: Options) -> dict[str, Array]:
        return floquet_outputs(trajectory.modes, options, trajectory.populations)
