"""NumPy's archive: one array under each path, none of them pickled."""

import re
from typing import Any, BinaryIO

import numpy as np

from floqheat_jobs.results.document import Document
from floqheat_jobs.results.metadata import descriptions, short_name


def write(result: Document, file: BinaryIO) -> None:
    arrays: dict[str, Any] = {_entry(axis.name): axis.values for _, axis in result.coordinates}
    arrays["axis_names"] = np.array([axis.name for axis in result.axes], dtype=str)
    arrays["axis_units"] = np.array([axis.unit for axis in result.axes], dtype=str)
    for variable in result.variables():
        path = f"{variable.method}/{short_name(variable.name)}"
        values = variable.values.astype(str) if variable.values.dtype == object else variable.values
        label = variable.bath or variable.observable
        arrays[f"{path}/{_entry(label)}" if label else path] = values
    for method in result.methods:
        arrays |= {f"{method}/flags/{flag}": mask for flag, mask in result.flagged(method).items()}
    arrays |= descriptions(result)
    np.savez(file, **arrays)


def _entry(label: str) -> str:
    """A label must not pass for a folder of the zip archive, or for the extension that NumPy strips."""
    return re.sub(r"[/\\%]|^\.|\.(?=npy$)", lambda found: f"%{ord(found[0]):02X}", label)
