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

from floqheat.job import JobCancelledError, JobError, JobFailedError, JobTimeoutError
from floqheat.server_errors import AuthenticationError, JobNotFoundError, ServerError, ServerUnavailableError
from floqheat_jobs.errors import (
    AccuracyWarning,
    FileError,
    FloqheatError,
    FloqheatWarning,
    LimitError,
    SpecError,
)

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
