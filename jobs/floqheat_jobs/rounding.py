"""The canonical rounding that makes two spellings of a number one cache key."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

DIGITS = 12

# The powers of ten that a float holds exactly.
_POWERS = np.array([float(10**k) for k in range(23)])


def rounded(values: ArrayLike, digits: int = DIGITS) -> NDArray[np.float64]:
    """`values` to `digits` significant digits, with no negative zero."""
    given = np.asarray(values, dtype=float)
    flat = given.ravel()
    decimals = (
        digits - 1 - np.floor(np.log10(np.where(np.isfinite(flat) & (flat != 0), abs(flat), 1.0))).astype(int)
    )
    exact = (decimals >= 0) & (decimals < len(_POWERS))
    # A whole number over an exact power of ten is the float that its decimal spelling reads as.
    scale = _POWERS[np.where(exact, decimals, 0)]
    result = np.rint(flat * scale) / scale
    result[~exact] = [float(f"{value:.{digits - 1}e}") for value in flat[~exact].tolist()]
    return np.reshape(result + 0.0, given.shape)
