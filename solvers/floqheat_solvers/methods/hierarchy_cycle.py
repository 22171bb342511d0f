"""The steady state of the hierarchy at a given truncation, for the method exact and the coupling check."""

from collections.abc import Callable, Sequence

import numpy as np

from ..equations.limit_cycle import Cycle, find_cycle, leverage, secular_heat
from ..floquet.modes import Modes, find_modes
from ..floquet.sidebands import Sidebands
from ..floquet.zones import in_narrowest_zones
from ..hierarchy.climbing import MOST_SECONDS, Outcome, Truncation
from ..hierarchy.families import families_of, sweep_seconds
from ..hierarchy.limit_cycle import SteadyState, find_steady_state
from ..hierarchy.tiers import Tiers, TooLargeError
from ..hierarchy.timing import USUAL_ITERATIONS
from ..model import Model, Options
from ..numerics.arrays import EPS, Array, BoolArray, ComplexArray, IntArray, RealArray, ratio
from ..numerics.periodic import diagonal, packed
from ..numerics.rate_equation import balance
from ..reporting.steady import report_floquet_cycle
from ..truncation.first_guess import Demands, Resolution, first_guess, is_driven, within_bounds
from ..truncation.scales import Scales, scales_of
from .floquet_redfield import RedfieldDissipator

_BATCH_NUMBERS = 150_000


def first_grid(model: Model, options: Options, scales: Scales) -> tuple[IntArray, IntArray]:
    """Samples, and Magnus steps between them. A narrow resonance needs very exact modes."""
    loose = Options(rtol=options.model_rtol / 10, harmonics=options.harmonics, outputs=options.outputs)
    samples, substeps = first_guess(model, loose, scales, Demands())
    return samples, 2 * substeps


def in_equilibrium(model: Model, scales: Scales) -> BoolArray:
    """No heat flows there at any order."""
    temperatures = np.array([bath.temperature + np.zeros(model.size) for bath in model.baths])
    thermal = all(bath.spectrum.thermal for bath in model.baths)
    return np.asarray(thermal & (np.ptp(temperatures, axis=0) == 0) & ~is_driven(model, scales))


class _Dissipator(RedfieldDissipator):
    """With what the deeper tiers add to each P_b(t)."""

    deeper: RealArray | float = 0.0

    def power(self, state: ComplexArray) -> RealArray:
        return super().power(state) + self.deeper


class CycleSolver:
    """A solve gives up after `seconds`. Raising grids to `least_samples` lets more points share a batch."""

    def __init__(
        self, model: Model, options: Options, seconds: float = MOST_SECONDS, least_samples: int = 0
    ) -> None:
        self._model, self._options, self._scales = model, options, scales_of(model)
        self._seconds = seconds
        self._families = families_of(model, self._scales)
        self._samples, self._substeps = first_grid(model, options, self._scales)
        if not (model.drive and model.drive.corners):
            raised = np.where(self._samples > 1, np.maximum(self._samples, least_samples), self._samples)
            self._samples, self._substeps = (
                raised,
                -(-self._samples * self._substeps // np.maximum(raised, 1)),
            )
        self.kinds = list(zip(self._families, self._samples.tolist(), strict=True))
        """Points of one kind can be solved together."""

    def solve(
        self, points: IntArray, truncation: Truncation, allowed: list[RealArray | None]
    ) -> Sequence[Outcome | None]:
        model, (family, samples) = self._model, self.kinds[points[0]]
        samples = int(samples * 2.0**truncation.grid) if samples > 1 else samples
        numbers = samples * model.system.dimension**2
        try:
            fits = within_bounds(model, np.array(samples), self._substeps[points], Demands()).all()
            if not (samples and fits) or truncation.fit < 0:
                raise TooLargeError
            tiers, matrices = None, 1
            if truncation.depth > 1:
                tiers = family.tiers(truncation, self._options.model_rtol, numbers)
                matrices = len(tiers.quanta)
        except TooLargeError:
            return [None] * len(points)
        misfit = float(family.misfits(truncation.fit).max()) if tiers else 0.0
        outcomes: list[Outcome | None] = []
        for part in np.array_split(
            np.arange(len(points)), min(len(points), -(-len(points) * matrices * numbers // _BATCH_NUMBERS))
        ):
            resolution = Resolution(
                samples,
                self._substeps[points[part]],
                max(truncation.grid, 0),
                self._scales.take(points[part]),
            )
            outcomes += self._attempt(
                points[part], resolution, tiers, np.array([allowed[i] for i in part]), misfit
            )
        return outcomes

    def _attempt(
        self, points: IntArray, resolution: Resolution, tiers: Tiers | None, allowed: Array, misfit: float
    ) -> list[Outcome | None]:
        try:
            modes = in_narrowest_zones(find_modes(self._model.take(points), resolution))
            return list(self._outcomes(modes, tiers, allowed, misfit))
        except (np.linalg.LinAlgError, TooLargeError):
            if len(points) == 1:
                return [None]
            each = np.arange(len(points))[:, None]
            return [self._attempt(points[i], resolution.take(i), tiers, allowed[i], misfit)[0] for i in each]

    def _outcomes(self, modes: Modes, tiers: Tiers | None, allowed: Array, misfit: float) -> list[Outcome]:
        baths = [Sidebands(bath, modes, lamb_shift=True) for bath in modes.model.baths]
        dissipator, d = _Dissipator(modes, baths), len(modes.energies)
        matrices, parents = (len(tiers.quanta), sum(tiers.parents)) if tiers else (1, 1)
        numbers, iterations = modes.samples * d * d, USUAL_ITERATIONS
        sweep = float(sweep_seconds(matrices, parents, numbers, len(baths), d))

        def seconds(count: int) -> float:
            """Each iteration is also held against those before it."""
            return count * (sweep + 3e-9 * min(count * parents * numbers, 2e7))

        if tiers is None:
            cycle = find_cycle(modes, dissipator, Options(rtol=self._options.model_rtol / 100))
            residual = cycle.residual
        else:
            cycle, found = _deep_cycle(
                modes, baths, dissipator, tiers, allowed, lambda n: seconds(n) < self._seconds
            )
            residual = found.residual
            # A batch shares its count, which no point's value may depend on.
            iterations = found.iterations if matrices * numbers >= _BATCH_NUMBERS else iterations
        attempt = report_floquet_cycle(cycle, dissipator, self._options, baths=baths)
        heat, gross, lever = attempt.values["heat_current"], attempt.gross, cycle.leverage
        lost = (heat.sum(axis=1) - attempt.values["drive_power"])[:, None]
        imbalance = lost * ratio(gross, gross.sum(axis=1, keepdims=True))
        known = (residual[:, None] + 64 * EPS) * lever
        unseen = (
            attempt.known_error - cycle.residual[:, None] * lever + attempt.blind_spot + np.zeros_like(heat)
        )
        # A current passes through zero beside others that do not; under a weak drive all are small together.
        activity = np.minimum(ratio(np.abs(heat), gross).max(axis=1, keepdims=True), 1)
        resting = in_equilibrium(modes.model, modes.resolution.scales)[:, None]
        floor = np.where(resting, 1e-2 * gross + 1e-4 * lever, 1e-3 * activity * gross + 1e-9 * lever)
        return [
            Outcome(
                values={name: values[p] for name, values in attempt.values.items()},
                flags={name: raised[p] for name, raised in attempt.flags.items()},
                floor=floor[p],
                known_error=known[p],
                imbalance=imbalance[p],
                grid_doubt=np.abs(unseen[p]),
                fit_doubt=np.zeros(1),
                misfit=misfit,
                omitted=tiers.omitted if tiers else 0.0,
                leverage=lever[p],
                seconds=seconds(iterations),
            )
            for p in range(len(heat))
        ]


def _deep_cycle(
    modes: Modes,
    baths: Sequence[Sidebands],
    dissipator: _Dissipator,
    tiers: Tiers,
    allowed: RealArray,
    affordable: Callable[[int], bool],
) -> tuple[Cycle, SteadyState]:
    """The cycle of ρ_0, and the solution that it comes from."""
    rates = dissipator.rates
    steady, lever = balance(np.sum([bath.transitions for bath in rates], axis=0)), leverage(modes, rates)
    # The drive power feels an error in the state far more than the heat does.
    power_lever = modes.resolution.scales.swing * modes.frequency
    tolerance = 0.02 * np.minimum(
        np.where(lever > 0, allowed / lever, np.inf).min(axis=1), allowed.max(axis=1) / power_lever
    )
    found = find_steady_state(modes, baths, tiers, steady, np.nan_to_num(tolerance), affordable)
    ripple = found.state.copy()
    populations = diagonal(ripple)[..., 0].real.copy()
    diagonal(ripple)[..., 0] = 0
    ripple, dissipator.deeper = packed(ripple), found.power
    heat = secular_heat(rates, populations) + dissipator.ripple_heat(ripple)[1] + found.power.mean(axis=-1).T
    return Cycle(modes, rates, steady, populations, ripple, heat, np.zeros(len(heat))), found
