"""What each array of a result is: its dimension, its own axes, and whether each bath has one."""

from dataclasses import dataclass

from floqheat_jobs.units import ENTROPY_RATE, FREQUENCY, POWER, PURE, TEMPERATURE, TIME, Dimension, Units

# Raised only by a change that an older reader would misread.
FORMAT_VERSION = 1

FREQUENCY_AXIS = "drive.frequency"
TIME_AXIS = "time"


@dataclass(frozen=True)
class Quantity:
    """One entry under a method. Its `dims` come after the result's axes."""

    dimension: Dimension
    per_bath: bool = False
    dims: tuple[str, ...] = ()
    kind: type = float
    timeless: bool = False
    """Whether a transient leaves the time axis out of it."""
    edition: int = 1
    """Scripts read CSV columns by position, so a new quantity takes a higher number and comes last."""
    per_observable: bool = False

    @property
    def by_name(self) -> bool:
        """Whether it is an array for each bath or observable, and not one array."""
        return self.per_bath or self.per_observable


_CURRENT = Quantity(POWER, per_bath=True)
_MATRIX = ("row", "column")

QUANTITIES = {
    "heat_current": _CURRENT,
    "error": _CURRENT,
    "drive_power": Quantity(POWER),
    "state": Quantity(PURE, dims=_MATRIX, kind=complex),
    "contributions/populations": _CURRENT,
    "contributions/coherences": _CURRENT,
    "contributions/transitions": _CURRENT,
    "contributions/sidebands": _CURRENT,
    "harmonics": Quantity(POWER, per_bath=True, dims=("harmonic",), kind=complex),
    "cycle/heat_current": Quantity(POWER, per_bath=True, dims=("phase",)),
    "cycle/state": Quantity(PURE, dims=("phase", *_MATRIX), kind=complex),
    "quasienergies": Quantity(FREQUENCY, dims=("level",), timeless=True),
    "populations": Quantity(PURE, dims=("level",)),
    "thermodynamics/entropy_production": Quantity(ENTROPY_RATE),
    "thermodynamics/mode": Quantity(PURE, kind=str),
    "thermodynamics/efficiency": Quantity(PURE),
    "thermodynamics/carnot_efficiency": Quantity(PURE),
    "thermodynamics/cop": Quantity(PURE),
    "thermodynamics/carnot_cop": Quantity(PURE),
    "coupling_error": Quantity(POWER, per_bath=True, edition=2),
    "observables": Quantity(PURE, edition=3, per_observable=True),
}


def unit_table(units: Units) -> dict[str, str]:
    """The unit of every kind of number in a result. That of `cycle` is for its heat current."""
    dimensions = {"frequency": FREQUENCY, "temperature": TEMPERATURE, "time": TIME, "power": POWER}
    for path, quantity in QUANTITIES.items():
        first, _, last = path.partition("/")
        dimensions[last if first == "thermodynamics" else first] = quantity.dimension
    del dimensions["mode"], dimensions["observables"]
    dimensions["cycle"] = POWER
    return {"system": units} | {name: dimension.unit(units) for name, dimension in dimensions.items()}
