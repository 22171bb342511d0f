"""Run a job on this machine."""

import warnings
from collections.abc import Mapping
from numbers import Integral
from os import PathLike
from typing import Any

import numpy as np

from floqheat_jobs.errors import AccuracyWarning, SpecError
from floqheat_jobs.planning.admission import admit
from floqheat_jobs.planning.limits import LOCAL_LIMITS
from floqheat_jobs.reading import load_spec
from floqheat_jobs.result import Result
from floqheat_jobs.results.assembly import assemble
from floqheat_jobs.review.steps import grown, in_result_order, next_frequencies, review
from floqheat_jobs.solve.rounds import Rounds
from floqheat_jobs.spec import Spec
from floqheat_solvers.methods import METHODS

_MODELLED = [name for name, method in METHODS.items() if method.uses_model_rtol]


def solve(
    spec: Spec | Mapping[str, Any] | str | PathLike[str],
    *,
    workers: int | None = None,
    progress: bool | None = None,
) -> Result:
    """Computes every point of `spec`, which is a `Spec`, a dict or the path of a spec file.

    A job of more than a few seconds is shared among `workers` processes, by default one a core, which end
    with it; the numbers do not depend on how many there are. Such a job shows a progress bar in a terminal
    or a notebook. With `progress` True any job shows one anywhere, and with False none does.

    Raises `SpecError` for a spec that cannot be run. Issues an `AccuracyWarning` if some points are
    null or did not converge; the result's flags say which.
    """
    if workers is not None and (
        isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1
    ):
        raise SpecError.at(
            "workers", f"must be a whole number of 1 or more, or None for all cores; got {workers!r}."
        )
    plan = admit(load_spec(spec), LOCAL_LIMITS)
    with Rounds(plan, workers, progress) as rounds:
        records = rounds.compute(plan.frequencies)
        while len(added := next_frequencies(plan, records)):
            plan, records = grown(plan, records, added, rounds.compute(added))
    result = Result.of(assemble(*in_result_order(plan, records), findings=review(plan, records)))
    for sentence in shortfalls(result):
        warnings.warn(sentence, AccuracyWarning, stacklevel=2)
    return result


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
                ("over_limit", "passed the server's limit of time or memory, and are null"),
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
