"""The part of a result that a picture shows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from floqheat_jobs.errors import SpecError
from floqheat_jobs.plots.labels import setting
from floqheat_jobs.results.document import Axis, Document, Variable
from floqheat_jobs.results.metadata import bath_names, short_name
from floqheat_jobs.results.quantities import TIME_AXIS

# With this many values or fewer, an axis gives a family of curves rather than a map.
_MOST_CURVES = 6
_DECADES_FOR_LOG = 2.0


@dataclass(frozen=True)
class Trace:
    """A variable over the view's axes, with its flags as masks of the same shape."""

    method: str
    bath: str | None
    unit: str
    values: NDArray[np.float64]
    flags: dict[str, NDArray[np.bool_]]
    level: int | None = None


@dataclass(frozen=True)
class View:
    """At most two `axes`, each sorted; every other axis of the result is held at one value."""

    result: Document
    quantity: str
    methods: list[str]
    baths: list[str]
    picks: dict[str, int | NDArray[np.intp]]
    scale: str | None

    @classmethod
    def of(
        cls,
        result: Document,
        quantity: str,
        methods: str | Sequence[str] | None,
        baths: str | Sequence[str] | None,
        at: Mapping[str, float],
        scale: str | None,
    ) -> Self:
        names = {axis.name: axis for axis in result.axes}
        drawable = {short_name(v.path): v.path for v in result.variables() if _is_drawable(v, names)}
        if quantity == "heat_current" and not bath_names(result):
            quantity = next((name for name in drawable if name.startswith("observables/")), "drive_power")
        _chosen("quantity", quantity, drawable)
        _chosen("at", list(at), names)
        _chosen("scale", scale, ("log", "linear"))
        picks: dict[str, int | NDArray[np.intp]] = {}
        for axis in result.axes:
            if axis.name in at:
                picks[axis.name] = int(np.argmin(abs(axis.values - at[axis.name])))
            elif np.ptp(axis.values) == 0 or (axis.name == TIME_AXIS and quantity == "quasienergies"):
                picks[axis.name] = 0
            else:
                picks[axis.name] = np.unique(axis.values, return_index=True)[1]
        varying = [name for name, pick in picks.items() if not isinstance(pick, int)]
        for name in sorted(varying, key=lambda name: len(names[name].values))[:-2]:
            picks[name] = int(np.argsort(names[name].values)[len(names[name].values) // 2])
        chosen = _chosen("methods", methods, result.methods), _chosen("baths", baths, bath_names(result))
        view = cls(result, drawable[quantity], *chosen, picks, scale)
        if not view.traces():
            raise SpecError.at(
                "quantity", f"none of {', '.join(view.methods)} gives {quantity}; choose another."
            )
        return view

    @property
    def axes(self) -> list[Axis]:
        shown = (axis for axis in self.result.axes if not isinstance(self.picks[axis.name], int))
        return [replace(axis, values=axis.values[self.picks[axis.name]]) for axis in shown]

    @property
    def is_map(self) -> bool:
        return len(self.axes) == 2 and min(len(axis.values) for axis in self.axes) > _MOST_CURVES

    @property
    def held(self) -> str:
        held = (axis for axis in self.result.axes if isinstance(self.picks[axis.name], int))
        return ", ".join(setting(axis, float(axis.values[self.picks[axis.name]])) for axis in held)

    def traces(self, quantity: str | None = None) -> list[Trace]:
        found = []
        for variable in self.result.variables():
            wanted = variable.method in self.methods and variable.bath in (None, *self.baths)
            if not wanted or variable.path != (quantity or self.quantity):
                continue
            values = self._cut(variable.values, variable.dims)
            flags = self._flags(variable.method)
            if "level" in variable.dims:
                levels = enumerate(np.moveaxis(values, -1, 0))
                found += [Trace(variable.method, None, variable.unit, row, flags, n) for n, row in levels]
            else:
                found.append(Trace(variable.method, variable.bath, variable.unit, values, flags))
        return found

    def is_logarithmic(self, traces: Iterable[Trace]) -> bool:
        if self.scale is not None:
            return self.scale == "log"
        values = np.concatenate([trace.values[np.isfinite(trace.values)] for trace in traces])
        is_transient = any(axis.name == TIME_AXIS for axis in self.axes)
        if is_transient or not values.size or values.min() <= 0:
            return False
        return bool(np.log10(values.max()) - np.log10(values.min()) > _DECADES_FOR_LOG)

    def _cut(self, values: NDArray[Any], dims: Sequence[str]) -> NDArray[Any]:
        for position, name in reversed(list(enumerate(dims))):
            if name in self.picks:
                values = np.asarray(np.take(values, self.picks[name], axis=position))
        return values

    def _flags(self, method: str) -> dict[str, NDArray[np.bool_]]:
        dims = [axis.name for axis in self.result.axes if axis.name != TIME_AXIS]
        shape = [len(axis.values) for axis in self.axes]
        masks = {name: self._cut(mask, dims) for name, mask in self.result.flagged(method).items()}
        return {
            name: np.broadcast_to(mask[..., None] if mask.ndim < len(shape) else mask, shape)
            for name, mask in masks.items()
            if mask.any()
        }


def _is_drawable(variable: Variable, axes: Mapping[str, Axis]) -> bool:
    return variable.values.dtype == float and all(dim in axes or dim == "level" for dim in variable.dims)


def _chosen(argument: str, wanted: str | Sequence[str] | None, known: Iterable[str]) -> list[str]:
    known = list(known)
    names = known if wanted is None else [wanted] if isinstance(wanted, str) else list(wanted)
    for name in names:
        if name not in known:
            raise SpecError.at(
                argument, f"cannot plot {name!r}; choose from {', '.join(known) or 'nothing'}."
            )
    return names
