"""The way in for measured heat currents."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from floqheat_jobs.data_files.confined import run_confined
from floqheat_jobs.data_files.currents import Columns, UnitOption, read_currents
from floqheat_jobs.data_files.data import Data
from floqheat_jobs.data_files.in_memory import from_object
from floqheat_jobs.data_files.sources import agreed, locate, sheets
from floqheat_jobs.data_files.text import UnreadableError, read_bytes


def read_data(
    source: Any,
    columns: Columns = None,
    *,
    name: str = "",
    unit: UnitOption = None,
    skip: int | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> Data:
    """Measured heat currents and their coordinates, as flat columns. Raises `SpecError`.

    `source` is a path, a file's bytes, a dict of arrays, a DataFrame, an xarray object or a result. Bytes are
    read in another process, within limits on time and memory; their `name` is never opened. A `str` is a
    path, so a server must pass bytes or a dict, and never whatever a request holds.

    `columns` maps headings, or numbers from 1, to `heat_current`, `heat_current.NAME`, `sigma`, `sigma.NAME`
    or a coordinate's path; or to None, to leave a column out. A list names the columns in order. The parts of
    a matrix are headed "rows", "columns" and "values".

    `unit` overrules the source: it is that of the powers, or a mapping from names to units. `skip` is the
    number of lines above the numbers, `decimal` their decimal mark, and `sheet` a workbook's sheet.
    """
    options = {"columns": columns, "unit": unit, "skip": skip, "decimal": decimal, "sheet": sheet}
    try:
        if isinstance(source, Data):
            return source
        if isinstance(source, bytes | bytearray | memoryview):
            return _read_confined(bytes(source), name, **options)
        if isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            return _read(read_bytes(locate(source, Path())), name, **options)
        return read_currents(from_object(source), columns, unit)
    except UnreadableError as fault:
        raise fault.as_spec_error(name or "as given", "data") from None


def _read(content: bytes, name: str, *, columns: Any, unit: Any, **layout: Any) -> Data:
    return agreed(sheets(content, name, **layout), lambda sheet: read_currents(sheet, columns, unit))


def _as_json(content: bytes, name: str, **options: Any) -> dict[str, Any]:
    data = _read(content, name, **options)
    columns = {name: values.tolist() for name, values in data.columns.items()}
    return {"columns": columns, "units": data.units, "warnings": data.warnings}


def _read_confined(content: bytes, name: str, **options: Any) -> Data:
    found = run_confined(_as_json, content, name, **options)
    columns = {name: np.array(values, dtype=float) for name, values in found["columns"].items()}
    return Data(columns, found["units"], found["warnings"])
