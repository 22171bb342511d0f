"""Warnings about a job that will run, but probably not as its author meant."""

from collections.abc import Iterator

from floqheat_jobs.planning.costs import Work
from floqheat_jobs.planning.models import Curves, uncoupled_baths
from floqheat_jobs.spec.circuits import Circuit
from floqheat_jobs.spec.wording import listed, shown
from floqheat_jobs.units import FREQUENCY, TEMPERATURE
from floqheat_solvers.methods import METHODS


def cautions(curves: Curves, work: Work) -> Iterator[str]:
    spec = curves.spec
    for name in spec.methods:
        if missing := [output for output in spec.outputs if output not in METHODS[name].outputs]:
            yield f"outputs: {name} does not give {listed(missing)}, so its result goes without."
        if spec.observables and not METHODS[name].observes:
            yield f"observables: {name} finds no state, so its result goes without."
        if share := work.out_of_reach[name]:
            yield f"methods: {name} cannot resolve about {max(share, 0.01):.0%} of the points, left null."
    for position in uncoupled_baths(curves):
        yield f"baths[{position}]: {shown(spec.baths[position].name)} is not coupled, so it carries no heat."
    if _is_cut_by_hand(curves):
        yield (
            "system.levels: error leaves out what more levels would change, which can be several percent "
            "even when the top ones are empty; compare with levels: auto."
        )
    if spec.units == "lab":
        yield from _unit_slips(curves)


def _is_cut_by_hand(curves: Curves) -> bool:
    system = curves.spec.system
    return (
        isinstance(system, Circuit) and isinstance(system.levels, int) and system.levels < system.whole_size
    )


def _unit_slips(curves: Curves) -> Iterator[str]:
    swept = {parameter.address for parameter in curves.swept}
    for parameter in curves.parameters:
        value = parameter.value
        if isinstance(value, float) and parameter.address not in swept:
            if parameter.dimension == TEMPERATURE and 0 < value < 1:
                yield f'{parameter.name}: {value:g} is in mK; for kelvin write "{value:g} K".'
            if parameter.dimension == FREQUENCY and value > 1e6:
                yield f'{parameter.name}: {value:g} is in GHz; for hertz write "{value:g} Hz".'
