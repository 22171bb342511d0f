"""What is asked of a model, and how exactly."""

from dataclasses import dataclass
from typing import Literal

from ..numerics.arrays import ComplexArray, RealArray

CYCLE_SAMPLES = 64


@dataclass(frozen=True, eq=False)
class Transient:
    """A named state is one of H(0); `thermal` is at the temperature of the first bath that has one."""

    times: RealArray
    initial_state: Literal["ground", "excited", "thermal"] | ComplexArray = "ground"


@dataclass(frozen=True, eq=False)
class Options:
    rtol: float = 1e-6
    lamb_shift: bool = True
    harmonics: int = 8
    outputs: frozenset[str] = frozenset()
    transient: Transient | None = None
    model_rtol: float = 1e-3
    """For what stands in for the model itself, relative to each bath's own current."""
