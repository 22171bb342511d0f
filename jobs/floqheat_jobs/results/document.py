"""A job's result as data, and the JSON that it is sent and stored as."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import orjson
from numpy.typing import NDArray

from floqheat_jobs.errors import FileError
from floqheat_jobs.results import coupling
from floqheat_jobs.results.quantities import FORMAT_VERSION, QUANTITIES, TIME_AXIS, Quantity


@dataclass(frozen=True, eq=False)
class Axis:
    """One axis of a result: a swept parameter, `drive.frequency` or `time`."""

    name: str
    unit: str
    values: NDArray[np.float64]
    linked: tuple["Axis", ...] = ()
    """The other numbers that vary along it."""

    def to_dict(self) -> dict[str, Any]:
        own = {"name": self.name, "unit": self.unit, "values": _encode(self.values)}
        return own | ({"linked": [other.to_dict() for other in self.linked]} if self.linked else {})

    @classmethod
    def from_dict(cls, axis: Mapping[str, Any]) -> Self:
        linked = tuple(map(cls.from_dict, axis.get("linked", ())))
        return cls(axis["name"], axis["unit"], np.array(axis["values"], dtype=float), linked)


@dataclass(frozen=True, eq=False)
class Variable:
    """One array of a result. `name` is its path under the method, such as `cycle/heat_current`."""

    method: str
    name: str
    bath: str | None
    dims: tuple[str, ...]
    unit: str
    values: NDArray[Any]
    edition: int = 1
    observable: str | None = None

    @property
    def path(self) -> str:
        """`name`, and after it that of the observable."""
        return self.name if self.observable is None else f"{self.name}/{self.observable}"


@dataclass(eq=False, repr=False)
class Document:
    """What a job computed.

    `methods` is nested like the JSON document, with arrays for leaves:
    `result.methods["secular"]["heat_current"]["bath"]`. There a missing number is NaN, a missing
    `mode` is the empty string, and what the document splits into `real` and `imag` is complex.
    """

    complete: bool
    axes: list[Axis]
    methods: dict[str, dict[str, Any]]
    units: dict[str, str]
    spec: dict[str, Any]
    provenance: dict[str, Any]
    warnings: list[str] = field(default_factory=list)

    @property
    def point_shape(self) -> tuple[int, ...]:
        """The shape that the flags' flat indices count through: every axis but `time`."""
        return tuple(len(axis.values) for axis in self.axes if axis.name != TIME_AXIS)

    @property
    def coordinates(self) -> list[tuple[int, Axis]]:
        """Every axis and every number linked to one, each with the position of its axis."""
        return [(n, each) for n, axis in enumerate(self.axes) for each in (axis, *axis.linked)]

    def flagged(self, method: str) -> dict[str, NDArray[np.bool_]]:
        """Each flag that `method` raised, as a mask of `point_shape`."""
        masks = {}
        for name, points in self.methods[method]["flags"].items():
            masks[name] = np.zeros(self.point_shape, dtype=bool)
            masks[name].flat[points] = True
        return masks

    def variables(self) -> list[Variable]:
        """Every array, flat: by method, then by quantity, then by bath."""
        found = []
        for method, tree in self.methods.items():
            for name, quantity in QUANTITIES.items():
                if (leaf := _leaf(tree, name)) is None:
                    continue
                dims = (*(axis.name for axis in _axes_of(quantity, self.axes)), *quantity.dims)
                unit = quantity.dimension.unit("lab" if self.units["system"] == "lab" else "natural")
                for label, values in (leaf if quantity.by_name else {None: leaf}).items():
                    bath, observable = (label, None) if quantity.per_bath else (None, label)
                    found.append(
                        Variable(method, name, bath, dims, unit, values, quantity.edition, observable)
                    )
        return found

    def to_json(self) -> bytes:
        """The result document, in UTF-8."""
        document = {
            "complete": self.complete,
            "axes": [axis.to_dict() for axis in self.axes],
            "methods": {
                name: _converted(tree, lambda _, values: _encode(values))
                for name, tree in self.methods.items()
            },
            "units": self.units,
            "spec": self.spec,
            "provenance": self.provenance,
            "warnings": self.warnings,
        }
        return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)

    def to_dict(self) -> dict[str, Any]:
        """The result document, in JSON's own types. A missing value is `None`."""
        return dict(orjson.loads(self.to_json()))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`. A leaf may also be an array already."""
        try:
            return cls._from_dict(document)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            fault = f"it has no {error}" if isinstance(error, KeyError) else error
            raise FileError(f"This is not a floqheat result: {fault}.") from error

    @classmethod
    def _from_dict(cls, document: Mapping[str, Any]) -> Self:
        if (version := document["provenance"]["format"]) > FORMAT_VERSION:
            raise FileError(f"This result has format {version}, from a later floqheat; upgrade to open it.")
        axes = [Axis.from_dict(axis) for axis in document["axes"]]

        def decode(quantity: Quantity, leaf: Any) -> NDArray[Any]:
            values = _decode(quantity, leaf)
            shape = tuple(len(axis.values) for axis in _axes_of(quantity, axes))
            if values.shape[: len(shape)] != shape or values.ndim != len(shape) + len(quantity.dims):
                raise ValueError(f"an array of shape {values.shape} does not fit axes of {shape}")
            return values

        methods = {name: _converted(tree, decode) for name, tree in document["methods"].items()}
        for tree in methods.values():
            tree["flags"] = {name: np.array(points, dtype=np.intp) for name, points in tree["flags"].items()}
        return cls(
            complete=bool(document["complete"]),
            axes=axes,
            methods=methods,
            units=dict(document["units"]),
            spec=dict(document["spec"]),
            provenance=dict(document["provenance"]),
            warnings=list(document.get("warnings", ())),
        )

    def __repr__(self) -> str:
        name = f" {self.spec['name']!r}" if self.spec.get("name") else ""
        lines = [
            f"<Result{name}: {'complete' if self.complete else 'partial'}, {self.units['system']} units>"
        ]
        lines += [
            f"  {axis.name}: {_span(axis.values, axis.unit)} ({len(axis.values):,})"
            for _, axis in self.coordinates
        ]
        for method, tree in self.methods.items():
            lines.append(f"  {method}")
            for bath, values in tree["heat_current"].items():
                lines.append(f"    heat_current into {bath}: {_span(values, self.units['heat_current'])}")
            lines.append(
                "    also: " + ", ".join(key for key in tree if key not in ("heat_current", "flags"))
            )
            if tree["flags"]:
                counts = (f"{flag} ({len(points):,})" for flag, points in tree["flags"].items())
                lines.append(f"    flags, of {math.prod(self.point_shape):,} points: {', '.join(counts)}")
        if outcome := coupling.summary(self):
            lines.append(f"  {outcome}")
        return "\n".join([*lines, *(f"  warning: {warning}" for warning in self.warnings)])


def _span(values: NDArray[np.float64], unit: str) -> str:
    known = values[np.isfinite(values)]
    if not known.size:
        return "no value"
    ends = dict.fromkeys(f"{end:.6g}" for end in (known.min(), known.max()))
    missing = f", {values.size - known.size:,} missing" if known.size < values.size else ""
    return f"{' to '.join(ends)} {unit}".strip() + missing


def _axes_of(quantity: Quantity, axes: list[Axis]) -> list[Axis]:
    return [axis for axis in axes if not (quantity.timeless and axis.name == TIME_AXIS)]


def _leaf(tree: Mapping[str, Any], path: str) -> Any:
    group, _, name = path.rpartition("/")
    return (tree.get(group, {}) if group else tree).get(name)


def _converted(tree: Mapping[str, Any], convert: Callable[[Quantity, Any], Any], under: str = "") -> Any:
    """A method's tree with each array converted. Only the layout tells a bath named `real` from a part."""
    result = {}
    for key, value in tree.items():
        if (quantity := QUANTITIES.get(under + key)) is None:
            is_group = any(path.startswith(f"{under}{key}/") for path in QUANTITIES)
            result[key] = _converted(value, convert, f"{key}/") if is_group else value
        elif quantity.by_name:
            result[key] = {bath: convert(quantity, values) for bath, values in value.items()}
        else:
            result[key] = convert(quantity, value)
    return result


def _encode(values: NDArray[Any]) -> Any:
    """An array as orjson takes it, which writes NaN as null."""
    if np.iscomplexobj(values):
        return {"real": _encode(values.real), "imag": _encode(values.imag)}
    if values.dtype == object:
        return np.where(values == "", np.array(None), values).tolist()
    return np.ascontiguousarray(values) if values.ndim else values.item()


def _decode(quantity: Quantity, leaf: Any) -> NDArray[Any]:
    if quantity.kind is str:
        words = np.array(leaf, dtype=object)
        return np.where(words.astype(bool), words, np.array("", dtype=object))
    if quantity.kind is complex and isinstance(leaf, Mapping):
        values = np.array(leaf["real"], dtype=float).astype(complex)
        values.imag = np.array(leaf["imag"], dtype=float)
        return values
    return np.array(leaf, dtype=quantity.kind)
