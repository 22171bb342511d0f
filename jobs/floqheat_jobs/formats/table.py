"""CSV: one header row, then one row a point.

There are no comment lines, since neither pandas nor a spreadsheet skips them unasked. The spec and the
versions are JSON in columns of their own in the first row, and only the quantities of later editions follow
those. No cell starts with a user's own text, so none can be taken for a formula.
"""

import codecs
import csv
import io
import math
import re
import warnings
from collections.abc import Iterator
from operator import attrgetter
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import orjson
from numpy.typing import NDArray

from floqheat_jobs.errors import FloqheatWarning
from floqheat_jobs.results.document import Document, Variable
from floqheat_jobs.results.metadata import as_text, descriptions, short_name

if TYPE_CHECKING:
    import pandas

# A spreadsheet holds 16,384 columns, and 32,767 characters a cell.
_MOST_COLUMNS = 16_000
_CELL = re.compile(r".{1,30000}(?![-+=@\s'\"])|.{1,30000}")
# Where the list separator is a semicolon, a spreadsheet would find a formula in a name like "a;=1".
_FORMULA = re.compile(r";(?=[\s'\"]*[-+=@])")
_NUMBERS_A_BLOCK = 50_000


def write(result: Document, file: BinaryIO) -> None:
    shape = tuple(len(axis.values) for axis in result.axes)
    omitted = left_out(result)
    variables = [variable for variable in result.variables() if variable.name not in omitted]
    numeric = [variable for variable in variables if variable.values.dtype != object]
    first = [variable for variable in numeric if variable.edition == 1]
    later = sorted((variable for variable in numeric if variable.edition > 1), key=attrgetter("edition"))
    words = {
        _stem(variable): variable.values.reshape(-1)
        for variable in variables
        if variable.values.dtype == object
    } | {f"{method}.flags": _flag_words(result, method) for method in result.methods}
    notes = dict(_notes(result, omitted))

    headings = [_with_unit(axis.name, axis.unit) for _, axis in result.coordinates]
    headings += [_with_unit(name, v.unit) for v in first for name in _names(v, result)]
    headings += [*words, *notes, *(_with_unit(name, v.unit) for v in later for name in _names(v, result))]
    rows_a_block = max(_NUMBERS_A_BLOCK // len(headings), 1)
    header = _row([_FORMULA.sub(r"\\u003b", heading) for heading in headings])
    # Excel reads UTF-8 only behind a byte-order mark, which some other tools trip over.
    file.write((b"" if header.isascii() else codecs.BOM_UTF8) + header + b"\n")

    rows = math.prod(shape)
    first_arrays, later_arrays = (
        [v.values.reshape(*v.values.shape[: _axis_count(v, result)], -1) for v in group]
        for group in (first, later)
    )
    for start in range(0, rows, rows_a_block):
        points = np.arange(start, min(start + rows_a_block, rows))
        place = np.unravel_index(points, shape) if shape else ()
        columns = [axis.values[place[n], None] for n, axis in result.coordinates]
        columns += [_side_by_side(array, place) for array in first_arrays]
        texts = zip(*(column[points * len(column) // rows] for column in words.values()), strict=True)
        middles = [f"{','.join(cells)}{',' * len(notes)}".encode() for cells in texts]
        if start == 0:
            middles[0] = middles[0][: 1 - len(notes)] + _row(list(notes.values()))
        parts = [_number_rows(np.hstack(columns)), middles]
        if later:
            parts.append(_number_rows(np.hstack([_side_by_side(array, place) for array in later_arrays])))
        file.write(b"\n".join(map(b",".join, zip(*parts, strict=True))) + b"\n")


def to_dataframe(result: Document) -> "pandas.DataFrame":
    """The same rows and columns, with the units and the descriptions in `attrs`."""
    import pandas

    shape = tuple(len(axis.values) for axis in result.axes)
    points = np.arange(math.prod(shape))
    place = np.unravel_index(points, shape) if shape else ()
    columns: dict[str, Any] = {axis.name: axis.values[place[n]] for n, axis in result.coordinates}
    units = {axis.name: axis.unit for _, axis in result.coordinates}
    for variable in result.variables():
        names = list(_names(variable, result))
        array = variable.values.reshape(*variable.values.shape[: _axis_count(variable, result)], -1)
        columns |= zip(
            names, [array.ravel()] if array.dtype == object else _side_by_side(array, place).T, strict=True
        )
        units |= dict.fromkeys(names, variable.unit)
    for method in result.methods:
        words = _flag_words(result, method)
        columns[f"{method}.flags"] = words[points * len(words) // len(points)]
    frame = pandas.DataFrame(columns)
    frame.attrs = {
        "units": units,
        "spec": result.spec,
        "provenance": result.provenance,
        "warnings": result.warnings,
    }
    return frame


def warn_if_too_wide(result: Document) -> None:
    if omitted := left_out(result):
        warnings.warn(
            f"CSV has no room for {', '.join(omitted)}; save as .nc or .json.", FloqheatWarning, stacklevel=3
        )


def left_out(result: Document) -> list[str]:
    """The outputs that would make the table wider than a spreadsheet, widest first."""
    widths: dict[str, int] = {}
    for variable in result.variables():
        entries = math.prod(variable.values.shape[_axis_count(variable, result) :])
        widths[variable.name] = widths.get(variable.name, 0) + entries * (
            1 + np.iscomplexobj(variable.values)
        )
    names = []
    while sum(widths.values()) > _MOST_COLUMNS:
        names.append(max(widths, key=widths.__getitem__))
        del widths[names[-1]]
    return names


def _axis_count(variable: Variable, result: Document) -> int:
    return sum(axis.name in variable.dims for axis in result.axes)


def _side_by_side(array: NDArray[Any], place: tuple[NDArray[np.intp], ...]) -> NDArray[np.float64]:
    """A row for each point of `place`. What has no time axis is repeated, and a complex number takes two."""
    rows = array[place[: array.ndim - 1]]
    rows = np.broadcast_to(rows, (len(place[0]) if place else 1, array.shape[-1]))
    return np.ascontiguousarray(rows).view(np.float64)


def _number_rows(block: NDArray[np.float64]) -> list[bytes]:
    # orjson prints the shortest digits that read back exactly, many times faster than any loop over rows.
    text = orjson.dumps(np.ascontiguousarray(block), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[2:-2].replace(b"null", b"").split(b"],[")


def _stem(variable: Variable) -> str:
    parts = [variable.method, *short_name(variable.name).split("/"), variable.bath, variable.observable]
    return ".".join(part for part in parts if part is not None)


def _with_unit(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def _names(variable: Variable, result: Document) -> Iterator[str]:
    parts = (".real", ".imag") if np.iscomplexobj(variable.values) else ("",)
    for entry in np.ndindex(variable.values.shape[_axis_count(variable, result) :]):
        for part in parts:
            yield _stem(variable) + "".join(f".{index}" for index in entry) + part


def _flag_words(result: Document, method: str) -> NDArray[np.object_]:
    """Each point's flags, set off by spaces. The points share the few strings that there are."""
    flags = result.methods[method]["flags"]
    bits = np.zeros(math.prod(result.point_shape), dtype=np.int64)
    for bit, points in enumerate(flags.values()):
        bits[points] |= 1 << bit
    patterns, which = np.unique(bits, return_inverse=True)
    words = [" ".join(name for bit, name in enumerate(flags) if pattern >> bit & 1) for pattern in patterns]
    return np.array(words, dtype=object)[which]


def _notes(result: Document, omitted: list[str]) -> Iterator[tuple[str, str]]:
    texts = descriptions(result) | ({"left_out": as_text(omitted)} if omitted else {})
    for name, text in texts.items():
        # Where the list separator is a semicolon, a spreadsheet would start a new cell at one.
        for number, piece in enumerate(_CELL.findall(text.replace(";", "\\u003b")), start=1):
            yield name if number == 1 else f"{name}_{number}", piece


def _row(cells: list[str]) -> bytes:
    line = io.StringIO()
    csv.writer(line).writerow(cells)
    return line.getvalue().removesuffix("\r\n").encode()
