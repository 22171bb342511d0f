"""Warnings about a job that will run, but probably not as its author meant."""

from collections.abc import Iterator

from floqheat_jobs.planning.costs import Work
from floqheat_jobs.planning.models import Curves, uncoupled_baths
from floqheat_jobs.planning.unit_slips import unit_slips
from floqheat_jobs.spec.circuits import Circuit
from floqheat_jobs.spec.wording import listed, shown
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
    yield from unit_slips(curves)


def _is_cut_by_hand(curves: Curves) -> bool:
    system = curves.spec.system
    return (
        isinstance(system, Circuit) and isinstance(system.levels, int) and system.levels < system.whole_size
    )
