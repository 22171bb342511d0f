"""NetCDF, in the classic format that every tool reads and that needs no C library.

It is the xarray data set, but for what that format lacks: a complex variable is two, `_real` and `_imag`;
the mode is a code; and an axis whose name is not plain ASCII is renamed.
"""

import io
import json
import struct
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from floqheat_jobs.errors import FloqheatError
from floqheat_jobs.formats.labelled import FLAG_PREFIX, METHOD_DIM, to_xarray, variable_name
from floqheat_jobs.results.document import Document
from floqheat_jobs.results.metadata import MODES, as_text, identifiers, mode_codes
from floqheat_jobs.results.quantities import QUANTITIES

if TYPE_CHECKING:
    import xarray

# Raised only by a change of this file's layout that an older reader would misread.
_LAYOUT_VERSION = 1


def write(result: Document, file: BinaryIO) -> None:
    dataset = to_xarray(result)
    for name, variable in list(dataset.data_vars.items()):
        if np.iscomplexobj(variable):
            parts = {f"{name}_real": variable.real, f"{name}_imag": variable.imag}
            dataset = dataset.drop_vars([name]).assign(
                {k: v.assign_attrs(variable.attrs) for k, v in parts.items()}
            )
        elif variable.dtype == object:
            dataset[name] = variable.copy(data=mode_codes(variable.to_numpy())).assign_attrs(
                flag_values=np.arange(len(MODES), dtype=np.int8), flag_meanings=" ".join(["none", *MODES[1:]])
            )
    names = [axis.name for _, axis in result.coordinates]
    stored = identifiers(names, unwanted="[^A-Za-z0-9_.]")
    dataset = dataset.rename({old: new for old, new in zip(names, stored, strict=True) if old != new})
    layout = {"version": _LAYOUT_VERSION, "axes": dict(zip(stored, names, strict=True))}
    file.write(dataset.assign_attrs(floqheat_layout=as_text(layout)).to_netcdf(engine="scipy"))


def read(data: bytes) -> Document:
    import xarray

    try:
        with xarray.open_dataset(io.BytesIO(data), engine="scipy", decode_times=False) as dataset:
            document = _document(dataset.load())
    except KeyError as error:
        raise FloqheatError(f"This NetCDF file is not a floqheat result: it has no {error}.") from None
    except (ValueError, TypeError, IndexError, OSError, struct.error):
        raise FloqheatError("This NetCDF file is damaged or cut short; save or download it again.") from None
    return Document.from_dict(document)


def _document(dataset: "xarray.Dataset") -> dict[str, Any]:
    layout = json.loads(dataset.attrs["floqheat_layout"])
    if layout["version"] > _LAYOUT_VERSION:
        raise FloqheatError("This NetCDF file is from a later floqheat; upgrade to open it.")
    methods = _labels(dataset, METHOD_DIM)
    peaks = json.loads(dataset.attrs.get("peaks", "{}"))
    document = {
        key: json.loads(dataset.attrs[key]) for key in ("complete", "units", "spec", "provenance", "warnings")
    }
    axes: dict[Any, dict[str, Any]] = {}
    for stored, name in layout["axes"].items():
        axis = {
            "name": name,
            "unit": dataset[stored].attrs.get("units", ""),
            "values": dataset[stored].to_numpy(),
        }
        if stored in dataset.dims:
            axes[stored] = axis | {"linked": []}
        else:
            axes[dataset[stored].dims[0]]["linked"].append(axis)
    document["axes"] = list(axes.values())
    document["methods"] = {
        method: _tree(dataset.isel({METHOD_DIM: position}), method)
        | ({"peaks": peaks[method]} if method in peaks else {})
        for position, method in enumerate(methods)
    }
    return document


def _labels(dataset: "xarray.Dataset", dim: str) -> list[str]:
    return [str(label) for label in dataset[dim].to_numpy()]


def _tree(dataset: "xarray.Dataset", method: str) -> dict[str, Any]:
    # A job with no bath has no variable for these.
    tree: dict[str, Any] = {"heat_current": {}, "error": {}}
    for path, quantity in QUANTITIES.items():
        name = variable_name(path)
        stored = dataset.get(f"{name}_real" if quantity.kind is complex else name)
        if stored is None or method not in stored.attrs["methods"].split():
            continue
        values: NDArray[Any] = stored.to_numpy()
        if quantity.kind is complex:
            values = values.astype(complex)
            values.imag = dataset[f"{name}_imag"].to_numpy()
        elif quantity.kind is str:
            values = np.array(MODES, dtype=object)[values]
        group, _, key = path.rpartition("/")
        dim = "bath" if quantity.per_bath else "observable"
        leaf = dict(zip(_labels(dataset, dim), values, strict=True)) if quantity.by_name else values
        (tree.setdefault(group, {}) if group else tree)[key] = leaf
    masks = {str(name): mask for name, mask in dataset.data_vars.items() if str(name).startswith(FLAG_PREFIX)}
    tree["flags"] = {
        name.removeprefix(FLAG_PREFIX): np.flatnonzero(mask) for name, mask in masks.items() if mask.any()
    }
    return tree
