"""The ways in which a server refuses, or fails to answer."""

from floqheat_jobs.errors import FloqheatError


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
