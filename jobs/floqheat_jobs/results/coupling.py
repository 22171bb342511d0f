"""The outcome of the coupling check, as a result holds and tells it."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from floqheat_jobs.arrays import Floats
from floqheat_solvers.numerics.arrays import ratio

CHECKED_METHOD = "floquet_redfield"
MATTERS = 0.05
"""The share of a bath's own current past which the next order is flagged."""
CUT_SHORT = f"{CHECKED_METHOD}: the coupling check was"
"""How the warning starts that a result has if fewer points were checked than planned."""


class _Result(Protocol):
    complete: bool
    methods: dict[str, dict[str, Any]]
    spec: dict[str, Any]
    warnings: list[str]


def shares(changes: Floats, currents: Floats, errors: Floats) -> Floats:
    """Each change relative to its current. One within the numerical error never counts as mattering."""
    return ratio(changes, np.maximum(abs(currents), errors / MATTERS))


def percent(share: float) -> str:
    if share >= 100:
        # Of a current that second order leaves at zero.
        return "10,000% or more"
    return f"{100 * share:,.0f}%" if share >= 0.1 else f"{100 * share:.2g}%" if share >= 1e-5 else "0.001%"


def on_every_point(found: Mapping[str, list[Any]], currents: Mapping[str, Floats]) -> dict[str, Floats]:
    """By bath and shaped like the currents, from the errors at the points that were checked."""
    errors = {bath: np.full(values.shape, np.nan) for bath, values in currents.items()}
    for position, values in enumerate(errors.values()):
        values.flat[found["points"]] = [row[position] for row in found["errors"]]
    return errors


def summary(result: _Result) -> str | None:
    """One line on whether second order is enough. None if the result is partial."""
    if not result.complete:
        return None
    tree = result.methods.get(CHECKED_METHOD, {})
    if "coupling_error" not in tree:
        return _why_unchecked(result)
    changes, currents, errors = (
        np.array([values.ravel() for values in tree[name].values()])
        for name in ("coupling_error", "heat_current", "error")
    )
    checked = np.isfinite(changes).all(axis=0)
    if not checked.any():
        return "coupling not checked: " + (
            "it would cost too much" if np.isfinite(currents).any() else "no values"
        )
    largest = percent(shares(changes[:, checked], currents[:, checked], errors[:, checked]).max())
    points = f"{checked.sum():,} point{'s' * bool(checked.sum() > 1)}"
    if failed := len(tree["flags"].get("next_order_matters", ())):
        return f"coupling check failed at {failed:,} of {points}: the next order changes up to {largest}"
    if any(warning.startswith(CUT_SHORT) for warning in result.warnings):
        return f"coupling check cut short after {points}: there the next order changes at most {largest}"
    return f"coupling check passed at {points}: the next order changes at most {largest}"


def _why_unchecked(result: _Result) -> str:
    if "exact" in result.methods:
        others = "; compare the others with it" * (len(result.methods) > 1)
        return f"coupling check not needed: the method exact holds at any coupling{others}"
    if not result.spec.get("baths"):
        return "coupling check not needed: there is no bath"
    if result.spec.get("transient"):
        return "coupling not checked: for a transient, compare with the method exact"
    if CHECKED_METHOD not in result.methods:
        return f"coupling not checked: add the method {CHECKED_METHOD}, which checks it"
    is_off = result.spec.get("options", {}).get("coupling_check") == "off"
    return "coupling not checked" + (": options.coupling_check is off" if is_off else "")
