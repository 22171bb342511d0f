"""`file` in a spectrum or a waveform: the options beside it, and the numbers that it stands for."""

import os
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from floqheat_jobs.data_files.choices import Filling
from floqheat_jobs.data_files.sources import agreed, locate, sheets
from floqheat_jobs.data_files.spectra import read_spectrum
from floqheat_jobs.data_files.text import UnreadableError, read_bytes
from floqheat_jobs.data_files.waveforms import read_waveform
from floqheat_jobs.errors import FloqheatWarning, SpecError

_LAYOUT = ("skip", "decimal", "sheet")
_COMMON = ("columns", "unit", *_LAYOUT)
#: The options that each kind of file takes.
FILE_OPTIONS = {
    "data": _COMMON,
    "tabulated": _COMMON,
    "samples": (*_COMMON, "periods", "normalise", "endpoint"),
}


def read_filling(content: bytes, name: str, kind: str, options: Mapping[str, Any], *, lab: bool) -> Filling:
    read = partial(read_spectrum, lab=lab) if kind == "tabulated" else read_waveform
    own: dict[str, Any] = {key: options.get(key) for key in FILE_OPTIONS[kind] if key not in _LAYOUT}
    ways = sheets(content, name, **{key: options.get(key) for key in _LAYOUT})
    return agreed(ways, lambda sheet: read(sheet, **own))


def fill(
    part: Mapping[str, Any], kind: str, folder: Path, *, lab: bool, field: str = ""
) -> tuple[dict[str, Any], str]:
    """`part` with numbers in place of `file` and its options, and a unit that they were converted from.

    This opens a path, so a spec that came over HTTP must never reach it. `field` is the part's, for messages.
    """
    part = {"normalise" if key == "normalize" else key: value for key, value in part.items()}
    try:
        if not isinstance(part["file"], str | os.PathLike):
            raise SpecError.at("file", "must be the path of a table, such as measured.csv")
        if str(part.get("kind", kind)).strip().lower() != kind:
            raise SpecError.at("file", f"goes with kind: {kind} only")
        if "values" in part or "frequencies" in part:
            raise SpecError.at("file", "stands for the numbers; give the file or the numbers, not both")
        path = locate(part["file"], folder)
        try:
            filling = read_filling(read_bytes(path), path.name, kind, part, lab=lab)
        except UnreadableError as fault:
            raise fault.as_spec_error(str(path), "file") from None
    except SpecError as error:
        raise error.under(field) from None
    for warning in filling.warnings:
        warnings.warn(f"{f'{field}.file' if field else path}: {warning}", FloqheatWarning, stacklevel=3)
    rest = {key: value for key, value in part.items() if key not in ("file", *FILE_OPTIONS[kind])}
    return {"kind": kind, **rest, **filling.fields}, filling.converted_from
