"""How large a job may be."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """The bounds on one job. The defaults are a server's."""

    points: int = 2_000_000
    """Points times methods."""

    work_seconds: float = 24 * 3600.0
    """The estimated time on one core."""

    result_bytes: int = 256 * 2**20
    """The result's numbers, at 8 bytes each. As JSON they take nearly three times as much."""


# `solve` spends only its caller's time, so it refuses just what no workstation would finish or hold.
LOCAL_LIMITS = Limits(points=50_000_000, work_seconds=30 * 24 * 3600.0, result_bytes=4 * 2**30)
