"""Arrays as column values, in the .npy format: versioned, and carrying its own layout."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray


def pack(array: NDArray[Any]) -> bytes:
    buffer = io.BytesIO()
    np.lib.format.write_array(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def pack_indices(indices: NDArray[Any]) -> bytes:
    return pack(indices.astype(np.min_scalar_type(int(indices.max()))))


def unpack(blob: bytes) -> NDArray[Any]:
    return np.lib.format.read_array(io.BytesIO(blob), allow_pickle=False)


def unpack_indices(blob: bytes) -> NDArray[np.int64]:
    return unpack(blob).astype(np.int64)
