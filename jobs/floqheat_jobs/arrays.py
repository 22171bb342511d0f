"""The types of the arrays that the rooms hand to each other."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Records = NDArray[np.void]
"""One structured row a point: a solver's values, then a boolean for each of its flags."""
