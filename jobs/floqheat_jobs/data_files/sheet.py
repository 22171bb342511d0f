"""What every format is read into: columns with headings, and the notes around them."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from floqheat_jobs.arrays import Floats, Mask
from floqheat_jobs.data_files.text import UnreadableError
from floqheat_jobs.data_files.unit_labels import split_unit

MATRIX_PARTS = ("rows", "columns", "values")
"""The headings of a map that came as a matrix, unless its corner gives others."""


@dataclass(frozen=True)
class Heading:
    """A column's name, its unit ("" if none is stated), and the other words that choose it."""

    name: str = ""
    unit: str = ""
    aliases: tuple[str, ...] = ()

    @classmethod
    def of(cls, label: str, unit: str = "") -> "Heading":
        name, own = split_unit(label)
        return cls(name, unit or own, (label,))

    def __str__(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit and self.unit != self.name else self.name


@dataclass(frozen=True)
class Note:
    """A title, a comment or a setting, with its line if the file has lines."""

    line: int | None
    text: str


class Sheet(ABC):
    """Columns are counted from 0 here, and from 1 in all that users write and read."""

    headings: list[Heading]
    notes: list[Note]

    @abstractmethod
    def filled(self) -> list[int]:
        """The columns that hold data."""

    @abstractmethod
    def read(self, columns: list[int], *, gaps: bool = False) -> list[Floats]:
        """The columns, flat and of one length. A missing value is NaN with `gaps`, and refused without."""

    @abstractmethod
    def as_matrix(self, *, asked: bool) -> "Sheet | None":
        """The `MATRIX_PARTS` of a map whose first row and column are its axes, if this is one."""

    def upright(self, *, chosen: bool) -> "Sheet":
        """This sheet, turned if it has a row for each quantity. Choosing columns speaks against that."""
        return self

    def line(self, row: int) -> int | None:
        return None

    def find(self, choice: object) -> int:
        """The column with that heading, or else that number."""
        word = str(choice).strip()
        for fold in (str, _folded):
            named = [
                column
                for column, heading in enumerate(self.headings)
                if word and fold(word) in map(fold, (heading.name, *heading.aliases))
            ]
            if len(named) == 1:
                return named[0]
        if word in map(str, range(1, len(self.headings) + 1)):
            return int(word) - 1
        problem = "more than one column" if named else "no column"
        raise UnreadableError(f"there is {problem} {word[:60]!r}; it has {self.listed()}")

    def listed(self, columns: Sequence[int] | None = None) -> str:
        """The columns as a message names them."""
        columns = range(len(self.headings)) if columns is None else columns
        items = [f"{c + 1} {str(self.headings[c])[:60]!r}".removesuffix(" ''") for c in columns[:12]]
        return f"column{'s' * (len(items) != 1)} {', '.join(items)}{', …' * (len(columns) > 12)}"


def is_overload(values: Floats) -> Mask:
    """What SCPI instruments send for an overload, and for no reading."""
    return np.isin(abs(values), (9.9e37, 9.91e37))


def _folded(heading: str) -> str:
    return re.sub(r"[\s_]+(?=[(\[])", "", heading).lower()


def matrix_headings(corner: str) -> list[Heading]:
    """A corner may name the rows, and after backslashes the columns and the values."""
    labels = [*re.split(r"\s*\\+\s*", corner), "", ""]
    headings = [Heading.of(label) for label in labels[:3]]
    return [
        Heading(heading.name or part, heading.unit, (*heading.aliases, part))
        for heading, part in zip(headings, MATRIX_PARTS, strict=True)
    ]
