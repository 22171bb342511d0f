"""Array types, and parameters that hold one value for each point of a batch."""

from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

RealArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
Array = NDArray[Any]

EPS = float(np.finfo(float).eps)


def per_point(value: ArrayLike) -> RealArray:
    """Shape (P,), or (1,) for a value that all points share."""
    return np.atleast_1d(np.asarray(value, dtype=float))


def pick(values: Array, points: IntArray) -> Array:
    """The rows of some points; a shared row stays shared."""
    return values if len(values) == 1 else values[points]


def column(values: Array) -> Array:
    """Per-point values, shaped to broadcast against arrays whose last axes are (P, N)."""
    return values if len(values) == 1 else values[:, None]


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Array:
    """The quotient, and zero where the denominator vanishes."""
    if np.all(denominator):
        return np.asarray(np.divide(numerator, denominator))
    vanishes = np.equal(denominator, 0)
    return np.asarray(np.where(vanishes, 0, numerator) / np.where(vanishes, 1, denominator))


class Parametrised:
    """Something whose numeric parameters may differ from point to point."""

    def __init__(self, *parameters: ArrayLike) -> None:
        self.parameters = tuple(per_point(value) for value in parameters)

    @property
    def size(self) -> int:
        return max((len(values) for values in self.parameters), default=1)

    @property
    def columns(self) -> tuple[RealArray, ...]:
        return tuple(column(values) for values in self.parameters)

    def take(self, points: IntArray) -> Self:
        taken = copy(self)
        taken.parameters = tuple(pick(values, points) for values in self.parameters)
        return taken
