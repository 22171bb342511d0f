"""The formats by name. A new one is a module with `write(result, file)`, and a line here."""

import io
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

from floqheat_jobs.errors import FileError
from floqheat_jobs.formats import matlab, netcdf, npz, table
from floqheat_jobs.results.document import Document


@dataclass(frozen=True)
class Format:
    media_type: str
    extension: str
    write: Callable[[Document, BinaryIO], object]


def write_picture(kind: str, result: Document, file: BinaryIO) -> None:
    # Importing matplotlib takes longer than most jobs.
    from floqheat_jobs import plots

    plots.write_picture(result, file, kind)


FORMATS = {
    "json": Format("application/json", "json", lambda result, file: file.write(result.to_json())),
    "csv": Format("text/csv", "csv", table.write),
    "npz": Format("application/x-npz", "npz", npz.write),
    "mat": Format("application/x-matlab-data", "mat", matlab.write),
    "nc": Format("application/x-netcdf", "nc", netcdf.write),
    "png": Format("image/png", "png", partial(write_picture, "png")),
    "svg": Format("image/svg+xml", "svg", partial(write_picture, "svg")),
}


def write(result: Document, name: str, file: BinaryIO) -> None:
    """Writes `result` to an open file. CSV goes out a block of rows at a time."""
    if name not in FORMATS:
        raise FileError(f"there is no format {name!r}; choose from {', '.join(FORMATS)}")
    FORMATS[name].write(result, file)


def write_to_stdout(result: Document, name: str) -> None:
    """Under PYTHONUNBUFFERED, `sys.stdout.buffer` would write what fits on the disk and raise nothing."""
    sys.stdout.flush()
    with open(sys.stdout.fileno(), "wb", closefd=False) as file:
        write(result, name, file)


def render(result: Document, name: str) -> bytes:
    """The bytes of the file. Threads may call this at once."""
    if name == "json":
        return result.to_json()
    buffer = io.BytesIO()
    write(result, name, buffer)
    return buffer.getvalue()
