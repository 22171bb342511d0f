"""The service's settings. Each is read from the environment variable FLOQHEAT_<ITS NAME>."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from floqheat_store.errors import SetupError


@dataclass(frozen=True)
class Settings:
    database_url: str = field(default="", repr=False)
    broker_url: str = field(default="", repr=False)
    # Given by `floqheat serve` to its API, so that whoever can read the data folder needs no token.
    local_token: str = field(default="", repr=False)

    max_body_bytes: int = 16 * 2**20
    max_nesting: int = 32
    max_active_jobs: int = 500
    # None stands for the default of floqheat_jobs.planning.limits.
    max_points: int | None = None
    max_work_seconds: float | None = None
    max_result_bytes: int | None = None
    solve_seconds: float = 120.0
    max_point_seconds: float = 3600.0
    max_point_bytes: int = 8 * 2**30

    chunk_seconds: float = 0.5
    lease_seconds: float = 12.0
    sweep_seconds: float = 2.0
    max_attempts: int = 4
    drain_seconds: float = 20.0
    database_seconds: float = 15.0

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> Self:
        values: dict[str, Any] = {}
        for setting in fields(cls):
            variable = f"FLOQHEAT_{setting.name.upper()}"
            # Compose passes a variable that was left unset as an empty one.
            if text := environment.get(variable, "").strip():
                whole = setting.type in (int, int | None)
                values[setting.name] = text if setting.type is str else _positive(variable, text, whole)
        return cls(**values)


def _positive(variable: str, text: str, whole: bool) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf or (whole and not value.is_integer()):
        kind = "whole number" if whole else "number"
        raise SetupError(f"{variable} is {text!r}, but must be a positive {kind}.")
    return int(value) if whole else value
