"""What a job's review adds to its result."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Findings:
    """In JSON's own types and the spec's units. Points are counted as the result's flags count them."""

    flags: dict[str, dict[str, list[int]]] = field(default_factory=dict)
    """By method, then by flag."""
    peaks: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    """By method."""
    warnings: list[str] = field(default_factory=list)
    coupling: dict[str, list[Any]] | None = None
    """The `points` of the coupling check, and for each its `errors` by bath; None if the check is off."""
