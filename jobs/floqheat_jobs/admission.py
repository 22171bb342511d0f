"""Whether a valid spec can be run: by its methods, and within the limits. Nothing here solves a point."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from floqheat_jobs.curves import Curves, Floats, Indices
from floqheat_jobs.errors import LimitError, Problem, SpecError
from floqheat_jobs.limits import Limits
from floqheat_jobs.spec.grids import grid_ends, grid_size
from floqheat_jobs.spec.job import Spec, refines
from floqheat_jobs.spec.wording import listed, shown
from floqheat_jobs.units import FREQUENCY, TEMPERATURE
from floqheat_solvers.methods import METHODS
from floqheat_solvers.model import Model
from floqheat_solvers.refinement import BUDGET

_TRANSIENT_OUTPUTS = frozenset({"populations", "quasienergies"})
_OUTPUTS_BY_LEVEL = frozenset({"populations", "quasienergies", "cycle"})


def _grid_sizes(spec: Spec) -> dict[str, int]:
    sizes = {
        f"sweep[{position}].values": grid_size(sweep.values) for position, sweep in enumerate(spec.sweep)
    }
    if spec.drive:
        sizes["drive.frequency"] = grid_size(spec.drive.frequency) + (BUDGET if refines(spec) else 0)
    return sizes


def _largest(sizes: dict[str, int]) -> str:
    return max(sizes, key=sizes.__getitem__, default="methods")


def check_points(spec: Spec, limits: Limits) -> None:
    """Counts from the grids' sizes alone, so it can come before any grid is made."""
    sizes = _grid_sizes(spec)
    points = math.prod(sizes.values()) * len(spec.methods)
    if points > limits.points:
        counted = (
            f"each method, and the {BUDGET:,} that refinement may add" if refines(spec) else "each method"
        )
        raise LimitError.at(
            _largest(sizes),
            f"the job has {points:,} points, counting {counted}, and the limit is {limits.points:,}; "
            "use fewer values, or split the job.",
        )
    if spec.transient and (times := grid_size(spec.transient.times)) > limits.points:
        raise LimitError.at(
            "transient.times", f"has {times:,} times, and the limit is {limits.points:,}; use fewer."
        )


def corner_models(curves: Curves) -> list[Model]:
    """The models at the extremes of the sweeps, at the highest drive frequency."""
    frequency = grid_ends(curves.spec.drive.frequency)[1] if curves.spec.drive else 0.0
    return [curves.model(batch, np.full(len(batch.positions), frequency)) for batch in curves.corners()]


def check_physics(curves: Curves) -> None:
    """Refuses a model with no steady state, and what its methods cannot do for it."""
    spec = curves.spec
    if len(_uncoupled_baths(curves)) == len(spec.baths):
        raise SpecError.at(
            "baths",
            "no bath is coupled to the system, so there is no unique steady state; "
            "give one a spectrum that is not zero, and a coupling that is not a multiple of the identity.",
        )
    models = corner_models(curves)
    refusals = {name: _refusal(curves, name, models) for name in spec.methods}
    if any(refusals.values()):
        able = [name for name in METHODS if not _refusal(curves, name, models)]
        way_out = f"use {listed(able)}" if able else "no method can treat this job as it stands"
        raise SpecError(
            Problem(f"methods[{position}]", f"{name} cannot treat this job: {reason}; {way_out}.")
            for position, (name, reason) in enumerate(refusals.items())
            if reason
        )
    if problems := list(_output_problems(curves, models)):
        raise SpecError(problems)


def _uncoupled_baths(curves: Curves) -> list[int]:
    """The baths that are coupled nowhere on the grid. Where only some points lack it, the solver says so."""
    coupled = set()
    for batch, model in zip(curves.corners(), corner_models(curves), strict=True):
        for position, (given, bath) in enumerate(zip(curves.spec.baths, model.baths, strict=True)):
            traceless = bath.coupling - bath.coupling[0, 0] * np.eye(len(bath.coupling))
            if (
                np.any(batch.numbers["baths", position, "spectrum", given.spectrum.strength])
                and traceless.any()
            ):
                coupled.add(position)
    return [position for position in range(len(curves.spec.baths)) if position not in coupled]


def _refusal(curves: Curves, name: str, models: list[Model]) -> str | None:
    if curves.spec.transient and not METHODS[name].transient:
        return "it gives only the steady state, and no transient"
    reasons = (METHODS[name].refusal(model, curves.options(name)) for model in models)
    return next((reason.rstrip(".") for reason in reasons if reason), None)


def _output_problems(curves: Curves, models: list[Model]) -> Iterator[Problem]:
    spec = curves.spec
    levels_vary = len({model.system.dimension for model in models}) > 1
    if levels_vary and spec.transient:
        yield Problem("transient", "its state would change size along the sweep; run one job for each size.")
    for position, output in enumerate(spec.outputs):
        field = f"outputs[{position}]"
        if spec.transient and output not in _TRANSIENT_OUTPUTS:
            yield Problem(field, f"{output} describes a steady state; remove it, or remove transient.")
        elif levels_vary and output in _OUTPUTS_BY_LEVEL:
            yield Problem(field, f"{output} would change size along the sweep; run one job for each size.")
        elif not any(output in METHODS[name].outputs for name in spec.methods):
            able = [name for name, method in METHODS.items() if output in method.outputs]
            yield Problem(field, f"no method of this job gives {output}; remove it, or add {listed(able)}.")


def check_result_size(curves: Curves, limits: Limits) -> None:
    spec, model = curves.spec, corner_models(curves)[-1]
    sizes = _grid_sizes(spec)
    numbers = sum(
        math.prod(field.shape) * (2 if field.complex else 1)
        for name in spec.methods
        for field in METHODS[name].fields(model, curves.options(name)).values()
    )
    size = 8 * numbers * math.prod(sizes.values())
    if size > limits.result_bytes:
        if spec.transient:
            sizes["transient.times"] = grid_size(spec.transient.times)
        raise LimitError.at(
            _largest(sizes),
            f"the result would take {size / 2**20:,.0f} MB, and the limit is "
            f"{limits.result_bytes / 2**20:,.0f} MB; use fewer values, methods or outputs, or split the job.",
        )


def point_costs(curves: Curves, method: str, chosen: Indices, frequencies: Floats) -> Floats:
    """Estimated seconds on one core for each point; infinite where the solver would give up."""
    costs = np.empty(len(chosen))
    for batch in curves.batches(chosen):
        model = curves.model(batch, frequencies[batch.positions])
        costs[batch.positions] = METHODS[method].cost(model, curves.options(method))
    setup = curves.setup_seconds / (grid_size(curves.spec.drive.frequency) if curves.spec.drive else 1)
    return np.where(np.isnan(costs), np.inf, costs + setup)


@dataclass(frozen=True)
class Work:
    """What a job will cost: seconds on one core, and each method's share of points out of its reach."""

    seconds: float
    out_of_reach: dict[str, float]


def estimate_work(curves: Curves, frequencies: Floats) -> Work:
    """From a sample spread evenly over the sweeps and the frequencies, however many points there are."""
    count = curves.count * len(frequencies)
    # Unbatched sweeps need one model a value, which is far slower to estimate.
    most = 64 if curves.setup_seconds else 2048
    if count <= most:
        chosen, places = np.divmod(np.arange(count), len(frequencies))
    else:
        # A Kronecker sequence cannot fall into step with a grid's rows, as a fixed stride can.
        fractions = (0.5 + np.arange(most)[:, None] * np.sqrt([2, 3, 5])) % 1
        places = (fractions[:, 2] * len(frequencies)).astype(np.intp)
        chosen = np.zeros(most, dtype=np.intp)
        for axis, size in enumerate(curves.shape):
            chosen = chosen * size + (fractions[:, axis] * size).astype(np.intp)
    costs = {name: point_costs(curves, name, chosen, frequencies[places]) for name in curves.spec.methods}
    count += BUDGET if refines(curves.spec) else 0
    return Work(
        seconds=count * sum(float(cost[np.isfinite(cost)].sum()) / len(cost) for cost in costs.values()),
        out_of_reach={name: float(np.isinf(cost).mean()) for name, cost in costs.items()},
    )


def check_work(spec: Spec, work: Work, limits: Limits) -> None:
    field = _largest(_grid_sizes(spec))
    if hopeless := [name for name, share in work.out_of_reach.items() if share == 1]:
        raise LimitError.at(
            "drive.frequency" if spec.drive else field,
            f"the work for every point is past the limit of what {listed(hopeless, 'and')} can resolve; "
            "use a faster or weaker drive, fewer levels or a larger options.rtol.",
        )
    if work.seconds > limits.work_seconds:
        raise LimitError.at(
            field,
            f"the job is estimated at {work.seconds:,.0f} s of work on one core, and the limit is "
            f"{limits.work_seconds:,g} s; "
            "use fewer values or levels, a faster drive or a larger options.rtol.",
        )


def cautions(curves: Curves, work: Work) -> Iterator[str]:
    """What will run, but probably not as its author meant."""
    spec = curves.spec
    for name in spec.methods:
        if missing := [output for output in spec.outputs if output not in METHODS[name].outputs]:
            yield f"outputs: {name} does not give {listed(missing)}, so its result goes without."
        if share := work.out_of_reach[name]:
            yield f"methods: {name} cannot resolve about {max(share, 0.01):.0%} of the points, left null."
    for position in _uncoupled_baths(curves):
        yield f"baths[{position}]: {shown(spec.baths[position].name)} is not coupled, so it carries no heat."
    if spec.units == "lab":
        yield from _unit_slips(curves)


def _unit_slips(curves: Curves) -> Iterator[str]:
    swept = {parameter.address for parameter in curves.swept}
    for parameter in curves.parameters:
        value = parameter.value
        if isinstance(value, float) and parameter.address not in swept:
            if parameter.dimension == TEMPERATURE and 0 < value < 1:
                yield f'{parameter.name}: {value:g} is in mK; for kelvin write "{value:g} K".'
            if parameter.dimension == FREQUENCY and value > 1e6:
                yield f'{parameter.name}: {value:g} is in GHz; for hertz write "{value:g} Hz".'
