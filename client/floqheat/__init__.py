"""Heat currents of periodically driven quantum systems.

result = floqheat.solve("qubit.yaml")          # in this process
result = floqheat.Client(url).run(spec)        # on a server, with its workers and its cache
fit = floqheat.fit(spec, "measured.csv", {"system.delta": (3.5, 4.5)})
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
    from floqheat.examples import example
    from floqheat.job import Job
    from floqheat_jobs.data_files import read_data
    from floqheat_jobs.fitting.fitter import fit
    from floqheat_jobs.fitting.outcome import Fit, load
    from floqheat_jobs.result import Result
    from floqheat_jobs.solve import solve
    from floqheat_jobs.spec import Spec

__all__ = [
    "AccuracyWarning",
    "AuthenticationError",
    "Client",
    "FileError",
    "Fit",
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
    "example",
    "fit",
    "load",
    "read_data",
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
    "Fit": "floqheat_jobs.fitting.outcome",
    "Job": "floqheat.job",
    "Result": "floqheat_jobs.result",
    "Spec": "floqheat_jobs.spec",
    "example": "floqheat.examples",
    "fit": "floqheat_jobs.fitting.fitter",
    "load": "floqheat_jobs.fitting.outcome",
    "read_data": "floqheat_jobs.data_files",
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
