"""What a file or a picture says beside its numbers, and the names and codes that they share."""

import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floqheat_jobs.results.document import Document

# A format with no arrays of text stores a machine's mode as its position here. Only ever append.
MODES = ("", "engine", "refrigerator", "heater", "accelerator")


def as_text(value: Any) -> str:
    """JSON in ASCII, which no tool's idea of an encoding can spoil."""
    return json.dumps(value, separators=(",", ":"), default=lambda scalar: scalar.item())


def descriptions(result: Document) -> dict[str, str]:
    """All that is not an array, as JSON texts."""
    peaks = {method: tree["peaks"] for method, tree in result.methods.items() if "peaks" in tree}
    parts = {
        "spec": result.spec,
        "provenance": result.provenance,
        "units": result.units,
        "complete": result.complete,
        "warnings": result.warnings,
    }
    return {name: as_text(part) for name, part in (parts | ({"peaks": peaks} if peaks else {})).items()}


def bath_names(result: Document) -> list[str]:
    return list(next(iter(result.methods.values()))["heat_current"])


def observable_names(result: Document) -> list[str]:
    return next((list(tree["observables"]) for tree in result.methods.values() if "observables" in tree), [])


def short_name(path: str) -> str:
    return path.removeprefix("thermodynamics/")


def mode_codes(modes: NDArray[Any]) -> NDArray[np.int8]:
    return np.select([modes == mode for mode in MODES], list(range(len(MODES)))).astype(np.int8)


def identifiers(labels: Iterable[str], unwanted: str = "[^A-Za-z0-9_]") -> list[str]:
    """Distinct names for `labels` that start with a letter and hold nothing `unwanted`.

    A label that is such a name already keeps it, so that no other can take it over.
    """
    labels = list(labels)
    stems = [re.sub(r"^(?![A-Za-z])", "x", re.sub(unwanted, "_", label))[:58] for label in labels]
    taken = {stem for stem, label in zip(stems, labels, strict=True) if stem == label}
    names = []
    for label, stem in zip(labels, stems, strict=True):
        name, count = stem, 1
        while stem != label and name in taken:
            count += 1
            name = f"{stem}_{count}"
        taken.add(name)
        names.append(name)
    return names
