"""A spectrum's or a waveform's table from the bytes of a stranger's file."""

from functools import partial
from typing import Any

from floqheat_jobs.data_files.confined import run_confined
from floqheat_jobs.data_files.sources import agreed, sheets
from floqheat_jobs.data_files.spectra import read_spectrum
from floqheat_jobs.data_files.text import UnreadableError
from floqheat_jobs.data_files.waveforms import read_waveform


def read_table(content: bytes, *, name: str, options: dict[str, Any], kind: str, lab: bool) -> dict[str, Any]:
    """The `fields` of the spec that the file stands for, and `warnings`. Raises `SpecError`."""
    try:
        return run_confined(_table, content, name, options=options, kind=kind, lab=lab)
    except UnreadableError as fault:
        raise fault.as_spec_error(name) from None


def _table(content: bytes, name: str, options: dict[str, Any], kind: str, lab: bool) -> dict[str, Any]:
    layout = {key: options.pop(key, None) for key in ("decimal", "skip", "sheet")}
    read = partial(read_spectrum, lab=lab) if kind == "tabulated" else read_waveform
    filling = agreed(sheets(content, name, **layout), lambda sheet: read(sheet, **options))
    return {"fields": filling.fields, "warnings": filling.warnings}
