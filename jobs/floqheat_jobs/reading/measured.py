"""`file:` in a spec: a measured spectrum or waveform, read by the client and sent as numbers."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from floqheat_jobs.data_files import fill


def fill_tables(spec: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A copy of `spec` with each `file:` replaced by its numbers. The rest is left to the spec's checks."""
    filled = dict(spec)
    lab = str(spec.get("units", "")).strip().lower() == "lab"

    def filled_in(owner: Any, key: str, field: str, kind: str) -> Any:
        part = owner.get(key) if isinstance(owner, Mapping) else None
        if not isinstance(part, Mapping) or "file" not in part:
            return owner
        return {**owner, key: fill(part, kind, folder, lab=lab, field=f"{field}.{key}")[0]}

    baths = spec.get("baths")
    if isinstance(baths, list | tuple):
        filled["baths"] = [filled_in(b, "spectrum", f"baths[{i}]", "tabulated") for i, b in enumerate(baths)]
    elif baths is not None:
        filled["baths"] = filled_in(baths, "spectrum", "baths[0]", "tabulated")
    if "drive" in spec:
        filled["drive"] = filled_in(spec["drive"], "waveform", "drive", "samples")
    return filled
