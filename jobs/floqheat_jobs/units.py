"""The two systems of units, and the only place where one is turned into the other.

The solvers set ħ = k_B = 1. For lab units their unit of energy is h × 1 GHz, so that their unit of
angular frequency is 2π × 1 GHz, and every 2π below follows from that one choice.
"""

import math
from dataclasses import dataclass
from typing import Literal

Units = Literal["natural", "lab"]

# All three are exact in the SI.
PLANCK = 6.62607015e-34
BOLTZMANN = 1.380649e-23
CHARGE = 1.602176634e-19

HERTZ = 1e9
"""The lab unit of frequency."""

_JOULES = PLANCK * HERTZ
RADIANS_PER_SECOND = 2 * math.pi * HERTZ


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity: its lab unit, and how many of the solvers' units make one of those."""

    name: str
    lab_unit: str
    lab_size: float

    def unit(self, units: Units) -> str:
        return self.lab_unit if units == "lab" else ""

    def size(self, units: Units) -> float:
        """Multiply by this on the way into the solvers, and divide by it on the way out."""
        return self.lab_size if units == "lab" else 1.0


PURE = Dimension("pure number", "", 1.0)
FREQUENCY = Dimension("frequency", "GHz", 1.0)
TEMPERATURE = Dimension("temperature", "mK", 1e-3 * BOLTZMANN / _JOULES)
TIME = Dimension("time", "ns", 1e-9 * RADIANS_PER_SECOND)
POWER = Dimension("power", "W", 1 / (_JOULES * RADIANS_PER_SECOND))
ENTROPY_RATE = Dimension("entropy rate", "W/K", 1 / (BOLTZMANN * RADIANS_PER_SECOND))
FLUX = Dimension("flux", "Φ0", 1.0)
ANGLE = Dimension("phase", "rad", 1.0)
IN_ANY_UNITS = (FLUX, ANGLE)

# These exist in lab units alone. They are taken to the SI, in which a device's formulas are written.
RESISTANCE = Dimension("resistance", "Ω", 1.0)
CAPACITANCE = Dimension("capacitance", "fF", 1e-15)
INDUCTANCE = Dimension("inductance", "pH", 1e-12)
CURRENT = Dimension("current", "nA", 1e-9)
ELECTRICAL = (RESISTANCE, CAPACITANCE, INDUCTANCE, CURRENT)

# What may follow a number, with the power of ten that takes it to the lab unit.
SUFFIXES: dict[str, tuple[Dimension, int]] = {
    "Hz": (FREQUENCY, -9),
    "kHz": (FREQUENCY, -6),
    "MHz": (FREQUENCY, -3),
    "GHz": (FREQUENCY, 0),
    "THz": (FREQUENCY, 3),
    "nK": (TEMPERATURE, -6),
    "uK": (TEMPERATURE, -3),
    "mK": (TEMPERATURE, 0),
    "K": (TEMPERATURE, 3),
    "fs": (TIME, -6),
    "ps": (TIME, -3),
    "ns": (TIME, 0),
    "us": (TIME, 3),
    "ms": (TIME, 6),
    "s": (TIME, 9),
    "Ohm": (RESISTANCE, 0),
    "kOhm": (RESISTANCE, 3),
    "MOhm": (RESISTANCE, 6),
    "aF": (CAPACITANCE, -3),
    "fF": (CAPACITANCE, 0),
    "pF": (CAPACITANCE, 3),
    "nF": (CAPACITANCE, 6),
    "fH": (INDUCTANCE, -3),
    "pH": (INDUCTANCE, 0),
    "nH": (INDUCTANCE, 3),
    "uH": (INDUCTANCE, 6),
    "pA": (CURRENT, -3),
    "nA": (CURRENT, 0),
    "uA": (CURRENT, 3),
    "mA": (CURRENT, 6),
    "mΦ0": (FLUX, -3),
    "Φ0": (FLUX, 0),
    "rad": (ANGLE, 0),
    "deg": (ANGLE, 0),
}
