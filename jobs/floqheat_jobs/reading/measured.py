"""`file:` in a spec: a measured spectrum or waveform, read by the client and sent as numbers."""

import math
import os
import re
import warnings
from collections.abc import Callable, Mapping
from itertools import pairwise
from pathlib import Path
from statistics import median_low
from typing import Any

from floqheat_jobs.errors import FloqheatWarning, Problem, SpecError
from floqheat_jobs.reading.tables import Table, readings
from floqheat_jobs.reading.text import UnreadableError, decode, read_bytes

_OPTIONS = ("file", "columns", "decimal")
_ABSCISSA = re.compile(r"freq|omega|ω|time|phase|^[fwt]\b", re.IGNORECASE)
_UNIT = re.compile(r"(?<![a-z])([kmgt]?)hz(?![a-z])", re.IGNORECASE)
_IN_GHZ = {"": 1e-9, "k": 1e-6, "m": 1e-3, "g": 1.0, "t": 1e3}

_Reader = Callable[[Table, list[int], str | None, bool], dict[str, list[float]]]


def fill_tables(spec: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A copy of `spec` with each `file:` replaced by its numbers. The rest is left to the spec's checks."""
    filled = dict(spec)
    lab = str(spec.get("units", "")).strip().lower() == "lab"

    def fill(owner: Any, key: str, field: str, kind: str, reader: _Reader) -> Any:
        part = owner.get(key) if isinstance(owner, Mapping) else None
        if not isinstance(part, Mapping) or "file" not in part:
            return owner
        return {**owner, key: _filled(part, folder, f"{field}.{key}", kind, reader, lab)}

    baths = spec.get("baths")
    if isinstance(baths, list | tuple):
        filled["baths"] = [
            fill(b, "spectrum", f"baths[{i}]", "tabulated", _spectrum) for i, b in enumerate(baths)
        ]
    elif baths is not None:
        filled["baths"] = fill(baths, "spectrum", "baths[0]", "tabulated", _spectrum)
    if "drive" in spec:
        filled["drive"] = fill(spec["drive"], "waveform", "drive", "samples", _waveform)
    return filled


def _filled(
    part: Mapping[str, Any], folder: Path, field: str, kind: str, reader: _Reader, lab: bool
) -> dict[str, Any]:
    def refuse(key: str, message: str) -> SpecError:
        return SpecError([Problem(f"{field}.{key}", message)])

    name, decimal = part["file"], part.get("decimal")
    if not isinstance(name, str | os.PathLike):
        raise refuse("file", "must be the path of a table, such as measured.csv")
    if str(part.get("kind", kind)).strip().lower() != kind:
        raise refuse("file", f"goes with kind: {kind} only")
    if "values" in part or "frequencies" in part:
        raise refuse("file", "stands for the numbers; give the file or the numbers, not both")
    if decimal not in (None, ".", ","):
        raise refuse("decimal", 'must be "." or ","')
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        path = Path(str(path).replace("\\", "/"))
    try:
        numbers = _agreed(readings(decode(read_bytes(path))), part.get("columns"), decimal, reader, lab)
    except UnreadableError as fault:
        raise fault.as_spec_error(str(path), f"{field}.file") from None
    return {"kind": kind, **{k: v for k, v in part.items() if k not in _OPTIONS}, **numbers}


def _agreed(
    tables: list[Table], wanted: Any, decimal: str | None, reader: _Reader, lab: bool
) -> dict[str, list[float]]:
    """The one result that the possible readings of a table give."""
    # Where the header fits some readings, it rules out the others.
    if any(len(table.header) > 1 for table in tables if table.delimiter != " "):
        tables = [table for table in tables if len(table.header) > 1]
    if decimal and len(tables) > 1:
        tables = [t for t in tables if (t.delimiter == ",") != (decimal == ",")] or tables
    results, faults = [], []
    for table in sorted(tables, key=lambda table: -table.width):
        try:
            results.append(reader(table, _columns(table, wanted), decimal, lab))
        except UnreadableError as fault:
            faults.append(fault)
    if not results:
        raise faults[0]
    if any(result != results[0] for result in results):
        raise UnreadableError(
            'the commas are ambiguous, since they may mark decimals or columns; put decimal: "," or '
            'decimal: "." beside file',
            tables[0].rows[0].line,
        )
    return results[0]


def _columns(table: Table, wanted: Any) -> list[int]:
    if wanted is None:
        columns = table.filled_columns()
        named = [bool(_ABSCISSA.search(table.heading(column))) for column in columns]
        return columns[::-1] if named == [False, True] else columns
    headings = [heading.lower() for heading in table.header]
    columns = []
    for choice in wanted if isinstance(wanted, list | tuple) else [wanted]:
        word = str(choice).strip().lower()
        if headings.count(word) == 1:
            columns.append(headings.index(word))
        elif word in map(str, range(1, table.width + 1)):
            columns.append(int(word) - 1)
        else:
            known = ", ".join(map(repr, table.header)) or "no headings"
            raise UnreadableError(
                f"there is no column {choice!r}; it has {table.width} columns, with {known}"
            )
    return columns


def _wrong_width(table: Table, found: int, needed: str, example: str) -> UnreadableError:
    usual = len(table.header) or median_low(len(row.cells) for row in table.rows)
    odd = next((row for row in table.rows if len(row.cells) > usual), None)
    if odd is not None:
        return UnreadableError(
            f"this row has {len(odd.cells)} values and the others {usual}; correct it", odd.line
        )
    remedy = f"; choose with columns: {example} beside file" if found > 2 else ""
    return UnreadableError(f"it needs {needed}, and has {found}{remedy}", table.rows[0].line)


def _spectrum(table: Table, columns: list[int], decimal: str | None, lab: bool) -> dict[str, list[float]]:
    if len(columns) != 2:
        raise _wrong_width(table, len(columns), "two columns of numbers, the frequency and G", "[1, 2]")
    numbers = table.read(columns, decimal)
    for position, column in enumerate(columns):
        if lab and (unit := _UNIT.search(table.heading(column))):
            factor = 1e-12 if unit[0] == "mHz" else _IN_GHZ[unit[1].lower()]
            # Rounding gives 250 MHz the very bits of 0.25, and so the same cache key.
            numbers[position] = [float(f"{value * factor:.15g}") for value in numbers[position]]
    return {"frequencies": numbers[0], "values": numbers[1]}


def _waveform(table: Table, columns: list[int], decimal: str | None, lab: bool) -> dict[str, list[float]]:
    if len(table.rows) == 1 and len(columns) > 2:
        return {"values": [value for (value,) in table.read(columns, decimal)]}
    if len(columns) not in (1, 2):
        raise _wrong_width(table, len(columns), "one column of values, or times and values", "[2]")
    *clock, values = table.read(columns, decimal)
    if not clock:
        _mention_gaps(table)
    elif len(values) > 1:
        times = clock[0]
        steps = [later - earlier for earlier, later in pairwise(times)]
        usual = median_low(steps)
        for step, row in zip(steps, table.rows[1:], strict=True):
            # Loose enough for times printed to three digits, tight enough for a missing row.
            if not abs(step - usual) < 0.05 * usual:
                raise UnreadableError(
                    "the times must rise in equal steps over one period; resample them", row.line
                )
        # A phase column that runs to a whole turn repeats its first sample.
        whole_turn = any(
            math.isclose(times[-1] - times[0], turn, rel_tol=1e-4) for turn in (1, math.tau, 360)
        )
        if whole_turn and len(values) > 2 and abs(values[-1] - values[0]) <= 1e-9 * max(map(abs, values)):
            values = values[:-1]
    return {"values": values}


def _mention_gaps(table: Table) -> None:
    """With no times beside them, an empty cell among the samples looks like a blank row."""
    steps = [later.line - earlier.line for earlier, later in pairwise(table.rows)]
    usual = min(steps, default=1)
    gaps = [row.line + 1 for row, step in zip(table.rows, steps, strict=False) if step > usual]
    if gaps:
        warnings.warn(
            f"drive.waveform.file: line {gaps[0]} has no value and was passed over, leaving "
            f"{len(table.rows)} samples in a period; if a sample is missing there, fill it in.",
            FloqheatWarning,
            stacklevel=2,
        )
