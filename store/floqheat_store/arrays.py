"""Arrays as column values, in the .npy format: versioned, and carrying its own layout."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

_layouts: dict[bytes, np.dtype[Any]] = {}


def pack(array: NDArray[Any]) -> bytes:
    buffer = io.BytesIO()
    np.lib.format.write_array(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def pack_indices(indices: NDArray[Any]) -> bytes:
    return pack(indices.astype(np.min_scalar_type(int(indices.max()))))


def unpack(blob: bytes) -> NDArray[Any]:
    """A read-only view of the blob, which holds a one-dimensional array."""
    length_ends = 10 if blob[6] == 1 else 12
    data_starts = length_ends + int.from_bytes(blob[8:length_ends], "little")
    # Parsing the header takes longer than all else, and apart from the shape it is nearly always the same.
    layout = blob[length_ends : blob.rindex(b"'shape'", 0, data_starts)]
    if layout not in _layouts:
        _layouts[layout] = np.lib.format.read_array(io.BytesIO(blob), allow_pickle=False).dtype
    return np.frombuffer(blob, _layouts[layout], offset=data_starts)


def unpack_indices(blob: bytes) -> NDArray[np.int64]:
    return unpack(blob).astype(np.int64)
