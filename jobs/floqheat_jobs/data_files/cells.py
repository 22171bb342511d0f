"""Lines of text cut into cells, and cells read as numbers."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from floqheat_jobs.data_files.text import UnreadableError

DELIMITERS = ("\t", ";", ",", "|", " ")
NUMBER = re.compile(r"[-+]?(\d+([.,' ]\d{3})*([.,]\d*)?|[.,]\d+)([eEdD][-+]?\d+)?", re.ASCII)
MISSING = re.compile(r"|-+|[-+]?(nan|inf(inity)?|n/?a|null|none)|#.*", re.IGNORECASE)
# Its further lines start with a word, so that two stray quotes cannot swallow the rows between them.
_BROKEN_CELL = re.compile(
    r'(?<![^,;\t\n])"(?:[^"\n]|""){1,500}(?:\n+[^\W\d](?:[^"\n]|""){0,500}){1,9}"(?![^,;\t\n])'
)
_COMMENT_MARKS = ("#", "%", "!", "//")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    text: str = ""

    @cached_property
    def numeric(self) -> frozenset[int]:
        """The columns in which it has a number."""
        return frozenset(column for column, cell in enumerate(self.cells) if NUMBER.fullmatch(cell))

    @property
    def is_data(self) -> bool:
        return 0 < len(self.numeric) == sum(map(bool, self.cells))

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(_COMMENT_MARKS) and not re.match(r"#[A-Z/0]+[!?A]$", self.cells[0])

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """A spreadsheet quotes a cell that has a line break in it. Its row is one line here."""
    joined = _BROKEN_CELL.sub(lambda cell: cell[0].replace("\n", "\0"), text) if '"' in text else text
    number = 1
    for line in joined.split("\n"):
        yield number, line.replace("\0", " ")
        number += 1 + line.count("\0")


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        # A long row that was cut at the wrong delimiter.
        return [line[:80] + "…"]


def cut(lines: Iterable[tuple[int, str]], delimiter: str) -> list[Row]:
    return rows_of(
        (number, split(re.sub(r"(?<=\d)\s+#\s.*", "", line), delimiter), line) for number, line in lines
    )


def rows_of(lines: Iterable[tuple[int, list[str], str]]) -> list[Row]:
    """From each line's number, cells and text. Empty rows are dropped, and empty cells at a row's end."""
    rows = []
    for number, cells, text in lines:
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells, text))
    return rows


def decimal_mark(cells: Sequence[tuple[int, str]], delimiter: str) -> str:
    """The mark that some cell proves to be the decimal one: 0,001 and 1,5 do, 1,500 does not."""
    for _, text in cells:
        marks = re.findall("[.,]", text)
        if marks and not _GROUPED[marks[-1]].fullmatch(text):
            return str(marks[-1])
    for line, text in cells:
        if "," in text or ("." in text and delimiter == ";"):
            raise UnreadableError(
                f"{text!r} is ambiguous, since its mark may set off decimals or thousands; "
                'set the option decimal: "," or decimal: "."',
                line,
            )
    return "."


def value(text: str, decimal: str, line: int) -> float:
    thousands = "," if decimal == "." else "."
    whole, _, fraction = text.partition(decimal)
    if (
        thousands in fraction
        or decimal in fraction
        or (thousands in whole and not _GROUPED[thousands].fullmatch(whole))
    ):
        raise UnreadableError(
            f"{text!r} is ambiguous where {decimal!r} marks the decimals; use one decimal mark throughout",
            line,
        )
    if thousands in whole and not fraction and whole.count(thousands) == 1:
        raise UnreadableError(
            f"{text!r} is ambiguous where {decimal!r} marks the decimals; write it without the separator",
            line,
        )
    return float(text.translate(str.maketrans(f"{decimal}dD", ".ee", f"{thousands}' ")))
