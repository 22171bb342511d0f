"""A spectrum's or a waveform's table from the bytes of a stranger's file."""

from typing import Any

from floqheat_jobs.data_files.confined import run_confined
from floqheat_jobs.data_files.fillings import read_filling
from floqheat_jobs.data_files.text import UnreadableError


def read_table(content: bytes, *, name: str, options: dict[str, Any], kind: str, lab: bool) -> dict[str, Any]:
    """The `fields` of the spec that the file stands for, and `warnings`. Raises `SpecError`."""
    try:
        return run_confined(_table, content, name, options=options, kind=kind, lab=lab)
    except UnreadableError as fault:
        raise fault.as_spec_error(name) from None


def _table(content: bytes, name: str, options: dict[str, Any], kind: str, lab: bool) -> dict[str, Any]:
    filling = read_filling(content, name, kind, options, lab=lab)
    return {"fields": filling.fields, "warnings": filling.warnings}
