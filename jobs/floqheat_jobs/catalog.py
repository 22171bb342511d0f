"""What each method needs and gives, and what each flag means."""

from typing import Any

from floqheat_jobs.spec.job import OUTPUTS
from floqheat_solvers.methods import METHODS
from floqheat_solvers.model.flags import FLAGS

# These are raised from the whole grid when a result is assembled, and not by a solver.
_GRID_FLAGS = ("skipped_resonance", "refinement_budget")


def describe_methods() -> dict[str, Any]:
    """The body of `GET /v1/methods`."""
    return {
        "methods": {
            name: {
                "version": method.version,
                "summary": method.summary,
                "needs": method.needs,
                "outputs": [output for output in OUTPUTS if output in method.outputs],
                "transient": method.transient,
                "flags": {flag: FLAGS[flag] for flag in (*method.flags, *_GRID_FLAGS)},
            }
            for name, method in METHODS.items()
        },
        "flags": dict(FLAGS),
    }
