"""Columns of numbers from a text table, as instruments and spreadsheets write them."""

import csv
import re
from dataclasses import dataclass
from functools import cached_property

from floqheat_jobs.reading.text import TO_ASCII, UnreadableError

_DELIMITERS = ("\t", ";", ",", "|", " ")
_SAMPLE_LINES = 1000
_COMMENT_MARKS = ("#", "%", "!", "//")
_NUMBER = re.compile(r"[-+]?(\d+([.,' ]\d{3})*([.,]\d*)?|[.,]\d+)([eEdD][-+]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
# A number with a sign, a unit or a word stuck to it; but not a heading like ch1, or a date.
_NEARLY_A_NUMBER = re.compile(r"(\W{0,2}\d+|[^\d]{0,10}\d*[.,]\d+)([eE][-+]?\d*)?\s?[^\d\s]{0,3}")
_MISSING = re.compile(r"|-|[-+]?(nan|inf|n/?a|null|none)|#.*", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    @cached_property
    def numbers(self) -> int:
        return sum(_NUMBER.fullmatch(cell) is not None for cell in self.cells)

    @property
    def is_data(self) -> bool:
        return 0 < self.numbers == sum(map(bool, self.cells))


@dataclass(frozen=True)
class Table:
    """The rows from the first of numbers to the last, cut at one delimiter."""

    delimiter: str
    header: list[str]
    rows: list[Row]

    @cached_property
    def width(self) -> int:
        return max(len(row.cells) for row in self.rows)

    def heading(self, column: int) -> str:
        return self.header[column] if column < len(self.header) else ""

    def filled_columns(self) -> list[int]:
        """The columns that hold numbers, without the nameless row counter that pandas writes first."""
        columns = [c for c in range(self.width) if any(_NUMBER.fullmatch(t) for t in self.cells(c))]
        counts = self.cells(0) == [str(index) for index in range(len(self.rows))]
        return columns[1:] if counts and self.header and not self.header[0] and len(columns) > 1 else columns

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def read(self, columns: list[int], decimal: str | None) -> list[list[float]]:
        cells = [list(zip(self.cells(column), self.rows, strict=True)) for column in columns]
        flat = sorted(((row.line, text) for column in cells for text, row in column), key=lambda c: c[0])
        for line, text in flat:
            if not _NUMBER.fullmatch(text):
                what = f"{text[:40]!r} is not a number" if text else "a value is missing"
                raise UnreadableError(f"{what}; correct the row, or start it with # if it is a note", line)
        mark = decimal or self._decimal_mark(flat)
        return [[_value(text, mark, row.line) for text, row in column] for column in cells]

    def _decimal_mark(self, cells: list[tuple[int, str]]) -> str:
        """The mark that some cell proves to be the decimal one: 0,001 and 1,5 do, 1,500 does not."""
        for _, text in cells:
            marks = re.findall("[.,]", text)
            if marks and not _GROUPED[marks[-1]].fullmatch(text):
                return str(marks[-1])
        for line, text in cells:
            if "," in text or ("." in text and self.delimiter == ";"):
                raise UnreadableError(
                    f"{text!r} is ambiguous, since its mark may set off decimals or thousands; "
                    'put decimal: "," or decimal: "." beside file',
                    line,
                )
        return "."


def readings(text: str) -> list[Table]:
    """The ways to cut `text` that find the most rows of numbers. More than one may be right."""
    lines = [
        (number, line)
        for number, line in enumerate(text.translate(TO_ASCII).split("\n"), start=1)
        if line.strip() and not line.lower().startswith("sep=")
    ]
    # A sample from all through a long table tells its delimiter as well as the whole does.
    sample = lines[:: len(lines) // _SAMPLE_LINES + 1]
    scores = {delimiter: _score(_cut(sample, delimiter)) for delimiter in _DELIMITERS}
    best = max(scores.values())
    if best == 0:
        raise UnreadableError("no row of numbers was found; give one row a point, as in 1.5,0.001")
    return [_table(mark, _cut(lines, mark)) for mark, score in scores.items() if score == best]


def _score(rows: list[Row]) -> float:
    # Rows of numbers count in full; rows with a text column too count for a little, which decides only
    # where no cut gives the former.
    return sum(1 if row.is_data else 1e-9 * row.numbers for row in rows if not _is_comment(row))


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith(_COMMENT_MARKS) and not re.match(r"#[A-Z/0]+[!?A]$", row.cells[0])


def _cut(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    rows = []
    for number, line in lines:
        line = re.sub(r"(?<=\d)\s+#\s.*", "", line)
        if delimiter == " ":
            line = " ".join(re.sub(r"\s+(?=[(\[])", "_", line).split())
        try:
            cells = [
                cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            ]
        except csv.Error:
            raise UnreadableError("this line is too long for a table; give one row a point", number) from None
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
    return rows


def _table(delimiter: str, cut: list[Row]) -> Table:
    rows = [row for row in cut if not _is_comment(row)]
    data = [i for i, row in enumerate(rows) if row.is_data] or [i for i, r in enumerate(rows) if r.numbers]
    # A title may be a lone number, such as a year, above a wider table.
    width = len(rows[data[len(data) // 2]].cells)
    while width > 1 and len(rows[data[0]].cells) == 1 and not rows[data[0] + 1].numbers:
        data.pop(0)
    first, last = data[0], data[-1]
    # A damaged row at either end must be reported, not passed over as a title or a footer.
    while first > 0 and _is_damaged(rows[first - 1], width, rows[first].line - rows[first - 1].line == 1):
        first -= 1
    for later in range(last + 1, len(rows)):
        adjoins = rows[later].line - rows[last].line == 1
        if _is_damaged(rows[later], width, adjoins) or (adjoins and re.search(r"\d", rows[later].cells[0])):
            last = later
    above = [row for row in cut if row.line < rows[first].line]
    return Table(delimiter, _header(above, width), rows[first : last + 1])


def _is_damaged(row: Row, width: int, adjoins: bool) -> bool:
    """Whether a row beside the data, and not all numbers, may have been meant as part of it."""
    start = row.cells[0]
    if row.numbers and adjoins:
        return True
    if _MISSING.fullmatch(start):
        return row.numbers > 0 or len(row.cells) == width == 1
    return _NEARLY_A_NUMBER.fullmatch(start) is not None and (row.numbers > 0 or len(row.cells) == width)


def _header(above: list[Row], width: int) -> list[str]:
    """The headings, with a second row of units joined to them."""
    headings: list[list[str]] = []
    for row in reversed(above[-2:]):
        cells = [row.cells[0].lstrip("#%! "), *row.cells[1:]]
        if _is_comment(row) and not cells[0]:
            cells = cells[1:]
        if len(cells) != width or row.numbers:
            break
        headings.insert(0, cells)
    return [" ".join(parts).strip() for parts in zip(*headings, strict=True)]


def _value(text: str, decimal: str, line: int) -> float:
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
    plain = re.sub(rf"[{thousands}' ]", "", text).replace(decimal, ".")
    return float(re.sub("[dD]", "e", plain))
