"""Run a job in this process."""

import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from floqheat_jobs.arrays import Floats, Records
from floqheat_jobs.errors import AccuracyWarning
from floqheat_jobs.planning.admission import admit
from floqheat_jobs.planning.limits import LOCAL_LIMITS
from floqheat_jobs.planning.plan import Plan
from floqheat_jobs.planning.records import compute
from floqheat_jobs.reading import load_spec
from floqheat_jobs.result import Result
from floqheat_jobs.results.assembly import assemble
from floqheat_jobs.review.steps import next_frequencies, review
from floqheat_jobs.spec import Spec
from floqheat_solvers.methods import METHODS

_MODELLED = [name for name, method in METHODS.items() if method.uses_model_rtol]


def solve(spec: Spec | Mapping[str, Any] | str | PathLike[str]) -> Result:
    """Computes every point of `spec`, which is a `Spec`, a dict or the path of a spec file.

    Raises `SpecError` for a spec that cannot be run. Issues an `AccuracyWarning` if some points are
    null or did not converge; the result's flags say which.
    """
    plan = admit(load_spec(spec), LOCAL_LIMITS)
    records = {method: _compute(plan, method, plan.frequencies) for method in plan.methods}
    while len(added := next_frequencies(plan, records)):
        plan = Plan(plan.spec, np.concatenate([plan.frequencies, added]))
        records = {
            method: np.concatenate([old, _compute(plan, method, added)]) for method, old in records.items()
        }
    result = Result.of(assemble(plan, records, findings=review(plan, records)))
    for sentence in shortfalls(result):
        warnings.warn(sentence, AccuracyWarning, stacklevel=2)
    return result


def _compute(plan: Plan, method: str, frequencies: Floats) -> Records:
    curves = np.repeat(np.arange(plan.curve_count), len(frequencies))
    return compute(plan.curves, method, curves, np.tile(frequencies, plan.curve_count))


def shortfalls(result: Result) -> list[str]:
    """A sentence for each method with points that are null or not converged. Validity flags give none."""
    sentences = []
    total = int(np.prod(result.point_shape))
    for method, tree in result.methods.items():
        flags = tree["flags"]
        modelled = result.spec["system"]["kind"] == "circuit" or method in _MODELLED
        counts = [
            f"{len(flags[flag]):,} of {total:,} points {outcome} (flag {flag})"
            for flag, outcome in (
                ("several_steady_states", "have no unique steady state, and are null"),
                ("failed", "failed and are null"),
                ("out_of_range", "are past what the method can resolve, and are null"),
                (
                    "not_converged",
                    "did not reach options.rtol" + (" or options.model_rtol" if modelled else ""),
                ),
                ("outputs_not_converged", "have extra outputs that did not reach options.rtol"),
            )
            if flag in flags
        ]
        if counts:
            sentences.append(f"{method}: {'; '.join(counts)}. The result's flags list them.")
    return sentences
