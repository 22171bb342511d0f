"""`solve` against values from separate solvers, converged at two truncations, or from closed forms."""

import functools
import json
import operator
from pathlib import Path

import numpy as np
import pytest

from floqheat_jobs.solve import solve

CASES = [
    case
    for name in ("reference_cases", "exact_cases")
    for case in json.loads((Path(__file__).parent / "data" / f"{name}.json").read_text())
]


def by_point(value, spec):
    """One row a drive frequency."""
    return np.array(value, dtype=float).reshape(len(spec.get("drive", {}).get("frequency", [0])), -1)


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_values_hold_and_errors_are_honest(case):
    spec = case["spec"]
    methods = solve(spec).to_dict()["methods"]

    def found(path):
        return functools.reduce(operator.getitem, path.split("/"), methods)

    for path, expected in case["expected"].items():
        method = path.partition("/")[0]
        siblings = [value for other, value in case["expected"].items() if other.startswith(f"{method}/")]
        largest = np.max([abs(by_point(value, spec)).max(axis=1) for value in siblings], axis=0)
        tolerance = case["rtol"] * (abs(by_point(expected, spec)) if case.get("each") else largest[:, None])

        assert np.shape(found(path)) == np.shape(expected), path
        miss = abs(by_point(found(path), spec) - by_point(expected, spec))
        assert (miss <= tolerance).all(), f"{path} misses by {(miss / tolerance).max():.2g} tolerances"

        if "/heat_current/" in path:
            error = by_point(found(path.replace("heat_current", "error")), spec)
            # The reference values are themselves good to a twentieth of the tolerance.
            assert (miss <= 3 * error + tolerance / 20).all(), f"{path}: the error is understated"
            assert (error <= 5 * tolerance).all(), f"{path}: the error is overstated"
