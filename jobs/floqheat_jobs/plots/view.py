"""The part of a result that a picture shows."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from floqheat_jobs.data_files.currents import Columns
from floqheat_jobs.errors import SpecError
from floqheat_jobs.plots.labels import setting, verbatim
from floqheat_jobs.reading.measurement import Measurement
from floqheat_jobs.results import coupling
from floqheat_jobs.results.document import Axis, Document, Variable
from floqheat_jobs.results.metadata import bath_names, short_name
from floqheat_jobs.results.quantities import TIME_AXIS
from floqheat_jobs.spec import parse_spec
from floqheat_jobs.spec.job import OUTPUTS

# With this many values or fewer, an axis gives a family of curves rather than a map.
MOST_CURVES = 6
_DECADES_FOR_LOG = 2.0
_PHASE = "phase"
TIMES = (TIME_AXIS, _PHASE)
"""The axes that run within a point."""


@dataclass(frozen=True)
class Trace:
    """A variable over the view's axes, with its flags as masks of the same shape."""

    method: str
    bath: str | None
    unit: str
    values: NDArray[np.float64]
    flags: dict[str, NDArray[np.bool_]]
    member: str | None = None
    """Which level, harmonic or observable it is."""
    coupling_error: NDArray[np.float64] | None = None

    def take(self, index: int | slice, axis: int = 0) -> Self:
        cut = (*[slice(None)] * axis, index)
        flags = {flag: mask[cut] for flag, mask in self.flags.items()}
        error = None if self.coupling_error is None else self.coupling_error[cut]
        return replace(self, values=self.values[cut], flags=flags, coupling_error=error)


@dataclass(frozen=True)
class View:
    """At most two `axes`, each sorted; every other axis of the result is held at one value."""

    result: Document
    quantity: str
    methods: list[str]
    baths: list[str]
    every_axis: list[Axis]
    picks: dict[str, int | NDArray[np.intp]]
    scale: str | None
    shows_flags: bool
    shows_check: bool
    measurement: Measurement | None = None

    @classmethod
    def of(
        cls,
        result: Document,
        quantity: str = "heat_current",
        methods: str | Sequence[str] | None = None,
        baths: str | Sequence[str] | None = None,
        at: Mapping[str, float] | None = None,
        scale: str | None = None,
        *,
        flags: bool = True,
        check: bool = True,
    ) -> Self:
        drawable, at = _drawable(result), at or {}
        if quantity == "heat_current" and not bath_names(result):
            quantity = next(
                name for name in ("observables", "populations", "drive_power") if name in drawable
            )
        _chosen("quantity", quantity, drawable)
        axes = list(result.axes)
        if (path := drawable[quantity]) == "cycle/heat_current":
            samples = next(v.values.shape[-1] for v in result.variables() if v.name == path)
            axes.append(Axis(_PHASE, "", np.arange(samples) / samples))
        _chosen("at", list(at), [axis.name for axis in axes])
        _chosen("scale", scale, ("log", "linear"))
        picks: dict[str, int | NDArray[np.intp]] = {}
        for axis in axes:
            if axis.name in at:
                picks[axis.name] = int(np.argmin(abs(axis.values - at[axis.name])))
            elif np.ptp(axis.values) == 0 or (axis.name == TIME_AXIS and quantity == "quasienergies"):
                picks[axis.name] = 0
            else:
                picks[axis.name] = np.unique(axis.values, return_index=True)[1]
        varying = [axis for axis in axes if not isinstance(picks[axis.name], int)]
        for axis in sorted(varying, key=lambda axis: (axis.name == _PHASE, len(axis.values)))[:-2]:
            picks[axis.name] = int(np.argsort(axis.values)[len(axis.values) // 2])
        chosen = _chosen("methods", methods, result.methods), _chosen("baths", baths, bath_names(result))
        view = cls(result, path, *chosen, axes, picks, scale, flags, check)
        if not view.traces():
            raise SpecError.at(
                "quantity", f"none of {', '.join(view.methods)} gives {quantity}; choose another."
            )
        return view

    def over(self, data: Any, columns: Columns) -> Self:
        """With measured currents. Of an axis that is held, they are those at the nearest measured value."""
        if self.quantity != "heat_current" or not self.axes:
            raise SpecError.at("data", "goes only over a curve or a map of heat_current; leave it out here.")
        measured = Measurement.of(parse_spec(self.result.spec), data, columns)
        if not set(measured.baths) & set(self.baths):
            raise SpecError.at(
                "data", f"has none of the baths that are drawn, which are {', '.join(self.baths)}."
            )
        for axis in self.axes:
            if axis.name not in measured.coordinates:
                raise SpecError.at(
                    "data", f"there is no column {axis.name}; name it with columns, or hold it with at."
                )
        for axis, value in self._held():
            if (own := measured.coordinates.get(axis.name)) is not None:
                measured = measured.take(own == own[np.nanargmin(abs(own - value))])
        return replace(self, measurement=measured)

    @property
    def axes(self) -> list[Axis]:
        shown = (axis for axis in self.every_axis if not isinstance(self.picks[axis.name], int))
        return [Axis(axis.name, axis.unit, axis.values[self.picks[axis.name]]) for axis in shown]

    @property
    def is_map(self) -> bool:
        return len(self.axes) == 2 and min(len(axis.values) for axis in self.axes) > MOST_CURVES

    def _held(self) -> list[tuple[Axis, float]]:
        held = (axis for axis in self.every_axis if isinstance(self.picks[axis.name], int))
        return [(axis, float(axis.values[self.picks[axis.name]])) for axis in held]

    @property
    def held(self) -> str:
        return ", ".join(setting(axis, value, self.result) for axis, value in self._held())

    @property
    def measured_at(self) -> str:
        """Where the data were taken, if that is not quite where the model is held."""
        columns = self.measurement.coordinates if self.measurement else {}
        found = ((axis, value, columns[axis.name][0]) for axis, value in self._held() if axis.name in columns)
        return ", ".join(
            setting(axis, own, self.result)
            for axis, value, own in found
            if abs(own - value) > 1e-6 * abs(value)
        )

    def has_peak(self, peak: Mapping[str, Any]) -> bool:
        """Whether it is on one of the curves shown."""
        return all(peak.get("at", {}).get(axis.name, value) == value for axis, value in self._held())

    @property
    def caption(self) -> str | None:
        return coupling.summary(self.result) if self.shows_check else None

    def traces(self, quantity: str | None = None) -> list[Trace]:
        quantity, found = quantity or self.quantity, []
        checks = self.traces("coupling_error") if quantity == "heat_current" and self.shows_check else []
        errors = {(trace.method, trace.bath): trace.values for trace in checks}
        for variable in self.result.variables():
            wanted = variable.method in self.methods and variable.bath in (None, *self.baths)
            if wanted and quantity in (variable.name, variable.path):
                flags, error = self._flags(variable.method), errors.get((variable.method, variable.bath))
                for member, values in _members(variable, self._cut(variable.values, variable.dims)):
                    found.append(
                        Trace(variable.method, variable.bath, variable.unit, values, flags, member, error)
                    )
        return found

    def is_logarithmic(self, traces: Iterable[Trace]) -> bool:
        if self.scale is not None:
            return self.scale == "log"
        values = np.concatenate([trace.values[np.isfinite(trace.values)] for trace in traces])
        is_transient = any(axis.name in TIMES for axis in self.axes)
        if self.quantity == "harmonics":
            return bool((values > 0).any())
        if is_transient or not values.size or values.min() <= 0:
            return False
        return bool(np.log10(values.max()) - np.log10(values.min()) > _DECADES_FOR_LOG)

    def _cut(self, values: NDArray[Any], dims: Sequence[str]) -> NDArray[Any]:
        for position, name in reversed(list(enumerate(dims))):
            if name in self.picks:
                values = np.asarray(np.take(values, self.picks[name], axis=position))
        return values

    def _flags(self, method: str) -> dict[str, NDArray[np.bool_]]:
        if not self.shows_flags:
            return {}
        dims = [axis.name for axis in self.result.axes if axis.name != TIME_AXIS]
        shape = [len(axis.values) for axis in self.axes]
        masks = {name: self._cut(mask, dims) for name, mask in self.result.flagged(method).items()}
        return {
            name: np.broadcast_to(mask[..., None] if mask.ndim < len(shape) else mask, shape)
            for name, mask in masks.items()
            if mask.any()
        }


def _members(variable: Variable, values: NDArray[Any]) -> Iterator[tuple[str | None, NDArray[np.float64]]]:
    """The real arrays over the view's axes that a variable is drawn as, each with its name."""
    if variable.name == "state":
        word, rows = "state", np.diagonal(values, axis1=-2, axis2=-1).real
    elif variable.name == "harmonics":
        word, rows = "harmonic", abs(values)
    elif "level" in variable.dims:
        word, rows = "level", values
    else:
        yield variable.observable and verbatim(variable.observable), values
        return
    yield from ((f"{word} {n}", row) for n, row in enumerate(np.moveaxis(rows, -1, 0)))


def _drawable(result: Document) -> dict[str, str]:
    """The quantities by the names that users give them."""
    found: dict[str, str] = {}
    for variable in result.variables():
        if variable.values.dtype != object and variable.name != "cycle/state":
            found |= {short_name(path): path for path in (variable.name, variable.path)}
    for short, path in (("cycle", "cycle/heat_current"), ("populations", "state")):
        if path in found:
            found.setdefault(short, path)
    return found


def _chosen(argument: str, wanted: str | Sequence[str] | None, known: Iterable[str]) -> list[str]:
    known = list(known)
    names = known if wanted is None else [wanted] if isinstance(wanted, str) else list(wanted)
    for name in names:
        if name not in known:
            hint = f" To get {name}, add it to the spec's outputs." * (
                argument == "quantity" and name in OUTPUTS
            )
            raise SpecError.at(
                argument, f"cannot plot {name!r}; choose from {', '.join(known) or 'nothing'}.{hint}"
            )
    return names
