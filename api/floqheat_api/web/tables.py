"""A spectrum's or a waveform's table from a file's bytes.

Like measured currents (`data_files.confined`), it is read by a process with limits on its time and memory,
which runs this file as a script.
"""

import contextlib
import json
import os
import subprocess
import sys
from functools import partial
from typing import Any

from floqheat_jobs.data_files.confined import MOST_MEMORY, MOST_SECONDS
from floqheat_jobs.data_files.sources import agreed, sheets
from floqheat_jobs.data_files.spectra import read_spectrum
from floqheat_jobs.data_files.text import UnreadableError
from floqheat_jobs.data_files.waveforms import read_waveform
from floqheat_jobs.errors import SpecError


def read_table(content: bytes, *, name: str, options: dict[str, Any], kind: str, lab: bool) -> dict[str, Any]:
    """The `fields` of the spec that the file stands for, and `warnings`. Raises `SpecError`."""
    request = json.dumps({"name": name, "options": options, "kind": kind, "lab": lab})
    try:
        child = subprocess.run(
            [sys.executable, "-P", __file__],
            input=f"{request}\n".encode() + content,
            capture_output=True,
            env=os.environ
            | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
            timeout=MOST_SECONDS,
            check=True,
        )
    except subprocess.SubprocessError:
        raise SpecError(f"{name} is damaged, or too large to read; save the table alone, as CSV.") from None
    answer: dict[str, Any] = json.loads(child.stdout)
    if "refusal" in answer:
        raise SpecError(answer["refusal"])
    return answer


def _answer(content: bytes, name: str, options: dict[str, Any], kind: str, lab: bool) -> dict[str, Any]:
    layout = {key: options.pop(key, None) for key in ("decimal", "skip", "sheet")}
    read = partial(read_spectrum, lab=lab) if kind == "tabulated" else read_waveform
    try:
        filling = agreed(sheets(content, name, **layout), lambda sheet: read(sheet, **options))
    except UnreadableError as fault:
        return {"refusal": str(fault.as_spec_error(name))}
    except SpecError as error:
        return {"refusal": str(error)}
    return {"fields": filling.fields, "warnings": filling.warnings}


if __name__ == "__main__":
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        for limit, most in (("CORE", 0), ("CPU", 2 * int(MOST_SECONDS)), ("AS", MOST_MEMORY)):
            resource.setrlimit(getattr(resource, f"RLIMIT_{limit}"), (most, most))
    asked = json.loads(sys.stdin.buffer.readline())
    json.dump(_answer(sys.stdin.buffer.read(), **asked), sys.stdout)
