"""The way in for measured heat currents."""

import os
from pathlib import Path
from typing import Any

from floqheat_jobs.data_files.confined import read_confined, read_here
from floqheat_jobs.data_files.currents import Columns, UnitOption, read_currents
from floqheat_jobs.data_files.data import Data
from floqheat_jobs.data_files.in_memory import from_object
from floqheat_jobs.data_files.sources import locate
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
            return read_confined(bytes(source), name, **options)
        if isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            return read_here(read_bytes(locate(source, Path())), name, **options)
        return read_currents(from_object(source), columns, unit)
    except UnreadableError as fault:
        raise fault.as_spec_error(name or "as given", "data") from None
