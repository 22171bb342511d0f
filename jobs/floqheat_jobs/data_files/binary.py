"""The binary formats, each by its own library, which is loaded only for a file that needs it.

The sizes that a file declares are checked before it is unpacked. Nothing is unpickled, no formula is run,
and no link to another file is followed.
"""

import io
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from floqheat_jobs.data_files.arrays import MOST_NUMBERS, check_size
from floqheat_jobs.data_files.in_memory import from_dataset, from_mapping
from floqheat_jobs.data_files.sheet import Sheet
from floqheat_jobs.data_files.tables import from_cells
from floqheat_jobs.data_files.text import UnreadableError

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MOST_CELLS = MOST_NUMBERS // 10
_MOST_HDF5_ITEMS = 10_000


def read_binary(data: bytes, suffix: str, *, sheet: object, decimal: str | None, skip: int) -> Sheet | None:
    """None for text. The content tells the format, and the suffix only where the format has no signature."""
    reader: Callable[[bytes], Sheet]
    if data.startswith(b"PK\x03\x04"):
        kind, reader = ".xlsx or .npz", lambda data: _archive(data, sheet, decimal, skip)
    elif data.startswith(b"\x93NUMPY"):
        kind, reader = ".npy", lambda data: from_mapping({"": _npy(data)})
    elif _HDF5 in (data[:8], data[512:520]):
        kind, reader = "HDF5", _hdf5
    elif data[:4] in (b"CDF\x01", b"CDF\x02"):
        kind, reader = "NetCDF", lambda data: _netcdf(data, "scipy")
    elif (data[126:128] in (b"IM", b"MI") and b"\0" in data[124:126]) or (
        suffix == ".mat" and b"\0" in data[:4]
    ):
        kind, reader = ".mat", _mat
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise UnreadableError("this is an old or encrypted Excel file; save it as .xlsx or CSV")
    else:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            return reader(data)
    except (UnreadableError, MemoryError, ImportError):
        raise
    except Exception as error:
        # These libraries answer a damaged file with errors of every type.
        cause = f"{type(error).__name__}: {str(error)[:100]}"
        raise UnreadableError(f"this {kind} file cannot be read ({cause}); save it again") from None


def _archive(data: bytes, sheet: object, decimal: str | None, skip: int) -> Sheet:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile unpacks no more than an entry declares.
        check_size(sum(entry.file_size for entry in archive.infolist()) / 8)
        names = archive.namelist()
        if "[Content_Types].xml" in names:
            return _workbook(data, sheet, decimal, skip)
        arrays = {name[:-4]: _npy(archive.read(name)) for name in names if name.endswith(".npy")}
    if not arrays:
        raise UnreadableError("this archive is neither .xlsx nor .npz; unpack it, or save it as one of those")
    return from_mapping(arrays)


def _npy(data: bytes) -> NDArray[Any]:
    file, npy = io.BytesIO(data), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise UnreadableError("it holds pickled objects, which are never loaded; save plain arrays")
    check_size(math.prod(shape) * max(1, dtype.itemsize / 8))
    return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))


def _workbook(data: bytes, wanted: object, decimal: str | None, skip: int) -> Sheet:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    pages = {page.title: page for page in book.worksheets}
    titles = ", ".join(map(repr, pages))
    if wanted is not None:
        by_number = {str(number): page for number, page in enumerate(pages.values(), start=1)}
        if (page := (by_number | pages).get(str(wanted))) is None:
            raise UnreadableError(f"there is no sheet {str(wanted)[:60]!r}; it has {titles}")
        return from_cells(_cells(page), decimal, skip)
    filled = [title for title, page in pages.items() if _has_numbers(page)] or list(pages)[:1]
    if len(filled) > 1:
        raise UnreadableError(
            f"the sheets {', '.join(map(repr, filled))} all hold numbers; "
            f"choose one with an option like sheet: {filled[0]!r}"
        )
    return from_cells(_cells(pages[filled[0]]), decimal, skip)


def _has_numbers(page: Any) -> bool:
    """Whether it has more of them than a page of notes would: two rows without text, or eight with."""
    rows = ([type(cell) in (int, float) for cell in row if cell is not None] for row in _cells(page))
    score = 0
    for numeric in rows:
        score += any(numeric) * (4 if all(numeric) or sum(numeric) > 1 else 1)
        if score >= 8:
            return True
    return False


def _cells(page: Any) -> Iterator[tuple[Any, ...]]:
    # Some programs declare too small a sheet, and others the largest there is.
    page.reset_dimensions()
    count = 0
    for row in page.iter_rows(values_only=True):
        count += len(row) + 1
        if count > _MOST_CELLS:
            raise UnreadableError(f"it has over {_MOST_CELLS:,} cells; save only the part that is needed")
        yield row


def _mat(data: bytes) -> Sheet:
    from scipy.io import loadmat, whosmat

    check_size(sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(data))))
    content = loadmat(io.BytesIO(data), simplify_cells=True)
    if any(type(entry).__name__ == "MatlabOpaque" for entry in content.values()):
        raise UnreadableError("only MATLAB can read its tables and strings; save arrays, or use writetable")
    return from_mapping(_plain({name: entry for name, entry in content.items() if name[:2] != "__"}))


def _plain(struct: dict[str, Any]) -> dict[str, Any]:
    """Without the empty arrays, the cell arrays of other things than text, and the sparse matrices."""
    kept: dict[str, Any] = {}
    for name, entry in struct.items():
        if isinstance(entry, dict):
            kept[name] = _plain(entry)
        elif (array := np.asarray(entry, dtype=object if isinstance(entry, list) else None)).size and (
            array.dtype != object or all(isinstance(item, str) for item in array.flat)
        ):
            kept[name] = array
    return kept


def _netcdf(data: bytes, engine: str) -> Sheet:
    import xarray

    file = io.BytesIO(data)
    with xarray.open_dataset(file, engine=engine, decode_times=False, decode_timedelta=False) as dataset:
        check_size(sum(variable.size for variable in dataset.variables.values()))
        return from_dataset(dataset.load())


def _hdf5(data: bytes) -> Sheet:
    """NetCDF-4, MATLAB's -v7.3, or plain data sets."""
    import h5py

    with h5py.File(io.BytesIO(data), "r") as file:
        datasets = _hdf5_datasets(file)
        check_size(sum((item.size or 0) * max(1, item.dtype.itemsize / 8) for item in datasets.values()))
        if "_NCProperties" in file.attrs or any("_Netcdf4Dimid" in item.attrs for item in datasets.values()):
            return _netcdf(data, "h5netcdf")
        content: dict[str, Any] = {}
        for path, item in datasets.items():
            name = path.replace("/", ".")
            if item.dtype.kind not in "iufcS" or path.startswith("#") or "MATLAB_empty" in item.attrs:
                continue
            kind = item.attrs.get("MATLAB_class")
            # MATLAB stores its arrays by columns, and its text as 16-bit codes.
            content[name] = np.transpose(item[()]) if kind else item[()]
            if kind == b"char":
                content[name] = "".join(map(chr, content[name].ravel()))
            if unit := item.attrs.get("units", item.attrs.get("unit")):
                content[f"units.{name}"] = unit
    return from_mapping(content)


def _hdf5_datasets(file: Any) -> dict[str, Any]:
    import h5py

    links: dict[str, Any] = {}

    def note(path: str, link: Any) -> bool | None:
        links[path] = link
        return len(links) > _MOST_HDF5_ITEMS or None

    if file.visititems_links(note):
        raise UnreadableError(f"it holds over {_MOST_HDF5_ITEMS:,} items; save only the part that is needed")
    items = {path: file[path] for path, link in links.items() if isinstance(link, h5py.HardLink)}
    datasets = {path: item for path, item in items.items() if isinstance(item, h5py.Dataset)}
    outside = [path for path, link in links.items() if not isinstance(link, h5py.HardLink | h5py.SoftLink)]
    outside += [path for path, item in datasets.items() if item.external or item.is_virtual]
    if outside:
        raise UnreadableError(
            f"{outside[0][:60]!r} points to another file, which is never opened; save the numbers themselves"
        )
    return datasets
