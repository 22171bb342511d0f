"""The errors and warnings that a job can give, with or without a service around it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

MOST_PROBLEMS = 20


class FloqheatError(Exception):
    """The base of every error that floqheat raises on purpose."""


class FileError(FloqheatError):
    """A result cannot be saved or loaded."""


class FloqheatWarning(UserWarning):
    """The base of every warning that floqheat issues."""


class AccuracyWarning(FloqheatWarning):
    """Some points of a result are null, or did not reach the tolerance."""


@dataclass(frozen=True)
class Problem:
    """One fault of a spec: where it is, like `baths[0].temperature`, and what to do about it."""

    field: str
    message: str

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message

    def under(self, parent: str) -> "Problem":
        """The same problem, with its field named from one level further out."""
        dot = "." if parent and self.field and not self.field.startswith("[") else ""
        return Problem(parent + dot + self.field, self.message)


class SpecError(FloqheatError, ValueError):
    """A spec that cannot be run. `problems` lists its faults, and `str()` gives one a line."""

    def __init__(self, problems: Iterable[Problem] | str) -> None:
        found = [Problem("", problems)] if isinstance(problems, str) else list(problems)
        self.problems = found[:MOST_PROBLEMS]
        super().__init__("\n".join(map(str, self.problems)))

    @classmethod
    def at(cls, field: str, message: str) -> Self:
        """The error for a single problem."""
        return cls([Problem(field, message)])

    def under(self, parent: str) -> Self:
        """The same error, with its fields named from one level further out."""
        return type(self)(problem.under(parent) for problem in self.problems)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.problems,)


class LimitError(SpecError):
    """A valid spec that asks for more points, work or memory than is allowed."""
