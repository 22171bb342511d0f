"""From a limit cycle to the values that a method reports."""

from collections.abc import Callable, Sequence

import numpy as np

from ..equations.limit_cycle import Cycle, Dissipator, secular_heat
from ..floquet.modes import Modes, from_basis
from ..floquet.sidebands import Sidebands
from ..model import CYCLE_SAMPLES, Options
from ..model.solution import Attempt
from ..numerics.arrays import Array, BoolArray, ComplexArray, RealArray, column, ratio
from ..numerics.periodic import (
    Instants,
    diagonal,
    expectation,
    harmonics,
    interpolate,
    overlap,
    samples,
    stacked,
)
from . import validity
from .aliasing import aliasing_bound
from .error_bound import can_bound_error, hidden_resonance, two_level_bound

CYCLE_PHASES = np.arange(CYCLE_SAMPLES) / CYCLE_SAMPLES


def mean_drive_power(cycle: Cycle) -> RealArray:
    """The mean of ⟨∂H/∂t⟩. Constant populations of Floquet modes add exactly nothing, and are left out."""
    modes, drive = cycle.modes, cycle.modes.model.drive
    if drive is None or modes.samples == 1:
        return np.zeros(len(modes.frequency))
    powers = []
    for term, operator in zip(drive.terms, modes.drive_operators, strict=True):
        response = expectation(operator, cycle.ripple_samples)
        mean = overlap(term.waveform.slope_weights(modes.samples), response) / modes.samples
        powers.append(term.amplitude * drive.frequency * mean)
    return np.asarray(np.sum(powers, axis=0))


def mean_observables(cycle: Cycle) -> RealArray:
    """(P, observables)."""
    model, state = cycle.modes.model, samples(cycle.state)
    operators = (cycle.modes.transform(model.system.operators[name]) for name in model.observables)
    return np.stack([expectation(operator, state).mean(axis=-1) for operator in operators], axis=1)


def split_by_populations(cycle: Cycle, dissipator: Dissipator) -> dict[str, Array]:
    """The paper's two contributions: of ρ's diagonal, with all its harmonics, and of the coherences."""
    ripple = np.zeros_like(cycle.ripple)
    square = np.s_[:, : len(ripple)]
    diagonal(ripple[square])[...] = diagonal(cycle.ripple[square])
    part = secular_heat(cycle.rates, cycle.populations) + dissipator.ripple_heat(ripple)[1]
    return {"contributions/populations": part, "contributions/coherences": cycle.heat - part}


def floquet_outputs(modes: Modes, options: Options, populations: RealArray) -> dict[str, Array]:
    """`populations` is (P, d) or (P, times, d), in the order of the modes."""
    if not options.outputs & {"quasienergies", "populations"}:
        return {}
    order, energies, _, vectors = modes.summary()
    order = order.reshape(len(order), *[1] * (populations.ndim - 2), -1)
    values = {"quasienergies": energies, "populations": np.take_along_axis(populations, order, axis=-1)}
    return {"modes": vectors} | {name: values[name] for name in options.outputs & values.keys()}


def _periodic_outputs(cycle: Cycle, options: Options, power: RealArray) -> dict[str, Array]:
    values: dict[str, Array] = {}
    series = harmonics(power)
    series[..., 0] = cycle.heat.T
    if "harmonics" in options.outputs:
        kept = min(options.harmonics + 1, (series.shape[-1] + 1) // 2)
        padding = ((0, 0), (0, 0), (0, options.harmonics + 1 - kept))
        values["harmonics"] = np.pad(series[..., :kept], padding).swapaxes(0, 1)
    if "cycle" in options.outputs:
        instants = Instants.at(cycle.modes.samples, CYCLE_PHASES)
        on_grid = not instants.fraction.any() and power.shape[-1] > 1
        current = power[..., instants.cells] if on_grid else interpolate(series, CYCLE_PHASES).real
        values["cycle/heat_current"] = current.swapaxes(0, 1)
        values["cycle/state"] = stacked(from_basis(instants.evaluate(cycle.state), cycle.modes.at(instants)))
    return values


def _flags(cycle: Cycle, options: Options) -> dict[str, BoolArray]:
    modes = cycle.modes
    # Eigenvalues are dear, so large systems are tested at a few phases.
    stride = 1 if len(cycle.populations) == 2 else max(1, modes.samples // 8)
    state = cycle.ripple_samples[..., ::stride].copy(order="K")
    diagonal(state)[...] += cycle.populations[..., None]
    flags = {
        "several_steady_states": ~cycle.balance.unique,
        "not_positive": validity.not_positive(state, bool(options.outputs & {"cycle", "populations"})),
        "strong_coupling": validity.strong_coupling(modes, cycle.rates, cycle.populations),
    }
    if (projector := modes.model.system.top_level) is not None:
        top = modes.transform(projector)[..., ::stride]
        flags["top_level_populated"] = validity.top_level_populated(expectation(top, state))
    return flags


def error_bound(cycle: Cycle, baths: Sequence[Sidebands], options: Options, secular: bool) -> RealArray:
    """(P, B) from this solve alone, or infinite; where the observables have bounds, their columns follow."""
    valid = can_bound_error(cycle.modes.model, options, cycle.modes.resolution.scales)
    if not valid.any():
        return np.full(cycle.heat.shape, np.inf)
    if len(cycle.populations) == 2:
        return two_level_bound(cycle, baths, valid, secular)
    return aliasing_bound(cycle, baths, secular)


def report(
    cycle: Cycle,
    options: Options,
    power: Callable[[ComplexArray], RealArray],
    drive_power: RealArray,
    *,
    values: dict[str, Array],
    flags: dict[str, BoolArray] | None = None,
    first_law: bool = False,
    secular: bool = False,
    baths: Sequence[Sidebands] = (),
    bound: RealArray | float = np.inf,
) -> Attempt:
    modes = cycle.modes
    if options.outputs & {"harmonics", "cycle"}:
        values = values | _periodic_outputs(cycle, options, power(cycle.state))
    if modes.model.observables:
        values = values | {"observables": mean_observables(cycle)}
    heat = np.where(cycle.balance.unique[:, None], cycle.heat, np.nan)

    known = cycle.residual[:, None] * cycle.leverage
    unsolved = known.max(axis=1) * cycle.stalled
    if modes.neglected.any():
        damping = np.abs(np.sum([bath.decay.real for bath in cycle.rates], axis=0))
        slowest = np.where(np.isfinite(modes.gaps), damping, np.inf).min(axis=(0, 1))
        known += cycle.gross * column(np.minimum(ratio(modes.neglected, slowest), 1))
    for b, bath in enumerate(baths):
        known[:, b] += bath.unseen_heat(np.abs(cycle.populations))
    observable_bound: RealArray | float = np.inf
    if isinstance(bound, np.ndarray) and bound.shape[1] > len(cycle.rates):
        bound, observable_bound = bound[:, : len(cycle.rates)], bound[:, len(cycle.rates) :].max(axis=1)
    return Attempt(
        values | {"heat_current": heat, "drive_power": drive_power},
        cycle.gross,
        _flags(cycle, options) | (flags or {}),
        known,
        bound,
        hidden_resonance(modes, cycle.rates, cycle.populations, secular),
        first_law,
        observable_bound,
        unsolved,
    )


def report_floquet_cycle(
    cycle: Cycle,
    dissipator: Dissipator,
    options: Options,
    *,
    first_law: bool = False,
    baths: Sequence[Sidebands] = (),
    bound: RealArray | float = np.inf,
) -> Attempt:
    """With the outputs that the equations in the basis of Floquet modes have in common."""
    values = floquet_outputs(cycle.modes, options, cycle.populations.T)
    if "contributions" in options.outputs:
        values |= split_by_populations(cycle, dissipator)
    return report(
        cycle,
        options,
        dissipator.power,
        mean_drive_power(cycle),
        values=values,
        first_law=first_law,
        baths=baths,
        bound=bound,
    )
