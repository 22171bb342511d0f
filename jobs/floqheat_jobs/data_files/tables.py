"""Rows of cells as a sheet: which rows are the data, as instruments and spreadsheets lay them out."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from floqheat_jobs.arrays import Floats
from floqheat_jobs.data_files.arrays import Array, Arrays
from floqheat_jobs.data_files.cells import (
    DELIMITERS,
    MISSING,
    NUMBER,
    Row,
    cut,
    decimal_mark,
    numbered_lines,
    rows_of,
    value,
)
from floqheat_jobs.data_files.headings import find_header
from floqheat_jobs.data_files.sheet import Heading, Note, Sheet, matrix_headings
from floqheat_jobs.data_files.text import TO_ASCII, UnreadableError
from floqheat_jobs.data_files.unit_labels import is_unit

_SAMPLE_LINES = 1000
_NO_NUMBERS = "no row of numbers was found; give one row a point, as in 1.5,0.001"
# A number with a sign, a unit or a word stuck to it; but not a heading like ch1, or a date.
_NEARLY_A_NUMBER = re.compile(r"(\W{0,2}\d+|[^\d]{0,10}\d*[.,]\d+)([eE][-+]?\d*)?\s?[^\d\s]{0,3}")
_SETTING = re.compile(
    r"[a-z].*[:=]$|(?=[a-z]).*(interval|rate|length|points|samples|scale|offset|increment|trigger|source|unit"
    r"|sequence|axis|time|probe|position|channel|version|delay|range|bandwidth|zero|segment|resolution|count)",
    re.IGNORECASE,
)


class Table(Sheet):
    """The rows from the first of numbers to the last, cut at one delimiter. No data starts by line `skip`."""

    def __init__(self, every: list[Row], delimiter: str, decimal: str | None, skip: int = 0) -> None:
        self.delimiter, self.decimal = delimiter, decimal
        self.rows, usual = _body([row for row in every if row.line > skip and not row.is_comment])
        self.width = max(len(row.cells) for row in self.rows)
        self.above = [row for row in every if row.line < self.rows[0].line]
        header = find_header(self.above, delimiter, max(usual.numeric) + 1, self.width)
        self.header_fits, self.headed = header.fits, len(header.headings)
        self.headings = header.headings + [Heading()] * (self.width - self.headed)
        first, last = self.rows[0].line, self.rows[-1].line
        later = [row for row in every if row.line > last or (row.line > first and row.is_comment)]
        self.notes = header.notes + [Note(row.line, row.text) for row in later[:100]]

    def line(self, row: int) -> int:
        return self.rows[row].line

    def cells(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.rows]

    def filled(self) -> list[int]:
        """Not the nameless row counter that pandas writes first, nor settings beside the samples."""
        columns = sorted(frozenset().union(*(row.numeric for row in self.rows)))
        columns = [column for column in columns if not self._holds_settings(column)]
        counts = self.cells(0) == [str(index) for index in range(len(self.rows))]
        is_counter = counts and self.headed and not self.headings[0].name and len(columns) > 1
        return columns[1:] if is_counter else columns

    def _holds_settings(self, column: int) -> bool:
        """Whether each of its entries has a label to its left, and no heading or samples go with them."""
        if column == 0 or self.headings[column].name:
            return False
        entries = [row for row in self.rows if row.cell(column)]
        labels = [row.cell(column - 1) for row in entries]
        if any(NUMBER.fullmatch(label) or MISSING.fullmatch(label) for label in labels):
            return False
        if len(entries) == len(self.rows) > len(set(labels)) == 1:
            return False
        return any(_SETTING.match(label) for label in labels) or 2 * len(entries) < len(self.rows)

    def read(self, columns: list[int], *, gaps: bool = False) -> list[Floats]:
        numbers = []
        for row in self.rows:
            if gaps:
                self._check_alignment(row)
            for column in columns:
                if column in row.numeric:
                    numbers.append((row.line, row.cells[column]))
                elif not (gaps and MISSING.fullmatch(row.cell(column))):
                    raise self._no_number(row, row.cell(column))
        mark = self.decimal or decimal_mark(numbers, self.delimiter)
        return [
            np.array([value(r.cells[c], mark, r.line) if c in r.numeric else np.nan for r in self.rows])
            for c in columns
        ]

    def _check_alignment(self, row: Row) -> None:
        """Where values may be missing, a row that has slipped sideways would pass unseen."""
        usual = self.headed or len(self.rows[len(self.rows) // 2].cells)
        is_short = self.delimiter == " " and len(row.cells) < usual
        if is_short or (self.headed and max(row.numeric, default=0) >= usual):
            raise UnreadableError(
                f"this row has {len(row.cells)} values for {usual} columns; "
                "correct it, and write NaN for a value that is missing",
                row.line,
            )

    def _no_number(self, row: Row, text: str) -> UnreadableError:
        what = f"{text[:40]!r} is not a number" if text else "a value is missing"
        start = next((other for other in self.rows if other.is_data), row)
        is_wordy = not MISSING.fullmatch(text) and not re.search(r"(?<![A-Za-z])\d", text)
        if row.line < start.line and is_wordy:
            remedy = (
                f", or if no line above line {start.line} is a point, set the option skip: {start.line - 1}"
            )
            return UnreadableError(f"{what}; correct the row{remedy}", row.line)
        remedy = "" if row.numeric or len(row.cells) == 1 else ", or start it with # if it is a note"
        return UnreadableError(f"{what}; correct the row{remedy}", row.line)

    def upright(self, *, chosen: bool) -> "Table":
        height, width = len(self.rows), len(self.filled())
        is_wide = width > (8 if chosen else 2 if height == 1 else 3) and width >= 2 * height
        if not is_wide or (self.headed >= width and height > 1) or (chosen and self.headed):
            return self
        turned = zip_longest(*(row.cells for row in self.rows), fillvalue="")
        rows = rows_of((self.line(0), list(cells), "\t".join(cells)) for cells in turned)
        # Each row needs a line of its own, for the headings to be told from the numbers.
        table = Table([replace(row, line=n) for n, row in enumerate(rows, start=1)], "\t", self.decimal)
        table.rows = [replace(row, line=self.line(0)) for row in table.rows]
        table.delimiter, table.notes = self.delimiter, self.notes
        return table

    def as_matrix(self, *, asked: bool) -> Arrays | None:
        top, *body = self.rows
        units = {""}
        if self.above and 0 in top.numeric and _is_axis(self.above[-1], self.width):
            top, body = self.above[-1], self.rows
        if labelled := _axis_with_units(top):
            top, units = labelled
        width = max((len(row.cells) for row in body), default=0)
        if asked and top.is_data and len(top.cells) == width - 1 and top.cells[0]:
            top = replace(top, cells=["", *top.cells])
        is_axis = top.numeric >= set(range(1, max(width, len(top.cells)))) or "\\" in top.cells[0]
        is_marked = 0 not in top.numeric and width > 2 and (self.headed < width or units != {""})
        if not (body and is_axis and len(units) == 1 and (asked or is_marked)):
            return None
        corner = "" if 0 in top.numeric or MISSING.fullmatch(top.cells[0]) else top.cells[0]
        grid = Table([replace(top, cells=["0", *top.cells[1:]]), *body], self.delimiter, self.decimal)
        grid.headed = len(top.cells)
        numbers = np.transpose(grid.read(list(range(len(top.cells))), gaps=True))
        down, across, values = matrix_headings(corner)
        arrays = [
            Array(down, numbers[1:, 0], ("rows",)),
            Array(replace(across, unit=units.pop() or across.unit), numbers[0, 1:], ("columns",)),
            Array(values, numbers[1:, 1:], ("rows", "columns")),
        ]
        return Arrays(arrays, [Note(row.line, row.text) for row in self.above if row.line < top.line])


def _is_axis(row: Row, width: int) -> bool:
    bare, _ = _axis_with_units(row) or (row, None)
    return width > 2 and bare.numeric == set(range(1, width))


def _axis_with_units(row: Row) -> tuple[Row, set[str]] | None:
    """A row such as "flux, 4.0 GHz, 4.1 GHz" without its units, and those."""
    found = [re.fullmatch(r"([-+\d.,eE]*\d) ?(\S+)", cell) for cell in row.cells[1:]]
    parts = [match for match in found if match and is_unit(match[2])]
    if not 1 < len(parts) == len(found):
        return None
    return replace(row, cells=[row.cells[0], *(part[1] for part in parts)]), {part[2] for part in parts}


def readings(text: str, decimal: str | None, skip: int) -> list[Table]:
    """The ways to cut `text` that find the most rows of numbers, widest first. More than one may be right."""
    lines = [
        (number, line)
        for number, line in numbered_lines(text.translate(TO_ASCII))
        if line.strip() and not line.lower().startswith("sep=")
    ]
    # A sample from all through a long table tells its delimiter as well as the whole does.
    sample = [line for line in lines if line[0] > skip][:: len(lines) // _SAMPLE_LINES + 1]
    scores = {delimiter: _score(cut(sample, delimiter)) for delimiter in DELIMITERS}
    best = max(scores.values())
    if best == 0:
        raise UnreadableError(_NO_NUMBERS)
    marks = [mark for mark, score in scores.items() if score == best]
    # The delimiters that never occur all give the same single column.
    marks = [mark for mark in marks if mark in text] + [mark for mark in marks if mark not in text][:1]
    tables = [Table(cut(lines, mark), mark, decimal, skip) for mark in marks]
    # Where the header fits some readings, it rules out the others.
    if any(table.header_fits for table in tables if table.delimiter != " "):
        tables = [table for table in tables if table.header_fits]
    if decimal and len(tables) > 1:
        tables = [t for t in tables if (t.delimiter == ",") != (decimal == ",")] or tables
    return sorted(tables, key=lambda table: -table.width)


def from_cells(rows: Iterable[Sequence[Any]], decimal: str | None = None, skip: int = 0) -> Table:
    """The table of a worksheet or a matrix, whose lines are its rows."""
    texts = ([" ".join(str("" if c is None else c).translate(TO_ASCII).split()) for c in row] for row in rows)
    lines = ((number, cells, "\t".join(cells)) for number, cells in enumerate(texts, start=1))
    return Table(rows_of(lines), "\t", decimal, skip)


def _score(rows: list[Row]) -> float:
    # Rows of numbers count in full; rows with a text column too count for a little, which decides only
    # where no cut gives the former.
    return sum(1 if row.is_data else 1e-9 * len(row.numeric) for row in rows if not row.is_comment)


def _body(rows: list[Row]) -> tuple[list[Row], Row]:
    """The rows of the data, and a usual one of them."""
    data = [i for i, row in enumerate(rows) if row.is_data] or [i for i, r in enumerate(rows) if r.numeric]
    if not data:
        raise UnreadableError(_NO_NUMBERS)
    widths = Counter(len(rows[index].cells) for index in data)
    usual = max(
        (rows[index] for index in data[len(data) // 2 :] + data), key=lambda row: widths[len(row.cells)]
    )
    width = len(usual.cells)
    # A title may be a lone number, such as a year, above a wider table.
    while width > 1 and len(rows[data[0]].cells) == 1 and not rows[data[0] + 1].numeric:
        data.pop(0)
    is_count = width > 1 and rows[data[0]].cells == [str(len(data) - 1)]
    start = data.pop(0) + 1 if is_count else 0
    while _is_setting(rows[data[0]], usual):
        data.pop(0)
    first, last = data[0], data[-1]
    # A damaged row at either end must be reported, not passed over as a title or a footer.
    while first > start and not _is_setting(rows[first - 1], usual):
        if not _is_damaged(rows[first - 1], usual, rows[first].line - rows[first - 1].line == 1):
            break
        first -= 1
    for later in range(last + 1, len(rows)):
        adjoins = rows[later].line - rows[last].line == 1
        if _is_damaged(rows[later], usual, adjoins) or (adjoins and re.search(r"\d", rows[later].cells[0])):
            last = later
    return rows[first : last + 1], usual


def _is_setting(row: Row, usual: Row) -> bool:
    """Whether it is an instrument's setting, with no samples beside it; or a row of units, one of them 1."""
    has_text_first = usual.cells[0] and 0 not in usual.numeric
    if row.numeric >= usual.numeric or has_text_first or MISSING.fullmatch(row.cells[0]):
        return False
    if row.numeric and min(row.numeric) >= len(usual.cells):
        return True
    if any(map(is_unit, row.cells)) and all(row.cells[column] == "1" for column in row.numeric):
        return True
    label = " ".join(row.cells[: min(row.numeric, default=0)])
    is_axis = len(row.numeric) > 1 and len(row.cells) == len(usual.cells) == len(row.numeric) + 1
    return not is_axis and _SETTING.match(label) is not None


def _is_damaged(row: Row, usual: Row, adjoins: bool) -> bool:
    """Whether a row beside the data, and not all numbers, may have been meant as part of it."""
    start, width = row.cells[0], len(usual.cells)
    if adjoins and (row.numeric or all(cell.lower() == "nan" for cell in row.cells)):
        return True
    if len(usual.numeric) > 1 and row.numeric >= usual.numeric:
        return True
    if MISSING.fullmatch(start) and not start.startswith("--"):
        return bool(row.numeric) or len(row.cells) == width == 1
    return _NEARLY_A_NUMBER.fullmatch(start) is not None and (bool(row.numeric) or len(row.cells) == width)
