"""What can go wrong in the service, each with a sentence fit to show."""

from floqheat_jobs.errors import FloqheatError


class SetupError(FloqheatError):
    """A setting, a folder or a database is not as the command needs it."""


class DatabaseUnavailableError(FloqheatError):
    """The database did not answer; the same call may succeed later."""


class NotWritableError(DatabaseUnavailableError):
    """The database can be read, but takes nothing new. The sentence names no host and no path."""


DISK_FULL = (
    "The disk of the server's database is full. Nothing is lost, and jobs go on once there is room: "
    "free some, or run `floqheat cache prune --forget-jobs DAYS` on the server."
)
READ_ONLY = "The server's database is read-only. Nothing is lost, and jobs go on once it takes writes again."


class UnknownJobError(FloqheatError):
    def __init__(self) -> None:
        super().__init__("There is no job with this id. It may have been deleted; list the jobs to check.")


class NotOwnerError(FloqheatError):
    def __init__(self, owner: str) -> None:
        super().__init__(f"This job belongs to {owner}, and only its owner may cancel or delete it.")


class TooManyJobsError(FloqheatError):
    def __init__(self, limit: int) -> None:
        super().__init__(
            f"You already have {limit} jobs queued or running, the most this server allows a token. "
            "Wait for one to end, or cancel one."
        )


class TokenError(FloqheatError):
    """A token cannot be made or revoked as asked."""
