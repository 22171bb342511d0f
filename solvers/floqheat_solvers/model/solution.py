"""What a method returns."""

from dataclasses import dataclass, field

from ..numerics.arrays import Array, BoolArray, RealArray


@dataclass(frozen=True)
class Field:
    shape: tuple[int, ...]
    """Without the axis of points."""
    complex: bool = False


@dataclass(frozen=True, eq=False)
class Solution:
    """The first axis of every array is the point. A point with no value is NaN, and a flag says why."""

    values: dict[str, Array]
    flags: dict[str, BoolArray]


@dataclass(frozen=True, eq=False)
class Attempt:
    """A batch solved at one resolution. Errors have the shape of the heat current, or broadcast to it."""

    values: dict[str, Array]
    gross: RealArray
    """The sum of the flows that cancel in each current."""
    flags: dict[str, BoolArray] = field(default_factory=dict)
    known_error: RealArray | float = 0.0
    """What neither `bound` nor comparing two attempts would show."""
    bound: RealArray | float = float("inf")
    """A bound on the rest of the error that needs no second attempt."""
    blind_spot: RealArray | float = 0.0
    """What two attempts could both miss, though `bound` would not."""
    first_law: bool = False
    """The equation conserves energy exactly, so that any residual is numerical error."""
    observable_bound: RealArray | float = float("inf")
    """(P,): on the error of every observable, with no second attempt."""
    unsolved: RealArray | float = 0.0
    """(P,): the most that a linear solve which gave up adds to `known_error`."""
