"""Heat currents of periodically driven quantum systems.

result = floqheat.solve("qubit.yaml")          # in this process
result = floqheat.Client(url).run(spec)        # on a server, with its workers and its cache
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from floqheat import spec
    from floqheat.client import Client
    from floqheat.errors import (
        AccuracyWarning,
        AuthenticationError,
        FileError,
        FloqheatError,
        FloqheatWarning,
        JobCancelledError,
        JobError,
        JobFailedError,
        JobNotFoundError,
        JobTimeoutError,
        LimitError,
        ServerError,
        ServerUnavailableError,
        SpecError,
    )
    from floqheat.job import Job
    from floqheat_jobs.result import Result, load
    from floqheat_jobs.solve import solve
    from floqheat_jobs.spec import Spec

__all__ = [
    "AccuracyWarning",
    "AuthenticationError",
    "Client",
    "FileError",
    "FloqheatError",
    "FloqheatWarning",
    "Job",
    "JobCancelledError",
    "JobError",
    "JobFailedError",
    "JobNotFoundError",
    "JobTimeoutError",
    "LimitError",
    "Result",
    "ServerError",
    "ServerUnavailableError",
    "Spec",
    "SpecError",
    "load",
    "solve",
    "spec",
]

# Each name is imported when it is first used: `solve` needs no HTTP, and a client no solver.
_HOMES = {name: "floqheat.errors" for name in __all__ if name.endswith(("Error", "Warning"))} | {
    **dict.fromkeys(
        ("AccuracyWarning", "FileError", "FloqheatError", "FloqheatWarning", "LimitError", "SpecError"),
        "floqheat_jobs.errors",
    ),
    "Client": "floqheat.client",
    "Job": "floqheat.job",
    "Result": "floqheat_jobs.result",
    "Spec": "floqheat_jobs.spec",
    "load": "floqheat_jobs.result",
    "solve": "floqheat_jobs.solve",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("floqheat")
        if name == "spec":
            return importlib.import_module("floqheat.spec")
        if name not in _HOMES:
            raise AttributeError(f"module 'floqheat' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__version__: str
