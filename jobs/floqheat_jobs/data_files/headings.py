"""The headings of a text table, from the lines above its numbers."""

import re
from dataclasses import dataclass

from floqheat_jobs.data_files.cells import DELIMITERS, NUMBER, Row, split
from floqheat_jobs.data_files.sheet import Heading, Note
from floqheat_jobs.data_files.unit_labels import is_unit, meaning, stated
from floqheat_jobs.units import FREQUENCY

_MOST_ROWS = 4
# A line of counts, as QCoDeS writes below its headings, or one that underlines them.
_FILLER = re.compile(r"[\W\d_]*")
_PREFIX = re.compile(r"[#%!/\s]*((?:(units?)|columns?|fields?)\s*[:=])?\s*", re.IGNORECASE)
_UNIT_SETTING = re.compile(r"[^(\[]*units?(_label)?\W*", re.IGNORECASE)
_SENTENCE = re.compile(
    r"\s(vs\.?|versus|against|(both|all) in)\s|^\W*([Aa]ll\s.*|(from|at|of|for|with)\s+\S+)$"
)
# As in "# cutoff [MHz] = 300", "Time: 10:00" or "flux unit: Phi0".
_SETTING = re.compile(
    r"[^,;\t|=:]*([=:]\s*[-+]?\d[^\s,;|()]*( ?\w+)?|\w\s+units?\s*[=:,;]\s*\S+)\s*", re.IGNORECASE
)
_GLUE = "\0"


@dataclass(frozen=True)
class Header:
    headings: list[Heading]
    notes: list[Note]
    fits: bool = False
    """Whether a row of several headings is cut just as the numbers are."""


@dataclass(frozen=True)
class _Labels:
    row: Row
    cells: list[str]
    are_units: bool


def find_header(above: list[Row], delimiter: str, fewest: int, most: int) -> Header:
    """The header of a table whose rows have from `fewest` to `most` cells. All other lines are its notes."""
    block: list[_Labels] = []
    wordy = [row for row in above if not _FILLER.fullmatch(row.text)]
    for row in reversed(wordy[-2 * _MOST_ROWS :]):
        if labels := _labels(row, delimiter, fewest, most):
            block.append(labels)
        elif block and not all(labels.are_units for labels in block):
            break
    block = block[:_MOST_ROWS]
    # Above the names, "Power,dBm" is a setting, and no row of units.
    while len(block) > 1 and block[-1].are_units and not all(map(is_unit, filter(stated, block[-1].cells))):
        block.pop()
    units = [labels for labels in block if labels.are_units]
    others = [labels for labels in block if not labels.are_units]
    # The nearest row has the names, but Origin puts a row of remarks below its units, and people a comment
    # below their headings.
    others.sort(key=lambda labels: bool(units) and labels.row.line > units[0].row.line)
    if others and others[0].row.is_comment:
        others.sort(key=lambda labels: (not any(map(_is_name, labels.cells)), labels.row.is_comment))
    chosen = [*others[:1], *units[:1]]
    headings = [
        _heading(column, others, units[:1], block)
        for column in range(max((len(labels.cells) for labels in chosen), default=0))
    ]
    notes = [Note(row.line, row.text) for row in above if all(row is not c.row for c in chosen)]
    fits = any(labels.row is wordy[-1] and 1 < len(labels.row.cells) == fewest for labels in block)
    return Header(headings, notes, fits)


def _is_name(label: str) -> bool:
    heading = Heading.of(label)
    return is_unit(heading.unit) or re.match(r"(?i)[ftx]$|freq|omega|time|heat", heading.name) is not None


def _heading(column: int, names: list[_Labels], units: list[_Labels], block: list[_Labels]) -> Heading:
    def cells(rows: list[_Labels]) -> list[str]:
        return ["".join(labels.cells[column : column + 1]) for labels in rows]

    own = Heading.of("".join(cells(names[:1])))
    unit = stated("".join(cells(units)))
    if unit and meaning(own.unit) and meaning(own.unit) != meaning(unit):
        # That is no unit, and so stops the read if the column is used.
        unit = f"{own.unit} or {unit}"
    labels = cells(block[::-1])
    return Heading(own.name or unit, unit or own.unit, (*labels, " ".join(labels[-2:]).strip()))


def _labels(row: Row, delimiter: str, fewest: int, most: int) -> _Labels | None:
    """The line as one label a column. A comment need not have the delimiter of the numbers."""
    if _SENTENCE.search(row.text) or (_SETTING.fullmatch(row.text) and (row.is_comment or fewest > 1)):
        return None
    prefix = _PREFIX.match(row.text.lstrip("\t") if row.is_comment else "")
    text = row.text.lstrip("\t")[prefix.end() :] if prefix and row.is_comment else row.text
    for mark in dict.fromkeys((delimiter, *DELIMITERS)) if fewest > 1 else (delimiter,):
        for cells in _cuts(text, mark):
            is_own = mark == delimiter != " "
            bare = [stated(cell) for cell in cells[:most]]
            are_units = bool(prefix and prefix[2]) or _are_units(
                bare, in_prose=mark == " " and row.is_comment
            )
            # Instruments head columns that they leave empty, and a spreadsheet leaves out an empty unit.
            fits = fewest <= len(cells) <= most or (is_own and len(cells) > most and not row.is_comment)
            fits = fits or (is_own and are_units and mark in text)
            numbers = [cell for cell in cells[:fewest] if NUMBER.fullmatch(cell) and cell != "1"]
            is_prose = mark == " " and not are_units and _is_prose(row, cells, delimiter)
            if fits and not (numbers or is_prose) and not _UNIT_SETTING.fullmatch(cells[0]):
                return _Labels(row, cells, are_units)
    return None


def _is_prose(row: Row, cells: list[str], delimiter: str) -> bool:
    """As "# MHz filter" and "# sample rate in kHz" are, though they have a word for each column."""
    if delimiter != " " and any(map(meaning, cells)):
        return True
    unit = meaning(Heading.of(cells[-1]).unit)
    leads = cells[0].isalpha() and len(cells[0]) > 1 and not _is_name(cells[0])
    return bool(row.is_comment and len(cells) == 2 and leads and unit and unit.dimension == FREQUENCY)


def _are_units(cells: list[str], *, in_prose: bool) -> bool:
    """A name such as V is no row of units by itself, and one such as "Frequency" rules it out."""
    words = [cell for cell in cells if cell and not NUMBER.fullmatch(cell)]
    units = [word for word in words if is_unit(word) and Heading.of(word).name == word]
    names = [word for word in words if re.search(r"(?i)^[fgtxy]$|freq|time|[._(\[]\w\w|\s", word)]
    return not names and (
        (not in_prose and any(len(unit) > 1 or unit == "W" for unit in units)) or 1 < len(units) == len(words)
    )


def _cuts(text: str, mark: str) -> list[list[str]]:
    if mark != " ":
        cuts = [split(text, mark)]
    else:
        words = text.split()
        glued = "".join(
            (_GLUE if _belongs(before, word) else " ") + word
            for before, word in zip(["", *words], words, strict=False)
        )
        cuts = [
            re.split(r"\s{2,}", text.strip()),
            [cell.replace(_GLUE, " ").strip() for cell in split(glued, " ")],
            re.split(r"(?<=[)\]])\s+(?![(\[])", text.strip()),
        ]
        # A sentence is not cut at its spaces.
        cuts = [cells for cells in cuts if not any(cell.endswith((",", ":", ";")) for cell in cells)]
    for cells in cuts:
        while cells and not cells[-1]:
            cells.pop()
    return [cells for cells in cuts if cells]


def _belongs(before: str, word: str) -> bool:
    """Whether `word` is part of the same heading as the one before it."""
    if not before:
        return False
    if word[0] in "([{":
        return before[0] not in "([{"
    is_bare_unit = len(word) > 1 and meaning(word) is not None and not is_unit(before)
    return is_bare_unit or bool({before, word} & {"in", "/"})
