"""Sheets from Python's own objects. pandas and xarray are known by their attributes, and never imported."""

import itertools
import json
import re
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floqheat_jobs.data_files.arrays import Array, Arrays
from floqheat_jobs.data_files.sheet import Heading, Note, Sheet, matrix_headings
from floqheat_jobs.data_files.tables import from_cells
from floqheat_jobs.data_files.text import UnreadableError
from floqheat_jobs.data_files.unit_labels import split_unit, stated

_MOST_LABELLED = 1000
_UNIT_OF = re.compile(r"units?\.(.+)|(.+)[._]units?")


def from_object(source: Any) -> Sheet:
    if hasattr(source, "data_vars"):
        return from_dataset(source)
    if hasattr(source, "to_dataset"):
        return from_dataset(source.to_dataset(name=source.name or "values"))
    if hasattr(source, "reset_index"):
        return _from_frame(source if hasattr(source, "columns") else source.to_frame())
    if hasattr(source, "to_xarray"):
        return from_dataset(source.to_xarray())
    if isinstance(source, Mapping):
        return from_mapping(source)
    if isinstance(source, np.ndarray) and source.dtype.names:
        return from_mapping({name: source[name] for name in source.dtype.names})
    if isinstance(source, np.ndarray | list | tuple):
        return from_mapping({"": source})
    raise UnreadableError(
        f"a {type(source).__name__} is not data; give a path, a dict of arrays, a DataFrame or a Dataset"
    )


def from_mapping(content: Mapping[Any, Any]) -> Sheet:
    """Inner mappings give dotted names. A text is a note, or the unit of the array that it is named after."""
    entries = dict(_flattened(content, ""))
    texts = {name: words for name, entry in entries.items() if (words := _words(entry)) is not None}
    units = {
        found[1] or found[2]: words[0]
        for name, words in texts.items()
        if len(words) == 1 and (found := _UNIT_OF.fullmatch(name))
    }
    # floqheat's own .npz and .mat files list the axes of their maps.
    axes = tuple(texts.get("axis_names", ()))
    units |= dict(zip(axes, texts.get("axis_units", ()), strict=False))
    shape = tuple(np.size(entries.get(axis, ())) for axis in axes)
    arrays = []
    for name, entry in entries.items():
        if name not in texts:
            values = _numbers(entry, name)
            heading = Heading.of(name, stated(units.get(name) or _own_unit(entry)))
            if name in axes:
                arrays.append(Array(heading, values.ravel(), (name,)))
            else:
                own = getattr(entry, "dims", None)
                arrays.append(Array(heading, values, axes if axes and values.shape == shape else own))
    notes = [
        Note(None, f"{name}: {', '.join(words[:20])}")
        for name, words in texts.items()
        if not _UNIT_OF.fullmatch(name) and not "".join(words[:1]).startswith(("{", "["))
    ]
    long = [array for array in arrays if array.values.size > 1]
    if len(long) == 1 and np.squeeze(long[0].values).ndim == 2 and not np.iscomplexobj(long[0].values):
        table = from_cells(np.squeeze(long[0].values).astype(float).tolist(), ".")
        table.notes = notes
        return table
    return Arrays(arrays, notes)


def _flattened(content: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, entry in content.items():
        if isinstance(entry, np.ndarray) and entry.dtype.names:
            entry = {name: entry[name] for name in entry.dtype.names}
        if isinstance(entry, Mapping):
            yield from _flattened(entry, f"{prefix}{key}.")
        elif entry is not None:
            yield f"{prefix}{key}", entry


def _own_unit(entry: Any) -> str:
    """That of an xarray variable, or of a quantity of Pint or Astropy."""
    return str(getattr(entry, "units", None) or getattr(entry, "unit", None) or "")


def _words(entry: Any) -> list[str] | None:
    """The texts in an entry, unless it has other things too."""
    if isinstance(entry, np.ndarray) and entry.dtype.kind not in "OSU":
        return None
    items = np.ravel(np.asarray(getattr(entry, "magnitude", entry), dtype=object)).tolist()
    if not items or not all(isinstance(item, str | bytes) for item in items):
        return None
    words = [(item.decode(errors="replace") if isinstance(item, bytes) else item).strip() for item in items]
    try:
        np.array(words, dtype=float)
    except ValueError:
        return words
    return None


def _numbers(entry: Any, name: str) -> NDArray[Any]:
    try:
        if hasattr(entry, "isna"):
            entry = entry.astype(object).where(~entry.isna(), None) if entry.dtype.kind != "c" else entry
        values: Any = np.ma.asarray(getattr(entry, "magnitude", entry))
        if values.dtype.kind in "mM":
            raise TypeError
        return np.asarray((values if values.dtype.kind == "c" else values.astype(float)).filled(np.nan))
    except (TypeError, ValueError):
        raise UnreadableError(
            f"{name[:60] or 'it'} is not an array of numbers; correct it, or leave it out"
        ) from None


def _from_frame(frame: Any) -> Sheet:
    labels = list(frame.columns)
    if labels == list(range(len(labels))) and frame.columns.name is None and frame.index.name is None:
        return from_mapping({"": frame.to_numpy()})
    if all(isinstance(label, Real) for label in labels):
        down, across, values = matrix_headings(f"{frame.index.name or ''}\\{frame.columns.name or ''}")
        return Arrays(
            [
                Array(down, _numbers(frame.index.to_numpy(), "the index"), ("rows",)),
                Array(across, _numbers(labels, "the columns"), ("columns",)),
                Array(values, _numbers(frame.to_numpy(na_value=np.nan), "the table"), ("rows", "columns")),
            ]
        )
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = {}
    for label, column in frame.items():
        name = f"{label[0]} [{stated(str(label[-1]))}]" if isinstance(label, tuple) else str(label)
        if name in columns:
            raise UnreadableError(f"two columns are headed {name[:60]!r}; rename or drop one")
        is_remark = column.dtype.kind in "mM" or (column.dtype.kind == "O" and _words(column.dropna()))
        columns[name] = None if is_remark else column.reset_index(drop=True)
    return from_mapping(columns)


def from_dataset(dataset: Any) -> Arrays:
    """A dimension with text labels, such as the baths, gives an array for each label."""
    layout = json.loads(dataset.attrs.get("floqheat_layout", "{}"))
    labels = {
        dim: texts
        for dim in dataset.dims
        if dim in dataset.coords
        and dataset[dim].dtype.kind in "OSU"
        and (texts := [w.decode() if isinstance(w, bytes) else str(w) for w in dataset[dim].to_numpy()])
    }
    arrays = []
    for key in (*dataset.coords, *dataset.data_vars):
        variable = dataset.variables[key]
        if variable.dtype.kind not in "iufc":
            continue
        name = layout.get("axes", {}).get(key, str(key))
        long_name = str(variable.attrs.get("long_name", ""))
        unit = variable.attrs.get("units") or variable.attrs.get("unit") or split_unit(long_name)[1]
        labelled = [dim for dim in variable.dims if dim in labels]
        choices = itertools.product(*(enumerate(labels[dim]) for dim in labelled))
        for choice in itertools.islice(choices, _MOST_LABELLED):
            part = variable.isel({dim: place for dim, (place, _) in zip(labelled, choice, strict=True)})
            words = {dim: word for dim, (_, word) in zip(labelled, choice, strict=True)}
            # As the columns of a result's CSV file are named.
            method = [words.pop("equation")] if "equation" in words else []
            own = Heading.of(name, stated(str(unit)))
            heading = Heading(".".join([*method, own.name, *words.values()]), own.unit, (name, long_name))
            arrays.append(Array(heading, part.to_numpy(), tuple(map(str, part.dims))))
    notes = {key: text for key, text in dataset.attrs.items() if isinstance(text, str)}
    return Arrays(arrays, [Note(None, f"{k}: {text}") for k, text in notes.items() if text[:1] not in "{["])
