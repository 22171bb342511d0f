"""Holds every number of a model within its range, wherever the sweeps and the variables take it."""

from collections.abc import Iterator, Sequence

import numpy as np

from floqheat_jobs.arrays import Floats
from floqheat_jobs.errors import Problem, SpecError
from floqheat_jobs.spec.grids import Range, grid_ends, grid_size, grid_values
from floqheat_jobs.spec.parameters import Address, Parameter, field_at
from floqheat_jobs.spec.rules import Count, Number
from floqheat_jobs.spec.sweeps import Strand
from floqheat_jobs.spec.variables import Formulas, along

_MOST_PHASES = 2000


def _telling_values(strand: Strand) -> Floats:
    """The ends of a sweep, which bound a convex condition. Counts and phases need their steps too."""
    grid, parameter = strand.values, strand.parameter
    if not strand.alone:
        return grid_values(grid)
    if isinstance(parameter.rule, Count):
        return np.unique(grid_values(grid))
    if isinstance(parameter.rule, Number) and not parameter.batched:
        if isinstance(grid, Range) and grid.scale == "linear" and grid.num > 2:
            return np.array([grid.start, grid.start + (grid.stop - grid.start) / (grid.num - 1)])
        # Two longer sweeps of phases would not be checked against each other in good time.
        if grid_size(grid) > _MOST_PHASES:
            raise SpecError.at(
                parameter.field, f"is swept over more than {_MOST_PHASES:,} uneven values; use fewer."
            )
        return grid_values(grid)
    return np.array(grid_ends(grid))


def reached_values(
    parameters: Sequence[Parameter], strands: Sequence[Strand]
) -> tuple[dict[Address, Floats], list[Problem]]:
    """Each single number over the sweeps' telling values, in the spec's units, and their faults."""
    coordinates = [along(strand, _telling_values(strand), strands) for strand in strands]
    formulas = Formulas(parameters, strands)
    found, problems = formulas.checked(coordinates)
    given = zip(
        [*(strand.parameter for strand in strands), *(formula.parameter for formula in formulas.fields)],
        [*coordinates, *found],
        strict=True,
    )
    plain = {p.address: p.array() for p in parameters if isinstance(p.rule, Number | Count)}
    reached = plain | {parameter.address: values for parameter, values in given if not parameter.index}
    return reached, [*problems, *_joint_problems(parameters, reached)]


def _joint_problems(parameters: Sequence[Parameter], reached: dict[Address, Floats]) -> Iterator[Problem]:
    """What each part says of its own numbers."""
    owners = {p.address[:-1]: p.owner for p in parameters if p.address in reached and not p.is_variable}
    for place, owner in owners.items():
        values = {str(address[-1]): found for address, found in reached.items() if address[:-1] == place}
        yield from (problem.under(field_at(place)) for problem in owner._joint_problems(values))
