"""What each method needs and gives, and what each flag means."""

from typing import Any

from floqheat_jobs.review.approximations import COMPARED
from floqheat_jobs.spec.job import OUTPUTS
from floqheat_solvers.methods import METHODS
from floqheat_solvers.model.flags import FLAGS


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
                "flags": {
                    flag: FLAGS[flag]
                    for flag in (
                        *method.flags,
                        *method.review_flags,
                        *["approximation_matters"] * (name in COMPARED),
                    )
                },
            }
            for name, method in METHODS.items()
        },
        "flags": dict(FLAGS),
    }
