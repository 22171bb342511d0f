"""From a file's bytes to its sheets, with the options that every kind of data shares."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path, PurePath
from typing import TypeVar

from floqheat_jobs.data_files import labview
from floqheat_jobs.data_files.binary import read_binary
from floqheat_jobs.data_files.sheet import Sheet
from floqheat_jobs.data_files.tables import readings
from floqheat_jobs.data_files.text import UnreadableError, decode
from floqheat_jobs.errors import SpecError

T = TypeVar("T")


def locate(name: str | os.PathLike[str], folder: Path) -> Path:
    """The file that a user named, perhaps with Windows' backslashes."""
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    if os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return path
    return Path(str(path).replace("\\", "/"))


def sheets(data: bytes, name: str, *, decimal: object, skip: object, sheet: object) -> Sequence[Sheet]:
    """The ways to read a file. Only text whose commas may mean two things has more than one."""
    if decimal is not None and decimal != "." and decimal != ",":
        raise SpecError.at("decimal", 'must be "." or ","')
    count = "0" if skip is None else str(skip).strip().removesuffix(".0")
    if not (count.isdecimal() and len(count) < 10):
        raise SpecError.at("skip", "must be the number of lines above the numbers, such as 12")
    mark, lines = None if decimal is None else str(decimal), int(count)
    if binary := read_binary(data, PurePath(name).suffix.lower(), sheet=sheet, decimal=mark, skip=lines):
        return [binary]
    text = decode(data)
    if labview.SIGNATURE.match(text):
        return [labview.read_lvm(text, mark)]
    return readings(text, mark, lines)


def agreed(ways: Sequence[Sheet], read: Callable[[Sheet], T]) -> T:
    """The one result that the ways to read a file give."""
    results, faults = [], []
    for sheet in ways:
        try:
            results.append(read(sheet))
        except UnreadableError as fault:
            faults.append(fault)
    if not results:
        raise faults[0]
    if any(result != results[0] for result in results[1:]):
        raise UnreadableError(
            "the commas are ambiguous, since they may mark decimals or columns; "
            'set the option decimal: "," or decimal: "."',
            ways[0].line(0),
        )
    return results[0]
