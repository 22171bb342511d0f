"""The numbers of a model, by the names that a sweep gives them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from floqheat_jobs.errors import SpecError
from floqheat_jobs.spec.matrices import Hermitian, Operators, as_array
from floqheat_jobs.spec.part import Many, Part, rule_of
from floqheat_jobs.spec.rules import Count, Number, Numbers
from floqheat_jobs.spec.wording import folded, remedy, shown
from floqheat_jobs.units import PURE, Dimension

Address: TypeAlias = tuple[str | int, ...]
"""The way to a field from the spec, with a bath by its position: ("baths", 0, "temperature")."""

_ENTRY = re.compile(r"(?:\.(real|imag))?((?:\.\d{1,9})*)(?:\.(real|imag))?", re.ASCII)


@dataclass(frozen=True, eq=False)
class Parameter:
    """A field of the model that holds a number, a list of numbers or a matrix; or one entry of it."""

    name: str
    address: Address
    owner: Part
    rule: Number | Count | Numbers | Hermitian
    value: Any
    index: tuple[int, ...] = ()
    imaginary: bool = False

    @property
    def is_variable(self) -> bool:
        return self.address[0] == "variables"

    @property
    def field(self) -> str:
        """As a refusal names it."""
        return field_at(self.address) + ".imag" * self.imaginary + "".join(f"[{n}]" for n in self.index)

    @property
    def number(self) -> Number | Count:
        """The rule for a single number of it."""
        return self.rule.entry if isinstance(self.rule, Numbers | Hermitian) else self.rule

    @property
    def dimension(self) -> Dimension:
        return (self.number.dimension if isinstance(self.number, Number) else None) or PURE

    @property
    def batched(self) -> bool:
        """Whether points that differ in it can go to a solver together."""
        return isinstance(self.rule, Number | Hermitian) and self.rule.batched

    @property
    def entry(self) -> tuple[Address, tuple[int, ...], bool]:
        """Equal for two names of one number, such as the mirrored entries of a matrix."""
        return self.address, tuple(sorted(self.index)), self.imaginary

    def array(self) -> NDArray[Any]:
        """Its value, with 0 for each expression."""
        if isinstance(self.rule, Hermitian):
            return as_array(self.value)
        return np.asarray(np.nan_to_num(np.array(self.value)))

    def assign(self, target: NDArray[Any], value: Any) -> None:
        """Sets this entry in the last axes of `target`, and keeps a matrix Hermitian."""
        side: Any = target.imag if self.imaginary else target.real
        side[..., *self.index] = value
        side[..., *self.index[::-1]] = -value if self.imaginary else value


def field_at(address: Address) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in address)[1:]


def parameters_of(part: Part, name: str, address: Address) -> Iterator[Parameter]:
    """The parameters of `part` and of the parts within it, in the order of their fields."""
    for field, value in part:
        rule = rule_of(part, field)
        here = f"{name}.{field}"
        if isinstance(rule, Number | Count | Numbers | Hermitian) and value is not None:
            # Levels that are auto count as 0, so that a sweep can give them a number.
            yield Parameter(here, (*address, field), part, rule, 0 if isinstance(value, str) else value)
        elif isinstance(rule, Many):
            for position, item in enumerate(value):
                step = f".{item.name}" if "name" in type(item).model_fields else f"[{position}]"
                yield from parameters_of(item, here + step, (*address, field, position))
        elif isinstance(rule, Operators):
            for label, matrix in value.items():
                yield Parameter(
                    f"{here}.{label}", (*address, field, label), part, Hermitian(Number()), matrix
                )
        elif isinstance(value, Part) and "kind" in type(value).model_fields:
            yield from parameters_of(value, here, (*address, field))


def arguments(values: Mapping[Address, Any], owner: Address) -> dict[str, Any]:
    """What `Kind.build` takes for the part at `owner`, from values by their address."""
    found: dict[Any, Any] = {}
    for address, value in values.items():
        if address[: len(owner)] == owner:
            *within, field = address[len(owner) :]
            reduce(lambda part, step: part.setdefault(step, {}), within, found)[field] = value
    return found


def find_parameter(path: str, parameters: Sequence[Parameter]) -> Parameter:
    """The single number that `path` names. A bath goes by its name or its position."""
    names = {parameter.name: parameter for parameter in parameters}
    positions = {".".join(map(str, parameter.address)): parameter for parameter in parameters}
    # Brackets can only mean a position, even if another bath is named like one.
    known = names | positions if path.startswith(("baths[", "system.elements[")) else positions | names
    dotted = re.sub(r"\[(\d+), ?(\d+)\]", r"[\1][\2]", path.strip())
    dotted = re.sub(r"\[(\d+)\]", r".\1", dotted)
    for typed in (path, dotted):
        if found := _match(typed, known):
            return found
    by_fold = {folded(name): parameter for name, parameter in known.items()}
    if len(by_fold) == len(known) and (found := _match(folded(dotted), by_fold)):
        return found
    if folded(path) == "drive.frequency":
        raise SpecError("drive.frequency is an axis already; give it the values there, and drop this sweep.")
    ending = [name for name in names if name.endswith(f".{path}")]
    raise SpecError(
        f"{shown(path)} is not a number in this model; {remedy(path, names, next(iter(ending), None))}"
    )


def _match(path: str, known: Mapping[str, Parameter]) -> Parameter | None:
    for name in sorted(known, key=len, reverse=True):
        if path.startswith(name) and (rest := _ENTRY.fullmatch(path[len(name) :])):
            index = tuple(int(step) for step in rest[2].split(".")[1:])
            return _entry(known[name], index, rest[1] or rest[3])
    return None


def _entry(parameter: Parameter, index: tuple[int, ...], side: str | None) -> Parameter:
    shape = parameter.array().shape
    if len(index) != len(shape) or (side and len(shape) != 2):
        what = ("one number", "a list", "a matrix")[len(shape)]
        raise SpecError(f"{parameter.name} is {what}; write {parameter.name}{'[0]' * len(shape)}.")
    brackets = "".join(f"[{step}]" for step in index)
    if any(step >= size for step, size in zip(index, shape, strict=True)):
        raise SpecError(f"{parameter.name} has no entry {brackets}; count from 0, and stay below {shape[0]}.")
    imaginary = side == "imag"
    if imaginary and index[0] == index[1]:
        raise SpecError(f"the diagonal of {parameter.name} is real; sweep its real part, or another entry.")
    name = parameter.name + (".imag" if imaginary else "") + brackets
    return replace(parameter, name=name, index=index, imaginary=imaginary)
