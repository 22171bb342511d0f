"""`file:` in a spec: a measured spectrum or waveform, read by the client and sent as numbers."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from floqheat_jobs.data_files import fill

_LISTS = ("baths", "tones")
_PLACES = {
    ("baths", "spectrum"): "tabulated",
    ("drive", "waveform"): "samples",
    ("drive", "tones", "waveform"): "samples",
}


def fill_tables(spec: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A copy of `spec` with each `file:` replaced by its numbers. The rest is left to the spec's checks."""
    lab = str(spec.get("units", "")).strip().lower() == "lab"

    def filled(part: Any, way: tuple[str, ...], kind: str, field: str) -> Any:
        if not isinstance(part, Mapping):
            return part
        if not way:
            return fill(part, kind, folder, lab=lab, field=field)[0] if "file" in part else part
        key, rest = way[0], way[1:]
        if key not in part:
            return part
        inner, field = part[key], f"{field}.{key}".lstrip(".")
        if isinstance(inner, list | tuple) and key in _LISTS:
            return {**part, key: [filled(item, rest, kind, f"{field}[{n}]") for n, item in enumerate(inner)]}
        return {**part, key: filled(inner, rest, kind, field + "[0]" * (key in _LISTS))}

    for way, kind in _PLACES.items():
        spec = filled(spec, way, kind, "")
    return dict(spec)
