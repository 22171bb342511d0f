"""Which columns make a spectrum or a waveform, and the advice to give when that is not clear."""

import re
from dataclasses import dataclass, field
from statistics import median_low
from typing import Any

import numpy as np

from floqheat_jobs.arrays import Floats
from floqheat_jobs.data_files.sheet import Sheet
from floqheat_jobs.data_files.tables import Table
from floqheat_jobs.data_files.text import UnreadableError

ABSCISSA = re.compile(r"freq|omega|ω|time|phase|^[fwt](\b|_)|^second", re.IGNORECASE)


@dataclass
class Filling:
    """The fields of a spec that a file stands for. Two are equal if their numbers are."""

    fields: dict[str, list[float]]
    warnings: list[str] = field(default_factory=list, compare=False)
    converted_from: str = ""
    """A unit of the file that was not the lab unit."""


def with_axis_down(sheet: Sheet, wanted: Any) -> Sheet:
    """The sheet, upright. Chosen columns stay columns if the first column can be an axis, and no row can."""
    turned = sheet.upright(chosen=wanted is not None)
    if wanted is None or turned is sheet or not _is_axis(sheet, sheet.filled()[0]):
        return turned
    return turned if any(_is_axis(turned, row) for row in turned.filled()) else sheet


def _is_axis(sheet: Sheet, column: int) -> bool:
    steps = _steps(sheet, column)
    return len(steps) > 1 and _are_one_way(steps)


def _are_one_way(steps: Floats) -> bool:
    return bool((steps > 0).all() or (steps < 0).all())


def _steps(sheet: Sheet, column: int) -> Floats:
    try:
        return np.diff(sheet.read([column])[0])
    except UnreadableError:
        return np.array([0.5])


def chosen_columns(sheet: Sheet, wanted: Any) -> list[int]:
    if wanted is not None:
        return [sheet.find(choice) for choice in (wanted if isinstance(wanted, list | tuple) else [wanted])]
    columns = sheet.filled()
    names = [sheet.headings[column].name for column in columns]
    is_reversed = [bool(ABSCISSA.search(name)) for name in names] == [False, True]
    # f_drive is the frequency beside G, but T_E may well be the value beside E.
    is_vague = is_reversed and re.match(r"(?i)[fwt]_", names[1]) and not re.match(r"[GJ](\b|_)", names[0])
    return columns[::-1] if is_reversed and not is_vague else columns


def wrong_width(sheet: Sheet, columns: list[int], needed: str) -> UnreadableError:
    if isinstance(sheet, Table):
        usual = sheet.headed or median_low(len(row.cells) for row in sheet.rows)
        if odd := next((row for row in sheet.rows if max(row.numeric, default=0) >= usual), None):
            return UnreadableError(
                f"this row has {len(odd.cells)} values and the others {usual}; correct it", odd.line
            )
    cause, filled = f"it needs {needed}, and has {len(columns)}", sheet.filled()
    if len(filled) > 2:
        first, second = _likely_pair(sheet, filled)
        cause += (
            f"; choose with columns: [{first + 1}, {second + 1}] or the like, from {sheet.listed(filled)}"
        )
        if isinstance(sheet, Table) and len(sheet.rows) == 2 and not sheet.headed:
            cause += "; or, if each row is a quantity, save the rows as columns"
    return UnreadableError(cause, sheet.line(0))


def _likely_pair(sheet: Sheet, filled: list[int]) -> tuple[int, int]:
    """Advice gets followed, so it passes over row counters, constants and error bars."""

    def varies(column: int) -> bool:
        steps = _steps(sheet, column)
        return bool(steps.any() and (column != filled[0] or (steps != 1).any()))

    def name(column: int) -> str:
        return sheet.headings[column].name

    useful = [c for c in filled if varies(c) or ABSCISSA.search(name(c))]
    useful = useful if len(useful) > 1 else filled
    ordered = [c for c in useful if _are_one_way(_steps(sheet, c))] or filled[:1]
    first = min(ordered, key=lambda c: (not re.match(r"(?i)freq|f\b", name(c)), not ABSCISSA.search(name(c))))
    return first, min(
        (column for column in useful if column != first),
        key=lambda c: (name(c) not in ("G", "J"), bool(re.search(r"(?i)err|std|sigma", name(c))), c < first),
    )
