"""Everything that floqheat raises.

FloqheatError
├── SpecError                   the spec is wrong; `problems` names each field
│   └── LimitError              the job is over one of the stated limits
├── FileError                   a result cannot be saved or loaded
├── ServerError                 the server refused; `status` is its HTTP status
│   ├── ServerUnavailableError  it cannot be reached, or its database is down
│   ├── AuthenticationError     a token is missing or wrong, or the job is someone else's
│   └── JobNotFoundError
└── JobError                    the job has no whole result; `job` still gives a partial one
    ├── JobFailedError
    ├── JobCancelledError
    └── JobTimeoutError         you stopped waiting; the job goes on

FloqheatWarning
└── AccuracyWarning             some points are null, or did not reach the tolerance
"""

from typing import TYPE_CHECKING

from floqheat_jobs.errors import (
    AccuracyWarning,
    FileError,
    FloqheatError,
    FloqheatWarning,
    LimitError,
    SpecError,
)

if TYPE_CHECKING:
    from floqheat.job import Job

__all__ = [
    "AccuracyWarning",
    "AuthenticationError",
    "FileError",
    "FloqheatError",
    "FloqheatWarning",
    "JobCancelledError",
    "JobError",
    "JobFailedError",
    "JobNotFoundError",
    "JobTimeoutError",
    "LimitError",
    "ServerError",
    "ServerUnavailableError",
    "SpecError",
]


class ServerError(FloqheatError):
    """The server refused a request. `status` is the HTTP status, or None if there was no answer."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class ServerUnavailableError(ServerError, ConnectionError):
    """The server cannot be reached, or cannot work at the moment. Accepted jobs are kept."""


class AuthenticationError(ServerError):
    """A token is missing, wrong or revoked, or the job is someone else's."""


class JobNotFoundError(ServerError, LookupError):
    """The server has no job of that id."""


class JobError(FloqheatError):
    """A job has no whole result. `job.result(partial=True)` gives the points that it has."""

    def __init__(self, message: str, job: "Job") -> None:
        super().__init__(message)
        self.job = job


class JobFailedError(JobError):
    """The server gave the job up."""


class JobCancelledError(JobError):
    """The job was cancelled."""


class JobTimeoutError(JobError, TimeoutError):
    """The time given to wait ran out. The job goes on."""
